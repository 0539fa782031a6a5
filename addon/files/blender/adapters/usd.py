"""USD through Blender, as input."""

from pathlib import Path

import bpy
from bpy.types import Object

from ....scene.data.items import present
from .. import operators
from ..animation import timing
from ..jobs import Import
from ..scan import usd as usd_scan
from ..scan.usd import UsdContents

_CONVERTS_UNITS = bpy.app.version >= (4, 4)


def scan(path: Path) -> UsdContents:
    # From 4.4 on, Blender as a Python module has USD's own modules too, but shows them only when asked.
    if expose := getattr(bpy.utils, "expose_bundled_modules", None):
        expose()
    return usd_scan.scan(path)


def load(job: Import) -> None:
    contents = job.source.contents_as(UsdContents)
    scale = 1.0 if _CONVERTS_UNITS else contents.metres or 1.0
    operators.call("wm.usd_import", "USD importer", filepath=str(job.path), scale=scale, validate_meshes=True)
    _key_cached_transforms([obj for obj in bpy.data.objects if obj.constraints])
    if contents.frame_rate:
        timing.set_frame_rate(contents.frame_rate)
    elif bpy.data.actions or bpy.data.cache_files:
        job.remark(
            "not-imported", "this Blender cannot read its frame rate, so that is now 24; use 4.5 or later"
        )
    if contents.metres is None and not _CONVERTS_UNITS:
        job.remark(
            "not-imported", "this Blender cannot read its unit, and takes it for a metre; use 4.5 or later"
        )
    if job.target != ".blend" and any(
        it.type == "MESH_SEQUENCE_CACHE" for obj in bpy.data.objects for it in obj.modifiers
    ):
        job.remark("not-imported", "only a .blend can keep the animation of its vertices")


def _key_cached_transforms(objects: list[Object]) -> None:
    """The importer leaves motion to Transform Cache constraints, which would overrule any rotation."""
    scene, view_layer = present(bpy.context.scene), present(bpy.context.view_layer)
    if not objects:
        return
    selected = {obj for obj in view_layer.objects if obj.select_get()}
    for obj in view_layer.objects:
        obj.select_set(False)
    for obj in objects:
        obj.select_set(True)
        obj.rotation_mode = "QUATERNION"
    operators.call(
        "nla.bake",
        "Bake Action",
        frame_start=scene.frame_start,
        frame_end=scene.frame_end,
        visual_keying=True,
        clear_constraints=True,
        bake_types={"OBJECT"},
    )
    for obj in view_layer.objects:
        obj.select_set(obj in selected)
