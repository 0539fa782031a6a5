"""The default pose: the values that a file gives its animated nodes outside of any clip.

Blender overwrites them as soon as it evaluates a clip. So they are kept as one more clip, which is rotated
with the others.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import bpy
from bpy.types import ID

from ....scene.data.items import present
from ....scene.fcurves import slots
from ....scene.fcurves.actions import action_users
from ....scene.fcurves.unkeyed import AnimatedValues
from .. import operators
from .clips import Clip, Part, active_parts, animated_owners, animation_of, stash

_NAME = "Default Pose"
_MARK = "exact_rotate_default_pose"  # a custom property of its actions


@contextmanager
def kept() -> Iterator[None]:
    """Around an import."""
    seen: list[AnimatedValues] = []

    def look() -> None:
        if not seen and bpy.data.actions and active_parts(animated_owners()):
            seen.append(AnimatedValues())

    with operators.handling("depsgraph_update_pre", look):
        yield
    if not seen:
        return
    active = active_parts(animated_owners())
    for part in active:
        animation_of(part.owner).action = None
    seen[0].restore(present(bpy.context.view_layer))
    for owner in animated_owners():
        _key(owner)
    for part in active:
        slots.assign(animation_of(part.owner), part.action, part.slot)


def is_it(clip: Clip) -> bool:
    return all(_MARK in part.action for part in clip.parts) and bool(clip.parts)  # type: ignore[operator]


def _key(owner: ID) -> None:
    data = animation_of(owner)
    used = [slots.fcurves_of(present(user.action), slots.slot_of(user)) for user in action_users(data)]
    for path in dict.fromkeys(curve.data_path for curves in used for curve in curves or ()):
        with suppress(TypeError):  # The curve is for nothing that exists.
            owner.keyframe_insert(path, frame=0)
    if action := data.action:
        action.name, action[_MARK] = _NAME, True
        stash(_NAME, Part(owner, action, slots.slot_of(data)))
        data.action = None
