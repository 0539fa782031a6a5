"""What an importer and an exporter are handed."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from bpy.types import Object

from ...core.report import Code, Remark
from ..saving import Drafts
from .animation.player import Player
from .scan.contents import Contents
from .side_files import SideFiles

_Contents = TypeVar("_Contents", bound=Contents)


@dataclass
class Source:
    """The file that the scene came from. Blender's default scene has no `path`."""

    path: Path | None = None
    contents: Contents = field(default_factory=Contents)
    remarks: list[Remark] = field(default_factory=list)
    baked: list[str] = field(default_factory=list)  # the objects whose rotation the command has baked

    def contents_as(self, kind: type[_Contents]) -> _Contents:
        """For a file of another format, the defaults."""
        return self.contents if isinstance(self.contents, kind) else kind()


@dataclass
class Import:
    path: Path
    source: Source
    target: str  # the suffix of the format that the scene is bound for
    scratch: Path  # an empty folder

    def readable(self, plain: bytes) -> str:
        """The file's path, or that of a copy with the content `plain`, if there is any."""
        if not plain:
            return str(self.path)
        (self.scratch / self.path.name).write_bytes(plain)
        return str(self.scratch / self.path.name)

    def remark(self, code: Code, reason: str) -> None:
        self.source.remarks.append(Remark(self.path.name, code, reason))


@dataclass
class Export:
    output: Path
    source: Source
    drafts: Drafts
    side_files: SideFiles
    player: Player
    scratch: Path  # an empty folder
    disabled: list[Object]  # in viewports, until they were enabled for the export
    remarks: list[Remark] = field(default_factory=list)
    copied: set[str] = field(default_factory=set)  # kinds of things that are copied from file to file

    def remark(self, code: Code, reason: str) -> None:
        self.remarks.append(Remark(self.output.name, code, reason))
