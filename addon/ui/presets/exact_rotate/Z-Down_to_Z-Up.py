import bpy

bpy.ops.exact_rotate.load_steps(steps="x 180", axes="FIXED", version=1)  # type: ignore[attr-defined]
