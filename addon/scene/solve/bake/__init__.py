"""Bake Transform: what each object's data, keys and poses must take."""
