"""Apply in Edit Mode with Mirror on: the vertices or bones of the other side follow the selected ones."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

import numpy as np
from bmesh.types import BMesh
from bpy.types import Armature, EditBone, Mesh
from bpy.utils import flip_name
from mathutils.kdtree import KDTree

from ..core import linear
from ..core.arrays import Array, Indices, Mask
from ..core.report import Cause, Remark, Report, add_remarks
from ..scene.data import bulk
from ..scene.data.bulk import vectors
from ..scene.data.geometry import FREE_NORMALS
from ..scene.data.rollback import Rollback
from ..scene.data.tolerances import NOISE
from ..scene.run import transaction
from ..scene.settings import Request
from ..scene.targets.base import Selection
from ..scene.targets.edit_mode import HEAD, TAIL, EditBones, EditedArmature, EditedMesh, Vertices
from ..scene.targets.placement import place
from .edit_mode import (
    local_rotations,
    lock_reason,
    refresh,
    replace_layer,
    replace_points,
    rotate_edit_bones,
    rotate_vertices,
)

# Blender's own distance for a mirror image, and for lying on a mirror plane.
_MIRROR_DISTANCE = 2e-5

# From a vertex and an axis to the vertex on the other side, or to −1.
_Opposite = Callable[[int, int], int]

_ON_PLANE = Cause("mirror", "the vertices on the mirror plane stay on it, and so do not rotate freely")
_NORMALS_NOT_MIRRORED = Cause(
    "not-mirrored",
    "the custom normals of the other side were not mirrored",
    "rotate each side separately, with Mirror off",
)
_ONE_AXIS = Cause(
    "not-mirrored",
    "Topology Mirror works on one axis, so only the first was used",
    "switch it off to use all",
)

_FLIP = np.array([-1.0, 1, 1])
# What Blender's Rotate copies to the other side along with the ends, and with which sign.
_BONE_SETTINGS = {
    **dict.fromkeys(("head_radius", "tail_radius", "envelope_distance", "envelope_weight"), 1),
    **dict.fromkeys(("bbone_segments", "bbone_x", "bbone_z", "bbone_easein", "bbone_easeout"), 1),
    **dict.fromkeys(("bbone_curveinz", "bbone_curveoutz", "bbone_scalein", "bbone_scaleout"), 1),
    **dict.fromkeys(("bbone_curveinx", "bbone_curveoutx", "bbone_rollin", "bbone_rollout"), -1),
}


def rotate_mirrored_vertices(selection: Selection, request: Request) -> Report:
    if not any(_mirror_axes(cast(Mesh, obj.data)) for obj in selection.objects()):
        return rotate_vertices(selection, request)
    with transaction(selection) as runner:
        targets = Vertices(selection)
        rotations = local_rotations(targets, request, place(targets, request))
        mirrors = [
            _MeshMirror(mesh, rotation.matrices)
            for mesh, rotation in zip(targets.edited, rotations, strict=True)
            if rotation is not None and _mirror_axes(mesh.data)
        ]
        report = rotate_vertices(selection, request)
        for mirror in mirrors:
            name = mirror.mesh.obj.name
            if name in report.turned:
                causes = list(mirror.causes())
                mirror.write(runner.rollback)
                add_remarks(report, [cause.about(name) for cause in causes])
    return report


def rotate_mirrored_edit_bones(selection: Selection, request: Request) -> Report:
    if not any(cast(Armature, obj.data).use_mirror_x for obj in selection.objects()):
        return rotate_edit_bones(selection, request)
    with transaction(selection) as runner:
        mirrored = [(it, _BoneState.read(it)) for it in EditBones(selection).edited if it.data.use_mirror_x]
        report = rotate_edit_bones(selection, request)
        for armature, old in mirrored:
            _mirror_bones(armature, old, report, runner.rollback)
    return report


def _mirror_axes(mesh: Mesh) -> list[int]:
    switches = mesh.use_mirror_x, mesh.use_mirror_y, mesh.use_mirror_z
    return [axis for axis, is_on in enumerate(switches) if is_on]


class _MeshMirror:
    """A mesh's symmetry, which is read before the selection rotates and restored afterwards."""

    def __init__(self, mesh: EditedMesh, rotations: Array) -> None:
        self.mesh, self.rotations = mesh, rotations
        by_topology = mesh.data.use_mirror_topology
        self.axes = _mirror_axes(mesh.data)[: 1 if by_topology else None]
        self.points = _positions(mesh.mesh)
        self.selected = np.array([vertex.select for vertex in mesh.mesh.verts])
        self.images = _find_images(mesh.mesh, self.points, self.selected, self.axes, by_topology)
        # For each coordinate of each vertex, whether it is held at zero.
        near_plane = (np.abs(self.points) < _MIRROR_DISTANCE) & np.isin(range(3), self.axes)
        self.held = near_plane & self.selected[:, None]

    def causes(self) -> Iterator[Cause]:
        """What to report. Call it after the selection has rotated, and before `write`."""
        if (np.abs(_positions(self.mesh.mesh)[self.held]) >= _MIRROR_DISTANCE).any():
            yield _ON_PLANE
        alone = self.selected & ~self.held.any(axis=1)
        alone[self.images.vertices] = alone[self.images.sources] = False
        if alone.any():
            yield Cause("mirror", f"{alone.sum():,} of the selected vertices rotated without a mirror image")
        if self.axes != _mirror_axes(self.mesh.data):
            yield _ONE_AXIS
        domains = self.mesh.mesh.verts, self.mesh.mesh.loops, self.mesh.mesh.faces
        has_free_normals = any(domain.layers.float_vector.get(FREE_NORMALS) for domain in domains)
        if len(self.images.vertices) and has_free_normals:
            yield _NORMALS_NOT_MIRRORED

    def write(self, rollback: Rollback) -> None:
        mesh, (images, sources, signs) = self.mesh, self.images
        rotated = _positions(mesh.mesh)
        goal = np.where(self.held, 0.0, rotated)
        goal[images] = goal[sources] * signs
        rows = np.union1d(images, np.flatnonzero(self.held.any(axis=1)))
        mesh.mesh.verts.ensure_lookup_table()
        vertices = [mesh.mesh.verts[row] for row in rows.tolist()]

        rollback.on_undo(lambda: refresh(mesh.data))
        replace_points(vertices, rotated[rows], goal[rows], rollback)
        keys = mesh.data.shape_keys
        if keys and mesh.obj.active_shape_key == keys.reference_key:
            # Each side keeps its own shapes. Their offsets rotate with the vertex, as the selection's do.
            rotations = np.tile(np.eye(3), (len(rows), 1, 1))
            done = linear.identities(len(self.selected))
            done[self.selected] = self.rotations
            mirrored = signs[:, :, None] * done[sources] * signs[:, None, :]
            rotations[np.searchsorted(rows, images)] = mirrored @ linear.inverse(done[images])
            for layer in mesh.mesh.verts.layers.shape.values():
                old = vectors(vertex[layer] for vertex in vertices)
                new = goal[rows] + linear.apply(rotations, old - rotated[rows])
                replace_layer(vertices, layer, old, new, rollback)
        refresh(mesh.data)


