"""Where an item's animation starts on the ground, and which way it goes from there."""

from typing import NamedTuple

import numpy as np
from bpy.types import Object, PoseBone, ViewLayer

from ..core import linear
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..scene.data.items import Item, forward_axis_of, name_of, owner_of, pose_bones_of, present, world_matrix
from ..scene.data.tolerances import CARRIED_NOISE, NOISE
from ..scene.evaluate.moments import Moment, animation_data, keyed_range
from ..scene.evaluate.player import WORLD, playable, record
from ..scene.evaluate.references import References

_SAMPLES = 65
# Root motion is on the root or on the hips, with a helper bone or two above them.
_TRUNK_BONES = 4
# As a fraction of the item's size. Hips sway by less than this in a walk on the spot.
_SHORTEST_TRAVEL = 0.1


class Heading(NamedTuple):
    start: Array  # in the world
    degrees: float  # from +X toward +Y
    source: str


def heading(item: Item, view_layer: ViewLayer) -> Heading:
    """The direction of the item's path. For an armature that stays put, that of its topmost moving bone."""
    view_layer.update()
    owner = owner_of(item)
    candidates: list[Item] = [item, *(_trunk(item) if isinstance(item, Object) else ())]
    worlds = _played(candidates, view_layer)
    if not np.isfinite(worlds).all():
        raise ExactRotateError(
            f"the transform of '{name_of(item)}' holds NaN or infinity: correct those numbers first"
        )
    for candidate, origins in zip(candidates, worlds[..., :3, 3].swapaxes(0, 1), strict=True):
        offsets = (origins - origins[0]) @ [1, 1j, 0]  # on the ground, as x + iy
        furthest = offsets[np.abs(offsets).argmax()]
        noise = NOISE * (1 + np.abs(origins).max())
        if abs(furthest) > max(_SHORTEST_TRAVEL * max(owner.dimensions[:]), noise):
            # If the path returns to near its start, its furthest point gives the better direction.
            travel = offsets[-1] if abs(offsets[-1]) > abs(furthest) / 2 else furthest
            return Heading(
                origins[0], float(np.angle(travel, deg=True)), f"the path of '{name_of(candidate)}'"
            )
    return _facing(item, worlds[0, 0])


def _trunk(armature: Object) -> list[PoseBone]:
    """The chain from the root that carries most of the rig. Feet are left out: they swing on the spot too."""
    trunk: list[PoseBone] = []
    level = [bone for bone in pose_bones_of(armature) if bone.parent is None]
    while level and len(trunk) < _TRUNK_BONES:
        trunk.append(max(level, key=lambda bone: len(bone.children_recursive)))
        level = [bone for bone in pose_bones_of(armature) if bone.parent == trunk[-1]]
    return trunk


def _played(items: list[Item], view_layer: ViewLayer) -> Array:
    """The world matrices from the first key to the last: (moments, items, 4, 4)."""
    owner, references = owner_of(items[0]), References()
    animated = animation_data(references.dependencies([owner]))
    if not animated:
        return np.array([[world_matrix(item) for item in items]])
    if not playable([owner], references)[0]:
        raise ExactRotateError(
            f"'{owner.name}' depends on a simulation, so its other frames cannot be read: "
            "bake the simulation to keyframes first"
        )
    frames = np.linspace(*keyed_range(animated, view_layer.id_data), _SAMPLES)
    moments = [Moment(frame) for frame in frames.tolist()]
    [world] = record(items, moments, WORLD, view_layer=view_layer)
    return world


def _facing(item: Item, world: Array) -> Heading:
    """Blender's characters face −Y and its cameras −Z. One that was stood up from Y-up faces its own +Z."""
    axes = linear.unit_columns(world[:3, :3])
    if isinstance(item, PoseBone):
        rest = np.array(present(item.bone).matrix_local)[:3, :3]
        axes = axes @ rest.T
    if forward_axis_of(item) == "CAMERA":
        front = -axes[:, 2] if abs(axes[2, 2]) < 1 - CARRIED_NOISE else axes[:, 1]
    else:
        front = -axes[:, 1] if abs(axes[2, 1]) < abs(axes[2, 2]) else axes[:, 2] * np.sign(axes[2, 1])
    if np.linalg.norm(front[:2]) < CARRIED_NOISE:
        raise ExactRotateError(
            f"'{name_of(item)}' does not travel, and faces straight up or down: type the angle yourself"
        )
    degrees = float(np.degrees(np.arctan2(front[1], front[0])))
    return Heading(world[:3, 3], degrees, f"the front of '{name_of(item)}', which does not travel")
