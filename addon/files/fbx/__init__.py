"""FBX files, edited in place and with no Blender.

`records` reads and writes the file's tree, and `document` finds the objects and connections in it.
"""
