"""The worst error in hard cases, beside SciPy and mathutils, with mpmath as the truth."""
# mypy: disable-error-code="import-not-found, import-untyped"

import math
import operator
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import bpy  # noqa: F401 - the wheel provides mathutils only after this
import mathutils
import numpy as np
from scipy.spatial.transform import Rotation

from exact_rotate import Quaternion

from . import truth
from .report import Table
from .timing import Timer


@dataclass(frozen=True)
class Library:
    """The same operations, as each library spells them."""

    name: str
    from_wxyz: Callable[[Any], Any]
    turn: Callable[[Any, float], Any]  # from a unit axis and degrees
    between: Callable[[Any, Any], Any]
    product: Callable[[Any, Any], Any]
    wxyz: Callable[[Any], Any]
    matrix: Callable[[Any], Any]
    euler: Callable[[Any], Any]
    angle: Callable[[Any], Any]


LIBRARIES = (
    Library(
        name="ours",
        from_wxyz=Quaternion,
        turn=partial(Quaternion.from_axis_angle, degrees=True),
        between=Quaternion.between,
        product=operator.matmul,
        wxyz=lambda q: q.wxyz,
        matrix=lambda q: q.to_matrix(3),
        euler=lambda q: q.to_euler(),
        angle=lambda q: q.to_axis_angle()[1],
    ),
    Library(
        name="SciPy",
        from_wxyz=partial(Rotation.from_quat, scalar_first=True),
        turn=lambda axis, degrees: Rotation.from_rotvec(axis * degrees, degrees=True),
        between=lambda a, b: Rotation.align_vectors(b, a)[0],
        product=operator.mul,
        wxyz=lambda r: r.as_quat(scalar_first=True),
        matrix=lambda r: r.as_matrix(),
        euler=lambda r: r.as_euler("xyz"),
        angle=lambda r: r.magnitude(),
    ),
    Library(
        name="`mathutils`",
        from_wxyz=mathutils.Quaternion,
        turn=lambda axis, degrees: mathutils.Quaternion(axis, math.radians(degrees)),
        between=lambda a, b: mathutils.Vector(a).rotation_difference(b),
        product=operator.matmul,
        wxyz=list,
        matrix=lambda q: q.to_matrix(),
        euler=lambda q: q.to_euler(),
        angle=lambda q: q.angle,
    ),
)


def _direction(random: np.random.Generator) -> Any:
    vector = random.normal(size=3)
    return vector / np.linalg.norm(vector)


def quarter_turns(library: Library, random: np.random.Generator) -> float:
    steps = [(np.eye(3)[random.integers(3)], 90 * int(random.integers(1, 4))) for _ in range(10)]
    actual = library.matrix(reduce(library.product, (library.turn(*step) for step in steps)))
    expected = truth.matrix(reduce(truth.product, (truth.turn_in_degrees(*step) for step in steps)))
    return float(np.abs(np.array(actual) - expected).max())


def euler_near_pole(gap: float, library: Library, random: np.random.Generator) -> float:
    x, z = random.uniform(-math.pi, math.pi, 2)
    wxyz = [float(part) for part in truth.from_euler((x, random.choice([-1, 1]) * math.radians(90 - gap), z))]
    with warnings.catch_warnings(action="ignore"):  # SciPy warns of gimbal lock.
        angles = library.euler(library.from_wxyz(wxyz))
    return truth.angle(truth.from_euler(angles), truth.exact(wxyz))


def tiny_angle(radians: float, library: Library, random: np.random.Generator) -> float:
    wxyz = [float(part) for part in truth.turn(_direction(random), radians * random.uniform(1, 2))]
    expected = truth.angle([1, 0, 0, 0], truth.exact(wxyz))
    return abs(float(library.angle(library.from_wxyz(wxyz))) - expected) / expected


def nearly_opposite(gap: float, library: Library, random: np.random.Generator) -> float:
    a = _direction(random)
    b = gap * _direction(random) - a
    return truth.angle(truth.exact(library.wxyz(library.between(a, b))), truth.between(a, b))


def drift(library: Library, random: np.random.Generator) -> float:
    axis = _direction(random)
    actual = reduce(library.product, [library.turn(axis, 1)] * 10_000)
    return truth.angle(truth.exact(library.wxyz(actual)), truth.turn_in_degrees(axis, 10_000))


# Each case, what its error is measured in, its number of trials, and one trial.
CASES: tuple[tuple[str, str, int, Callable[[Library, np.random.Generator], float]], ...] = (
    ("ten quarter turns in a row", "matrix entry", 200, quarter_turns),
    ("Euler angles at a pole", "rad", 500, partial(euler_near_pole, 0)),
    ("Euler angles 1e-6° from a pole", "rad", 500, partial(euler_near_pole, 1e-6)),
    ("Euler angles 0.01° from a pole", "rad", 500, partial(euler_near_pole, 0.01)),
    ("the angle of a rotation of 1e-8 rad", "relative", 500, partial(tiny_angle, 1e-8)),
    ("the angle of a rotation of 1e-200 rad", "relative", 500, partial(tiny_angle, 1e-200)),
    ("between vectors 1e-3 from opposite", "rad", 500, partial(nearly_opposite, 1e-3)),
    ("between vectors 1e-9 from opposite", "rad", 500, partial(nearly_opposite, 1e-9)),
    ("10,000 products of a 1° step", "rad", 30, drift),
)


def run(timer: Timer) -> Iterator[Table]:
    method = (
        "The worst error over the same seeded trials, with 60 digits of mpmath as the truth. Euler angles "
        "are judged by the rotation that they make. A row is a miss if a peer does better."
    )
    table = Table("Accuracy", ("case", "error in", "trials", *(each.name for each in LIBRARIES)), method)
    for case, unit, trials, trial in CASES:
        ours, *peers = (
            float(np.max([trial(library, np.random.default_rng(seed)) for seed in range(trials)]))
            for library in LIBRARIES
        )
        cells = (f"{error:.1e}" if error else "0" for error in (ours, *peers))
        table.add(case, unit, str(trials), *cells, met=ours <= min(peers))
    yield table
