"""Whole Animation in armature Edit Mode: an edit that would break a clip is refused.

The keys cannot follow there. Undo in Edit Mode restores only the bones, so Adjust Last Operation would
rewrite the keys once more with every change.
"""

from collections.abc import Callable, Mapping

import numpy as np
from bpy.types import Object, PoseBone

from ...core import linear, matrix
from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import Report
from ...scene.data import geometry
from ...scene.data.hierarchy import DependencyReader
from ...scene.data.items import pose_bones_of, present
from ...scene.data.rotation_modes import MODES
from ...scene.data.tolerances import CARRIED_NOISE
from ...scene.evaluate.references import References
from ...scene.keys.actions import Actions, ActionSlot
from ...scene.run import transaction
from ...scene.targets.base import Selection
from . import poses
from .rests import armature_of
from .skins import skins_of


def unless_clips_break(selection: Selection, edit: Callable[[], Report]) -> Report:
    with transaction(selection):
        before = {obj: _matrices(obj) for obj in selection.objects()}
        report, users = edit(), geometry.users_by_data()
        for obj, old in before.items():
            for rig in users[obj.data]:
                _require_clips_kept(rig, old, _matrices(obj))
    return report


def _matrices(obj: Object) -> dict[str, Array]:
    return {bone.name: np.array(bone.matrix, float) for bone in armature_of(obj).edit_bones}


def _require_clips_kept(rig: Object, old: Mapping[str, Array], new: Mapping[str, Array]) -> None:
    clips, reader = poses.clips_of(rig, Actions("ALL")), DependencyReader()
    if not (clips and old):
        return
    reach = max(float(np.abs(it[:3, 3]).max()) for it in old.values())
    reach = max(reach, *(bone.length for bone in armature_of(rig).edit_bones))

    def differ(a: Array, b: Array) -> bool:
        return bool((np.abs(a - b) > CARRIED_NOISE * np.array([1, 1, 1, reach])).any())

    # A skeleton with no skin that is moved as one piece takes its clips along, which is what was asked for.
    motions = np.array([new[name] @ np.linalg.inv(old[name]) for name in old])
    heads_move = max(np.abs(new[name] - old[name])[:3, 3].max() for name in old) > CARRIED_NOISE * reach
    if heads_move and not differ(motions, motions[0]) and not _has_skin(rig):
        return
    for bone in pose_bones_of(rig):
        if bone.name not in old or not differ(old[bone.name], new[bone.name]):
            continue
        if influences := reader.read(bone).influences:
            raise _refusal(f"{influences[0]} would move '{bone.name}' differently in the clips")
        for slot in clips:
            bases = _bases(bone, slot)
            was, now = (rest @ bases @ np.linalg.inv(rest) for rest in (old[bone.name], new[bone.name]))
            if differ(was, now):
                raise _refusal(f"the keys of '{bone.name}' in '{slot.action.name}' would move it differently")


def _has_skin(rig: Object) -> bool:
    return bool(skins_of(rig, [it for it in References().dependants([rig]) if isinstance(it, Object)]))


def _bases(bone: PoseBone, slot: ActionSlot) -> Array:
    """The bone's basis at some keys of a clip."""
    names = poses.properties_of(bone)
    frames = poses.keyed_frames(bone, names, slot)
    location, rotation, scale = (
        poses.sampled(bone, it, slot, poses.default_of(bone, it), frames) for it in names
    )
    if not len(frames):
        return np.eye(4)
    axes = matrix.from_quaternion(MODES[bone.rotation_mode].quaternion(rotation)) * scale[:, None, :]
    return linear.affine(axes, np.zeros(3), location * (not present(bone.bone).use_connect))


def _refusal(fact: str) -> ExactRotateError:
    return ExactRotateError(
        f"{fact}, and Edit Mode cannot adjust them: use Origin Only or Bake Transform in Pose Mode, "
        "or set Scope to Current Pose"
    )
