"""Rotations applied to Blender's data. `selection` gives `Targets`, whose methods do the work."""
