"""Puts an operation's report into words, and keeps them for the panel."""

from bpy.types import Operator

from ..core.errors import ExactRotateError
from ..core.report import Remark, Report, by_reason, counted, listed, set_last_report

_MOST_NAMES = 3
_MOST_LINES = 20
_MOST_NOTES = 4

# The panel shows these lines of the last report, since the status bar shows only one, and briefly.
remarks: list[str] = []  # what was skipped or warned of
notes: list[str] = []
_status: list[str] = []  # the line for the status bar


def named(names: list[str]) -> str:
    return listed(names, _MOST_NAMES)


def _grouped(found: list[Remark], prefix: str = "") -> list[str]:
    return [f"{prefix}{named(names)}: {reason}" for reason, names in by_reason(found).items()]


def _shortened(lines: list[str], most: int, noun: str) -> list[str]:
    rest = len(lines) - most
    return lines[:most] + ([f"And {counted(rest, f'more {noun}')}"] if rest > 0 else [])


def forget() -> None:
    remarks.clear()
    notes.clear()


def begin() -> None:
    """Clear the last report, in case the operator refuses before it reaches the API."""
    forget()
    set_last_report(Report())


def remember(report: Report) -> None:
    remarks[:] = _shortened(
        _grouped(report.skipped, "Skipped ") + _grouped(report.warnings), _MOST_LINES, "remark"
    )
    notes[:] = _shortened(_grouped(report.notes), _MOST_NOTES, "note")


def tell(operator: Operator, report: Report, done: str) -> None:
    """Report `done` last, with the first remark, since the status bar shows the last report."""
    remember(report)
    for line in _shortened(_grouped(report.notes), _MOST_LINES, "note"):  # The Info editor has more room.
        operator.report({"INFO"}, line)
    for line in remarks[1:]:
        operator.report({"WARNING"}, line)
    more = f" (and {counted(len(remarks) - 1, 'more remark')})" if remarks[1:] else ""
    _status[:] = [f"{done}. {remarks[0]}{more}" if remarks else done]
    repeat(operator)


def repeat(operator: Operator) -> None:
    """Report the status line of the last operation."""
    for line in _status:
        operator.report({"WARNING"} if remarks else {"INFO"}, line)


def refusal(report: Report, what: str) -> ExactRotateError:
    remember(report)
    return ExactRotateError("\n".join([f"{what}. {remarks[0]}" if remarks else what, *remarks[1:]]))
