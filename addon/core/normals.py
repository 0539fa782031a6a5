"""The normals of a surface, each weighted by the area that it stands for."""

from typing import NamedTuple

import numpy as np

from .arrays import Array, Indices, Mask

_MOST_POINTS = 200_000
_MOST_PATCHES = 1_000
_POINTS_PER_CELL = 16
# A patch needs this many points, and may be this thick for its width, both as standard deviations.
_FEWEST_POINTS = 8
_FLAT = 0.5
# Flat patches stand for the surface only if they hold this part of the points.
_ENOUGH_FLAT = 0.25
# With fewer points than this, they are the corners of a model, and no sample of its surface.
_FEWEST_IN_ALL = 1_000
_PARALLEL = np.cos(np.radians(10))
# The rounding error of float32 coordinates, relative to the size of the whole.
_ROUNDING = 1e-6


class Normals(NamedTuple):
    directions: Array  # (n, 3), of unit length and either sign
    weights: Array

    @classmethod
    def of_area_vectors(cls, vectors: Array) -> "Normals":
        areas = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
        return cls(vectors[areas > 0] / areas[areas > 0, None], areas[areas > 0])

    def where(self, mask: Mask) -> "Normals":
        return Normals(self.directions[mask], self.weights[mask])

    def sample(self, count: int) -> "Normals":
        """At most that many, drawn by weight. The seed is fixed, so a part always gives the same result."""
        if len(self.weights) <= count:
            return self
        totals = np.cumsum(self.weights)
        marks = (np.arange(count) + np.random.default_rng(0).random(count)) * totals[-1] / count
        rows = np.minimum(np.searchsorted(totals, marks), len(totals) - 1)
        return Normals(self.directions[rows], np.full(count, totals[-1] / count))


_NONE = Normals(np.empty((0, 3)), np.empty(0))


class _Patches(NamedTuple):
    weights: Array  # at first, how many points each has
    centres: Array
    moments: Array  # the covariance of each one's points


def patch_normals(points: Array) -> Normals:
    """The normals of planes fitted to the points in each cell of a grid, which averages out noise."""
    if len(points) > _MOST_POINTS:
        points = points[np.random.default_rng(0).integers(len(points), size=_MOST_POINTS)]
    offsets = points - points.mean(axis=0)
    size = np.sqrt((offsets**2).sum(axis=1).mean())
    if not size or len(points) < _FEWEST_IN_ALL:
        return _NONE
    offsets /= size
    # Small cells fit on narrow sides. Large ones average more noise, or cover both sides of a sheet.
    smallest = _cell_size(offsets, max(_POINTS_PER_CELL, len(points) / _MOST_PATCHES))
    grids = [_of_cells(offsets, smallest * factor) for factor in (1, 1.3, 1.8, 2.6)]
    counts, centres, moments = map(np.concatenate, zip(*grids, strict=True))
    spreads, directions = np.linalg.eigh(moments)
    flatness = 1 - spreads[:, 0] / np.maximum(_FLAT**2 * spreads[:, 1], _ROUNDING**2)
    weights = counts * np.maximum(flatness, 0) ** 2 * (spreads[:, 1] > _ROUNDING**2)
    if counts[weights > 0].sum() < _ENOUGH_FLAT * len(grids) * len(points):
        return _NONE
    flat = np.flatnonzero(weights)
    rows = flat[:: 1 + len(flat) // _MOST_PATCHES]
    # A patch that is thicker than most reaches around an edge.
    variance = max(np.median(spreads[rows, 0]), _ROUNDING**2)
    trust = counts[rows] / (1 + (spreads[rows, 0] / variance) ** 8)
    patches = _Patches(trust, centres[rows], moments[rows])
    return Normals(_widened(patches, directions[rows, :, 0], np.sqrt(variance)), weights[rows])


def _cell_size(points: Array, wanted: float) -> float:
    """The size at which a cell on the surface holds about `wanted` points."""
    size = 0.25
    for _ in range(2):
        size *= np.sqrt(wanted * len(np.unique(_cell_numbers(points, size))) / len(points))
    return size


def _cell_numbers(points: Array, size: float) -> Indices:
    corners = ((points - points.min(axis=0)) / size).astype(np.int64)
    return np.asarray(np.ravel_multi_index(tuple(corners.T), tuple(corners.max(axis=0) + 1)))


def _of_cells(points: Array, size: float) -> _Patches:
    _, cells, counts = np.unique(_cell_numbers(points, size), return_inverse=True, return_counts=True)
    centres = np.column_stack([np.bincount(cells, column) for column in points.T]) / counts[:, None]
    offsets = (points - centres[cells]).T
    moments = np.array([[np.bincount(cells, a * b) / counts for a in offsets] for b in offsets]).T
    full = counts >= _FEWEST_POINTS
    return _Patches(counts[full].astype(np.float64), centres[full], moments[full])


def _widened(patches: _Patches, normals: Array, thickness: float) -> Array:
    """Fit each plane again through all the patches in it, since a whole side gives a more precise normal."""
    weights, centres, moments = patches
    about_origin = (moments + centres[:, :, None] * centres[:, None, :]).reshape(-1, 9)
    squares = (centres**2).sum(axis=1)
    distances = np.sqrt(np.abs(squares[:, None] + squares - 2 * centres @ centres.T))
    parallel = np.abs(normals @ normals.T) > _PARALLEL
    for slope in (0.08, 0.04, 0.02, 0.01, 0.0):  # how far a normal may still be off
        heights = normals @ centres.T
        in_plane = np.abs(heights - heights.diagonal()[:, None]) <= 2 * thickness + slope * distances
        shares = (parallel & in_plane) * weights
        shares /= shares.sum(axis=1, keepdims=True)
        means = shares @ centres
        pooled = (shares @ about_origin).reshape(-1, 3, 3) - means[:, :, None] * means[:, None, :]
        normals = np.linalg.eigh(pooled)[1][:, :, 0]
    return normals
