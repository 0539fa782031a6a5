"""Rotations as text: the step language and other tools' notations."""
