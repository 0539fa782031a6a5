"""The whole command on a million triangles, beside a script that uses trimesh."""
# mypy: disable-error-code="import-not-found, import-untyped"

import io
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
import trimesh

from exact_rotate.cli import main

from .report import Race, Table, race_table
from .timing import Timer, peak_bytes

SIDE = 708  # squares of two triangles each
TARGETS = {"PLY": 3.0, "STL": 3.0, "OBJ": 1.5}
DEGREES = {"quarter turn": 90, "oblique": 37}
MEMORY_LIMIT = 2

# Without `process=False`, trimesh would also merge vertices, which is work that we do not do.
TRIMESH = """
import math, sys, trimesh
source, output, degrees = sys.argv[1:]
mesh = trimesh.load_mesh(source, process=False)
mesh.apply_transform(trimesh.transformations.rotation_matrix(math.radians(float(degrees)), (1, 0, 0)))
mesh.export(output)
"""


def terrain() -> trimesh.Trimesh:
    x, y = np.indices((SIDE + 1, SIDE + 1)).reshape(2, -1)
    points = np.column_stack([x, y, 0 * x]) / 10 + np.random.default_rng(0).normal(0, 0.02, (len(x), 3))
    corners = np.flatnonzero((x < SIDE) & (y < SIDE))[:, None]
    faces = corners + np.array([0, SIDE + 1, 1, 1, SIDE + 1, SIDE + 2])
    return trimesh.Trimesh(points, faces.reshape(-1, 3), process=False)


def best_seconds(timer: Timer, *commands: list[str]) -> list[float]:
    """Like `Timer.best`, whose processor time leaves out other processes."""

    def clock() -> float:
        times = os.times()
        return times.children_user + times.children_system if timer.cpu_time else time.perf_counter()

    best = [math.inf] * len(commands)
    for _ in range(timer.rounds):
        for index, command in enumerate(commands):
            start = clock()
            subprocess.run([sys.executable, *command], check=True, capture_output=True)
            best[index] = min(best[index], clock() - start)
    return best


def memory_of(arguments: list[str]) -> int:
    with redirect_stderr(io.StringIO()) as messages, redirect_stdout(io.StringIO()):
        peak, status = peak_bytes(partial(main, arguments))
    assert status == 0, messages.getvalue()
    return peak


def run(timer: Timer) -> Iterator[Table]:
    method = f"The peak by `tracemalloc` beyond start-up, over the file's size. The limit is {MEMORY_LIMIT}."
    memory = Table("Memory for a million triangles", ("work", "file", "times the file"), method)
    races, mesh = [], terrain()
    with tempfile.TemporaryDirectory() as folder:
        for name, target in TARGETS.items():
            source, output = (Path(folder, f"{stem}.{name.lower()}") for stem in ("in", "out"))
            mesh.export(source)
            size = source.stat().st_size
            for turn, degrees in DEGREES.items():
                work = f"{name}, {turn}"
                ours = ["apply", str(source), "--rotate", f"x {degrees}", "--all", "--output", str(output)]
                theirs = ["-c", TRIMESH, str(source), str(output), str(degrees)]
                our_time, their_time = best_seconds(timer, ["-m", "exact_rotate", *ours], theirs)
                races.append(Race(work, "trimesh", our_time, their_time, target))
                ratio = memory_of(ours) / size
                memory.add(work, f"{size / 1e6:.0f} MB", f"{ratio:.2f}", met=ratio <= MEMORY_LIMIT)
    method = "Each is a whole process, start-up included. PLY and STL are binary."
    yield race_table("A million triangles", races, method)
    yield memory
