"""The sidebar's panels and the menus."""
