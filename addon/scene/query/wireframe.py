"""Wireframes that stand for the targets in a preview."""

import itertools
from collections.abc import Sequence
from functools import singledispatch
from typing import NamedTuple

import numpy as np
from bpy.types import Mesh, Object

from ...core import linear
from ...core.arrays import Array, Indices
from ..data import bulk
from ..data.items import forward_axis_of, pose_bones_of, present
from ..data.subset import sample
from ..targets.base import Targets
from ..targets.edit_bones import TAIL, EditBones
from ..targets.objects import Objects
from ..targets.pose_bones import PoseBones
from ..targets.vertices import Vertices

# Pairs of the corners of `Object.bound_box`.
_BOX_EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]
_WAIST = [(0.1, 0.1, 0.1), (0.1, 0.1, -0.1), (-0.1, 0.1, -0.1), (-0.1, 0.1, 0.1)]
_BONE = np.array(
    [*itertools.product([(0, 0, 0), (0, 1, 0)], _WAIST), *itertools.pairwise([*_WAIST, _WAIST[0]])],
    dtype=float,
)
_TRIPOD = np.stack([np.zeros((3, 3)), np.eye(3)], axis=1)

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


@singledispatch
def wireframe(targets: Targets, most_lines: int) -> Wireframe:
    """Each kind of target registers its own."""
    raise NotImplementedError(type(targets))


