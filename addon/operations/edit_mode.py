"""Apply in Edit Mode: rotates the selected vertices with their shape keys, or bones and joints."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import bmesh
import numpy as np
from bmesh.types import BMFace, BMLayerItem, BMLoop, BMVert
from bpy.types import Mesh
from mathutils import Vector

from ..core import axis_angle, linear, matrix
from ..core.arrays import Array, Indices, Mask
from ..core.report import Cause, Remark, Report, merge, wrong_result
from ..scene.data import bulk
from ..scene.data.bulk import as_matrix, sample, stored, vectors
from ..scene.data.geometry import FREE_NORMALS, local_rotation, rotated_normals
from ..scene.data.rollback import Rollback
from ..scene.data.tolerances import FOUR_STEPS, is_rigid, verification_units
from ..scene.run import Outcome, Verdict, transaction
from ..scene.settings import Request
from ..scene.targets.base import Selection
from ..scene.targets.edit_mode import (
    FEW_VERTICES,
    HEAD,
    TAIL,
    EditBones,
    EditedArmature,
    EditedMesh,
    EditTargets,
    Vertices,
    all_selected,
)
from ..scene.targets.placement import Placement, place
from ..scene.targets.transformable import ZERO_SCALE
from ..scene.verify.deviation import rotation_matrices

_Elements = Sequence[BMVert | BMLoop | BMFace]

_MOST_CHECKED = 256
_ROUGH_NORMALS = Cause(
    "custom-normals",
    "it has non-uniform scale, so its custom normals follow only roughly",
    "apply the scale first",
)


def rotate_vertices(selection: Selection, request: Request) -> Report:
    with transaction(selection) as runner:
        targets = Vertices(selection)
        placement = place(targets, request)
        rotations = local_rotations(targets, request, placement)
        checked = [sample(len(mesh.points), _MOST_CHECKED) for mesh in targets.edited]

        def attempt(outcome: Outcome) -> None:
            for row, (mesh, rotation) in enumerate(zip(targets.edited, rotations, strict=True)):
                if rotation is None or row in outcome.left_out:
                    outcome.skipped[row] = outcome.left_out.get(row, ZERO_SCALE)
                    continue
                _write_vertices(mesh, rotation, runner.rollback)
                outcome.changed[row] = True
                # Custom normals of the older kind follow their faces, but only through a pure rotation.
                is_sheared = not is_rigid(rotation.matrices[0])
                if mesh.data.has_custom_normals and is_sheared and not any(_free_normals(mesh)):
                    outcome.remarks.append((row, _ROUGH_NORMALS))

        return runner.run(targets.names, attempt, [_PointsRotated(targets, placement, checked)]).report()


def rotate_edit_bones(selection: Selection, request: Request) -> Report:
    with transaction(selection) as runner:
        targets = EditBones(selection)
        placement = place(targets, request)
        rotations = local_rotations(targets, request, placement)
        bone_reports = [Report() for _ in targets.edited]
        moving = list(map(_movable_ends, targets.edited, bone_reports))
        checked = [np.flatnonzero(ends[it.selected]) for it, ends in zip(targets.edited, moving, strict=True)]

        def attempt(outcome: Outcome) -> None:
            for row, (armature, rotation) in enumerate(zip(targets.edited, rotations, strict=True)):
                if rotation is None or row in outcome.left_out:
                    outcome.skipped[row] = outcome.left_out.get(row, ZERO_SCALE)
                else:
                    _write_bones(armature, rotation, moving[row], runner.rollback)
                    outcome.changed[row] = True

        outcome = runner.run(targets.names, attempt, [_PointsRotated(targets, placement, checked)])
    # The rows are armatures, but the report names the bones of those that have changed.
    report = Report(skipped=outcome.report().skipped)
    for row in outcome.changed_rows():
        merge(report, bone_reports[row])
    return report


class _LocalRotation(NamedTuple):
    """A rotation in an object's own space. If the object has non-uniform scale, it includes shear."""

    matrices: Array  # 3x3: one for each selected point, or one for all
    pivots: Array  # likewise

    def apply(self, points: Array) -> Array:
        if len(self.matrices) == 1:
            return linear.about_pivots(self.matrices[0], self.pivots, points)
        return self.pivots + linear.apply(self.matrices, points - self.pivots)


def local_rotations(
    targets: EditTargets, request: Request, placement: Placement
) -> list[_LocalRotation | None]:
    """One for each edited object. It is None where the object's scale is zero."""
    rotation, found = placement.rotations(), list[_LocalRotation | None]()
    for edited, start in zip(targets.edited, targets.starts, strict=False):
        if linear.is_flat(edited.world[:3, :3]):
            found.append(None)
            continue
        rows = slice(start, start + len(edited.points))
        own, own_pivots = (it if len(it) == 1 else it[rows] for it in (rotation, placement.pivots))
        frame = linear.without_residue(edited.world[:3, :3])
        local_pivots = (own_pivots - edited.world[:3, 3]) @ linear.inverse(frame).T
        found.append(_LocalRotation(local_rotation(frame[None], own, request.steps), local_pivots))
    return found


