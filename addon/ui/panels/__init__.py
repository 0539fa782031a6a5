"""The sidebar's panels and the menus."""

from . import animation, bake, clipboard, jobs, main, menus, options, presets, preview, results, step_list

# Subpanels appear in this order.
MODULES = (menus, presets, step_list, main, preview, results, jobs, options, animation, bake, clipboard)
