"""A run of a command that writes: its jobs, its exit status and its `--report`.

`--output` makes one job. `--output-dir` makes one for each file, and a bad one stops no other.
"""

import contextlib
import json
import os
from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..core.errors import ExactRotateError
from ..files import paths
from ..files.saving import Drafts
from ..files.sharing import Sharing
from . import signals, terminal
from .flags import rotation_of
from .job import FileJob, Handler
from .result import FAILED, SOME_FAILED, SUCCESS, Result

_UNFINISHED = "the run has not finished"


def run(handler: Handler, options: Namespace) -> Result:
    report_path = None if options.report is None else _checked_report(options)
    jobs: list[FileJob] = []
    error = None
    try:
        jobs = _jobs(options)
        rotation = rotation_of(options)  # once for all files, since it may come from standard input
        for job in jobs:
            job.rotation = rotation
        if options.output_dir is None:
            jobs[0].run(handler)
        else:
            _run_each(handler, jobs, report_path)
    except (Exception, KeyboardInterrupt) as failure:
        error = terminal.say_failure(failure)
        for job in jobs:
            if not (job.is_over or job.result.saved):
                job.error = error
    signals.restore()
    signals.defer()  # Ctrl+C must not stop the status and the report from saying what was written.
    if options.output_dir is None:
        result = replace(jobs[0].result, values=jobs[0].summary())
    else:
        result = _result_of_batch(jobs, error)
    result.status = _status(jobs)
    if report_path:
        _write_report(report_path, json.dumps(result.values, indent=2) + "\n")
    return result


def _run_each(handler: Handler, jobs: Sequence[FileJob], report_path: Path | None) -> None:
    _require_distinct(jobs)
    if report_path:
        _write_report(report_path, json.dumps({"files": [], "error": _UNFINISHED}))
    with terminal.activity(f"{len(jobs):,} files" if len(jobs) > 1 else "1 file") as progress:
        for done, job in enumerate(jobs):
            progress(done / len(jobs))
            with terminal.about(str(job.input_name)):
                try:
                    job.run(handler)
                except Exception as error:
                    job.error = terminal.say_failure(error)
                job.is_over = True
                _record(report_path, job)
            signals.stop_if_asked()  # A request may have come while the file was put in place.
            signals.restore()


def _record(report_path: Path | None, job: FileJob) -> None:
    """Report each file as soon as it is done, so that its record survives a crash in a later one."""
    if report_path:
        with contextlib.suppress(OSError):  # The final write of the report warns if it fails too.
            _extend_report(report_path, job)
    if job.error:
        return
    if not job.options.json:
        label, name = job.result.rows[-1]
        terminal.print_line(f"{label:6}  {name}")
    elif job.result.saved and not report_path:  # The JSON is one object, and has to wait for the end.
        terminal.say("note", f"saved as {job.output_name}")


def _status(jobs: Sequence[FileJob]) -> int:
    done = sum(job.error is None for job in jobs)
    if not done:
        return FAILED
    return SUCCESS if done == len(jobs) else SOME_FAILED


def _result_of_batch(jobs: Sequence[FileJob], error: str | None) -> Result:
    rows = [("failed", terminal.escaped(str(job.input_name))) for job in jobs if job.error]
    values: dict[str, object] = {"files": [job.summary() for job in jobs]}
    if error:
        values["error"] = error
    return Result(values, rows, any(job.result.saved for job in jobs))


# The inputs and outputs


def _jobs(options: Namespace) -> list[FileJob]:
    if options.output_dir is None:
        return [FileJob(options, options.inputs[0] if options.inputs else None, options.output)]
    output_dir = paths.absolute(options.output_dir)
    if output_dir.exists() and not output_dir.is_dir():
        raise ExactRotateError(
            f"--output-dir must name a folder, but {output_dir} is a file; choose another name"
        )
    inputs: list[str] = []
    outputs: list[str] = []
    for typed in options.inputs:
        for source, name in _files(typed, output_dir):
            inputs.append(source)
            outputs.append(os.path.join(options.output_dir, name))
    sharing = Sharing(map(paths.absolute, inputs), map(paths.absolute, outputs))
    return [FileJob(options, source, output, sharing) for source, output in zip(inputs, outputs, strict=True)]


def _files(typed: str, output_dir: Path) -> Iterator[tuple[str, Path]]:
    """A file or a COLMAP model, or all models in a folder, each with its name in the output folder."""
    path = paths.absolute(typed)
    if not path.is_dir() or _is_solve(path):
        yield typed, Path(path.name)
        return
    found = sorted(_walk(path, left_out=output_dir.resolve()))
    if not found:
        raise ExactRotateError(
            f"the folder {path} holds no file that ends in {', '.join(paths.READABLE)}; choose another folder"
        )
    for name in found:
        yield os.path.join(typed, name), name


def _is_solve(folder: Path) -> bool:
    from ..files.tracks.solves import is_solve  # The track formats are slow to import.

    return is_solve(folder)


def _walk(top: Path, left_out: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise ExactRotateError(f"cannot read the folder {error.filename}: {error.strerror}")

    for folder, subfolders, files in os.walk(top, onerror=refuse):
        # The outputs of an earlier run must not be rotated again.
        subfolders[:] = [it for it in subfolders if it[0] != "." and Path(folder, it).resolve() != left_out]
        for name in files:
            if name[0] != "." and name.lower().endswith(paths.READABLE):
                yield Path(folder, name).relative_to(top)


def _require_distinct(jobs: Sequence[FileJob]) -> None:
    """No output may replace another, or an input that is not its own."""
    readers = {job.source.resolve(): job for job in jobs if job.source}
    writers: dict[str, FileJob] = {}
    for job in jobs:
        output = job.output.resolve()
        first = writers.setdefault(paths.folded(output), job)
        if first is not job:
            raise ExactRotateError(
                f"{first.input_name} and {job.input_name} would both be written to {job.output_name}, "
                "so nothing was written; rename one, or run them with separate output folders"
            )
        reader = readers.get(output, job)
        if reader is not job:
            raise ExactRotateError(
                f"the output of {job.input_name} would replace the input {reader.input_name}, "
                "so nothing was written; choose another --output-dir"
            )


# The report


def _checked_report(options: Namespace) -> Path:
    path = paths.absolute(options.report)
    names = [*options.inputs, options.output, getattr(options, "track", None)]
    is_in_use = path.resolve() in {paths.absolute(name).resolve() for name in names if name is not None}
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


def _extend_report(path: Path, job: FileJob) -> None:
    """Append the job to the report. Rewriting all of it after each file would take quadratic time."""
    ending = f'], "error": "{_UNFINISHED}"}}'.encode()
    with path.open("rb+") as file:
        file.seek(-len(ending) - 1, os.SEEK_END)
        separator = b"" if file.read(1) == b"[" else b", "
        file.write(separator + json.dumps(job.summary()).encode() + ending)
