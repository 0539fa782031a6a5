"""The line and the plane that fit points best, by least squares."""

from typing import NamedTuple, Self

import numpy as np

from .arrays import Array

# Two spreads closer than this are as good as equal, and noise would choose between their directions.
_DISTINCT = 0.9
# Of a float32 coordinate, relative to its size.
_ROUNDING = 2.0**-23


class PrincipalAxes(NamedTuple):
    """How points lie about their centre."""

    centre: Array
    directions: Array  # rows of unit length and either sign, the widest spread first
    widths: Array  # the root mean square distance from the centre along each
    noise: float  # a width that rounding alone could cause

    @classmethod
    def of(cls, points: Array) -> Self:
        centre = points.mean(axis=0)
        # The covariance matrix would square the points, and lose half the digits of a thin spread.
        offsets = np.concatenate([points - centre, np.zeros((2, 3))])
        _, sizes, directions = np.linalg.svd(np.linalg.qr(offsets, mode="r"))
        return cls(centre, directions, sizes / np.sqrt(len(points)), _ROUNDING * float(np.abs(points).max()))

    @property
    def line(self) -> Array | None:
        """None if the points coincide, or reach equally far in several directions."""
        long, wide, _ = self.widths
        return self.directions[0] if long > self.noise and wide < _DISTINCT * long else None

    @property
    def normal(self) -> Array | None:
        """None if the points are in line, or equally thin in several directions."""
        _, wide, thick = self.widths
        return self.directions[2] if wide > self.noise and thick < _DISTINCT * wide else None
