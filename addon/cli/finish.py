"""The end of every job: tell its remarks, and write its files unless `--strict` or `--dry-run` forbids it."""

from collections.abc import Callable, Sequence
from typing import NoReturn, TypeAlias

from ..core.errors import ExactRotateError
from ..core.report import Remark, Report, add_remarks, by_reason, listed
from ..files import paths
from ..files.saving import Drafts
from . import signals, terminal
from .job import Job

# Writes the output and its side files as drafts, and returns its remarks, such as what the format lost.
Writer: TypeAlias = Callable[[Drafts], Sequence[Remark]]


def finish(job: Job, report: Report, verb: str, write: Writer) -> None:
    """For a scene that has been changed. `verb` labels the row that lists what changed."""
    _tell(job, report)
    _require_strict(job, report)
    with drafts_of(job) as drafts:
        of_file = Report(turned=report.turned)
        with paths.explained(f"cannot write {job.output}"), terminal.activity("Saving"):
            add_remarks(of_file, write(drafts))
        publish(job, of_file, verb, drafts)


def drafts_of(job: Job) -> Drafts:
    signals.defer()
    return Drafts(job.output, job.options.dry_run, job.sharing)


def publish(job: Job, report: Report, verb: str, drafts: Drafts) -> None:
    _tell(job, report)
    _require_strict(job, report)
    with paths.explained(f"cannot write {job.output}"):
        drafts.publish(signals.stop_if_asked)
    job.result.saved = not job.options.dry_run
    job.result.add("turned", report.turned, verb, terminal.escaped(listed(report.turned)))
    job.result.rows.append(("saved" if job.result.saved else "would save", terminal.escaped(job.output_name)))


def refuse(job: Job, report: Report, verb: str) -> NoReturn:
    """For a job that changed nothing, such as one in which every item was skipped."""
    _tell(job, Report(skipped=report.skipped))
    raise ExactRotateError(f"nothing was {verb}, so nothing was written")


def _require_strict(job: Job, report: Report) -> None:
    if job.options.strict and (report.skipped or report.warnings):
        raise ExactRotateError(
            "--strict allows nothing skipped or warned of, so nothing was written; "
            "remove the causes above, or leave out --strict"
        )


def _tell(job: Job, report: Report) -> None:
    """Say the remarks now, and keep them for the JSON."""
    for kind, remarks in (("skipped", report.skipped), ("warning", report.warnings), ("note", report.notes)):
        for reason, names in by_reason(remarks).items():
            terminal.say(kind, f"{listed(names)}: {reason}")
        add_remarks(job.report, remarks)
