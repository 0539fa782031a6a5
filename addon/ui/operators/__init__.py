"""The operators of `bpy.ops.exact_rotate`."""
