"""The operators of `bpy.ops.exact_rotate`."""

from . import animation, clipboard, hinge, jobs, mate, picks, rotate, sidebar, tracks

MODULES = (rotate, mate, hinge, jobs, animation, picks, sidebar, clipboard, tracks)
