"""`inspect`: what a file holds, under the names that `--select` and `--bone` take."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypedDict

import bpy
import numpy as np
from bpy.types import Action, AnimData, Object, Scene

from ..core.quaternion import Quaternion
from ..core.report import listed
from ..core.trig import typed_degrees
from ..files import paths
from ..files.blender import scenes
from ..scene.data import units
from ..scene.data.bulk import as_typed
from ..scene.data.items import armatures_of, pose_bones_of, present, users_of
from ..scene.data.rotation_modes import MODES
from ..scene.keys.actions import action_users
from . import terminal
from .result import Result

_DEEPEST_INDENT = 20  # levels, so that a long chain of parents still fits a line
# A number, or None where the file holds NaN or infinity, which JSON cannot.
Numbers = list[float | None]


class ObjectFacts(TypedDict):
    name: str
    type: str
    parent: str | None
    location: Numbers
    rotation_mode: str
    quaternion_wxyz: Numbers
    euler_xyz_degrees: Numbers
    scale: Numbers


class RigFacts(TypedDict):
    name: str
    bones: list[str]
    root_bones: list[str]
    skins: list[str]


class ClipFacts(TypedDict):
    name: str
    frame_start: float
    frame_end: float
    users: list[str]


def describe(name: str) -> Result:
    with terminal.activity("Opening"):
        opened = scenes.load(paths.absolute(name), None, only_to_list=True)
    scene = present(bpy.context.scene)
    hierarchy = _in_outliner_order(scene)
    objects, rigs, clips = [_object(obj) for obj, _ in hierarchy], _rigs(scene), _clips()
    rate = scene.render.fps / as_typed(scene.render.fps_base)
    others = [other.name for other in bpy.data.scenes if other != scene]
    result = Result()
    result.add("scene", scene.name, "scene", terminal.escaped(scene.name))
    result.add("other_scenes", others, "other scenes", terminal.escaped(listed(others)))
    result.add("frame_rate", rate, "frame rate", f"{rate:g}")
    result.add("unit_scale", units.unit_length(scene), "unit scale", f"{units.unit_length(scene):g}")
    result.add("objects", objects, "objects", _object_table(objects, [depth for _, depth in hierarchy]))
    result.add("rigs", rigs, "rigs", _rig_table(rigs))
    result.add("clips", clips, "clips", _clip_table(clips))
    for kind, remarks in (("warning", opened.warnings), ("note", opened.notes)):
        result.add(f"{kind}s", [remark._asdict() for remark in remarks])
        for remark in remarks:
            terminal.say(kind, f"{remark.name}: {remark.reason}")
    return result


def _in_outliner_order(scene: Scene) -> list[tuple[Object, int]]:
    """Each object with its depth, children after their parent."""
    objects = set(scene.objects)
    children = defaultdict(list)
    for obj in sorted(objects, key=lambda obj: obj.name, reverse=True):
        children[obj.parent if obj.parent in objects else None].append(obj)
    ordered, waiting = [], [(root, 0) for root in children[None]]
    while waiting:
        obj, depth = waiting.pop()
        ordered.append((obj, depth))
        waiting += [(child, depth + 1) for child in children[obj]]
    return ordered


def _object(obj: Object) -> ObjectFacts:
    mode = MODES[obj.rotation_mode]
    channels = np.array(getattr(obj, mode.attribute), dtype=np.float64)
    wxyz, euler = np.full(4, np.nan), np.full(3, np.nan)
    if np.isfinite(channels).all():
        wxyz = mode.stored_quaternion(channels)
        is_xyz = obj.rotation_mode == "XYZ"  # Then the channels show whole turns too.
        euler = typed_degrees(channels) if is_xyz else Quaternion(wxyz).to_euler(degrees=True)
    return {
        "name": obj.name,
        "type": obj.type,
        "parent": obj.parent.name if obj.parent else None,
        "location": _numbers(map(as_typed, obj.location[:])),
        "rotation_mode": obj.rotation_mode,
        "quaternion_wxyz": _numbers(wxyz),
        "euler_xyz_degrees": _numbers(euler),
        "scale": _numbers(map(as_typed, obj.scale[:])),
    }


def _numbers(values: Iterable[float]) -> Numbers:
    return [float(value) + 0.0 if math.isfinite(value) else None for value in values]


def _rigs(scene: Scene) -> list[RigFacts]:
    skins = defaultdict(list)
    for obj in scene.objects:
        for armature in armatures_of(obj):
            skins[armature].append(obj.name)
    return [
        {
            "name": obj.name,
            "bones": [bone.name for bone in pose_bones_of(obj)],
            "root_bones": [bone.name for bone in pose_bones_of(obj) if bone.parent is None],
            "skins": skins[obj],
        }
        for obj in scene.objects
        if obj.type == "ARMATURE"
    ]


def _clips() -> list[ClipFacts]:
    users: dict[Action | None, dict[str, None]] = defaultdict(dict)
    blocks = users_of(list(bpy.data.actions))
    for block in sorted(set().union(*blocks.values()), key=lambda it: it.name):
        data: AnimData | None = getattr(block, "animation_data", None)
        for user in action_users(data):
            users[user.action][block.name] = None
    return [
        {
            "name": action.name,
            "frame_start": as_typed(action.frame_range[0]),
            "frame_end": as_typed(action.frame_range[1]),
            "users": list(users[action]),
        }
        for action in bpy.data.actions
    ]


def _object_table(objects: Sequence[ObjectFacts], depths: Sequence[int]) -> str:
    rows = [
        (
            "  " * min(depth, _DEEPEST_INDENT) + facts["name"],
            facts["type"].lower().replace("_", " "),
            _rounded(facts["euler_xyz_degrees"], decimals=3),
            _rounded(facts["scale"], decimals=5),
        )
        for facts, depth in zip(objects, depths, strict=True)
    ]
    return _table(("name", "type", "rotation XYZ, degrees", "scale"), rows)


def _rig_table(rigs: Sequence[RigFacts]) -> str:
    rows = [
        (it["name"], str(len(it["bones"])), listed(it["root_bones"], 3), listed(it["skins"], 3))
        for it in rigs
    ]
    return _table(("name", "bones", "root bones", "deforms"), rows)


def _clip_table(clips: Sequence[ClipFacts]) -> str:
    rows = [
        (
            it["name"],
            f"{it['frame_start']:g} to {it['frame_end']:g}",
            listed(it["users"], 3) or "(unassigned)",
        )
        for it in clips
    ]
    return _table(("name", "frames", "used by"), rows)


def _rounded(values: Numbers, decimals: int) -> str:
    return ", ".join("not a number" if it is None else f"{round(it, decimals) + 0.0:.9g}" for it in values)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    if not rows:
        return "none"
    lines = [list(map(terminal.escaped, row)) for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
