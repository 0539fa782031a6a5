import bpy

bpy.ops.exact_rotate.load_steps(steps="x -90", axes="FIXED", version=1)  # type: ignore[attr-defined]
