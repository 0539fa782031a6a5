"""Convert Rotation Mode: the same motion in other channels."""