class _MirrorImages(NamedTuple):
    """Each of `vertices` is at its source's position times its signs. All are indices into the mesh."""

    vertices: Indices
    sources: Indices
    signs: Array


def _find_images(
    mesh: BMesh, points: Array, selected: Mask, axes: list[int], by_topology: bool
) -> _MirrorImages:
    """The mirror images of the selected vertices.

    The side that holds the middle of the selection leads, so a selected vertex can be an image too.
    """
    visible = np.array([not vertex.hide for vertex in mesh.verts])
    opposite = _by_topology(mesh, visible) if by_topology else _by_position(points, visible)
    # Summed one by one in float32, as Blender does: for a symmetric selection the rounding picks the side.
    total = np.cumsum(points[selected].astype(np.float32), axis=0)[-1]
    side = np.where(total >= 0, 1, -1)
    leading = selected & ((points * side)[:, axes] >= -_MIRROR_DISTANCE).all(axis=1)

    found: dict[int, tuple[int, Array]] = {}
    taken = set[int]()
    flips = 1 - 2 * np.eye(3)
    for source in np.flatnonzero(leading).tolist():
        if source in taken:
            continue
        taken.add(source)
        copies = [(source, np.ones(3))]
        for vertex, signs in copies:  # The list grows, since an image has images across other axes.
            for axis in axes:
                image = opposite(vertex, axis)
                if image >= 0 and image not in taken:
                    taken.add(image)
                    copies.append((image, signs * flips[axis]))
        found |= {image: (source, signs) for image, signs in copies[1:]}
    sources = np.array([source for source, _ in found.values()], dtype=np.intp)
    all_signs = np.array([signs for _, signs in found.values()]).reshape(-1, 3)
    return _MirrorImages(np.fromiter(found, np.intp), sources, all_signs)


def _positions(mesh: BMesh) -> Array:
    return vectors(vertex.co for vertex in mesh.verts)


def _by_position(points: Array, visible: Mask) -> _Opposite:
    """Uses Blender's KD-tree, so that among coincident vertices it picks the one that Blender does."""
    places, tree = points.tolist(), KDTree(len(points))
    for index in np.flatnonzero(visible).tolist():
        tree.insert(places[index], index)
    tree.balance()

    def opposite(vertex: int, axis: int) -> int:
        place = places[vertex].copy()
        place[axis] *= -1
        _, nearest, distance = tree.find(place)
        return nearest if distance is not None and distance < _MIRROR_DISTANCE else -1

    return opposite


