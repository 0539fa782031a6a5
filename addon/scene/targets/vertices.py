"""The selected vertices of meshes in Edit Mode as targets."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar, cast

import bmesh
import numpy as np
from bmesh.types import BMEdge, BMFace, BMVert
from bpy.types import Mesh, Object

from ...core.arrays import Array, Indices
from ..data.bulk import vectors
from ..data.items import present
from .base import Selection
from .edit_mode import EditedObject, EditTargets

_Element = TypeVar("_Element", BMEdge, BMFace)


class EditedMesh(EditedObject):
    def __init__(self, obj: Object, by_faces: bool) -> None:
        super().__init__(obj)
        self.data = cast(Mesh, obj.data)
        self.mesh = bmesh.from_edit_mesh(self.data)
        self.vertices = [vertex for vertex in self.mesh.verts if vertex.select]
        self.points = vectors(vertex.co for vertex in self.vertices)
        self._by_faces = by_faces

    @cached_property
    def rows(self) -> dict[BMVert, int]:
        return {vertex: row for row, vertex in enumerate(self.vertices)}

    def centres(self) -> Array:
        """As in Blender: the mean of the centres of an island's faces in face mode, else of its edges."""
        centres = self.points.copy()
        for island in self._islands():
            members = [[self.rows[vertex] for vertex in element.verts] for element in island]
            rows = np.fromiter(itertools.chain.from_iterable(members), np.intp)
            sizes = np.array([len(member) for member in members])
            centres[rows] = np.average(self.points[rows], axis=0, weights=np.repeat(1 / sizes, sizes))
        return centres

    def _islands(self) -> Iterator[Sequence[BMEdge | BMFace]]:
        """Groups of selected faces that share edges, or of selected edges that share vertices."""
        if self._by_faces:
            faces = (face for face in self.mesh.faces if face.select and all_selected(face))
            return _connected(faces, lambda face: (it for edge in face.edges for it in edge.link_faces))
        edges = (edge for edge in self.mesh.edges if all_selected(edge))
        return _connected(edges, lambda edge: (it for vertex in edge.verts for it in vertex.link_edges))

    def read_back(self, rows: Indices) -> Array:
        return vectors(self.vertices[row].co for row in rows.tolist())

    def active_point(self) -> Array | None:
        active = self.mesh.select_history.active
        if active is None:
            return None
        corners = [active] if isinstance(active, BMVert) else active.verts
        return np.asarray(vectors(vertex.co for vertex in corners).mean(axis=0))


def all_selected(element: BMEdge | BMFace) -> bool:
    return all(vertex.select for vertex in element.verts)


def _connected(
    elements: Iterable[_Element], neighbours: Callable[[_Element], Iterable[_Element]]
) -> Iterator[list[_Element]]:
    waiting = dict.fromkeys(elements)
    while waiting:
        island = [waiting.popitem()[0]]
        for element in island:
            for other in neighbours(element):
                if other in waiting:
                    del waiting[other]
                    island.append(other)
        yield island


class Vertices(EditTargets):
    edited: Sequence[EditedMesh]

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        vertex_mode, edge_mode, _ = present(self.scene.tool_settings).mesh_select_mode
        self.edited = [
            EditedMesh(obj, by_faces=not (vertex_mode or edge_mode)) for obj in selection.objects()
        ]
