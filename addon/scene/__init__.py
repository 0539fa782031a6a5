"""The engine that all operations share. Only `settings` can be imported without Blender."""
