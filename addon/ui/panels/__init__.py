"""The sidebar's panels and the menus."""

from . import animation, clipboard, main, menus, presets, preview, results, step_list

# Subpanels appear in this order.
MODULES = (menus, presets, step_list, main, preview, results, animation, clipboard)
