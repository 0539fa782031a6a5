"""The circle that fits points in a plane best, by least squares."""

from typing import NamedTuple, Self

import numpy as np

from ..arrays import Array


class Circle(NamedTuple):
    centre: Array
    radius: float
    error: float  # how far the worst point is from the circle, as a part of the radius

    @classmethod
    def fit(cls, points: Array) -> Self:
        """Of points (n, 2) that are not in line. They may be spaced unevenly, and cover only an arc."""
        mean = points.mean(axis=0)
        size = np.abs(points - mean).max()
        offsets = (points - mean) / size
        # |p|² = 2 c·p + k is linear in the centre c.
        terms = np.column_stack([2 * offsets, np.ones(len(offsets))])
        centre = np.linalg.lstsq(terms, (offsets**2).sum(axis=1), rcond=None)[0][:2]
        distances = np.linalg.norm(offsets - centre, axis=1)
        radius = distances.mean()
        return cls(mean + size * centre, float(size * radius), float(np.abs(distances / radius - 1).max()))
