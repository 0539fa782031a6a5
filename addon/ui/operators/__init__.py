"""The operators of `bpy.ops.exact_rotate`."""

from . import clipboard, picks, presets, rotate, scrub, step_list

MODULES = (rotate, step_list, picks, clipboard, presets, scrub)
