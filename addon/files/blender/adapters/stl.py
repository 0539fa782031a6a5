"""STL through Blender."""

from pathlib import Path

from .. import operators
from ..jobs import Export, Import
from ..scan.stl import StlContents
from . import meshes


def load(job: Import) -> None:
    path = job.readable(job.source.contents_as(StlContents).plain)
    operators.call("wm.stl_import", "STL importer", filepath=path)


def write(job: Export) -> Path:
    draft = job.drafts.beside(job.output)
    meshes.apply_transforms()
    is_text = job.source.contents_as(StlContents).is_text
    operators.call(
        "wm.stl_export",
        "STL exporter",
        filepath=str(draft),
        ascii_format=is_text,
        where_known=meshes.VIEWPORT,
    )
    return draft
