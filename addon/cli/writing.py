"""A run of a command that writes files: its jobs, its result, its status and its `--report`."""

import contextlib
import json
import os
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ..core.errors import ExactRotateError
from ..files import paths
from ..files.saving import Drafts
from ..files.sharing import Sharing
from . import batch, failures, signals, terminal
from .commands import dispatch
from .commands.options import rotation_of
from .job import Job
from .output import Result

SOME_FAILED = 3
_UNFINISHED = "the run has not finished"


def run(options: Namespace) -> tuple[int, Result | None]:
    """The exit status, and what to print. After a failure in which nothing was written, that is nothing."""
    report_path = None if options.report is None else _checked_report(options)
    jobs: list[Job] = []
    error = None
    try:
        jobs = _jobs(options)
        _work(options, jobs, report_path)
    except (Exception, KeyboardInterrupt) as failure:
        error = failures.tell(failure)
        for job in jobs:
            if not (job.is_over or job.result.saved):
                job.error = error
    signals.restore()
    signals.defer()  # From here on, the status and the report must tell what was written.
    result = _of_one(jobs[0]) if options.output_dir is None else _of_batch(jobs, error)
    if report_path:
        _write_report(report_path, json.dumps(result.values, indent=2) + "\n")
    done = sum(job.error is None for job in jobs)
    if not done:
        return 1, None
    return (0 if done == len(jobs) else SOME_FAILED), result


def _jobs(options: Namespace) -> list[Job]:
    if options.output_dir is None:
        return [Job(options, options.inputs[0] if options.inputs else None, options.output)]
    names = batch.names(options)
    sharing = Sharing([paths.absolute(it) for it, _ in names], [paths.absolute(it) for _, it in names])
    return [Job(options, source, output, sharing) for source, output in names]


def _work(options: Namespace, jobs: Sequence[Job], report_path: Path | None) -> None:
    rotation = rotation_of(options)  # once for all files, since it may come from standard input
    for job in jobs:
        job.rotation = rotation
    if options.output_dir is None:
        dispatch.run(jobs[0])
    else:
        batch.require_distinct(jobs)
        if report_path:
            _write_report(report_path, json.dumps({"files": [], "error": _UNFINISHED}))
        batch.run(jobs, partial(_record, report_path))


def _record(report_path: Path | None, job: Job) -> None:
    """Tell of a file of a batch at once. JSON is one object, which cannot be printed before the end."""
    if report_path:
        with contextlib.suppress(OSError):  # The whole report follows, and tells of its own failure.
            _extend_report(report_path, job)
    if job.error:
        return
    if not job.options.json:
        label, name = job.result.rows[-1]
        terminal.print_line(f"{label:6}  {name}")
    elif job.result.saved and not report_path:
        terminal.say("note", f"saved as {job.output_name}")


def _extend_report(path: Path, job: Job) -> None:
    """Only its end is rewritten, since the whole report for each file would take quadratic time."""
    ending = f'], "error": "{_UNFINISHED}"}}'.encode()
    with path.open("rb+") as file:
        file.seek(-len(ending) - 1, os.SEEK_END)
        separator = b"" if file.read(1) == b"[" else b", "
        file.write(separator + json.dumps(job.summary()).encode() + ending)


def _of_one(job: Job) -> Result:
    return Result(job.summary(), job.result.rows, job.result.saved)


def _of_batch(jobs: Sequence[Job], error: str | None) -> Result:
    rows = [("failed", terminal.escaped(str(job.input_name))) for job in jobs if job.error]
    values: dict[str, object] = {"files": [job.summary() for job in jobs]}
    if error:
        values["error"] = error
    return Result(values, rows, any(job.result.saved for job in jobs))


def _checked_report(options: Namespace) -> Path:
    path = paths.absolute(options.report)
    names = [
        name
        for name in (*options.inputs, options.output, getattr(options, "track", None))
        if name is not None
    ]
    is_in_use = path.resolve() in {paths.absolute(name).resolve() for name in names}
    if is_in_use or path.suffix.lower() in paths.READABLE:
        raise ExactRotateError(f"--report would write JSON to {path}; give it a name such as report.json")
    is_in_output_dir = options.output_dir is not None and path.parent == paths.absolute(options.output_dir)
    paths.check_output(path, needs_folder=not is_in_output_dir)
    return path


def _write_report(path: Path, text: str) -> None:
    try:
        with paths.explained(f"cannot write the report {path}"), Drafts(path) as drafts:
            drafts.beside(path).write_text(text, encoding="utf-8")
            drafts.publish(signals.stop_if_asked)
    except (ExactRotateError, KeyboardInterrupt) as error:
        terminal.say("warning", str(error) or "interrupted before the report was written")