@wireframe.register
def _of_objects(targets: Objects, most_lines: int) -> Wireframe:
    rows = sample(len(targets.rows), most_lines // LINES_EACH)
    shapes, complete = [], len(rows) == len(targets.rows)
    for row in rows.tolist():
        evaluated = targets.items[row].evaluated_get(present(targets.view_layer.depsgraph))
        lines, has_all = object_lines(evaluated, most_lines // len(rows))
        shapes.append(linear.carry(targets.world[row], lines))
        complete &= has_all
    return Wireframe.of_items(rows, shapes, complete)


@wireframe.register
def _of_pose_bones(targets: PoseBones, most_lines: int) -> Wireframe:
    rows = sample(len(targets.rows), most_lines // LINES_EACH)
    shapes = [
        bone_lines(targets.world[row], present(targets.items[row].bone).length) for row in rows.tolist()
    ]
    return Wireframe.of_items(rows, shapes, len(rows) == len(targets.rows))


@wireframe.register
def _of_vertices(targets: Vertices, most_lines: int) -> Wireframe:
    """The edges at the selected vertices, with those that will stretch to an unselected one."""
    lines, items = [], []
    chosen = sample(targets.starts[-1], most_lines // 4)
    for mesh, start in zip(targets.edited, targets.starts, strict=False):
        rows = chosen[(chosen >= start) & (chosen < start + len(mesh.points))] - start
        vertices = [mesh.vertices[row] for row in rows.tolist()]
        edges = dict.fromkeys(edge for vertex in vertices for edge in vertex.link_edges)
        ends = [vertex for edge in edges for vertex in edge.verts]
        lines.append(linear.carry(mesh.world, bulk.vectors(vertex.co for vertex in ends)).reshape(-1, 2, 3))
        items += [start + mesh.rows[vertex] if vertex.select else -1 for vertex in ends]
        loose = rows[np.array([not vertex.link_edges for vertex in vertices], dtype=bool)]
        lines.append(linear.carry(mesh.world, _crosses(mesh.points, loose)))
        items += np.repeat(start + loose, 6).tolist()
    joined, owners = np.concatenate(lines), np.array(items, dtype=np.intp).reshape(-1, 2)
    kept = sample(len(joined), most_lines)
    complete = len(chosen) == targets.starts[-1] and len(kept) == len(joined)
    return Wireframe(joined[kept], owners[kept], complete)


@wireframe.register
def _of_edit_bones(targets: EditBones, most_lines: int) -> Wireframe:
    lines, items = [], []
    for armature, start in zip(targets.edited, targets.starts, strict=False):
        selected = armature.selected
        numbers = np.where(selected, start + np.cumsum(selected).reshape(-1, 2) - 1, -1)
        matrices = armature.world @ armature.matrices()
        for row in np.flatnonzero(selected.any(axis=1)).tolist():
            if selected[row].all():
                lines.append(bone_lines(matrices[row], armature.bones[row].length))
                items.append(np.full((LINES_EACH, 2), numbers[row, TAIL]))
            else:
                lines.append(linear.carry(armature.world, armature.ends[row])[None])
                items.append(numbers[row][None])
    kept = sample(len(lines), most_lines // LINES_EACH)
    return Wireframe(
        np.concatenate([lines[index] for index in kept]),
        np.concatenate([items[index] for index in kept]),
        len(kept) == len(lines),
    )


def own_axes(targets: Targets, most_lines: int) -> Wireframe:
    """When the origins rotate alone, only their axes go anywhere."""
    origins = targets.origins()
    axes = np.broadcast_to(targets.own_axes(), (len(origins), 3, 3))
    rows = sample(len(origins), most_lines // len(_TRIPOD))
    shapes = [origins[row] + _TRIPOD @ axes[row].T for row in rows]
    return Wireframe.of_items(rows, shapes, len(rows) == len(origins))


def bone_lines(matrix: Array, length: float) -> Array:
    return linear.carry(matrix, _BONE * length)


def _crosses(points: Array, rows: Indices) -> Array:
    """Three short lines through some of the points."""
    size = np.ptp(points, axis=0).max() / 300
    return np.asarray(points[rows, None, None] + (_TRIPOD - _TRIPOD[:, ::-1]) * size).reshape(-1, 2, 3)


def mesh_lines(mesh: Mesh, most: int) -> tuple[Array, Indices, bool]:
    """At most `most` lines, the vertex that each end belongs to, and whether they are all of the edges."""
    points = bulk.points(mesh.vertices)
    if 0 < len(mesh.edges) <= most or not len(points):
        ends = bulk.get(mesh.edges, "vertices", np.int32, 2).astype(np.intp)
        return points[ends], ends, True
    # Scattered edges of a dense mesh are too short to see, so mark some vertices instead.
    marked = sample(len(points), most // len(_TRIPOD))
    return _crosses(points, marked), np.repeat(marked, 2 * len(_TRIPOD)).reshape(-1, 2), False


def object_lines(obj: Object, most: int) -> tuple[Array, bool]:
    """At most `most` lines in an evaluated object's own space, and whether none had to be left out."""
    box, mesh = np.array(obj.bound_box)[_BOX_EDGES], obj.data
    if isinstance(mesh, Mesh) and mesh.vertices and not mesh.is_editmode:
        if not 0 < len(mesh.edges) <= most and most < 20 * LINES_EACH:
            return box, False
        lines, _, has_all = mesh_lines(mesh, most if 0 < len(mesh.edges) <= most else most - len(box))
        return (lines, True) if has_all else (np.concatenate([box, lines]), False)
    bones = pose_bones_of(obj)
    if 0 < len(bones) * LINES_EACH <= most:
        shapes = [bone_lines(np.array(bone.matrix), present(bone.bone).length) for bone in bones]
        return np.concatenate(shapes), True
    if np.ptp(box):
        return box, True
    if forward_axis_of(obj) == "CAMERA":
        # A pyramid that looks down −Z, and a stroke that says which way is up.
        rim = [(0.5, 0.3, -1.0), (0.5, -0.3, -1.0), (-0.5, -0.3, -1.0), (-0.5, 0.3, -1.0), (0.5, 0.3, -1.0)]
        spokes = [((0.0, 0.0, 0.0), corner) for corner in rim[:4]]
        return np.array([*spokes, *itertools.pairwise(rim), ((0.0, 0.3, -1.0), (0.0, 0.6, -1.0))]), True
    return _TRIPOD * obj.empty_display_size, True
