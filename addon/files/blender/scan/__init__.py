"""Reading a file's structure without Blender.

Blender's importers report success on many a damaged file, and say nothing of what they leave out. A scan
refuses the damage, and takes stock of the rest.
"""
