"""The preview of a rotation: a wireframe of the selection and of what follows it, at any point of the steps.

It changes nothing in the scene. It shows the rotation as requested, without locks and constraints.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import singledispatch
from typing import NamedTuple, Self, cast

import numpy as np
from bpy.types import Mesh, Object, PoseBone

from ..core import linear, matrix
from ..core.arrays import Array, Indices
from ..core.steps import Path, Steps, Vector
from ..scene.data import bulk
from ..scene.data.bulk import sample
from ..scene.data.hierarchy import Hierarchy, by_level
from ..scene.data.items import (
    Item,
    armatures_of,
    bone_or_object,
    forward_axis_of,
    owner_of,
    pose_bones_of,
    present,
    world_matrix,
)
from ..scene.settings import Request
from ..scene.targets import placement
from ..scene.targets.base import Targets, axes_of
from ..scene.targets.control_points import ControlPoints
from ..scene.targets.edit_mode import TAIL, EditBones, Vertices
from ..scene.targets.transformable import Objects, PoseBones, Transformable

# Pairs of the corners of `Object.bound_box`.
_BOX_EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]
# A bone of length 1 is drawn as an octahedron: lines from its head and tail to these four corners.
_WAIST = [(0.1, 0.1, 0.1), (0.1, 0.1, -0.1), (-0.1, 0.1, -0.1), (-0.1, 0.1, 0.1)]
_BONE = np.array(
    [*itertools.product([(0, 0, 0), (0, 1, 0)], _WAIST), *itertools.pairwise([*_WAIST, _WAIST[0]])],
    dtype=float,
)
_TRIPOD = np.stack([np.zeros((3, 3)), np.eye(3)], axis=1)

# The most lines that a box or a bone takes.
_LINES_EACH = 12


class Ghost:
    """Holds only arrays of bounded size, so it may outlive the data that it was made from.

    frames:    the axes of the request's space, with a row for each sampled item
    path:      the steps about fixed world axes, for each of those rows
    pivots:    the pivot of each row
    above:     the row whose rotation carries each row along, or −1
    lines:     the wireframe as it stands now, (m, 2, 3): the selection, and then what follows it
    complete:  whether the wireframe has all of the selection
    """

    def __init__(self, targets: Targets, request: Request, most_lines: int) -> None:
        following = _Followers.joined([])
        if isinstance(targets, Transformable) and request.affect == "OBJECT":
            following = _followers_of(targets, most_lines // 2)
        most_lines -= len(following.lines)
        drawn = (
            _origin_tripods(targets, most_lines)
            if request.affect == "ORIGIN"
            else _wireframe(targets, most_lines)
        )
        items = leaders = np.union1d(drawn.items[drawn.items >= 0], following.items)
        self.above: Indices = np.full(len(items), -1)
        self._levels: list[Indices] = []
        if isinstance(targets, Transformable) and request.affect == "OBJECT":
            hierarchy = targets.hierarchy
            if request.pivot == "INDIVIDUAL_ORIGINS":
                items = leaders = _with_carriers(items, hierarchy)
                carriers = hierarchy.carrier[items]
                self.above = np.where(carriers < 0, -1, np.searchsorted(items, carriers))
                self._levels = by_level(hierarchy.level[items])
            else:
                leaders = hierarchy.leaders(np.ones(len(targets.rows), dtype=bool))[items]
        pivots, frames = (
            placement.pivots(targets, request),
            placement.space_axes(targets, request.space, request.pivot),
        )
        self.frames: Array = frames[leaders % len(frames)]
        self.pivots: Array = pivots[items % len(pivots)]
        self.lines = np.concatenate([drawn.lines, following.lines])
        self.complete = drawn.complete and following.complete
        self._items, self._selected_lines, self._following = items, drawn.lines, following
        self._following_rows = np.searchsorted(items, following.items)
        self._move = np.array(request.move)
        # An inverse request moves first. If the pivot stays behind, the rotation then rotates that move too.
        self._move_rotates = request.move_first and not placement.pivot_moves_along(targets, request)
        self._rows = np.where(drawn.items < 0, -1, np.searchsorted(items, drawn.items))
        self.follow(request.steps)

    def follow(self, steps: Steps) -> None:
        """Show other steps, without reading the scene again."""
        self.path: Path = steps.path(self.frames)

    def lines_at(self, progress: float) -> Array:
        """The wireframe after `progress` steps: 1.5 is the first step and half of the second."""
        return self._lines_after(self.changes_at(progress))

    def copies(self, count: int) -> Array:
        """The wireframes of Radial Copies, which rotates each item as the topmost one above it."""
        one_step = self._own_changes(matrix.from_quaternion(self.path.quaternion()))
        for rows in self._levels[1:]:
            one_step[rows] = one_step[self.above[rows]]
        changes = itertools.accumulate(itertools.repeat(one_step, count - 1), np.matmul)
        return np.concatenate([self._lines_after(each) for each in changes])

    def _lines_after(self, changes: Array) -> Array:
        own = changes[self._rows]
        selected = linear.apply(own[..., :3, :3], self._selected_lines) + own[..., :3, 3]
        return np.concatenate([selected, self._following.moved(changes[self._following_rows])])

    def points_of(self, rows: Indices) -> Array:
        """The ends of the lines that stand for some rows, as they are now."""
        return self._selected_lines[np.isin(self._rows, rows)]

    def changes_at(self, progress: float) -> Array:
        """What has happened to each row, as a 4x4 matrix."""
        rotations = matrix.from_quaternion(self.path.until(progress).quaternion())
        # Append an identity, which the index −1 picks: for ends that stay, and for rows with no carrier.
        changes = np.concatenate([self._own_changes(rotations), np.eye(4)[None]])
        move = self._move * min(progress / self.path.count, 1)  # It grows with the steps.
        moves = rotations @ move if self._move_rotates else move
        changes[:-1, :3, 3] += np.where(self.above[:, None] < 0, moves, 0.0)
        for rows in self._levels[1:]:
            changes[rows] = changes[self.above[rows]] @ changes[rows]
        return changes

    def _own_changes(self, rotations: Array) -> Array:
        """What each row does, as a 4x4 matrix, before it is carried along."""
        return linear.affine(rotations, self.pivots, self.pivots)


class OrientationGhost(Ghost):
    """For Set Orientation: the steps start from the axes of the space, not from where an item is."""

    def __init__(
        self, targets: Transformable, request: Request, location: Vector | None, most_lines: int
    ) -> None:
        super().__init__(targets, replace(request, pivot="INDIVIDUAL_ORIGINS", affect="OBJECT"), most_lines)
        spaces = placement.space_matrices(targets, request.space, self._items)
        self.frames = matrix.from_quaternion(linear.rotation_of(axes_of(spaces)))
        self._reset = self.frames @ matrix.from_quaternion(targets.orientations()[self._items]).swapaxes(1, 2)
        self._origins, self._in_parent = self.pivots, request.space == "PARENT"
        if location is not None:
            self.pivots = (spaces @ np.array([*location, 1.0]))[:, :3]
            self.above = self.above if self._in_parent else np.full(len(self.above), -1)
        self.follow(request.steps)

    def _own_changes(self, rotations: Array) -> Array:
        changes = rotations @ self._reset
        if not self._in_parent:  # A child undoes the rotation that it gets from its parent.
            changes = np.concatenate([changes, np.eye(3)[None]])[self.above].swapaxes(1, 2) @ changes
        return linear.affine(changes, self._origins, self.pivots)


def _with_carriers(items: Indices, hierarchy: Hierarchy) -> Indices:
    found = set()
    for item in items.tolist():
        while item >= 0 and item not in found:
            found.add(item)
            item = int(hierarchy.carrier[item])
    return np.array(sorted(found), dtype=np.intp)


class _Wireframe(NamedTuple):
    """Lines in world space that stand for the items, or for a sample of them."""

    lines: Array  # (m, 2, 3)
    items: Indices  # (m, 2): the item that each end moves with, or −1 for an end that stays
    complete: bool

    @classmethod
    def of_items(cls, rows: Indices, shapes: Sequence[Array], complete: bool) -> "_Wireframe":
        """From one array of lines for each of the rows."""
        items = np.repeat(rows, [len(lines) for lines in shapes])
        return cls(np.concatenate([np.empty((0, 2, 3)), *shapes]), np.column_stack([items, items]), complete)


@singledispatch
def _wireframe(targets: Targets, most_lines: int) -> _Wireframe:
    """The lines that stand for the targets. Each kind of target registers its own function below."""
    raise NotImplementedError(type(targets))


@_wireframe.register
def _of_objects(targets: Objects, most_lines: int) -> _Wireframe:
    rows = sample(len(targets.rows), most_lines // _LINES_EACH)
    shapes, complete = [], len(rows) == len(targets.rows)
    for row in rows.tolist():
        evaluated = targets.items[row].evaluated_get(present(targets.view_layer.depsgraph))
        lines, has_all = _object_lines(evaluated, most_lines // len(rows))
        shapes.append(linear.carry(targets.world[row], lines))
        complete &= has_all
    return _Wireframe.of_items(rows, shapes, complete)


@_wireframe.register
def _of_pose_bones(targets: PoseBones, most_lines: int) -> _Wireframe:
    rows = sample(len(targets.rows), most_lines // _LINES_EACH)
    shapes = [
        _bone_lines(targets.world[row], present(targets.items[row].bone).length) for row in rows.tolist()
    ]
    return _Wireframe.of_items(rows, shapes, len(rows) == len(targets.rows))


@_wireframe.register
def _of_vertices(targets: Vertices, most_lines: int) -> _Wireframe:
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
    return _Wireframe(joined[kept], owners[kept], complete)


@_wireframe.register
def _of_edit_bones(targets: EditBones, most_lines: int) -> _Wireframe:
    lines, items = [], []
    for armature, start in zip(targets.edited, targets.starts, strict=False):
        selected = armature.selected
        numbers = np.where(selected, start + np.cumsum(selected).reshape(-1, 2) - 1, -1)
        matrices = armature.world @ armature.matrices()
        for row in np.flatnonzero(selected.any(axis=1)).tolist():
            if selected[row].all():
                lines.append(_bone_lines(matrices[row], armature.bones[row].length))
                items.append(np.full((_LINES_EACH, 2), numbers[row, TAIL]))
            else:
                lines.append(linear.carry(armature.world, armature.ends[row])[None])
                items.append(numbers[row][None])
    kept = sample(len(lines), most_lines // _LINES_EACH)
    return _Wireframe(
        np.concatenate([lines[index] for index in kept]),
        np.concatenate([items[index] for index in kept]),
        len(kept) == len(lines),
    )


@_wireframe.register
def _of_control_points(targets: ControlPoints, most_lines: int) -> _Wireframe:
    """The lines along curves and out to handles that have a selected end, and a cross at each lone point."""
    lines, items = [], []
    for edited, start in zip(targets.edited, targets.starts, strict=False):
        places = linear.carry(edited.world, np.concatenate([it.positions for it in edited.lists]))
        selected = np.concatenate([it.selected for it in edited.lists])
        numbers = np.where(selected, start + np.cumsum(selected) - 1, -1)
        pairs = edited.links()
        pairs = pairs[selected[pairs].any(axis=1)]
        alone = np.setdiff1d(np.flatnonzero(selected), pairs)
        lines += [places[pairs], _crosses(places, alone, max(edited.obj.dimensions[:]) / 30)]
        items += [numbers[pairs], np.repeat(numbers[alone], 6).reshape(-1, 2)]
    all_lines = np.concatenate(lines)
    kept = sample(len(all_lines), most_lines)
    return _Wireframe(all_lines[kept], np.concatenate(items)[kept], len(kept) == len(all_lines))


def _origin_tripods(targets: Targets, most_lines: int) -> _Wireframe:
    """A tripod at each origin, for Origin Only, where the axes rotate and the geometry stays."""
    origins = targets.origins()
    axes = np.broadcast_to(targets.own_axes(), (len(origins), 3, 3))
    rows = sample(len(origins), most_lines // len(_TRIPOD))
    shapes = [origins[row] + _TRIPOD @ axes[row].T for row in rows]
    return _Wireframe.of_items(rows, shapes, len(rows) == len(origins))


def _bone_lines(matrix: Array, length: float) -> Array:
    return linear.carry(matrix, _BONE * length)


def _crosses(points: Array, rows: Indices, size: float = 0.0) -> Array:
    """A cross of three short lines at each of the points that `rows` names."""
    size = size or np.ptp(points, axis=0).max() / 300
    return np.asarray(points[rows, None, None] + (_TRIPOD - _TRIPOD[:, ::-1]) * size).reshape(-1, 2, 3)


def _mesh_lines(mesh: Mesh, most: int) -> tuple[Array, Indices, bool]:
    """At most `most` lines, the vertex that each end belongs to, and whether they are all of the edges."""
    points = bulk.points(mesh.vertices)
    if 0 < len(mesh.edges) <= most or not len(points):
        ends = bulk.get(mesh.edges, "vertices", np.int32, 2).astype(np.intp)
        return points[ends], ends, True
    # Scattered edges of a dense mesh are too short to see, so mark some vertices instead.
    marked = sample(len(points), most // len(_TRIPOD))
    return _crosses(points, marked), np.repeat(marked, 2 * len(_TRIPOD)).reshape(-1, 2), False


def _object_lines(obj: Object, most: int) -> tuple[Array, bool]:
    """At most `most` lines in an evaluated object's own space, and whether none had to be left out."""
    box, mesh = np.array(obj.bound_box)[_BOX_EDGES], obj.data
    if isinstance(mesh, Mesh) and mesh.vertices and not mesh.is_editmode:
        edges_fit = 0 < len(mesh.edges) <= most
        if not edges_fit and most < 20 * _LINES_EACH:
            return box, False
        lines, _, has_all = _mesh_lines(mesh, most if edges_fit else most - len(box))
        return (lines, True) if has_all else (np.concatenate([box, lines]), False)
    bones = pose_bones_of(obj)
    if 0 < len(bones) * _LINES_EACH <= most:
        shapes = [_bone_lines(np.array(bone.matrix), present(bone.bone).length) for bone in bones]
        return np.concatenate(shapes), True
    if np.ptp(box):
        return box, True
    if forward_axis_of(obj) == "CAMERA":
        # A pyramid that looks down −Z, and a stroke that says which way is up.
        rim = [(0.5, 0.3, -1.0), (0.5, -0.3, -1.0), (-0.5, -0.3, -1.0), (-0.5, 0.3, -1.0), (0.5, 0.3, -1.0)]
        spokes = [((0.0, 0.0, 0.0), corner) for corner in rim[:4]]
        return np.array([*spokes, *itertools.pairwise(rim), ((0.0, 0.3, -1.0), (0.0, 0.6, -1.0))]), True
    return _TRIPOD * obj.empty_display_size, True


