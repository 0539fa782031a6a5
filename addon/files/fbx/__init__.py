"""FBX files, edited in place and with no Blender.

`records` reads and writes the file's tree, and `document` finds the objects and connections in it. `editor`
then has `nodes` change the transforms with their `curves`, and `geometry` the meshes and skins.
"""

from .editor import edit

__all__ = ["edit"]
