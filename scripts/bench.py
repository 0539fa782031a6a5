"""Measure Exact Rotate beside its peers, in one run, and print Markdown tables.

Needs the package with its extras: pip install -e ".[bench,blender]"
The exit status is 1 if a target was missed.
"""

import argparse
import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from benchmarks.heap import keep_warm
from benchmarks.report import Table, machine
from benchmarks.timing import Timer

# Each is a module of `benchmarks` with a function `run(timer: Timer) -> Iterator[Table]`. They always run in
# this order, because where the heap cannot be kept warm, the memory that large scenes free changes what a
# batch costs.
PARTS = (
    "batches",
    "scenes",
    "baking",
    "rigs",
    "conversion",
    "tracks",
    "track_keys",
    "gltf",
    "meshes",
    "verification",
    "single",
    "memory",
    "growth",
    "accuracy",
)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--rounds", type=int, default=5, help="take the best of this many (default: 5)")
    parser.add_argument("--cpu-time", action="store_true", help="count processor time, for a busy machine")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draw the speed ratios as .svg or .png")
    options = parser.parse_args()
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(PARTS)}")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    if options.chart and not (options.chart.suffix in (".svg", ".png") and options.chart.parent.is_dir()):
        parser.error("--chart must name a .svg or .png file in a folder that exists")
    return options


@contextmanager
def silenced() -> Iterator[TextIO]:
    """Discard what Blender prints, which it does from C, and give a stream for the tables.

    Standard output is not restored, since Blender prints to it as late as at exit.
    """
    sys.stdout.flush()
    with open(os.dup(1), "w", encoding=sys.stdout.encoding) as output, open(os.devnull, "w") as nowhere:
        errors = os.dup(2)
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)
        try:
            yield output
        finally:
            os.dup2(errors, 2)


def main() -> int:
    options = arguments()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # One thread for all; read when NumPy is imported.
    try:
        names = [name for name in PARTS if name in (options.parts or PARTS)]
        parts = [importlib.import_module(f"benchmarks.{name}") for name in names]
        chart = importlib.import_module("benchmarks.chart") if options.chart else None
    except ModuleNotFoundError as error:
        sys.exit(f'{error.name} is missing. Run: pip install -e ".[bench,blender]"')
    timer = Timer(options.rounds, options.cpu_time)
    heap = (
        "on a warm heap" if keep_warm() else "and may include waiting for fresh pages, as this is not glibc"
    )
    print(f"{machine()} Times are {timer}, {heap}.")
    tables: list[Table] = []
    with silenced() as output:
        for part in parts:
            for table in part.run(timer):
                print(f"\n{table.markdown()}", file=output, flush=True)
                tables.append(table)
    if chart:
        races = [race for table in tables for race in table.charted]
        if not races:
            sys.exit("These parts have no speed ratios to draw.")
        chart.draw(races, options.chart)
    missed = [work for table in tables for work in table.missed]
    for work in missed:
        print(f"missed: {work}", file=sys.stderr)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
