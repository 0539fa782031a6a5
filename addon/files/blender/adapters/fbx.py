"""FBX through Blender."""

from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object

from .... import api
from ....core.arrays import Array
from ....core.errors import ExactRotateError
from ....core.quaternion import Quaternion
from ....core.report import Remark, listed
from ....core.steps import Steps
from ....scene.data.items import present
from .. import operators, side_files
from ..jobs import Export, Import
from ..scan.fbx import FbxContents
from . import fbx_keys, fbx_takes

_OLDEST = 7100  # that the add-on reads
# Small enough to drop only keys that repeat a value. With 0, every object is keyed at every frame.
_SIMPLIFY = 1e-4


def load(job: Import) -> None:
    """Blender has two importers. The add-on is in every release, and the built-in one reads more files."""
    contents = job.source.contents_as(FbxContents)
    if not contents.is_text and contents.version >= _OLDEST:
        with fbx_keys.mended(contents):
            # The search for images would walk through every folder below the file's.
            operators.call(
                "import_scene.fbx",
                "FBX importer",
                filepath=str(job.path),
                anim_offset=0,
                use_image_search=False,
            )
        fbx_takes.stash_by_name(contents.takes)
    elif operators.exists("wm.fbx_import"):
        operators.call("wm.fbx_import", "FBX importer", filepath=str(job.path), anim_offset=0)
        fbx_takes.stash_by_slot(contents.takes)
    else:
        kind = "an ASCII FBX" if contents.is_text else "an FBX from before 2011"
        raise ExactRotateError(f"it is {kind}, which needs Blender 4.5 or later. Or save it as a binary FBX")
    if frozen := [obj.name for obj in fbx_keys.rigid_parts(contents) if not obj.animation_data]:
        job.remark("not-imported", f"Blender does not import the motion of {listed(frozen)}")


def bake_file_axes(names: list[str], contents: FbxContents) -> list[Remark]:
    """Give baked objects the file's axes. Blender's would be a rotation in a file that has others."""
    forward, up = _direction(contents.forward), _direction(contents.up)
    to_blender = np.array([np.cross(forward, up), forward, up])
    view_layer, named = present(bpy.context.view_layer), set(names)
    view_layer.update()
    baked = [obj for obj in view_layer.objects if obj.name in named and _has_world_axes(obj)]
    if not baked or (to_blender == np.eye(3)).all():
        return []
    steps = Steps.of(Quaternion.from_matrix(to_blender))
    report = api.apply(
        baked, steps, pivot="INDIVIDUAL_ORIGINS", affect="ORIGIN", scope="ANIMATION", actions="ALL"
    )
    reason = "in the file's own axes it keeps a rotation, because "
    return [*report.warnings, *(Remark(it.name, "not-kept", reason + it.reason) for it in report.skipped)]


def _direction(axis: str) -> Array:
    """Of a name such as `-Z`."""
    sign = -1.0 if axis.startswith("-") else 1.0
    return np.array([sign * (letter == axis[-1]) for letter in "XYZ"])


def _has_world_axes(obj: Object) -> bool:
    axes = np.array(obj.matrix_world)[:3, :3]
    is_diagonal = np.allclose(axes, np.diag(np.diag(axes)), atol=1e-5 * np.abs(axes).max())
    return is_diagonal and obj.type not in ("CAMERA", "LIGHT")


def write(job: Export) -> Path:
    contents, units = job.source.contents_as(FbxContents), present(bpy.context.scene).unit_settings
    if contents.is_text:
        job.remark("now-binary", "it is a binary FBX, since Blender writes no ASCII ones")
    # In centimetres: Blender's unit, and the file's. If they are the same, no object gains a scale.
    ours = 100 * (1 if units.system == "NONE" else units.scale_length)
    unit = min(max(contents.unit or ours, 0.001), 1000)
    units.system, units.scale_length = "METRIC", ours / unit / 100
    is_embedded = _prepare_textures(job)
    # Embedded textures get addresses that are made of the file's name.
    draft = job.drafts.beside(job.output)
    # To simplify is also to drop, from the take of the scene, every curve that stays at one value.
    simplify = 0 if fbx_takes.has_held_values(job.player) else _SIMPLIFY
    with fbx_takes.playing_as_takes(job.player, job.disabled) as by_strips:
        operators.call(
            "export_scene.fbx",
            "FBX exporter",
            filepath=str(draft),
            axis_up=contents.up,
            axis_forward=contents.forward,
            apply_scale_options="FBX_SCALE_CUSTOM",
            global_scale=unit,
            add_leaf_bones=False,
            use_custom_props=True,
            use_mesh_edges=True,
            use_mesh_modifiers_render=False,
            use_tspace=contents.has_tangents,
            mesh_smooth_type="FACE",
            bake_anim=bool(job.player.clips),
            bake_anim_use_nla_strips=by_strips,
            bake_anim_use_all_actions=False,
            bake_anim_simplify_factor=simplify,
            path_mode="COPY" if is_embedded else "RELATIVE",
            embed_textures=is_embedded,
        )
    return draft


def _prepare_textures(job: Export) -> bool:
    """Returns whether they are to be embedded. The exporter embeds all or none."""
    images = side_files.used_images()
    is_embedded = not all(map(side_files.is_external, images))
    for image in images:
        if not side_files.is_external(image):
            side_files.unpack(image, job.scratch)
        elif not is_embedded:
            image.filepath_raw = str(job.side_files.carry(side_files.file_of(image)))
    return is_embedded
