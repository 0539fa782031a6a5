"""Model files and tracks. Only the folder `blender` needs Blender."""