class _Followers(NamedTuple):
    """The lines, in world space, of the children and skinned meshes that the selection moves.

    The other arrays have a row for each influence of an item on the end of a line. The end moves as far as
    the item's motion moves the influence's point, times the weight.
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
        offsets = linear.apply(changes[:, :3, :3], self.points) + changes[:, :3, 3] - self.points
        ends = self.lines.reshape(-1, 3).copy()
        np.add.at(ends, self.ends, self.weights[:, None] * offsets)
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


def _find_followers(targets: Transformable) -> list[tuple[Item, int]]:
    """Each follower, with the row that carries it, or −1 for a skin."""
    carriers, selected = _Carriers(targets), set(targets.items)
    posed = list(targets.selection.objects()) if targets.selection.kind == "pose bones" else []
    bones = [bone for armature in posed for bone in pose_bones_of(armature) if bone not in selected]
    found: list[tuple[Item, int]] = []
    for bone in bones:
        row = carriers.of(bone)
        if row >= 0:
            found.append((bone, row))
    for obj in targets.view_layer.objects:
        if obj in selected:
            continue
        row = carriers.of(obj) if obj.parent else -1
        is_skin = row < 0 and posed and obj.type == "MESH" and not set(posed).isdisjoint(armatures_of(obj))
        if (row >= 0 or is_skin) and obj.visible_get(view_layer=targets.view_layer):
            found.append((obj, row))
    return found


def _followers_of(targets: Transformable, most_lines: int) -> _Followers:
    found = _find_followers(targets)
    shown = [found[index] for index in sample(len(found), most_lines // _LINES_EACH)]
    bone_count = sum(isinstance(item, PoseBone) for item, _ in shown)
    each = (most_lines - bone_count * _LINES_EACH) // max(1, len(shown) - bone_count)
    parts = []
    for item, row in shown:
        if isinstance(item, PoseBone):
            parts.append(_Followers.rigid(_bone_lines(world_matrix(item), present(item.bone).length), row))
            continue
        evaluated = item.evaluated_get(present(targets.view_layer.depsgraph))
        if row < 0:
            parts.append(_skin(targets, item, evaluated, each))
        else:
            lines, complete = _object_lines(evaluated, each)
            parts.append(_Followers.rigid(linear.carry(world_matrix(item), lines), row, complete))
    return _Followers.joined(parts, len(shown) == len(found))


def _skin(targets: Transformable, skin: Object, evaluated: Object, most_lines: int) -> _Followers:
    """The moving lines of a skinned mesh, blended linearly as the Armature modifier does."""
    mesh = cast(Mesh, evaluated.data)
    local, vertices, complete = _mesh_lines(mesh, most_lines)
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
    selected_weights = weights[:, rows >= 0].sum(axis=1)
    moves = selected_weights[at_ends].reshape(-1, 2).sum(axis=1) > 0
    if not moves.any():
        return _Followers.joined([], complete)
    lines = linear.carry(world_matrix(skin), local[moves])
    weights = weights[at_ends.reshape(-1, 2)[moves].ravel()]

    # Undo the blend to find each vertex at rest. A bone's point is where that bone alone would put it.
    deforms = np.array([_deformation(bone) for bone in bones.values()])
    blends = np.tensordot(weights, deforms, axes=1)
    to_rest = linear.inverse(linear.unflattened(blends[:, :3, :3]))
    rest = linear.apply(to_rest, lines.reshape(-1, 3) - blends[:, :3, 3])
    ends, columns = np.nonzero(weights * (rows >= 0))
    points = linear.apply(deforms[columns, :3, :3], rest[ends]) + deforms[columns, :3, 3]
    return _Followers(lines, ends, rows[columns], weights[ends, columns], points, complete)


def _deforming_bones(skin: Object) -> Iterator[tuple[int, PoseBone]]:
    """The bones that deform the skin, each with the index of its vertex group."""
    for armature in armatures_of(skin):
        for bone in pose_bones_of(armature):
            group = skin.vertex_groups.find(bone.name)
            if present(bone.bone).use_deform and group >= 0:
                yield group, bone


def _deformation(bone: PoseBone) -> Array:
    """From the rest pose to the present one, in the world."""
    armature = world_matrix(owner_of(bone))
    return np.asarray(armature @ np.array(bone.matrix_channel) @ np.linalg.pinv(armature))
