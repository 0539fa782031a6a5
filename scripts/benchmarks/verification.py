"""What checking the result costs, on the real files of the folder that EXACT_ROTATE_SAMPLES names."""
# mypy: disable-error-code="import-not-found, import-untyped"

import math
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest.mock import patch

from exact_rotate import api
from exact_rotate.operations.data_only import DataRotated
from exact_rotate.scene.settings import Affect
from exact_rotate.scene.verify.current_frame import RotatedOnce
from exact_rotate.scene.verify.nothing_moved import NothingMoved
from exact_rotate.scene.verify.other_frames import RotatedAtAllFrames

from . import samples
from .report import Table, duration
from .timing import Timer

_PROMISES = (RotatedOnce, RotatedAtAllFrames, DataRotated, NothingMoved)
_AFFECTS: tuple[Affect, ...] = ("OBJECT", "DATA", "ORIGIN")


@contextmanager
def _stopwatch(clock: Callable[[], float]) -> Iterator[list[float]]:
    """Collects the seconds that each promise takes to be made, and to be checked."""
    laps: list[float] = []

    def timed(method: Callable[..., object]) -> Callable[..., object]:
        def run(*arguments: object, **keywords: object) -> object:
            start = clock()
            result = method(*arguments, **keywords)
            laps.append(clock() - start)
            return result

        return run

    with ExitStack() as stack:
        for promise in _PROMISES:
            for name in ("__init__", "check"):
                stack.enter_context(patch.object(promise, name, timed(getattr(promise, name))))
        yield laps


def _cost(path: Path, affect: Affect, timer: Timer) -> float:
    best = math.inf
    for _ in range(timer.rounds):
        samples.load_in_object_mode(path)
        objects = list(samples.scene().objects)
        with _stopwatch(time.process_time if timer.cpu_time else time.perf_counter) as laps:
            api.apply(objects, "x 90", pivot="WORLD", affect=affect, scope="ANIMATION")
        best = min(best, sum(laps))
    return best


def run(timer: Timer) -> Iterator[Table]:
    paths = samples.find((".blend", ".glb"))
    method = f"All objects of each of {len(paths)} files, and their whole animation, rotate by x 90."
    if not paths:
        method = "Set EXACT_ROTATE_SAMPLES to a folder of .blend and .glb files."
    table = Table("What verification adds", ("affect", "median", "files within 50 ms", "slowest"), method)
    for affect in _AFFECTS if paths else ():
        costs = {path.name: _cost(path, affect, timer) for path in paths}
        slowest = max(costs, key=costs.__getitem__)
        quick = sum(cost <= 0.05 for cost in costs.values())
        median = duration(statistics.median(costs.values()))
        table.add(f"`{affect}`", median, str(quick), f"{duration(costs[slowest])}, {slowest}")
    yield table
