"""Puts what was skipped or warned of into words, and keeps them for the panel."""

from bpy.types import Operator

from ..core.errors import ExactRotateError
from ..scene.report import Remark, Report, by_reason, listed
from .text import counted

_MOST_NAMES = 3
_MOST_LINES = 20

# Of the last operation. The status bar shows one line for a moment, which is too little for these.
remarks: list[str] = []


def named(names: list[str]) -> str:
    return listed(names, _MOST_NAMES)


def _grouped(found: list[Remark], prefix: str) -> list[str]:
    return [f"{prefix}{named(names)}: {reason}" for reason, names in by_reason(found).items()]


def remember(report: Report) -> None:
    lines = _grouped(report.skipped, "Skipped ") + _grouped(report.warnings, "")
    rest = len(lines) - _MOST_LINES
    remarks[:] = lines[:_MOST_LINES] + ([f"And {counted(rest, 'more remark')}"] if rest > 0 else [])


def tell(operator: Operator, report: Report, done: str) -> None:
    """Report `done` last, with the first remark, since the status bar shows the last report."""
    remember(report)
    for line in remarks[1:]:
        operator.report({"WARNING"}, line)
    if not remarks:
        operator.report({"INFO"}, done)
        return
    more = f" (and {counted(len(remarks) - 1, 'more remark')})" if remarks[1:] else ""
    operator.report({"WARNING"}, f"{done}. {remarks[0]}{more}")


def refusal(report: Report, what: str) -> ExactRotateError:
    remember(report)
    return ExactRotateError("\n".join([f"{what}. {remarks[0]}" if remarks else what, *remarks[1:]]))
