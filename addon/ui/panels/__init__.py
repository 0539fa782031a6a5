"""The sidebar's panels and the menus."""

from . import main, menus, subpanels

MODULES = (menus, main, subpanels)
