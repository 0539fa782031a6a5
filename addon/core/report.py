"""What an operation says of its work. docs/reports.md explains each code."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

SkipCode = Literal[
    "has-dependants",
    "linked",
    "locked",
    "no-direction",
    "non-uniform-scale",
    "not-finite",
    "overruled",
    "rest-position",
    "shared-data",
    "unsupported-animation",
    "unsupported-data",
    "wrong-result",
    "zero-scale",
]
WarningCode = Literal[
    "cache-left",
    "chunks-dropped",
    "copies-overlap",
    "current-frame-only",
    "custom-normals",
    "cycle-changed",
    "extrapolation",
    "file-missing",
    "fit-error",
    "forward-axis",
    "instance-doubled",
    "joint-held",
    "keys-overrule",
    "location-held",
    "newer-file",
    "nla-hidden",
    "not-imported",
    "not-kept",
    "not-keyed",
    "not-mirrored",
    "object-moved",
    "off-target",
    "other-half",
    "output-differs",
    "poor-fit",
    "re-exported",
    "scale-kept",
    "shape-changed",
    "shear-stored",
    "slides",
]
NoteCode = Literal[
    "action-copied",
    "actions-changed",
    "actions-unassigned",
    "channels-added",
    "bones-unchanged",
    "converted",
    "data-copied",
    "euler-jumps",
    "fit",
    "images-missing",
    "keys-added",
    "keys-kept",
    "lens-differs",
    "mirror",
    "missing-files",
    "mode-changed",
    "not-baked",
    "not-excluded",
    "older-file",
    "order-fixed",
    "other-scenes",
    "parent-added",
    "past-range",
    "read-as",
    "recentred",
    "sampled",
    "samples-thinned",
    "scene-changed",
    "scripts-not-run",
    "simulation-unchecked",
    "track-file",
    "transform-kept",
    "steered",
    "unused-curves",
]
Code = SkipCode | WarningCode | NoteCode

# The advice of a warning whose cause the user cannot simply remove.
CHECK_RESULT = "check the result before you keep it"

# Called now and then during long work, with the fraction that is done.
Progress = Callable[[float], None]


def no_progress(fraction: float) -> None:
    """The `Progress` of a caller that shows none."""


class Cause(NamedTuple):
    """A remark that does not yet say whom it is about."""

    code: Code
    reason: str


def wrong_result(fact: str) -> Cause:
    """For a result that was measured and taken back, where nothing in the scene explains it."""
    return Cause("wrong-result", f"{fact}, for an unknown reason; use Blender's own tools for it")


class Remark(NamedTuple):
    name: str
    code: Code
    reason: str


@dataclass
class Report:
    """Objects go by their names, and bones as `Armature/Bone`."""

    turned: list[str] = field(default_factory=list)
    created: list[str] = field(default_factory=list)
    flips: int = 0
    skipped: list[Remark] = field(default_factory=list)  # left as they were
    warnings: list[Remark] = field(default_factory=list)  # not as promised, or with a side effect
    notes: list[Remark] = field(default_factory=list)  # as promised, and worth knowing


def add_remarks(report: Report, remarks: Iterable[Remark]) -> None:
    """Put each remark, once, into the list that its code belongs to."""
    skip_codes, note_codes = get_args(SkipCode), get_args(NoteCode)
    for remark in dict.fromkeys(remarks):
        if remark.code in skip_codes:
            report.skipped.append(remark)
        elif remark.code in note_codes:
            report.notes.append(remark)
        else:
            report.warnings.append(remark)


@dataclass
class Findings:
    """A report in the making, in which items go by their rows."""

    skipped: dict[int, Cause] = field(default_factory=dict)
    remarks: list[tuple[int, Cause]] = field(default_factory=list)

    def report(self, names: Sequence[str], others: Iterable[Remark] = ()) -> Report:
        """Whatever was not skipped has rotated. `others` are remarks that go by name."""
        report = Report(turned=[name for row, name in enumerate(names) if row not in self.skipped])
        of_rotated = [(row, cause) for row, cause in self.remarks if row not in self.skipped]
        by_row = sorted([*self.skipped.items(), *of_rotated])
        add_remarks(report, [*(Remark(names[row], *cause) for row, cause in by_row), *others])
        return report


_latest = Report()


def last_report() -> Report:
    """The report of the latest operation. It is empty if that was refused before it looked at any item."""
    return _latest


def set_last_report(report: Report) -> None:
    global _latest
    _latest = report


def listed(names: Sequence[str], most: int = 8) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def by_reason(remarks: Iterable[Remark]) -> dict[str, list[str]]:
    """The names that each reason holds for."""
    names = defaultdict(list)
    for remark in remarks:
        names[remark.reason].append(remark.name)
    return names
