"""What comes back from the scene: a report, or an error after which nothing has changed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

# Called now and then during long work, with the fraction that is done.
Progress = Callable[[float], None]


def no_progress(fraction: float) -> None:
    """The `Progress` of a caller that shows none."""


class Remark(NamedTuple):
    name: str
    reason: str


@dataclass
class Report:
    """Objects go by their names, and bones as `Armature/Bone`."""

    turned: list[str] = field(default_factory=list)
    skipped: list[Remark] = field(default_factory=list)  # left as they were
    warnings: list[Remark] = field(default_factory=list)  # turned, with something that the user should know

    @classmethod
    def by_rows(
        cls, names: Sequence[str], skipped: dict[int, str], warnings: Iterable[tuple[int, str]]
    ) -> "Report":
        """Whatever was not skipped has turned."""
        return cls(
            [name for row, name in enumerate(names) if row not in skipped],
            [Remark(names[row], reason) for row, reason in sorted(skipped.items())],
            [Remark(names[row], reason) for row, reason in sorted(warnings) if row not in skipped],
        )


def listed(names: Sequence[str], most: int = 8) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def by_reason(remarks: Iterable[Remark]) -> dict[str, list[str]]:
    """The names that each reason holds for."""
    names = defaultdict(list)
    for name, reason in remarks:
        names[reason].append(name)
    return names
