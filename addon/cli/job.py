"""What a command is to do with one file, and what has come of it so far."""

from argparse import Namespace
from dataclasses import dataclass, field
from pathlib import Path

from ..core.report import Report
from ..core.steps import NO_ROTATION
from ..files import paths
from ..files.sharing import Sharing
from ..notation.poses import ParsedRotation
from .output import Result


@dataclass
class Job:
    options: Namespace
    input_name: str | None  # as it was typed
    output_name: str
    sharing: Sharing = field(default_factory=Sharing)  # of side files, among all the jobs too
    rotation: ParsedRotation = field(default_factory=lambda: ParsedRotation(NO_ROTATION))
    result: Result = field(default_factory=Result)
    report: Report = field(default_factory=Report)  # the remarks that have been told
    error: str | None = None
    is_over: bool = False

    @property
    def source(self) -> Path | None:
        return None if self.input_name is None else paths.absolute(self.input_name)

    @property
    def output(self) -> Path:
        return paths.absolute(self.output_name)

    def check_output(self) -> None:
        """Refuse before the work what would fail after it. `--output-dir` makes its own folders."""
        paths.check_output(self.output, needs_folder=self.options.output_dir is None)

    def summary(self) -> dict[str, object]:
        """The file's JSON object, after a failure too."""
        return {
            "input": self.input_name,
            "output": self.output_name,
            "written": self.result.saved,
            "error": self.error,
            "turned": [],
            **self.result.values,
            "skipped": [remark._asdict() for remark in self.report.skipped],
            "warnings": [remark._asdict() for remark in self.report.warnings],
            "notes": [remark._asdict() for remark in self.report.notes],
        }
