"""A set of a mesh's edges: those near a ray, and the straight line or the closed loop that one is part of."""

import math
from typing import NamedTuple

import numpy as np

from ...core import linear
from ...core.arrays import Array, Indices

# Edges that are stored together mostly lie together, so a ray is first held against blocks of them.
_BLOCK = 128
# A chain goes on round the corners of an octagon, and not round those of a hexagon.
_SHARPEST_BEND = math.cos(math.radians(50))
_STRAIGHT = 1e-3  # radians
_LONGEST_CHAIN = 5000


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
