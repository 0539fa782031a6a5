"""A mesh as a modeller sees it: sharp edges, and flat regions however they are cut into faces.

It is read once, in the mesh's own coordinates, so that each move of the mouse costs little.
"""

import math
from typing import NamedTuple

import numpy as np
from bpy.types import Mesh
from mathutils.geometry import tessellate_polygon

from ...core.arrays import Array, Indices
from ..data import bulk
from .edge_chains import EdgeChains

# Between the unit normals of two faces. A little over Blender's 30°, so that a wall of 12 sides is smooth.
_SHARP = 2 * math.sin(math.radians(31 / 2))
_COPLANAR = 1e-3
# Many faces that each bend by less than that may still add up to a curved surface.
_FLAT = 5e-3
_MOST_FILLED_FACES = 2000
_MOST_REGIONS = 64


class Region(NamedTuple):
    outline: EdgeChains  # its edges run in the winding of the faces
    triangles: Array  # (n, 3, 3); none if there are very many
    width: float  # twice its area by its perimeter, which is that of a long strip


class Topology:
    def __init__(self, mesh: Mesh) -> None:
        self.points = bulk.points(_values(mesh, "position"), "vector")
        self.normals = bulk.get(mesh.polygon_normals, "vector", np.float32, 3)
        self._starts = bulk.get(mesh.polygons, "loop_start", np.int32)
        self._corner_vertices = bulk.get(_values(mesh, ".corner_vert"), "value", np.int32)
        self._corner_edges = bulk.get(_values(mesh, ".corner_edge"), "value", np.int32)
        self._sizes = np.diff(self._starts, append=len(self._corner_edges))
        ends = bulk.get(_values(mesh, ".edge_verts"), "value", np.int32, 2)

        # Of repeated indices the last one wins, so the two directions give an edge's two faces.
        corner_faces = np.repeat(np.arange(len(self._starts), dtype=np.int32), self._sizes)
        first, second = np.zeros((2, len(ends)), np.int32)
        first[self._corner_edges[::-1]], second[self._corner_edges] = corner_faces[::-1], corner_faces
        face_counts = np.bincount(self._corner_edges, minlength=len(ends))
        change = self.normals.take(first, axis=0) - self.normals.take(second, axis=0)
        bends = np.sqrt(np.einsum("ij,ij->i", change, change))

        sharp = np.flatnonzero((face_counts > 0) & ((face_counts != 2) | (bends > _SHARP)))
        sides = self.normals[first[sharp]] + self.normals[second[sharp]]
        self.sharp_edges = EdgeChains(self.points, ends[sharp].astype(np.intp), sides.astype(np.float64))
        self._inner = (face_counts == 2) & (bends <= _COPLANAR)
        self._labels = _components(len(self._starts), first[self._inner], second[self._inner])
        self._regions: dict[int, Region | None] = {}

    def holds(self, face: int, point: Array, tolerance: float) -> bool:
        """Whether there is such a face, with the point inside its bounds."""
        if face >= len(self._starts):
            return False
        corners = self.points[self._corner_vertices[self._corners(np.array([face]))[0]]]
        return bool(
            ((corners.min(axis=0) - tolerance <= point) & (point <= corners.max(axis=0) + tolerance)).all()
        )

    def region(self, face: int) -> Region:
        """The faces that join a face in its plane."""
        label = int(self._labels[face])
        if label not in self._regions:
            if len(self._regions) >= _MOST_REGIONS:
                del self._regions[next(iter(self._regions))]
            faces = np.flatnonzero(self._labels == label)
            is_flat = np.abs(self.normals[faces] - self.normals[face]).max() <= _FLAT
            self._regions[label] = self._region(faces) if is_flat else None
        return self._regions[label] or self._region(np.array([face]))

    def _corners(self, faces: Indices) -> tuple[Indices, Indices]:
        """The corners of some faces, and the corner that follows each."""
        sizes, starts = self._sizes[faces], self._starts[faces]
        stops = np.cumsum(sizes)
        corners = np.arange(stops[-1]) + np.repeat(starts - stops + sizes, sizes)
        following = corners + 1
        following[stops - 1] = starts
        return corners, following

    def _region(self, faces: Indices) -> Region:
        corners, following = self._corners(faces)
        outer = ~self._inner[self._corner_edges[corners]] | (len(faces) == 1)
        ends = self._corner_vertices[np.column_stack([corners[outer], following[outer]])]
        start, end = self.points[ends.T] - self.points[ends[0, 0]]
        twice_area = np.linalg.norm(np.cross(start, end).sum(axis=0))
        perimeter = np.linalg.norm(end - start, axis=1).sum()
        outline = EdgeChains(self.points, ends, np.broadcast_to(self.normals[faces[0]], (len(ends), 3)))
        return Region(outline, self._triangles(faces), float(twice_area / perimeter) if perimeter else 0.0)

    def _triangles(self, faces: Indices) -> Array:
        triangles = [np.empty((0, 3, 3))]
        for face in faces.tolist() if len(faces) <= _MOST_FILLED_FACES else ():
            start = self._starts[face]
            corners = self.points[self._corner_vertices[start : start + self._sizes[face]]]
            triangles.append(corners[np.array(tessellate_polygon([corners.tolist()]), int).reshape(-1, 3)])
        return np.concatenate(triangles)


def _values(mesh: Mesh, name: str) -> bulk.BulkCollection:
    """As attributes, corners and edges are read a hundred times as fast."""
    values: bulk.BulkCollection = mesh.attributes[name].data  # type: ignore[attr-defined]
    return values


def _components(count: int, first: Indices, second: Indices) -> Indices:
    """A label for each of `count` nodes, the same for those that pairs connect."""
    labels = np.arange(count)
    while len(first):
        labels[np.maximum(first, second)] = np.minimum(first, second)
        while not np.array_equal(roots := labels[labels], labels):
            labels = roots
        first, second = labels[first], labels[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return labels
