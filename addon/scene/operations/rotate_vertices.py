"""Apply in Edit Mode on meshes: rotates the selected vertices, with their shape keys and normals."""

from collections.abc import Iterator

from bmesh.types import BMLayerItem
from mathutils import Vector

from ...core.report import Cause, Report
from ..data.bulk import vectors
from ..data.edit_mesh import Elements, refresh, replace_layer, replace_points
from ..data.geometry import FREE_NORMALS, rotated_normals
from ..data.rollback import Rollback
from ..data.subset import sample
from ..data.tolerances import is_rigid
from ..run import Outcome, transaction
from ..settings import Request
from ..solve.edit_mode import LocalRotation, local_rotations
from ..targets.base import Selection
from ..targets.placement import place
from ..targets.transformable import ZERO_SCALE
from ..targets.vertices import EditedMesh, Vertices, all_selected
from ..verify.promises.edit_mode import PointsRotated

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
                _write(mesh, rotation, runner.rollback)
                outcome.changed[row] = True
                # Custom normals of the older kind follow their faces, but only through a pure rotation.
                is_sheared = not is_rigid(rotation.matrix)
                if mesh.data.has_custom_normals and is_sheared and not any(_free_normals(mesh)):
                    outcome.remarks.append((row, _ROUGH_NORMALS))

        return runner.run(targets.names, attempt, [PointsRotated(targets, placement, checked)]).report()


def _write(mesh: EditedMesh, rotation: LocalRotation, rollback: Rollback) -> None:
    rollback.on_undo(lambda: refresh(mesh.data))
    replace_points(mesh.vertices, mesh.points, rotation.apply(mesh.points), rollback)
    # Any active key but the basis is being sculpted, and then rotates alone.
    keys = mesh.data.shape_keys
    if keys and mesh.obj.active_shape_key == keys.reference_key:
        for layer in mesh.mesh.verts.layers.shape.values():
            old = vectors(vertex[layer] for vertex in mesh.vertices)
            replace_layer(mesh.vertices, layer, old, rotation.apply(old), rollback)
    for elements, layer in _free_normals(mesh):
        old = vectors(element[layer] for element in elements)
        replace_layer(elements, layer, old, rotated_normals(old, rotation.matrix), rollback)
    refresh(mesh.data)


def _free_normals(mesh: EditedMesh) -> Iterator[tuple[Elements, "BMLayerItem[Vector]"]]:
    edited = mesh.mesh
    if layer := edited.verts.layers.float_vector.get(FREE_NORMALS):
        yield mesh.vertices, layer
    if layer := edited.loops.layers.float_vector.get(FREE_NORMALS):
        yield [loop for vertex in mesh.vertices for loop in vertex.link_loops], layer
    if layer := edited.faces.layers.float_vector.get(FREE_NORMALS):
        yield [face for face in edited.faces if all_selected(face)], layer
