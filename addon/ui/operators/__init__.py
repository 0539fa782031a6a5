"""The operators of `bpy.ops.exact_rotate`."""

from . import animation, clipboard, jobs, mate, picks, rotate, sidebar, tracks

MODULES = (rotate, mate, jobs, animation, picks, sidebar, clipboard, tracks)
