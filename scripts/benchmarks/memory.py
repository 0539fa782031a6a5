"""A batch call needs at most twice the memory of its input and output."""
# mypy: disable-error-code="import-not-found, import-untyped"

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from exact_rotate import Quaternion

from .calls import CALLS, Shape, argument
from .report import Table
from .timing import Timer, peak_bytes

LIMIT = 2

# The batch shape of the leading arguments, that of the last one, and the type of plain arrays.
CASES: dict[str, tuple[Shape, Shape, type]] = {
    "1e6 each": ((10**6,), (10**6,), np.float64),
    "from float32": ((10**6,), (10**6,), np.float32),
    "1 with 1e6": ((), (10**6,), np.float64),
    "1,000 × 1,000": ((1000, 1), (1000,), np.float64),
}


def _bytes(value: Any) -> int:
    if isinstance(value, list | tuple):
        return sum(map(_bytes, value))
    return int((value.wxyz if isinstance(value, Quaternion) else value).nbytes)


def run(timer: Timer) -> Iterator[Table]:
    method = f"The peak by `tracemalloc`, input included, over input plus output. The limit is {LIMIT}."
    table = Table("Memory of batch calls", ("call", *CASES), method)
    for name, (call, kinds) in CALLS.items():
        ratios = {}
        for case, (leading, last, dtype) in CASES.items():
            if leading != last and len(kinds) == 1:
                continue  # nothing to broadcast
            given = [
                *(argument(kind, leading, dtype) for kind in kinds[:-1]),
                argument(kinds[-1], last, dtype),
            ]
            peak, result = peak_bytes(partial(call, *given))
            ratios[case] = (_bytes(given) + peak) / (_bytes(given) + _bytes(result))
        cells = (f"{ratios[case]:.2f}" if case in ratios else "" for case in CASES)
        table.add(name, *cells, met=max(ratios.values()) <= LIMIT)
    yield table
