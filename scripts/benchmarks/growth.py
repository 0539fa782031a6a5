"""At ten times the size, time and peak memory grow no faster than the input."""
# mypy: disable-error-code="import-not-found, import-untyped"

from collections.abc import Iterator
from functools import partial

from exact_rotate import compose

from .calls import CALLS, argument
from .report import Table, duration
from .timing import Call, Timer, peak_bytes

# Linear growth is 10. Time gets room for noise, and for the cache that only the smaller size fits in.
TIME_LIMIT, MEMORY_LIMIT = 15, 10.5


def growth_table(title: str, small: str, large: str) -> Table:
    header = ("work", f"time, {small}", large, "growth", f"peak, {small}", large, "growth")
    method = (
        f"Linear growth is 10; over {TIME_LIMIT} in time or {MEMORY_LIMIT} in memory is a miss. "
        "The peak is what Python and NumPy allocate during the call."
    )
    return Table(title, header, method)


def add_growth(table: Table, timer: Timer, work: str, small: Call, large: Call) -> None:
    """Add a row for the same work at one size and at ten times that size."""
    growth_row(table, work, timer.best(small, large), [peak_bytes(call)[0] for call in (small, large)])


def growth_row(table: Table, work: str, times: list[float], peaks: list[int]) -> None:
    in_time, in_memory = times[1] / times[0], peaks[1] / peaks[0]
    table.add(
        work,
        *map(duration, times),
        f"{in_time:.1f}",
        *(f"{peak / 1e6:,.1f} MB" for peak in peaks),
        f"{in_memory:.1f}",
        met=in_time <= TIME_LIMIT and in_memory <= MEMORY_LIMIT,
    )


def run(timer: Timer) -> Iterator[Table]:
    table = growth_table("Growth with the number of rotations", "1e6", "1e7")
    for name in ("`a @ b`", "`from_euler`", "`from_matrix`", "`rotate`", "`to_matrix`", "`to_euler`"):
        call, kinds = CALLS[name]
        sizes = (partial(call, *(argument(kind, (count,)) for kind in kinds)) for count in (10**6, 10**7))
        add_growth(table, timer, name, *sizes)
    yield table

    table = growth_table("Growth with the length of step text", "1,000 steps", "10,000")
    texts = ("x 2pi/7, (1, 2, 3) 22,5°; " * pairs for pairs in (500, 5000))
    add_growth(table, timer, "`compose`", *(partial(compose, text) for text in texts))
    yield table
