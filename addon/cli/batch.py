"""`--output-dir`: several inputs, each handed back under its own name. One bad file stops no other."""

import os
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ..core.errors import ExactRotateError
from ..files import paths
from ..files.tracks.solves import is_solve
from . import failures, signals, terminal
from .commands import dispatch
from .job import Job


def names(options: Namespace) -> list[tuple[str, str]]:
    """The name of each input and of its output."""
    output_dir = paths.absolute(options.output_dir)
    if output_dir.exists() and not output_dir.is_dir():
        raise ExactRotateError(
            f"--output-dir must name a folder, but {output_dir} is a file; choose another name"
        )
    return [
        (source, os.path.join(options.output_dir, name))
        for typed in options.inputs
        for source, name in _files(typed, output_dir)
    ]


def _files(typed: str, output_dir: Path) -> Iterator[tuple[str, Path]]:
    """A file or a COLMAP model, or all models in a folder, each with its name in the output folder."""
    path = paths.absolute(typed)
    if not path.is_dir() or is_solve(path):
        yield typed, Path(path.name)
        return
    found = sorted(_walk(path, left_out=output_dir.resolve()))
    if not found:
        raise ExactRotateError(
            f"the folder {path} holds no file that ends in {', '.join(paths.READABLE)}; choose another folder"
        )
    for name in found:
        yield os.path.join(typed, name), name


def _walk(top: Path, left_out: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise ExactRotateError(f"cannot read the folder {error.filename}: {error.strerror}")

    for folder, subfolders, files in os.walk(top, onerror=refuse):
        # The outputs of an earlier run must not be rotated again.
        subfolders[:] = [it for it in subfolders if it[0] != "." and Path(folder, it).resolve() != left_out]
        for name in files:
            if name[0] != "." and name.lower().endswith(paths.READABLE):
                yield Path(folder, name).relative_to(top)


def require_distinct(jobs: Sequence[Job]) -> None:
    """No output may replace another, or an input that is not its own."""
    readers = {job.source.resolve(): job for job in jobs if job.source}
    writers: dict[str, Job] = {}
    for job in jobs:
        output = job.output.resolve()
        first = writers.setdefault(paths.folded(output), job)
        if first is not job:
            raise ExactRotateError(
                f"{first.input_name} and {job.input_name} would both be written to {job.output_name}, "
                "so nothing was written; rename one, or run them with separate output folders"
            )
        if (reader := readers.get(output, job)) is not job:
            raise ExactRotateError(
                f"the output of {job.input_name} would replace the input {reader.input_name}, "
                "so nothing was written; choose another --output-dir"
            )


def run(jobs: Sequence[Job], record: Callable[[Job], None]) -> None:
    """`record` is called as each job is over, so that a crash in a later one leaves a trace of it."""
    with terminal.activity(f"{len(jobs):,} files" if len(jobs) > 1 else "1 file") as progress:
        for done, job in enumerate(jobs):
            progress(done / len(jobs))
            with terminal.about(str(job.input_name)):
                try:
                    dispatch.run(job)
                except Exception as error:
                    job.error = failures.tell(error)
                job.is_over = True
                record(job)
            signals.stop_if_asked()  # A request that came while the file was put in place.
            signals.restore()
