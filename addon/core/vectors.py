"""Formulas on the components of vectors."""

import functools

import numpy as np

from .arrays import Parts
from .elementwise import all_between, anywhere, exponent, hypot, largest_size, ldexp, sqrt, where
from .errors import ExactRotateError

# A sum of squares between these has lost no digit to underflow, and has not overflowed.
_LEAST_SQUARE, _MOST_SQUARE = 1e-280, 1e280


def dot(a: Parts, b: Parts) -> Parts:
    total = a[0] * b[0]
    total += a[1] * b[1]
    total += a[2] * b[2]
    return total


def cross(a: Parts, b: Parts) -> Parts:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def exact_cross(a: Parts, b: Parts) -> Parts:
    """a × b with all its digits, also where the vectors are nearly in line and the terms cancel."""
    parts = []
    for i, j in ((1, 2), (2, 0), (0, 1)):
        (plus, plus_lost), (minus, minus_lost) = _exact_product(a[i], b[j]), _exact_product(a[j], b[i])
        parts.append((plus - minus) + (plus_lost - minus_lost))
    return parts


def _exact_product(a: Parts, b: Parts) -> tuple[Parts, Parts]:
    """The rounded product, and what the rounding lost (Dekker, 1971)."""

    def halves(value: Parts) -> tuple[Parts, Parts]:
        spread = value * (2.0**27 + 1)
        high = spread - (spread - value)
        return high, value - high

    (a_high, a_low), (b_high, b_low), rounded = halves(a), halves(b), a * b
    return rounded, ((a_high * b_high - rounded) + a_high * b_low + a_low * b_high) + a_low * b_low


def rescaled(parts: Parts) -> Parts:
    """Scale by a power of two, which is exact, so that the largest component lies in [0.5, 1)."""
    power = -exponent(largest_size(parts))
    return [ldexp(part, power) for part in parts]


def length(parts: Parts) -> Parts:
    """The Euclidean length, also where the squares would overflow or vanish."""
    try:
        total = _sum_of_squares(parts)
        if all_between(_LEAST_SQUARE, total, _MOST_SQUARE):
            return sqrt(total)
    except FloatingPointError:  # Arrays raise on overflow, whereas floats become infinite.
        pass
    # `hypot` is several times slower, so it is used only where the squares are out of range.
    with np.errstate(over="ignore"):
        total = _sum_of_squares(parts)
    safe = (total > _LEAST_SQUARE) & (total < _MOST_SQUARE)
    return where(safe, sqrt(total), functools.reduce(hypot, parts))


def _sum_of_squares(parts: Parts) -> Parts:
    total = parts[0] * parts[0]
    for part in parts[1:]:
        total += part * part
    return total


def direction(vector: Parts, name: str) -> tuple[Parts, Parts]:
    """A vector that is safe to square, and its length."""
    vector = rescaled(vector)
    size = sqrt(dot(vector, vector))
    if anywhere(size == 0):
        raise ExactRotateError(f"{name} is zero, so it has no direction")
    return vector, size


def unit_vector(vector: Parts, name: str) -> Parts:
    (x, y, z), size = direction(vector, name)
    return x / size, y / size, z / size
