"""Compares what Blender evaluates with what an operation promised. It never imports the solver.

A promise is made before anything is written, when it records what it needs of the scene, and is checked
afterwards. It only measures. Constraints and modifiers are looked at just to name them in the report.
"""
