"""Rotations applied to Blender's data. The functions of `operations` are the way in."""

# With the wheel, `bmesh` and `mathutils` exist only once this is imported.
import bpy  # noqa: F401
