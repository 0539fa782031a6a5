"""Apply with Mirror in Edit Mode on meshes: the other side follows, and the middle stays in its plane."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from bpy.types import Mesh

from ...core import linear
from ...core.arrays import Array
from ...core.report import Cause, Report, add_remarks
from ..data import symmetry
from ..data.bulk import vectors
from ..data.edit_mesh import refresh, replace_layer, replace_points
from ..data.geometry import FREE_NORMALS
from ..data.rollback import Rollback
from ..data.symmetry import MIRROR_DISTANCE
from ..run import transaction
from ..settings import Request
from ..solve.edit_mode import local_rotations
from ..targets.base import Selection
from ..targets.placement import place
from ..targets.vertices import EditedMesh, Vertices
from .rotate_vertices import rotate_vertices

_ON_PLANE = Cause("mirror", "the vertices on the mirror plane stay on it, and so do not rotate freely")
_FREE_NORMALS = Cause(
    "not-mirrored",
    "the custom normals of the other side were not mirrored",
    "rotate each side separately, with Mirror off",
)
_ONE_AXIS = Cause(
    "not-mirrored",
    "Topology Mirror works on one axis, so only the first was used",
    "switch it off to use all",
)


def rotate_mirrored_vertices(selection: Selection, request: Request) -> Report:
    if not any(_mirror_axes(cast(Mesh, obj.data)) for obj in selection.objects()):
        return rotate_vertices(selection, request)
    with transaction(selection) as runner:
        targets = Vertices(selection)
        rotations = local_rotations(targets, request, place(targets, request))
        mirrors = [
            _Mirror(mesh, rotation.matrix)
            for mesh, rotation in zip(targets.edited, rotations, strict=True)
            if rotation is not None and _mirror_axes(mesh.data)
        ]
        report = rotate_vertices(selection, request)
        for mirror in mirrors:
            if (name := mirror.mesh.obj.name) in report.turned:
                causes = list(mirror.causes())
                mirror.write(runner.rollback)
                add_remarks(report, [cause.about(name) for cause in causes])
    return report


def _mirror_axes(mesh: Mesh) -> list[int]:
    return [
        axis for axis, used in enumerate((mesh.use_mirror_x, mesh.use_mirror_y, mesh.use_mirror_z)) if used
    ]


class _Mirror:
    """A mesh's symmetry, which is read before the selection rotates and restored afterwards."""

    def __init__(self, mesh: EditedMesh, rotation: Array) -> None:
        self.mesh, self.rotation = mesh, rotation
        by_topology = mesh.data.use_mirror_topology
        self.axes = _mirror_axes(mesh.data)[: 1 if by_topology else None]
        self.points = symmetry.positions(mesh.mesh)
        self.selected = np.array([vertex.select for vertex in mesh.mesh.verts])
        self.images = symmetry.find_images(mesh.mesh, self.points, self.selected, self.axes, by_topology)
        # For each coordinate of each vertex, whether it is held at zero.
        near_plane = (np.abs(self.points) < MIRROR_DISTANCE) & np.isin(range(3), self.axes)
        self.held = near_plane & self.selected[:, None]

    def causes(self) -> Iterator[Cause]:
        """Between the rotation and `write`."""
        if (np.abs(symmetry.positions(self.mesh.mesh)[self.held]) >= MIRROR_DISTANCE).any():
            yield _ON_PLANE
        alone = self.selected & ~self.held.any(axis=1)
        alone[self.images.vertices] = alone[self.images.sources] = False
        if alone.any():
            yield Cause("mirror", f"{alone.sum():,} of the selected vertices rotated without a mirror image")
        if self.axes != _mirror_axes(self.mesh.data):
            yield _ONE_AXIS
        if len(self.images.vertices) and any(
            domain.layers.float_vector.get(FREE_NORMALS)
            for domain in (self.mesh.mesh.verts, self.mesh.mesh.loops, self.mesh.mesh.faces)
        ):
            yield _FREE_NORMALS

    def write(self, rollback: Rollback) -> None:
        mesh, (images, sources, signs) = self.mesh, self.images
        rotated = symmetry.positions(mesh.mesh)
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
            mirrored = signs[:, :, None] * self.rotation * signs[:, None, :]
            already = np.where(self.selected[images, None, None], self.rotation, np.eye(3))
            rotations[np.searchsorted(rows, images)] = mirrored @ linear.inverse(already)
            for layer in mesh.mesh.verts.layers.shape.values():
                old = vectors(vertex[layer] for vertex in vertices)
                replace_layer(
                    vertices, layer, old, goal[rows] + linear.apply(rotations, old - rotated[rows]), rollback
                )
        refresh(mesh.data)