def _write_vertices(mesh: EditedMesh, rotation: _LocalRotation, rollback: Rollback) -> None:
    rollback.on_undo(lambda: refresh(mesh.data))
    new = rotation.apply(mesh.points)
    is_quarter_turn = len(rotation.pivots) == 1 and _is_quarter_turn(rotation.matrices[0])
    if is_quarter_turn:
        _swap_axes(mesh, rotation, new, rollback)
    else:
        replace_points(mesh.vertices, mesh.points, new, rollback)
    # Editing the basis rotates all shape keys. Any other active key rotates alone.
    keys = mesh.data.shape_keys
    if keys and mesh.obj.active_shape_key == keys.reference_key:
        for layer in mesh.mesh.verts.layers.shape.values():
            old = vectors(vertex[layer] for vertex in mesh.vertices)
            replace_layer(mesh.vertices, layer, old, rotation.apply(old), rollback)
    for elements, layer in _free_normals(mesh):
        old = vectors(element[layer] for element in elements)
        if len(rotation.matrices) == 1:
            new = rotated_normals(old, rotation.matrices[0])
        else:
            rows = [mesh.rows[_vertex_of(element)] for element in elements]
            new = np.array([rotated_normals(*it) for it in zip(old, rotation.matrices[rows], strict=True)])
        replace_layer(elements, layer, old, new, rollback)
    is_whole = len(mesh.vertices) == len(mesh.mesh.verts)
    refresh(mesh.data, mesh.vertices, keeps_shape=is_whole and is_quarter_turn)


def _is_quarter_turn(rotation: Array) -> bool:
    """Whether it only swaps and reverses axes."""
    return set(rotation.flat) <= {-1, 0, 1} and is_rigid(rotation)


def _swap_axes(mesh: EditedMesh, rotation: _LocalRotation, new: Array, rollback: Rollback) -> None:
    """Have Blender make quarter turns, which is far quicker than writing each vertex.

    Its float32 rounds the offset too, so write the vertices for which that makes a difference.
    """
    [swap] = rotation.matrices
    offset = stored(rotation.apply(np.zeros((1, 3))))[0]
    rollback.on_undo(lambda: _set_points(mesh.vertices, mesh.points))
    mesh.mesh.transform(as_matrix(linear.affine(swap, np.zeros(3), offset)), filter={"SELECT"})
    made = stored(swap) @ stored(mesh.points.T) + offset[:, None]
    rows = np.flatnonzero((made != stored(new.T)).any(axis=0))
    _set_points(map(mesh.vertices.__getitem__, rows.tolist()), new[rows])


def _vertex_of(element: BMVert | BMLoop | BMFace) -> BMVert:
    if isinstance(element, BMVert):
        return element
    return element.vert if isinstance(element, BMLoop) else element.verts[0]


def _free_normals(mesh: EditedMesh) -> Iterator[tuple[_Elements, "BMLayerItem[Vector]"]]:
    edited = mesh.mesh
    if layer := edited.verts.layers.float_vector.get(FREE_NORMALS):
        yield mesh.vertices, layer
    if layer := edited.loops.layers.float_vector.get(FREE_NORMALS):
        yield [loop for vertex in mesh.vertices for loop in vertex.link_loops], layer
    if layer := edited.faces.layers.float_vector.get(FREE_NORMALS):
        yield [face for face in edited.faces if all_selected(face)], layer


def replace_points(vertices: Sequence[BMVert], old: Array, new: Array, rollback: Rollback) -> None:
    rollback.on_undo(lambda: _set_points(vertices, old))
    _set_points(vertices, new)


def _set_points(vertices: Iterable[BMVert], points: Array) -> None:
    for vertex, point in zip(vertices, _triples(points), strict=True):
        vertex.co = point


def replace_layer(
    elements: _Elements, layer: "BMLayerItem[Vector]", old: Array, new: Array, rollback: Rollback
) -> None:
    """Replace the elements' values in a shape key, or in another layer of vectors."""

    def fill(values: Array) -> None:
        for element, value in zip(elements, _triples(values), strict=True):
            element[layer] = value

    rollback.on_undo(lambda: fill(old))
    fill(new)


def refresh(mesh: Mesh, moved: Sequence[BMVert] | None = None, keeps_shape: bool = False) -> None:
    """Update the normals and, unless all faces keep their shape, the triangles. By default all has moved."""
    edited = bmesh.from_edit_mesh(mesh)
    if moved is not None and len(moved) < FEW_VERTICES * len(edited.verts):
        _update_normals_around(moved)
    else:
        edited.normal_update()
    bmesh.update_edit_mesh(mesh, loop_triangles=not keeps_shape, destructive=False)


