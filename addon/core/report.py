"""The report that an operation returns. docs/reports.md explains each code."""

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
    "disconnected",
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


class Remark(NamedTuple):
    """One entry of a report.

    Parameters:
        name: What it is about, such as an object, a bone or a file.
        code: A fixed word for scripts to test. docs/reports.md lists them.
        reason: A sentence for people.

    Example:
        >>> remark = Remark("Light", "locked", "it is locked")
        >>> f"{remark.name}: {remark.reason}"
        'Light: it is locked'
    """

    name: str
    code: Code
    reason: str


class Cause(NamedTuple):
    """A remark without the item's name. Its sentence is in parts, so that an operation can replace one."""

    code: Code
    fact: str
    advice: str = ""
    effect: str = ""

    @property
    def reason(self) -> str:
        effect = f", so {self.effect}" if self.effect else ""
        advice = f"; {self.advice}" if self.advice else ""
        return self.fact + effect + advice

    def about(self, name: str) -> Remark:
        return Remark(name, self.code, self.reason)


class Skip(Exception):
    """Raised while an item is planned, to leave that item as it is."""

    def __init__(self, cause: Cause) -> None:
        super().__init__(cause.reason)
        self.cause = cause


def wrong_result(fact: str) -> Cause:
    """The cause for a change that was undone because its result was wrong, for no reason that is known."""
    return Cause("wrong-result", f"{fact}, for an unknown reason", "use Blender's own tools for it")


@dataclass
class Report:
    """What an operation has done. Objects go by their names, and bones as `Armature/Bone`.

    Attributes:
        turned: The items that rotated.
        created: The new objects.
        flips: How many flips Repair Flips removed.
        skipped: Remarks on the items that were left as they were.
        warnings: Remarks on items that changed, but not as promised, or with a side effect.
        notes: Remarks on what went as promised, and is worth knowing.

    Example:
        >>> report = Report(turned=["Cube"], skipped=[Remark("Light", "locked", "it is locked")])
        >>> [remark.name for remark in report.skipped if remark.code == "locked"]
        ['Light']
    """

    turned: list[str] = field(default_factory=list)
    created: list[str] = field(default_factory=list)
    flips: int = 0
    skipped: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)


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


def merge(report: Report, other: Report) -> None:
    """Add the items and the remarks of another report that are not there yet."""
    report.turned = list(dict.fromkeys(report.turned + other.turned))
    known = {*report.skipped, *report.warnings, *report.notes}
    remarks = other.skipped + other.warnings + other.notes
    add_remarks(report, [remark for remark in remarks if remark not in known])


_latest = Report()


def last_report() -> Report:
    """The report of the latest operation. It is empty if that was refused before it looked at any item."""
    return _latest


def set_last_report(report: Report) -> None:
    global _latest
    _latest = report


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Sequence[str], most: int = 8) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def by_reason(remarks: Iterable[Remark]) -> dict[str, list[str]]:
    """The names that each reason holds for."""
    names = defaultdict(list)
    for remark in remarks:
        names[remark.reason].append(remark.name)
    return names
