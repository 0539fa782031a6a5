"""Files that are opened as a scene in Blender: a .blend, and any other file whose job no editor can do.

`scenes` is the entry. It leaves a .blend to `blend`, and other formats to `importing` and `exporting`, which
call Blender's own `operators`. `losses` reads an export back, and finds what it lacks.
"""