def _update_normals_around(moved: Sequence[BMVert]) -> None:
    faces = {face for vertex in moved for face in vertex.link_faces}
    for face in faces:
        face.normal_update()
    for vertex in {*moved, *(corner for face in faces for corner in face.verts)}:
        vertex.normal_update()
        if not vertex.normal.length:  # As in Blender, a loose vertex points away from the origin.
            vertex.normal = vertex.co.normalized()


def _triples(values: Array) -> Iterator[Vector]:
    """Blender accepts tuples as vectors, and this makes them twice as quickly as `tolist`."""
    return struct.iter_unpack("3f", stored(values).tobytes())  # type: ignore[return-value]


def lock_reason(is_locked_itself: bool) -> str:
    if is_locked_itself:
        return "it is locked; unlock it and try again"
    return "it is connected to a locked bone; unlock that bone and try again"


def _movable_ends(armature: EditedArmature, report: Report) -> Mask:
    """The selected heads and tails that no locked bone holds. Also adds each bone to the report."""
    selected, joints = armature.selected, armature.joints
    both_ends = selected.all(axis=1)
    named = both_ends if both_ends.any() else selected.any(axis=1)
    locked = bulk.get(armature.bones, "lock", np.bool_)
    stuck = np.logical_and(named, np.isin(joints, joints[locked]).any(axis=1))
    moving: Mask = selected & ~np.isin(joints, joints[stuck | locked])
    names = armature.bones.keys()
    for row in np.flatnonzero(named).tolist():
        name = f"{armature.obj.name}/{names[row]}"
        if stuck[row]:
            report.skipped.append(Remark(name, "locked", lock_reason(locked[row])))
            continue
        report.turned.append(name)
        if (moving[row] != selected[row]).any():
            reason = (
                "one of its ends is held by a bone that was skipped; "
                "unlock the locked bones to rotate it whole"
            )
            report.warnings.append(Remark(name, "joint-held", reason))
    return moving


def _write_bones(
    armature: EditedArmature, rotation: _LocalRotation, moving: Mask, rollback: Rollback
) -> None:
    """Write in bulk, since setting one bone's end would also move its X-mirror twin."""
    bones, old_axes = armature.bones, _axes(armature)
    ends = armature.ends.copy()
    ends[armature.selected] = rotation.apply(armature.points)
    ends = np.where(moving[..., None], ends, armature.ends)
    rollback.on_undo(armature.data.update_tag)
    for end, name in ((HEAD, "head"), (TAIL, "tail")):
        bulk.replace(bones, name, armature.ends[:, end], ends[:, end], rollback)
    # Roll counts from axes that depend on the bone's direction, so ask Blender where they are now.
    at_ends = np.zeros((len(bones), 2, 3, 3))
    at_ends[armature.selected] = rotation.matrices
    twist = _twist(old_axes, _axes(armature), at_ends[:, TAIL], moving)
    roll = bulk.get(bones, "roll", np.float32)
    bulk.replace(bones, "roll", roll, roll + twist, rollback)
    armature.data.update_tag()


def _twist(old_axes: Array, axes: Array, rotations: Array, moving: Mask) -> Array:
    """The roll to add to each bone.

    If both ends move, the Z axis follows the rotation. If only one does, the bone swings without twisting.
    """
    swing = axis_angle.between(old_axes[:, :, 1], axes[:, :, 1])
    old_z = old_axes[:, :, 2]
    both_move = moving.all(axis=1, keepdims=True)
    wanted_z = np.where(both_move, linear.apply(rotations, old_z), matrix.rotate(swing, old_z))
    twist = np.arctan2((wanted_z * axes[:, :, 0]).sum(axis=1), (wanted_z * axes[:, :, 2]).sum(axis=1))
    return np.where(moving.any(axis=1) & (np.abs(twist) >= FOUR_STEPS), twist, 0.0)


def _axes(armature: EditedArmature) -> Array:
    return linear.unflattened(np.nan_to_num(armature.matrices()[:, :3, :3]))


class _PointsRotated:
    """The promise of Edit Mode: the selected points are where the rotation should put them.

    `checked` has, for each edited object, the rows of the selected points that are read back.
    """

    def __init__(self, targets: EditTargets, placement: Placement, checked: Sequence[Indices]) -> None:
        self._targets, self._placement, self._checked = targets, placement, checked

    def check(self, outcome: Outcome) -> Verdict:
        verdict, rotation = Verdict(), rotation_matrices(self._placement.path)
        for number in outcome.changed_rows():
            edited, rows, pivots = self._targets.edited[number], self._checked[number], self._placement.pivots
            if not len(rows):
                continue
            start = self._targets.starts[number]
            own, pivots = (it if len(it) == 1 else it[start + rows] for it in (rotation, pivots))
            old = linear.carry(edited.world, edited.points[rows])
            new = linear.carry(edited.world, edited.read_back(rows))
            expected = pivots + linear.apply(own, old - pivots)
            furthest = np.linalg.norm(new - expected, axis=1).max()
            if not furthest <= verification_units(old, expected, edited.world[:3, 3]):
                verdict.rejected[number] = wrong_result(f"its points would end up {furthest:.3g} units off")
        return verdict
