"""A mesh as a modeller sees it: sharp edges, the lines and loops that they form, flat regions and walls.

It is read once, in the mesh's own coordinates, so that each move of the mouse costs little.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from bpy.types import Mesh
from mathutils.geometry import tessellate_polygon

from ..core import linear
from ..core.arrays import Array, Indices
from ..scene.data import bulk

# Edges that are stored together mostly lie together, so a ray is first tested against blocks of them.
_BLOCK = 128
# A chain continues round the corners of an octagon, but not round those of a hexagon.
_SHARPEST_BEND = math.cos(math.radians(50))
_STRAIGHT = 1e-3  # radians
_LONGEST_CHAIN = 5000

# Faces that meet at a larger angle have a sharp edge. So a wall of 12 sides (30°) is smooth.
SHARP_ANGLE = math.radians(31)
_SHARP = 2 * math.sin(SHARP_ANGLE / 2)  # the distance between their unit normals
_COPLANAR = 1e-3
# Many faces that each bend by less than `_COPLANAR` may still add up to a curved surface.
_FLAT = 5e-3
_MOST_FILLED_FACES = 2000
_MOST_REGIONS = 64
_MOST_BENDS = 4
_MOST_WALL_FACES = 20_000
_MOST_LONG_EDGES = 5000
# These weights turn a point into one number, which no other point has and which sorts far faster.
_MIXING = np.array([1, math.pi, math.e])


class Ray(NamedTuple):
    """From the eye through the mouse. What is within `radius + spread * distance` of it is within reach."""

    origin: Array
    direction: Array  # of unit length
    radius: float
    spread: float

    def reach(self, distance: Array | float) -> Array:
        return np.asarray(np.maximum(self.radius + self.spread * distance, 1e-30))


class Chain(NamedTuple):
    vertices: Indices
    edges: Indices  # each leads from the vertex at its place to the next one
    corners: Indices  # the places at which it bends or ends

    @property
    def closed(self) -> bool:
        return len(self.edges) == len(self.vertices)

    def straight_run(self, edge: int) -> Indices:
        """The vertices at both ends of the straight part that holds an edge."""
        after = int(np.searchsorted(self.corners, np.flatnonzero(self.edges == edge)[0], side="right"))
        return self.vertices[self.corners[[after - 1, after % len(self.corners)]]]


class EdgeChains:
    """`ends` has two rows of `points` for each edge, and `sides` the normals of its faces, added up."""

    def __init__(self, points: Array, ends: Indices, sides: Array) -> None:
        self.points, self.ends, self.sides = points, ends, sides
        self._by_vertex = np.argsort(ends.ravel(), kind="stable")
        self._sorted_vertices = ends.ravel()[self._by_vertex].astype(np.intp)
        self._chains: dict[int, Chain] = {}
        places, starts = points[ends.ravel()], np.arange(0, ends.size, 2 * _BLOCK)
        low, high = np.minimum.reduceat(places, starts), np.maximum.reduceat(places, starts)
        self._centres, self._radii = (low + high) / 2, np.linalg.norm(high - low, axis=1) / 2

    def near(self, ray: Ray, world: Array) -> tuple[Indices, Array, Array]:
        """The edges within reach, how far off each is as a part of the reach, and its nearest point."""
        centres = linear.carry(world, self._centres) - ray.origin
        radii, depths = self._radii * np.linalg.norm(world[:3, :3], 2), centres @ ray.direction
        misses = np.linalg.norm(centres - depths[:, None] * ray.direction, axis=1)
        blocks = np.flatnonzero(misses <= radii + ray.reach(depths + radii))
        edges = (blocks[:, None] * _BLOCK + np.arange(_BLOCK)).ravel()
        edges = edges[edges < len(self.ends)]

        start, end = (linear.carry(world, self.points[rows]) - ray.origin for rows in self.ends[edges].T)
        across = np.eye(3) - np.outer(ray.direction, ray.direction)
        offset, span = start @ across, (end - start) @ across
        along = -(offset * span).sum(axis=1) / np.maximum((span * span).sum(axis=1), 1e-300)
        nearest = start + np.clip(along, 0, 1)[:, None] * (end - start)
        depths = nearest @ ray.direction
        off = np.linalg.norm(nearest @ across, axis=1) / ray.reach(depths)
        within = (off <= 1) & (depths > 0) & (start != end).any(axis=1)
        return edges[within], off[within], nearest[within] + ray.origin

    def chain(self, edge: int) -> Chain:
        """The edge, continued both ways by the edges that bend least."""
        if edge not in self._chains:
            first, second = self.ends[edge].tolist()
            vertices, edges = self._walk([first, second], [edge])
            if len(edges) < len(vertices):
                vertices, edges = self._walk(vertices[::-1], edges[::-1])
            chain = self._chain(vertices, edges)
            self._chains |= dict.fromkeys(chain.edges.tolist(), chain)
        return self._chains[edge]

    def _walk(self, vertices: list[int], edges: list[int]) -> tuple[list[int], list[int]]:
        """Go on from the last vertex, until the chain ends, closes or meets itself."""
        seen = set(vertices)
        for _ in range(_LONGEST_CHAIN):
            onward = self._onward(*vertices[-2:])
            if onward is None or (onward[1] in seen and onward[1] != vertices[0]):
                break
            edge, vertex = onward
            edges.append(edge)
            if vertex == vertices[0]:
                break
            seen.add(vertex)
            vertices.append(vertex)
        return vertices, edges

    def _onward(self, previous: int, vertex: int) -> tuple[int, int] | None:
        """The edge that bends least, and its other vertex."""
        heading, best, found = self._direction(previous, vertex), _SHARPEST_BEND, None
        low, high = self._sorted_vertices.searchsorted((vertex, vertex + 1))
        for end in self._by_vertex[low:high].tolist():
            other = int(self.ends[end // 2, 1 - end % 2])
            cosine = sum(a * b for a, b in zip(heading, self._direction(vertex, other), strict=True))
            if cosine > best:
                best, found = cosine, (end // 2, other)
        return found

    def _direction(self, start: int, end: int) -> list[float]:
        """In Python's floats, which are quicker than arrays for one vector."""
        span = (self.points[end] - self.points[start]).tolist()
        length = math.hypot(*span) or 1.0
        return [part / length for part in span]

    def _chain(self, vertices: list[int], edges: list[int]) -> Chain:
        points = self.points[vertices]
        leaving = linear.unit_columns((np.roll(points, -1, axis=0) - points).T).T
        bends = np.linalg.norm(leaving - np.roll(leaving, 1, axis=0), axis=1) > _STRAIGHT
        if len(edges) < len(vertices):
            bends[[0, -1]] = True
        return Chain(np.array(vertices), np.array(edges), np.flatnonzero(bends | ~bends.any()))


