"""Rotations applied to F-curves."""
