import bpy

bpy.ops.exact_rotate.load_steps(steps='x 51.42857142857143, (1, 0.3333333333333333, -0.2857142857142857) 11.11111111111111, z 810, z 22.5', axes='MOVING', version=1)
