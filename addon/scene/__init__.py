"""Rotations applied to Blender's data. `selection` gives `Targets`, whose methods do the work."""

# With the wheel, `bmesh` and `mathutils` exist only once this is imported.
import bpy  # noqa: F401
