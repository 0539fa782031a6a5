"""Axes, planes and wireframes that are read from the scene. Nothing here changes it."""
