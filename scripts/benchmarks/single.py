"""Where overhead is everything: one rotation at a time, and starting the command line."""
# mypy: disable-error-code="import-not-found, import-untyped"

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import bpy  # noqa: F401 - the wheel provides mathutils only after this
import mathutils
from scipy.spatial.transform import Rotation

from exact_rotate import Quaternion

from .report import Table, duration, figure
from .timing import Call, Timer

# The least ratio to SciPy's speed that will do.
TARGETS = {
    "compose": 5,
    "`from_euler`": 2,
    "`from_matrix`": 3,
    "`rotate`": 1.5,
    "`to_matrix(3)`": 0.5,
    "`to_euler`": 0.8,
}


def run(timer: Timer) -> Iterator[Table]:
    yield _one_rotation(timer)
    yield _start_up(replace(timer, cpu_time=False))  # Our own processor time leaves out a child's.


def _one_rotation(timer: Timer) -> Table:
    xyz = (0.3, -0.7, 1.1)
    q, r, m = (
        Quaternion.from_euler(xyz),
        Rotation.from_euler("xyz", xyz),
        mathutils.Euler(xyz).to_quaternion(),
    )
    matrix, blender_matrix, vector = r.as_matrix(), m.to_matrix(), mathutils.Vector(xyz)
    works: dict[str, tuple[Call, Call, Call]] = {
        "compose": (lambda: q @ q, lambda: r * r, lambda: m @ m),
        "`from_euler`": (
            lambda: Quaternion.from_euler(xyz),
            lambda: Rotation.from_euler("xyz", xyz),
            lambda: mathutils.Euler(xyz).to_quaternion(),
        ),
        "`from_matrix`": (
            lambda: Quaternion.from_matrix(matrix),
            lambda: Rotation.from_matrix(matrix),
            blender_matrix.to_quaternion,
        ),
        "`rotate`": (lambda: q.rotate(xyz), lambda: r.apply(xyz), lambda: m @ vector),
        "`to_matrix(3)`": (lambda: q.to_matrix(3), r.as_matrix, m.to_matrix),
        "`to_euler`": (q.to_euler, lambda: r.as_euler("xyz"), m.to_euler),
    }
    header = (
        "work",
        "ours",
        "SciPy",
        "`mathutils`",
        "times as fast as SciPy",
        "as `mathutils`",
        "target against SciPy",
    )
    table = Table("One rotation", header, "The mean of 1,000 calls in a row.")
    for work, calls in works.items():
        ours, *peers = timer.best(*calls, repeat=1000)
        ratios, target = [peer / ours for peer in peers], TARGETS[work]
        cells = (*map(duration, (ours, *peers)), *map(figure, ratios), f"{target:g}")
        table.add(work, *cells, met=ratios[0] >= target)
    return table


def _start_up(timer: Timer) -> Table:
    commands = {
        '`compute "x 45, y 30"`': ["-m", "exact_rotate", "compute", "x 45, y 30"],
        "importing NumPy alone": ["-c", "import numpy"],
        "importing SciPy's `Rotation` alone": ["-c", "from scipy.spatial.transform import Rotation"],
    }
    start = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    times = timer.best(*(partial(start, [sys.executable, *command]) for command in commands.values()))
    table = Table("Start-up", ("process", "time"), "A new Python from start to exit, by the wall clock.")
    for name, seconds in zip(commands, times, strict=True):
        table.add(name, duration(seconds))
    return table
