"""What a part hands back: tables, and the comparisons of speed that fill many of them."""

import os
import platform
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path


@dataclass(frozen=True)
class Race:
    """Our seconds and a peer's for the same work."""

    work: str
    peer: str
    ours: float
    theirs: float
    target: float | None = None  # the least ratio that will do

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


@dataclass
class Table:
    title: str
    header: tuple[str, ...]
    method: str = ""
    rows: list[tuple[str, ...]] = field(default_factory=list)
    missed: list[str] = field(default_factory=list)
    charted: list[Race] = field(default_factory=list)

    def add(self, *cells: str, met: bool = True) -> None:
        """Add a row. One that misses its target is marked, and fails the run."""
        self.rows.append(cells if met else (*cells[:-1], f"{cells[-1]} **missed**"))
        if not met:
            self.missed.append(f"{self.title}: {cells[0]}")

    def markdown(self) -> str:
        rows = [self.header, ("---",) * len(self.header), *self.rows]
        lines = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        return "\n\n".join(filter(None, (f"### {self.title}", self.method, lines)))


def race_table(title: str, races: Iterable[Race], method: str = "", *, charted: bool = False) -> Table:
    races = list(races)
    header = ("work", "peer", "ours", "theirs", "times as fast")
    has_targets = any(race.target for race in races)
    table = Table(title, (*header, "target") if has_targets else header, method)
    for race in races:
        cells = [race.work, race.peer, duration(race.ours), duration(race.theirs), figure(race.ratio)]
        if has_targets:
            cells.append(f"{race.target:g}" if race.target else "")
        table.add(*cells, met=race.ratio >= (race.target or 0))
    table.charted = races if charted else []
    return table


def figure(value: float) -> str:
    """Two significant digits, or the whole number where that has more."""
    return f"{value:,.0f}" if value >= 9.95 else f"{value:#.2g}"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{figure(seconds / size)} {unit}"
    return f"{figure(seconds * 1e9)} ns"


def machine() -> str:
    """A sentence on the hardware and the versions."""
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())[0]
    versions = [f"Python {platform.python_version()}"]
    for package in ("numpy", "scipy", "numpy-quaternion", "bpy"):
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}; {', '.join(versions)}."