def _by_topology(mesh: BMesh, visible: Mask) -> _Opposite:
    """Two vertices are a pair if their edges distinguish them from all others, but not from each other."""
    mesh.verts.index_update()
    edges = np.array([[vertex.index for vertex in edge.verts] for edge in mesh.edges], np.intp).reshape(-1, 2)
    colours = _refined_colours(edges, len(visible))
    paired = np.flatnonzero(np.bincount(colours)[colours] == 2)
    pairs = paired[np.argsort(colours[paired])].reshape(-1, 2)
    pairs = pairs[visible[pairs].all(axis=1)]
    others = np.full(len(visible), -1)
    others[pairs] = pairs[:, ::-1]
    return lambda vertex, axis: int(others[vertex])


def _refined_colours(edges: Indices, count: int) -> Indices:
    """Colour refinement: split each class of vertices by its neighbours' classes, until none splits."""
    starts, ends = np.concatenate([edges, edges[:, ::-1]]).T
    order = np.argsort(starts)
    neighbours, bounds = ends[order], np.searchsorted(starts[order], np.arange(count + 1))
    # A sum of random numbers, which may wrap around, stands for a set of colours in any order.
    as_own, as_neighbour = np.random.default_rng(0).integers(2**64, size=(2, count), dtype=np.uint64)
    colours = np.zeros(count, dtype=np.intp)
    while True:
        running = np.insert(np.cumsum(as_neighbour[colours[neighbours]]), 0, 0)
        refined = np.unique(as_own[colours] + np.diff(running[bounds]), return_inverse=True)[1]
        if refined.max() <= colours.max():
            return colours
        colours = refined


class _BoneState(NamedTuple):
    ends: Array
    roll: Array

    @classmethod
    def read(cls, armature: EditedArmature) -> "_BoneState":
        return cls(armature.read_ends(), bulk.get(armature.bones, "roll", np.float32).astype(np.float64))


def _mirror_bones(armature: EditedArmature, old: _BoneState, report: Report, rollback: Rollback) -> None:
    """Mirror one bone after another, as Blender does. If both sides are selected, the first one leads."""
    bones, joints, rotated = list(armature.bones), armature.joints, _BoneState.read(armature)
    rows = {bone.name: row for row, bone in enumerate(bones)}
    locked = set(joints[bulk.get(armature.bones, "lock", np.bool_)].ravel().tolist())
    changed = (rotated.ends != old.ends).any(axis=(1, 2)) | (rotated.roll != old.roll)
    places, roll = rotated.ends.reshape(-1, 3).copy(), rotated.roll.copy()  # `places` is indexed by joint.
    moved = np.zeros(len(places), dtype=bool)
    turned, remarks = [], []
    for row in np.flatnonzero(changed).tolist():
        other = rows.get(flip_name(bones[row].name), row)
        if other == row:
            continue
        name, selected = f"{armature.obj.name}/{bones[other].name}", armature.selected[row]
        shared = selected & (joints[row] == joints[other])
        sources, targets = joints[row, selected & ~shared], joints[other, selected & ~shared]
        goals = places[sources] * _FLIP
        shifted = targets[np.abs(goals - places[targets]).max(axis=-1) > 0]
        if bones[other].lock or locked.intersection(shifted.tolist()):
            reason = lock_reason(bones[other].lock)
            remarks.append(Remark(name, "not-mirrored" if changed[other] else "locked", reason))
            continue
        places[targets], moved[targets], roll[other] = goals, True, -roll[row]
        turned.append(name)
        if (np.abs(places[joints[row, shared], 0]) > NOISE).any():
            reason = (
                f"it shares a joint with '{bones[row].name}', which is off the mirror plane; "
                "move that joint to X = 0"
            )
            remarks.append(Remark(name, "not-mirrored", reason))
        if not _have_mirrored_settings(bones[row], bones[other]):
            remarks.append(Remark(name, "mirror", "it keeps its own envelope and Bendy Bone settings"))

    ends = np.where(moved[joints][..., None], places[joints], rotated.ends)
    rollback.on_undo(armature.data.update_tag)
    for end, name in ((HEAD, "head"), (TAIL, "tail")):
        bulk.replace(armature.bones, name, rotated.ends[:, end], ends[:, end], rollback)
    bulk.replace(armature.bones, "roll", rotated.roll, roll, rollback)
    armature.data.update_tag()
    report.turned = list(dict.fromkeys(report.turned + turned))
    skipped = set(report.skipped)
    add_remarks(report, [remark for remark in remarks if remark not in skipped])


def _have_mirrored_settings(bone: EditBone, other: EditBone) -> bool:
    return all(
        np.allclose(np.array(getattr(bone, name)) * sign, getattr(other, name), rtol=NOISE)
        for name, sign in _BONE_SETTINGS.items()
    )
