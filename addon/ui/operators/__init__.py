"""The operators of `bpy.ops.exact_rotate`."""

from . import (
    aim,
    bake_transform,
    clipboard,
    mate,
    pick_angle,
    picks,
    presets,
    radial_copies,
    rotate,
    scrub,
    select_character,
    square_up,
    step_list,
)

MODULES = (
    aim,
    square_up,
    radial_copies,
    pick_angle,
    rotate,
    mate,
    bake_transform,
    step_list,
    picks,
    clipboard,
    presets,
    scrub,
    select_character,
)
