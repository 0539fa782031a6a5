"""Which vertices of a mesh in Edit Mode are mirror images of the selected ones, by Blender's rules."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from bmesh.types import BMesh
from mathutils.kdtree import KDTree

from ...core.arrays import Array, Indices, Mask
from .bulk import vectors

# Blender's own distance for a mirror image, and for lying on a mirror plane.
MIRROR_DISTANCE = 2e-5

# From a vertex and an axis to the vertex on the other side, or to −1.
_Opposite = Callable[[int, int], int]


class Images(NamedTuple):
    """Each of `vertices` is at its source's position times its signs. All are indices into the mesh."""

    vertices: Indices
    sources: Indices
    signs: Array


def find_images(mesh: BMesh, points: Array, selected: Mask, axes: list[int], by_topology: bool) -> Images:
    """The side that holds the middle of the selection leads, so a selected vertex can be an image too."""
    visible = np.array([not vertex.hide for vertex in mesh.verts])
    opposite = _by_topology(mesh, visible) if by_topology else _by_position(points, visible)
    # Summed one by one in float32, as Blender does: for a symmetric selection the rounding picks the side.
    total = np.cumsum(points[selected].astype(np.float32), axis=0)[-1]
    side = np.where(total >= 0, 1, -1)
    leading = selected & ((points * side)[:, axes] >= -MIRROR_DISTANCE).all(axis=1)

    found: dict[int, tuple[int, Array]] = {}
    taken = set[int]()
    flips = 1 - 2 * np.eye(3)
    for source in np.flatnonzero(leading).tolist():
        if source in taken:
            continue
        taken.add(source)
        copies = [(source, np.ones(3))]
        for vertex, signs in copies:  # It grows, since an image has images across the other axes.
            for axis in axes:
                if (image := opposite(vertex, axis)) >= 0 and image not in taken:
                    taken.add(image)
                    copies.append((image, signs * flips[axis]))
        found |= {image: (source, signs) for image, signs in copies[1:]}
    sources = np.array([source for source, _ in found.values()], dtype=np.intp)
    all_signs = np.array([signs for _, signs in found.values()]).reshape(-1, 3)
    return Images(np.fromiter(found, np.intp), sources, all_signs)


def positions(mesh: BMesh) -> Array:
    return vectors(vertex.co for vertex in mesh.verts)


def _by_position(points: Array, visible: Mask) -> _Opposite:
    """With Blender's own tree, which picks the same one of several vertices at one place."""
    places, tree = points.tolist(), KDTree(len(points))
    for index in np.flatnonzero(visible).tolist():
        tree.insert(places[index], index)
    tree.balance()

    def opposite(vertex: int, axis: int) -> int:
        place = places[vertex].copy()
        place[axis] *= -1
        _, nearest, distance = tree.find(place)
        return nearest if distance is not None and distance < MIRROR_DISTANCE else -1

    return opposite


def _by_topology(mesh: BMesh, visible: Mask) -> _Opposite:
    """Two vertices are a pair if the edges tell them from all others, but not from each other."""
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
