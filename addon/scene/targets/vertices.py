"""The selected vertices of meshes in edit mode as targets."""

import itertools
import struct
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import bmesh
import numpy as np

from ...core import linear
from ...core.arrays import Array
from ..data.bulk import stored, vectors
from ..data.geometry import FREE_NORMALS, is_rigid, turned_normals
from ..data.rollback import Rollback
from ..query.wireframe import Wireframe, crosses, sample
from ..report import Remark, Report
from .edit_mode import EditTargets, Part


def _triples(values: Array) -> Iterator[tuple[float, ...]]:
    return struct.iter_unpack("3f", stored(values).tobytes())  # twice as quick as `tolist`


class MeshPart(Part):
    def __init__(self, obj: Any, by_faces: bool) -> None:
        super().__init__(obj)
        self.mesh: Any = bmesh.from_edit_mesh(obj.data)
        self.vertices = [vertex for vertex in self.mesh.verts if vertex.select]
        self.points = vectors(vertex.co for vertex in self.vertices)
        self._by_faces = by_faces

    @cached_property
    def rows(self) -> dict[Any, int]:
        return {vertex: row for row, vertex in enumerate(self.vertices)}

    def centres(self) -> Array:
        """As in Blender: the mean of the centres of an island's faces in face mode, else of its edges."""
        centres = self.points.copy()
        for island in _islands(self.mesh.faces if self._by_faces else self.mesh.edges, self._by_faces):
            members = [[self.rows[vertex] for vertex in element.verts] for element in island]
            rows = np.fromiter(itertools.chain.from_iterable(members), np.intp)
            sizes = np.array([len(member) for member in members])
            centres[rows] = np.average(self.points[rows], axis=0, weights=np.repeat(1 / sizes, sizes))
        return centres

    def active_point(self) -> Array | None:
        active = self.mesh.select_history.active
        if active is None:
            return None
        return np.asarray(vectors(vertex.co for vertex in getattr(active, "verts", [active])).mean(axis=0))

    def move(self, rotation: Array, pivots: Array, rollback: Rollback, report: Report) -> None:
        rollback.on_undo(self._refresh)
        rollback.on_undo(lambda: self._place(self.points))
        self._place(linear.swing(rotation, pivots, self.points))
        # Any other active key is being sculpted, and then turns alone.
        keys = self.obj.data.shape_keys
        if keys and self.obj.active_shape_key == keys.reference_key:
            for layer in self.mesh.verts.layers.shape.values():
                old = vectors(vertex[layer] for vertex in self.vertices)
                _replace(self.vertices, layer, old, linear.swing(rotation, pivots, old), rollback)
        free_normals = list(self._free_normals())
        if self.obj.data.has_custom_normals and not (free_normals or is_rigid(rotation)):
            reason = (
                "its scale is not uniform, so its custom normals follow only roughly; apply the scale first"
            )
            report.warnings.append(Remark(self.obj.name, reason))
        for elements, layer in free_normals:
            old = vectors(element[layer] for element in elements)
            _replace(elements, layer, old, turned_normals(old, rotation), rollback)
        self._refresh()
        report.turned.append(self.obj.name)

    def _place(self, points: Array) -> None:
        for vertex, point in zip(self.vertices, _triples(points), strict=True):
            vertex.co = point

    def _free_normals(self) -> Iterator[tuple[list[Any], Any]]:
        """Custom normals of the older kind are relative to their faces, and follow by themselves."""
        if layer := self.mesh.verts.layers.float_vector.get(FREE_NORMALS):
            yield self.vertices, layer
        if layer := self.mesh.loops.layers.float_vector.get(FREE_NORMALS):
            yield [loop for vertex in self.vertices for loop in vertex.link_loops], layer
        if layer := self.mesh.faces.layers.float_vector.get(FREE_NORMALS):
            yield [face for face in self.mesh.faces if all(vertex.select for vertex in face.verts)], layer

    def _refresh(self) -> None:
        self.mesh.normal_update()
        bmesh.update_edit_mesh(self.obj.data, loop_triangles=True, destructive=False)


def _replace(elements: Sequence[Any], layer: Any, old: Array, new: Array, rollback: Rollback) -> None:
    def fill(values: Array) -> None:
        for element, value in zip(elements, _triples(values), strict=True):
            element[layer] = value

    rollback.on_undo(lambda: fill(old))
    fill(new)


def _islands(elements: Any, are_faces: bool) -> Iterator[list[Any]]:
    """Groups of selected faces that share edges, or of selected edges that share vertices."""
    waiting = dict.fromkeys(element for element in elements if all(vertex.select for vertex in element.verts))
    if are_faces:
        waiting = {face: None for face in waiting if face.select}
    while waiting:
        island = [waiting.popitem()[0]]
        for element in island:
            for joint in element.edges if are_faces else element.verts:
                for other in joint.link_faces if are_faces else joint.link_edges:
                    if other in waiting:
                        del waiting[other]
                        island.append(other)
        yield island


class Vertices(EditTargets):
    kind = "vertices"
    parts: Sequence[MeshPart]

    def __init__(self, context: Any, objects: Sequence[Any]) -> None:
        vertex_mode, edge_mode, _ = context.scene.tool_settings.mesh_select_mode
        super().__init__(context, [MeshPart(obj, by_faces=not (vertex_mode or edge_mode)) for obj in objects])

    def wireframe(self, most_lines: int) -> Wireframe:
        """The edges at the selected vertices, with those that will stretch to an unselected one."""
        lines, items = [], []
        chosen = sample(self.starts[-1], most_lines // 4)
        for part, start in zip(self.parts, self.starts, strict=False):
            rows = chosen[(chosen >= start) & (chosen < start + len(part.points))] - start
            edges = list(dict.fromkeys(edge for row in rows for edge in part.vertices[row].link_edges))
            ends = [vertex for edge in edges for vertex in edge.verts]
            lines.append(linear.carry(part.world, vectors(vertex.co for vertex in ends)).reshape(-1, 2, 3))
            items += [start + part.rows[vertex] if vertex.select else -1 for vertex in ends]
            loose = rows[[not part.vertices[row].link_edges for row in rows]] if len(rows) else rows
            lines.append(linear.carry(part.world, crosses(part.points, loose)))
            items += np.repeat(start + loose, 6).tolist()
        joined, owners = np.concatenate(lines), np.array(items, dtype=np.intp).reshape(-1, 2)
        kept = sample(len(joined), most_lines)
        return Wireframe(
            joined[kept], owners[kept], len(chosen) == self.starts[-1] and len(kept) == len(joined)
        )
