"""Rotations as text and files, with no Blender: the step language and other tools' notations."""
