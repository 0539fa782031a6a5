"""Wireframes that stand for things in a preview."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core import linear
from ...core.arrays import Array, Indices
from ..data import bulk

# Pairs of the corners of `Object.bound_box`.
_BOX_EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]
_WAIST = [(0.1, 0.1, 0.1), (0.1, 0.1, -0.1), (-0.1, 0.1, -0.1), (-0.1, 0.1, 0.1)]
_BONE = np.array(
    [*itertools.product([(0, 0, 0), (0, 1, 0)], _WAIST), *itertools.pairwise([*_WAIST, _WAIST[0]])],
    dtype=float,
)
TRIPOD = np.stack([np.zeros((3, 3)), np.eye(3)], axis=1)

# The most lines that a box or a bone takes.
LINES_EACH = 12


class Wireframe(NamedTuple):
    """Lines in world space that stand for the items, or for a sample of them."""

    lines: Array  # (m, 2, 3)
    items: Indices  # (m, 2): the item that each end moves with, or −1 for an end that stays
    complete: bool

    @classmethod
    def of_items(cls, rows: Indices, shapes: Sequence[Array], complete: bool) -> "Wireframe":
        """From one array of lines for each of the rows."""
        items = np.repeat(rows, [len(lines) for lines in shapes])
        return cls(np.concatenate([np.empty((0, 2, 3)), *shapes]), np.column_stack([items, items]), complete)


def sample(count: int, most: int) -> Indices:
    """At most `most` of `count` indices, in order, at places that no regular pattern lines up with."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def bone_lines(matrix: Array, length: float) -> Array:
    return linear.carry(matrix, _BONE * length)


def crosses(points: Array, rows: Indices) -> Array:
    """Three short lines through some of the points."""
    size = np.ptp(points, axis=0).max() / 300
    return np.asarray(points[rows, None, None] + (TRIPOD - TRIPOD[:, ::-1]) * size).reshape(-1, 2, 3)


def object_lines(obj: Any, most: int) -> tuple[Array, bool]:
    """At most `most` lines in an evaluated object's own space, and whether none had to be left out."""
    box = np.array(obj.bound_box)[_BOX_EDGES]
    if obj.type == "MESH" and obj.data.vertices and not obj.data.is_editmode:
        mesh = obj.data
        whole = 0 < len(mesh.edges) <= most
        if not whole and most < 20 * LINES_EACH:
            return box, False
        points = bulk.get(mesh.vertices, "co", 3)
        if whole:
            return points[bulk.get(mesh.edges, "vertices", 2, np.int32)], True
        # Scattered edges of a dense mesh are too short to see, so mark some vertices instead.
        marks = crosses(points, sample(len(points), (most - len(box)) // len(TRIPOD)))
        return np.concatenate([box, marks]), False
    if obj.pose is not None and 0 < len(obj.pose.bones) * LINES_EACH <= most:
        return np.concatenate(
            [bone_lines(np.array(bone.matrix), bone.bone.length) for bone in obj.pose.bones]
        ), True
    if np.ptp(box):
        return box, True
    if obj.type in ("CAMERA", "LIGHT"):
        # A pyramid that looks down −Z, and a stroke that says which way is up.
        rim = [(0.5, 0.3, -1.0), (0.5, -0.3, -1.0), (-0.5, -0.3, -1.0), (-0.5, 0.3, -1.0), (0.5, 0.3, -1.0)]
        spokes = [((0.0, 0.0, 0.0), corner) for corner in rim[:4]]
        return np.array([*spokes, *itertools.pairwise(rim), ((0.0, 0.3, -1.0), (0.0, 0.6, -1.0))]), True
    return TRIPOD * obj.empty_display_size, True