class Region(NamedTuple):
    outline: EdgeChains  # its edges run in the winding of the faces
    triangles: Array  # (n, 3, 3); none if there are very many
    width: float  # twice its area divided by its perimeter, which for a long strip is its width


class Topology:
    def __init__(self, mesh: Mesh) -> None:
        self.points = bulk.points(_values(mesh, "position"), "vector")
        self.normals = bulk.get(mesh.polygon_normals, "vector", np.float32, 3)
        self._starts = bulk.get(mesh.polygons, "loop_start", np.int32)
        ends, self._corner_vertices, self._corner_edges = _joined_at_seams(mesh, self.points)
        self._sizes = np.diff(self._starts, append=len(self._corner_edges))

        # With repeated indices the last write wins, so writing in both orders gives an edge's two faces.
        corner_faces = np.repeat(np.arange(len(self._starts), dtype=np.int32), self._sizes)
        first, second = np.zeros((2, len(ends)), np.int32)
        first[self._corner_edges[::-1]], second[self._corner_edges] = corner_faces[::-1], corner_faces
        face_counts = np.bincount(self._corner_edges, minlength=len(ends))
        change = self.normals.take(first, axis=0) - self.normals.take(second, axis=0)
        bends = np.sqrt(np.einsum("ij,ij->i", change, change))

        sharp = np.flatnonzero((face_counts > 0) & ((face_counts != 2) | (bends > _SHARP)))
        sides = self.normals[first[sharp]] + self.normals[second[sharp]]
        self.sharp_edges = EdgeChains(self.points, ends[sharp], sides.astype(np.float64))
        self._edge_faces, self._bends = np.stack([first, second]), bends
        self._smooth = (face_counts == 2) & (bends <= _SHARP)
        self._inner = (face_counts == 2) & (bends <= _COPLANAR)
        self._labels = _components(len(self._starts), first[self._inner], second[self._inner])
        self._regions: dict[int, Region | None] = {}
        self._walls: dict[int, list[Indices]] = {}

    def holds(self, face: int, point: Array, tolerance: float) -> bool:
        """Whether there is such a face, with the point inside its bounds."""
        if face >= len(self._starts):
            return False
        corners = self.points[self._corner_vertices[self._corners(np.array([face]))[0]]]
        low, high = corners.min(axis=0) - tolerance, corners.max(axis=0) + tolerance
        return bool(((low <= point) & (point <= high)).all())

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

    @cached_property
    def long_edges(self) -> Array:
        """The longest sharp edges, as vectors."""
        start, end = self.points[self.sharp_edges.ends.T]
        spans = end - start
        return np.asarray(spans[np.argsort(-np.linalg.norm(spans, axis=1))[:_MOST_LONG_EDGES]])

    def walls(self, face: int) -> list[Indices]:
        """Sets of faces that curve on smoothly from a face about one direction, as those of a shaft do."""
        if face not in self._walls:
            if len(self._walls) >= _MOST_REGIONS:
                del self._walls[next(iter(self._walls))]
            self._walls[face] = self._find_walls(face)
        return self._walls[face]

    def _find_walls(self, face: int) -> list[Indices]:
        edges = self._smooth_edges_of(np.flatnonzero(self._labels == self._labels[face]))
        bent = edges[self._bends[edges] > _COPLANAR]
        # At the end of a shaft, a smooth edge may lead on to a fillet. So try each direction of bending.
        first, second = self.normals[self._edge_faces[:, bent]].astype(np.float64)
        directions = linear.unit_columns(np.cross(first, second).T).T
        _, distinct = np.unique(np.abs(directions).round(2), axis=0, return_index=True)
        strips = (self._strip(face, direction) for direction in directions[distinct[:_MOST_BENDS]])
        return [faces for faces in strips if self._is_wall(faces)]

    def _is_wall(self, faces: Indices) -> bool:
        """A strip of a ball's faces is round too, but it curves on at its sides more than within itself."""
        corners, following = self._corners(faces)
        edges = self._corner_edges[corners]
        start, end = self.points[self._corner_vertices[np.stack([corners, following])]]
        curves = self._smooth[edges] & (self._bends[edges] > _COPLANAR)
        lengths = np.linalg.norm(end - start, axis=1) * curves
        within = np.isin(self._edge_faces[:, edges], faces).all(axis=0)
        return bool(lengths[within].sum() / 2 > lengths[~within].sum())  # Two faces share an edge within.

    def _strip(self, face: int, direction: Array) -> Indices:
        found, newest = {face}, [face]
        while newest and len(found) <= _MOST_WALL_FACES:
            beside = self._edge_faces[:, self._smooth_edges_of(np.array(newest))].ravel()
            newest = list(set(beside[np.abs(self.normals[beside] @ direction) < _FLAT].tolist()) - found)
            found.update(newest)
        return np.array(sorted(found))

    def _smooth_edges_of(self, faces: Indices) -> Indices:
        edges = self._corner_edges[self._corners(faces)[0]]
        return np.asarray(edges[self._smooth[edges]], dtype=np.intp)

    def polygons(self, faces: Indices) -> tuple[Array, Indices]:
        """The corners of one face after another's, and how many each has."""
        return self.points[self._corner_vertices[self._corners(faces)[0]]], self._sizes[faces]

    def outline(self, faces: Indices) -> Array:
        """The lines (n, 2, 3) around some faces."""
        corners, following = self._corners(faces)
        _, edges, counts = np.unique(self._corner_edges[corners], return_inverse=True, return_counts=True)
        ends = np.column_stack([corners, following])[counts[edges] == 1]
        return np.asarray(self.points[self._corner_vertices[ends]])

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
        return Region(outline, self.triangles(faces), float(twice_area / perimeter) if perimeter else 0.0)

    def triangles(self, faces: Indices) -> Array:
        """(n, 3, 3), to fill the faces with. There are none if the faces are very many."""
        triangles = [np.empty((0, 3, 3))]
        if len(faces) > _MOST_FILLED_FACES:
            return triangles[0]
        for face in faces.tolist():
            start = self._starts[face]
            corners = self.points[self._corner_vertices[start : start + self._sizes[face]]]
            triangles.append(corners[np.array(tessellate_polygon([corners.tolist()]), int).reshape(-1, 3)])
        return np.concatenate(triangles)


