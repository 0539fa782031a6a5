"""How Mate seats one feature on another, and which objects move with the part."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from bpy.types import Object

from ..core import alignment
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.quaternion import Quaternion
from ..core.rigid import RigidTransform
from ..core.steps import Vector
from ..scene.data.hierarchy import Hierarchy
from .features import reversed_z, z_axis

# What Mate lines up: two Z axes that face each other, two that may point either way, or X as well.
Match = Literal["NORMALS", "LINES", "POINTS"]

_X = (1.0, 0.0, 0.0)
# An edge counts as square to an axis if its cosine with it is below this.
_SQUARE = 1e-3
# Edges are sorted into this many directions in half a turn.
_DIRECTIONS = 360
# A direction ties with the main one if its edges add up to this part of that one's length.
_TIE = 0.8
# An octagon has this many directions that tie. A shape with more is round.
_MOST_TIES = 4


class Seating(NamedTuple):
    gap: float = 0.0  # along the target's Z
    twist: float = 0.0  # in degrees, about the target's Z
    flip: bool = False  # whether the two Z axes point the same way, and not at each other
    align: bool = False  # whether the two X axes become parallel, before the twist
    point: Vector | None = None  # where the source goes, if not to the target's origin

    def motion(self, source: RigidTransform, target: RigidTransform) -> tuple[Quaternion, Array]:
        """The rotation about the source's origin, and where that origin ends."""
        axis, swing, twist = z_axis(target), _swing(source, target, self.flip), self.twist
        if self.align:
            twist += _to_parallel(axis, (swing @ source.rotation).rotate(_X), target.rotation.rotate(_X))
        end = target.location if self.point is None else np.array(self.point)
        return Quaternion.from_axis_angle(axis, twist, degrees=True) @ swing, end + self.gap * axis


def _swing(source: RigidTransform, target: RigidTransform, flip: bool) -> Quaternion:
    return alignment.smallest_rotation(z_axis(source), z_axis(target) if flip else -z_axis(target))


def _to_parallel(axis: Array, start: Array, end: Array) -> float:
    """In degrees, the smaller of the two rotations about the axis that make two lines parallel."""
    return (alignment.angle_about(axis, start, end) + 90) % 180 - 90


def matched(
    source: RigidTransform, target: RigidTransform, match: Match, flip: bool
) -> tuple[RigidTransform, float]:
    """The source frame and the twist in degrees with which Mate makes this kind of match."""
    if match == "NORMALS":
        return source, 0.0
    if match == "LINES":  # Of the two ways, take the one that needs the smaller rotation.
        agree = z_axis(source) @ z_axis(target) > alignment.MEASURING_NOISE
        return reversed_z(source) if agree else source, 0.0
    source = reversed_z(source)
    source_x = (_swing(source, target, flip) @ source.rotation).rotate(_X)
    return source, alignment.angle_about(z_axis(target), source_x, target.rotation.rotate(_X))


def sides(frame: RigidTransform, *edge_sets: Array) -> list[Array]:
    """The main directions of the edges that are square to the frame's Z. Edges are given as vectors.

    The first set of edges that has such directions counts. A round outline has none.
    """
    axis = z_axis(frame)
    for all_edges in edge_sets:
        edges = all_edges[np.abs(all_edges @ axis) < _SQUARE * np.linalg.norm(all_edges, axis=1)]
        if not len(edges):
            continue
        lengths = np.linalg.norm(edges, axis=1)
        longest = edges[lengths.argmax()]
        half_turns = np.arctan2(np.cross(longest, edges) @ axis, edges @ longest) / np.pi
        groups = np.rint(half_turns * _DIRECTIONS).astype(np.intp) % _DIRECTIONS
        totals = np.bincount(groups, lengths, _DIRECTIONS)
        main = np.flatnonzero(totals >= _TIE * totals.max()).tolist()
        if len(main) <= _MOST_TIES:
            # The short sides of a rectangle count too, but a chamfer does not.
            square = (int(totals.argmax()) + _DIRECTIONS // 2) % _DIRECTIONS
            return [edges[(lengths * (groups == it)).argmax()] for it in (*main, square) if totals[it]]
    return []


def along_sides(
    source: RigidTransform,
    target: RigidTransform,
    match: Match,
    source_sides: Sequence[Array],
    target_sides: Sequence[Array],
) -> tuple[RigidTransform, RigidTransform]:
    """The frames with X along the two sides that the least twist makes parallel.

    If a part has no sides, their X axes need no twist.
    """
    axis, swing = z_axis(target), _swing(matched(source, target, match, flip=False)[0], target, flip=False)
    pairs = [(ours, theirs) for ours in source_sides for theirs in target_sides]
    if not pairs:
        return source, _with_x(target, (swing @ source.rotation).rotate(_X))
    ours, theirs = min(pairs, key=lambda pair: abs(_to_parallel(axis, swing.rotate(pair[0]), pair[1])))
    return _with_x(source, ours), _with_x(target, theirs)


def _with_x(frame: RigidTransform, direction: Array) -> RigidTransform:
    axis = z_axis(frame)
    degrees = alignment.angle_about(axis, frame.rotation.rotate(_X), direction)
    rotation = Quaternion.from_axis_angle(axis, degrees, degrees=True) @ frame.rotation
    return RigidTransform(rotation, frame.location)


def assembly(selected: Sequence[Object], part: Object, target: Object | None = None) -> list[Object]:
    """What moves: the selection if the part is in it or under it, and otherwise the part alone.

    The target must stay. So the selected tree that holds it is left out, and within that tree the part
    moves alone.
    """
    if target:
        _require_independent(part, target)
    roots = _roots(selected, part)
    staying = _roots(selected, target)[target] if target else None
    if roots[part] not in selected or roots[part] == staying:
        return [part]
    return [obj for obj in selected if roots[obj] != staying]


def _roots(selected: Sequence[Object], other: Object) -> dict[Object, Object]:
    """For the selected objects and one more: the topmost selected object that carries each, or itself."""
    objects = list(dict.fromkeys([*selected, other]))
    hierarchy, roots = Hierarchy(objects), list(objects)
    for row in np.argsort(hierarchy.level, kind="stable").tolist():
        carrier = int(hierarchy.carrier[row])
        if carrier >= 0 and (carrier < len(selected) or roots[carrier] != other):
            roots[row] = roots[carrier]
    return dict(zip(objects, roots, strict=True))


def _require_independent(moving: Object, fixed: Object) -> None:
    if moving == fixed:
        raise ExactRotateError(f"both features are on '{moving.name}': choose one on each of two objects")
    if Hierarchy([moving, fixed]).carrier[1] == 0:
        raise ExactRotateError(
            f"'{fixed.name}' follows '{moving.name}', so they would never meet: "
            f"mate '{fixed.name}' to '{moving.name}' instead, or clear its parent"
        )
