"""Compares what Blender evaluates with what an operation promised. It never imports the solver."""
