"""The operators of `bpy.ops.exact_rotate`."""

from . import (
    aim,
    animate_roll,
    bake_transform,
    clipboard,
    convert_rotation_mode,
    mate,
    pick_angle,
    pick_heading,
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
    animate_roll,
    convert_rotation_mode,
    pick_heading,
    step_list,
    picks,
    clipboard,
    presets,
    scrub,
    select_character,
)
