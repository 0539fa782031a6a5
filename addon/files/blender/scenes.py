"""Opening a file as the scene, and drafting the scene as a file, whatever their formats."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import bpy

from ...core.errors import ExactRotateError
from ...core.report import Remark, Report, add_remarks
from ...scene.data import geometry, python_drivers
from ...scene.data.items import present
from .. import paths
from ..saving import Drafts
from . import blend, exporting, importing
from .importing import Source, format_of
from .operators import last_words

# Blender's words for a file that it cannot read, and what lies behind them.
_CAUSES = {
    "Missing DNA block": "it is cut off or damaged; copy the file again, or use its .blend1 backup",
    "format is not supported": f"it is cut off, or it is none of these: {', '.join(paths.READABLE)}; "
    "export it again in one of them",
    "not a blend file": "it is in the format of a newer Blender, or damaged; try a newer Blender",
}
_WHOLE_FILE_JOB = (
    "`apply` or `bake-transform` on the whole file, with no --select, --exclude or --bone, in world space "
    "and about the median, the world or a point"
)


@dataclass
class Opened:
    """What is known of the open file, for the report and for writing it back."""

    warnings: list[Remark] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)
    source: Source = field(default_factory=Source)


def check_output(output: Path) -> None:
    """Refuse a format that a scene cannot be written in."""
    suffix = output.suffix.lower()
    if suffix in paths.WRITABLE:
        return
    if suffix not in paths.READABLE:
        raise paths.unknown_format(output)
    raise ExactRotateError(
        f"cannot write {output}: this job goes through Blender, from where no {suffix} is written. "
        f"Such a file comes only from another of its format, by {_WHOLE_FILE_JOB}. "
        "For any other job, choose a .glb or a .blend"
    )


def load(source: Path | None, output: Path | None, only_to_list: bool = False) -> Opened:
    """Make `source`, or Blender's default scene, the open file. `output` is what the scene will be saved as.

    A file that the importer would get wrong is refused, unless it is opened `only_to_list` its contents.
    """
    if output:
        check_output(output)
    if source is None:
        bpy.ops.wm.read_homefile(use_factory_startup=True)
        return Opened()
    with paths.explained(f"cannot open {source}"):
        paths.check_input(source)
    is_in_place = output is not None and output.exists() and output.samefile(source)
    if is_in_place and format_of(source):
        raise ExactRotateError(
            f"will not overwrite {source}: this job goes through Blender's importer and exporter, which "
            "rebuild the file and may lose some of it. Choose another output"
        )
    with paths.explained(f"cannot open {source}"), _blender_explained():
        if format_of(source):
            opened = importing.load(source, output, only_to_list)
        else:
            opened = Source(source, remarks=blend.load(source, output))
    if output and not is_in_place:
        require_unused(output)
    report = Report()
    add_remarks(report, [*opened.remarks, *_rebuilt(source, output)])
    return Opened(report.warnings, report.notes, opened)


def require_unused(output: Path) -> None:
    """Refuse to write over a file that the open scene needs."""
    if blend.uses(output):
        raise ExactRotateError(
            f"will not overwrite {output}: the input links or uses that file. Choose another output"
        )


def _rebuilt(source: Path, output: Path | None) -> list[Remark]:
    """Say that Blender rebuilt the file. Users expect that of a conversion, but not within one format."""
    if output is None or not (format_of(source) or format_of(output)):
        return []
    if format_of(source) != format_of(output):
        reason = f"Blender rebuilt it from {source.name}, so it holds only what Blender and both formats know"
        return [Remark(output.name, "converted", reason)]
    reason = (
        "this job went through Blender's importer and exporter, which rebuilt the file with only what "
        "Blender knows. To lose nothing, rotate the whole file, as with `apply --all --pivot world`"
    )
    if format_of(source) == "fbx":
        reason += ", from an FBX of 2011 or later"
    return [Remark(output.name, "re-exported", reason)]


def write(output: Path, opened: Opened, drafts: Drafts) -> list[Remark]:
    """Draft the open scene as `output`. Returns what was lost. The scene may be gone afterwards."""
    check_output(output)
    if opened.source.format == "ply":
        importing.rename_normals_of_points(geometry.FREE_NORMALS, "normal")
    with _blender_explained():
        if not format_of(output):
            return blend.write(None if opened.source.format else opened.source.path, drafts)
        has_materials = format_of(output) in ("gltf", "fbx", "obj")
        objects = present(bpy.context.view_layer).objects
        python_drivers.require_independent(objects, with_data=True, with_looks=has_materials)
        return exporting.write(opened.source, drafts)


@contextlib.contextmanager
def _blender_explained() -> Iterator[None]:
    """Turn an error from one of Blender's operators into a refusal."""
    try:
        yield
    except RuntimeError as error:
        words = last_words(error)
        cause = next((cause for sign, cause in _CAUSES.items() if sign in words), words)
        raise ExactRotateError(cause) from None
