"""From the open scene to a draft, which is then read back and compared with the scene."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import bpy
from bpy.types import LayerCollection

from ...core.errors import ExactRotateError
from ...core.report import Cause, Remark, listed
from ...scene.data.items import present
from ..saving import Drafts
from . import importing, side_files
from .adapters import fbx
from .animation.player import Player
from .checking import compare, snapshot
from .checking.snapshot import Snapshot
from .jobs import Export, Source
from .scan.fbx import FbxContents
from .side_files import SideFiles
from .table import Format


def write(output: Path, row: Format, source: Source, drafts: Drafts) -> list[Remark]:
    """Returns what was lost. Afterwards the open scene is no longer the one that was written."""
    disabled = [obj for obj in bpy.data.objects if obj.hide_viewport]
    _prepare_scene(row)
    is_baked_fbx = source.baked and row.name == "FBX"
    remarks = fbx.bake_file_axes(source.baked, source.contents_as(FbxContents)) if is_baked_fbx else []
    player = Player(source.contents.names.get("clips", []))
    before = snapshot.take(player, frames={} if row.holds == "geometry" else None)
    if row.holds == "geometry" and not (before.triangles if row.name == "STL" else len(before.points)):
        needed = "faces" if row.name == "STL" else "meshes"
        raise ExactRotateError(
            f"{row.name} holds only {needed}, and the scene shows none. Choose another format"
        )
    textures = [side_files.file_of(it) for it in side_files.used_images() if side_files.is_external(it)]
    with tempfile.TemporaryDirectory() as folder:
        files = SideFiles(source.path, [*source.contents.side_files, *textures], drafts, Path(folder))
        job = Export(output, source, drafts, files, player, Path(folder), disabled, remarks)
        draft = present(row.write)(job)
        try:
            written, after = _read_back(draft, row, before)
        except ExactRotateError as error:
            raise ExactRotateError(
                f"what Blender wrote cannot be read back (is the disk full?): {error}"
            ) from None
    for code, reason in _losses(job, row, before, written, after):
        job.remark(code, reason)
    if files.missing:
        job.remark(
            "missing-files", f"it names files that the input lacks too: {listed(sorted(set(files.missing)))}"
        )
    return job.remarks


def _prepare_scene(row: Format) -> None:
    scene, view_layer = present(bpy.context.scene), present(bpy.context.view_layer)
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    if bpy.data.libraries:  # Linked animation could not be played clip by clip.
        bpy.ops.object.make_local(type="ALL")
    if row.holds != "geometry" and scene.rigidbody_world:  # The default pose is that before anything falls.
        scene.frame_set(scene.frame_start)
    if row.holds != "geometry":  # Blender does not evaluate what is disabled in viewports.
        _reveal(view_layer.layer_collection)
        for obj in view_layer.objects:
            obj.hide_viewport = False
            obj.hide_set(False)


def _reveal(layer: LayerCollection) -> None:
    for child in layer.children:
        child.hide_viewport = child.collection.hide_viewport = False
        _reveal(child)


def _read_back(draft: Path, row: Format, before: Snapshot) -> tuple[Source, Snapshot]:
    written = Source(draft, row.scan(draft))
    importing.import_scanned(draft, written, row, row.suffixes[0], before.frame_rate)
    _prepare_scene(row)
    player = Player([])
    if row.holds == "skeleton":  # Its one clip has no name.
        for clip, name in zip(player.clips, before.clips, strict=False):
            clip.name = name
    return written, snapshot.take(player, {name: list(motion.poses) for name, motion in before.clips.items()})


def _losses(job: Export, row: Format, before: Snapshot, written: Source, after: Snapshot) -> Iterator[Cause]:
    is_same_format = type(job.source.contents) is type(written.contents)
    if is_same_format:
        yield from compare.lost_contents(job.source.contents, written.contents)
        yield from compare.added_nodes(job.source.contents, written.contents) if row.name == "FBX" else ()
    names = {kind: found for kind, found in before.names.items() if kind not in job.copied}
    names["clips"] = list(before.clips)
    # These formats name no objects: an importer names the one that it makes after the file.
    if row.name in ("STL", "PLY") and len(names.get("objects", [])) == 1:
        del names["objects"]
    if row.holds == "skeleton":
        del names["armatures"]
    yield from compare.lost_names(names, {**after.names, "clips": list(after.clips)})
    yield from compare.changed_geometry(before, after)
    if row.holds == "scene":
        yield from compare.changed_pose(before, after)
    yield from compare.changed_clips(before, after, keeps_start=is_same_format)
