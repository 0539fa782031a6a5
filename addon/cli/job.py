"""The job on one file: running it in an editor or in Blender, printing its remarks, and saving its output."""

import contextlib
import importlib.util
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from ..core.errors import ExactRotateError
from ..core.report import Remark, Report, add_remarks, by_reason, listed
from ..core.steps import NO_ROTATION
from ..files import paths
from ..files.editing import Edit, Editor
from ..files.saving import Drafts, NameTaken
from ..files.sharing import Sharing
from ..notation.poses import ParsedRotation
from . import signals, terminal
from .result import Result

_TRIES = 5


@dataclass
class FileJob:
    """What a command is to do with one file, and what has come of it so far."""

    options: Namespace
    input_name: str | None  # as it was typed
    output_name: str
    sharing: Sharing = field(default_factory=Sharing)  # one for all the jobs of a batch
    rotation: ParsedRotation = field(default_factory=lambda: ParsedRotation(NO_ROTATION))
    result: Result = field(default_factory=Result)
    remarks: Report = field(default_factory=Report)  # those that have been printed
    error: str | None = None
    is_over: bool = False

    @property
    def source(self) -> Path | None:
        return None if self.input_name is None else paths.absolute(self.input_name)

    @property
    def output(self) -> Path:
        return paths.absolute(self.output_name)

    def run(self, handler: "Handler") -> None:
        """If another process takes the name of a side file meanwhile, start again to find a free one."""
        for _ in range(_TRIES - 1):
            with contextlib.suppress(NameTaken):
                return handler(self)
            self.result, self.remarks = Result(), Report()
        return handler(self)

    def check_output(self) -> None:
        """Refuse before the work what would fail after it. `--output-dir` makes its own folders."""
        paths.check_output(self.output, needs_folder=self.options.output_dir is None)

    def check_input(self) -> None:
        if self.source is not None:
            with paths.explained(f"cannot open {self.source}"):
                paths.check_input(self.source)

    def edit_file(self, editor: Editor, edit: Edit, rotates: bool) -> None:
        """Have an editor do the job on the file itself, with no Blender."""
        source = self.source
        assert source is not None
        if not source.is_dir():
            self.check_output()
            self.check_input()
        action, activity, verb = ("rotate", "Rotating", "turned") if rotates else ("bake", "Baking", "baked")
        with self._drafts(self.output) as drafts:
            try:
                with terminal.activity(activity), signals.at_once():
                    report = editor(source, edit, drafts)
            except OSError as error:
                raise ExactRotateError(f"cannot write {self.output}: {error.strerror or error}") from None
            except ExactRotateError:
                with paths.explained(f"cannot {action} {source}"):
                    raise
            if rotates:
                self.result.add_rotation(self.rotation.quaternion())
            self._accept(report)
            self._publish(drafts, report.turned, verb)

    def save(
        self, report: Report, verb: str, write: Callable[[Drafts], Sequence[Remark]], output: Path
    ) -> None:
        """End a job that Blender has done. `verb` labels the row that lists what changed.

        `write` drafts the output with its side files, and returns remarks, such as what the format lost.
        """
        self._accept(report)
        with self._drafts(output) as drafts:
            of_writing = Report()
            with paths.explained(f"cannot write {output}"), terminal.activity("Saving"):
                add_remarks(of_writing, write(drafts))
            self._accept(of_writing)
            self._publish(drafts, report.turned, verb)

    def require_change(self, report: Report, verb: str) -> None:
        """Refuse a job that changed nothing, such as one in which every item was skipped."""
        if not report.turned:
            self._say(Report(skipped=report.skipped))
            raise ExactRotateError(f"nothing was {verb}, so nothing was written")

    def summary(self) -> dict[str, object]:
        """The file's JSON object, after a failure too."""
        return {
            "input": self.input_name,
            "output": self.output_name,
            "written": self.result.saved,
            "error": self.error,
            "turned": [],
            **self.result.values,
            "skipped": [remark._asdict() for remark in self.remarks.skipped],
            "warnings": [remark._asdict() for remark in self.remarks.warnings],
            "notes": [remark._asdict() for remark in self.remarks.notes],
        }

    def _drafts(self, output: Path) -> Drafts:
        signals.defer()
        return Drafts(output, self.options.dry_run, self.sharing)

    def _accept(self, report: Report) -> None:
        """Print the remarks, and stop if `--strict` forbids them."""
        self._say(report)
        if self.options.strict and (report.skipped or report.warnings):
            raise ExactRotateError(
                "--strict allows nothing skipped or warned of, so nothing was written; "
                "remove the causes above, or leave out --strict"
            )

    def _say(self, report: Report) -> None:
        """Print the remarks, and keep them for the JSON."""
        kinds = {"skipped": report.skipped, "warning": report.warnings, "note": report.notes}
        for kind, remarks in kinds.items():
            for reason, names in by_reason(remarks).items():
                terminal.say(kind, f"{listed(names)}: {reason}")
            add_remarks(self.remarks, remarks)

    def _publish(self, drafts: Drafts, changed: list[str], verb: str) -> None:
        with paths.explained(f"cannot write {drafts.output}"):
            drafts.publish(signals.stop_if_asked)
        self.result.saved = not self.options.dry_run
        self.result.add("turned", changed, verb, terminal.escaped(listed(changed)))
        label = "saved" if self.result.saved else "would save"
        self.result.rows.append((label, terminal.escaped(self.output_name)))


Handler: TypeAlias = Callable[[FileJob], None]


def has_blender() -> bool:
    return sys.modules.get("bpy") is not None or importlib.util.find_spec("bpy") is not None


@contextlib.contextmanager
def using_blender(need: str) -> Iterator[None]:
    """Let the block import modules that need Blender. Without Blender, refuse and give `need` as why."""
    if not has_blender():
        raise ExactRotateError(
            f"{need}. To get Blender, install Exact Rotate with its extra `blender` (Python 3.11 or 3.13), "
            "or install the extension and run `blender --command exact_rotate`"
        )
    with terminal.quiet_blender():
        import bpy  # noqa: F401  With the wheel, `bmesh` and `mathutils` exist only after this.

        yield
