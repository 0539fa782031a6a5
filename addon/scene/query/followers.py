"""What is not selected and moves all the same: children, and meshes that selected bones deform."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self, cast

import numpy as np
from bpy.types import Mesh, Object, PoseBone

from ...core import linear
from ...core.arrays import Array, Indices
from ..data.items import Item, bone_or_object, owner_of, pose_bones_of, present, world_matrix
from ..data.skins import armatures_of
from ..data.subset import sample
from ..targets.transformable import Transformable
from .wireframe import LINES_EACH, bone_lines, mesh_lines, object_lines


class Followers(NamedTuple):
    """Lines in world space, and the influences on their ends.

    An influence moves one end by its weight times the way that an item's motion takes its point.
    """

    lines: Array  # (m, 2, 3)
    ends: Indices  # into the 2m ends
    items: Indices
    weights: Array
    points: Array
    complete: bool = True

    @classmethod
    def rigid(cls, lines: Array, item: int, complete: bool = True) -> Self:
        count = 2 * len(lines)
        return cls(
            lines, np.arange(count), np.full(count, item), np.ones(count), lines.reshape(-1, 3), complete
        )

    @classmethod
    def joined(cls, parts: Sequence[Self], complete: bool = True) -> Self:
        parts = [cls.rigid(np.empty((0, 2, 3)), 0), *parts]
        starts = np.cumsum([0, *(2 * len(part.lines) for part in parts)])
        return cls(
            np.concatenate([part.lines for part in parts]),
            np.concatenate([part.ends + start for part, start in zip(parts, starts, strict=False)]),
            np.concatenate([part.items for part in parts]),
            np.concatenate([part.weights for part in parts]),
            np.concatenate([part.points for part in parts]),
            complete and all(part.complete for part in parts),
        )

    def moved(self, changes: Array) -> Array:
        """The lines after a 4x4 matrix for each influence."""
        ways = linear.apply(changes[:, :3, :3], self.points) + changes[:, :3, 3] - self.points
        ends = self.lines.reshape(-1, 3).copy()
        np.add.at(ends, self.ends, self.weights[:, None] * ways)
        return ends.reshape(-1, 2, 3)


class _Carriers:
    """Finds the row of the nearest selected item above another, or −1."""

    def __init__(self, targets: Transformable) -> None:
        self._rows: dict[Item | None, int] = {None: -1} | {it: row for row, it in enumerate(targets.items)}

    def of(self, item: Item) -> int:
        below, above = [], cast(Item | None, item)
        while above is not None and above not in self._rows:
            below.append(above)
            above = _parent(above)
        self._rows |= dict.fromkeys(below, self._rows[above])
        return self._rows[above]


def _parent(item: Item) -> Item | None:
    if isinstance(item, Object) and item.parent and item.parent_type == "BONE":
        return bone_or_object(item.parent, item.parent_bone)
    return item.parent


def _find(targets: Transformable) -> list[tuple[Item, int]]:
    """Each follower, with the row that carries it, or −1 for a skin."""
    carriers, selected = _Carriers(targets), set(targets.items)
    posed = list(targets.selection.objects()) if targets.selection.kind == "pose bones" else []
    bones = [bone for armature in posed for bone in pose_bones_of(armature) if bone not in selected]
    found: list[tuple[Item, int]] = [(bone, row) for bone in bones if (row := carriers.of(bone)) >= 0]
    for obj in targets.view_layer.objects:
        if obj in selected:
            continue
        row = carriers.of(obj) if obj.parent else -1
        is_skin = row < 0 and posed and obj.type == "MESH" and not set(posed).isdisjoint(armatures_of(obj))
        if (row >= 0 or is_skin) and obj.visible_get(view_layer=targets.view_layer):
            found.append((obj, row))
    return found


def wireframe(targets: Transformable, most_lines: int) -> Followers:
    found = _find(targets)
    shown = [found[index] for index in sample(len(found), most_lines // LINES_EACH)]
    bone_count = sum(isinstance(item, PoseBone) for item, _ in shown)
    each = (most_lines - bone_count * LINES_EACH) // max(1, len(shown) - bone_count)
    parts = []
    for item, row in shown:
        if isinstance(item, PoseBone):
            parts.append(Followers.rigid(bone_lines(world_matrix(item), present(item.bone).length), row))
            continue
        evaluated = item.evaluated_get(present(targets.view_layer.depsgraph))
        if row < 0:
            parts.append(_skin(targets, item, evaluated, each))
        else:
            lines, complete = object_lines(evaluated, each)
            parts.append(Followers.rigid(linear.carry(world_matrix(item), lines), row, complete))
    return Followers.joined(parts, len(shown) == len(found))


def _skin(targets: Transformable, skin: Object, evaluated: Object, most_lines: int) -> Followers:
    """By linear blending, as the Armature modifier does. Only the lines that move are kept."""
    mesh = cast(Mesh, evaluated.data)
    local, vertices, complete = mesh_lines(mesh, most_lines)
    bones = dict(_deforming_bones(skin))
    carriers, places = _Carriers(targets), {index: place for place, index in enumerate(bones)}
    rows = np.array([carriers.of(bone) for bone in bones.values()], dtype=np.intp)
    unique, at_ends = np.unique(vertices.ravel(), return_inverse=True)
    weights = np.zeros((len(unique), len(bones)))
    for place, vertex in enumerate(unique.tolist()):
        for element in mesh.vertices[vertex].groups:
            if element.group in places:
                weights[place, places[element.group]] = element.weight
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)
    moves = weights[:, rows >= 0].sum(axis=1)[at_ends].reshape(-1, 2).sum(axis=1) > 0
    if not moves.any():
        return Followers.joined([], complete)
    lines, weights = (
        linear.carry(world_matrix(skin), local[moves]),
        weights[at_ends.reshape(-1, 2)[moves].ravel()],
    )

    # Each bone moves the point that it alone would have made of the vertex.
    deforms = np.array([_deformation(bone) for bone in bones.values()])
    blends = np.tensordot(weights, deforms, axes=1)
    to_rest = linear.inverse(linear.unflattened(blends[:, :3, :3]))
    rest = linear.apply(to_rest, lines.reshape(-1, 3) - blends[:, :3, 3])
    ends, columns = np.nonzero(weights * (rows >= 0))
    points = linear.apply(deforms[columns, :3, :3], rest[ends]) + deforms[columns, :3, 3]
    return Followers(lines, ends, rows[columns], weights[ends, columns], points, complete)


def _deforming_bones(skin: Object) -> Iterator[tuple[int, PoseBone]]:
    """Each with the number of its vertex group."""
    for armature in armatures_of(skin):
        for bone in pose_bones_of(armature):
            if present(bone.bone).use_deform and (group := skin.vertex_groups.find(bone.name)) >= 0:
                yield group, bone


def _deformation(bone: PoseBone) -> Array:
    """From the rest pose to the present one, in the world."""
    armature = world_matrix(owner_of(bone))
    return np.asarray(armature @ np.array(bone.matrix_channel) @ np.linalg.pinv(armature))