def _values(mesh: Mesh, name: str) -> bulk.BulkCollection:
    """As attributes, corners and edges are read a hundred times as fast."""
    values: bulk.BulkCollection = mesh.attributes[name].data  # type: ignore[attr-defined]
    return values


def _joined_at_seams(mesh: Mesh, points: Array) -> tuple[Indices, Indices, Indices]:
    """The vertices of the edges, and the vertices and the edges of the corners.

    Formats such as glTF split a surface wherever its normals or its UVs jump, often at every face. So on a
    boundary, one vertex or edge stands for all that are at its place.
    """
    ends = bulk.get(_values(mesh, ".edge_verts"), "value", np.int32, 2)
    corner_vertices = bulk.get(_values(mesh, ".corner_vert"), "value", np.int32)
    corner_edges = bulk.get(_values(mesh, ".corner_edge"), "value", np.int32)
    same_vertex, same_edge = np.arange(len(points)), np.arange(len(ends))
    edges = np.flatnonzero(np.bincount(corner_edges, minlength=len(ends)) == 1)
    vertices = np.flatnonzero(np.bincount(ends[edges].ravel()))
    same_vertex[vertices] = vertices[_first_equal((points[vertices] * _MIXING).sum(axis=1))]
    low, high = np.sort(same_vertex[ends[edges]], axis=1).T
    same_edge[edges] = edges[_first_equal(low * len(points) + high)]
    return same_vertex[ends], same_vertex[corner_vertices], same_edge[corner_edges]


def _first_equal(values: Array | Indices) -> Indices:
    _, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    return np.asarray(first[inverse])


def _components(count: int, first: Indices, second: Indices) -> Indices:
    """A label for each of `count` nodes, the same for those that pairs connect."""
    labels = np.arange(count)
    while len(first):
        labels[np.maximum(first, second)] = np.minimum(first, second)
        roots = labels[labels]
        while not np.array_equal(roots, labels):
            labels, roots = roots, roots[roots]
        first, second = labels[first], labels[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return labels
