"""The operators of `bpy.ops.exact_rotate`."""

from . import clipboard, mate, picks, presets, rotate, scrub, select_character, step_list

MODULES = (rotate, mate, step_list, picks, clipboard, presets, scrub, select_character)
