"""glTF through Blender, for the jobs that cannot be done by editing the document."""

import json
import os
from pathlib import Path

import bpy

from ....core.errors import ExactRotateError
from ....scene.data.items import present
from ...gltf import glb, read_gltf, uris
from ...gltf.schema import Buffer, Image
from .. import operators, side_files
from ..animation import timing
from ..animation.clips import animated_owners, animation_of, stash
from ..jobs import Export, Import
from ..scan.gltf import GltfContents
from . import meshes

_NO_DRACO = (
    "its meshes are compressed with Draco, and this Blender has no decoder for that. Use a Blender from "
    "blender.org, or keep the file as glTF with `--all --pivot world`, which needs no decoder"
)
_RE_EXPORTED = (
    "this job went through Blender's importer and exporter, which rebuild meshes and materials. To rotate "
    "the whole file without loss, use `apply` with `--all --pivot world`"
)


def load(job: Import) -> None:
    contents = job.source.contents_as(GltfContents)
    if job.target in (".fbx", ".bvh"):
        timing.set_frame_rate(contents.frame_rate)
    render = present(bpy.context.scene).render
    base, render.fps_base = render.fps_base, 1 / render.fps_base  # See `write`.
    try:
        # A bone shape would be a hidden object that the file never had, and would shift the median.
        operators.call("import_scene.gltf", "glTF importer", filepath=str(job.path), disable_bone_shape=True)
    except ExactRotateError as error:
        is_compressed = "KHR_draco_mesh_compression" in contents.names["extensions"]
        if is_compressed and "draco" in str(error).replace(str(job.path), "").lower():
            raise ExactRotateError(_NO_DRACO) from None
        raise
    render.fps_base = base


def write(job: Export) -> Path:
    contents, scene = job.source.contents_as(GltfContents), present(bpy.context.scene)
    is_from_gltf = contents is job.source.contents
    if is_from_gltf:
        job.remark("re-exported", _RE_EXPORTED)
    _leave_only_clips(job)
    for image in side_files.used_images():
        image.name = side_files.safe_name(image.name)
        if side_files.is_external(image):
            image.filepath = str(side_files.file_of(image))
    is_binary = job.output.suffix.lower() == ".glb"
    exported = job.scratch / ("exported.glb" if is_binary else "exported.gltf")
    scene.render.fps_base = 1 / scene.render.fps_base  # The add-on multiplies by it, where Blender divides.
    operators.call(
        "export_scene.gltf",
        "glTF exporter",
        filepath=str(exported),
        export_format="GLB" if is_binary else "GLTF_SEPARATE",
        use_active_scene=not is_from_gltf,
        use_visible=not is_from_gltf,
        export_apply=_has_modifiers(),
        export_extras=True,
        export_cameras=True,
        export_lights=True,
        export_normals="NORMAL" in contents.attributes or not is_from_gltf,
        export_tangents="TANGENT" in contents.attributes,
        export_attributes=True,
        export_vertex_color="ACTIVE",
        export_all_influences=True,
        export_gpu_instances="EXT_mesh_gpu_instancing" in contents.names.get("extensions", []),
        use_mesh_edges=True,
        use_mesh_vertices=True,
        export_current_frame=True,
        export_rest_position_armature=False,
        export_reset_pose_bones=False,
        export_morph_reset_sk_data=False,
        export_anim_single_armature=False,
        export_force_sampling=not is_from_gltf,
        export_optimize_animation_keep_anim_object=True,
        where_known={"export_merge_animation": "NLA_TRACK"},
    )
    _draft(exported, job, contents)
    return exported


def _has_modifiers() -> bool:
    return any(it.type != "ARMATURE" for obj, _ in meshes.in_scene() for it in obj.modifiers)


def _leave_only_clips(job: Export) -> None:
    """The exporter makes an animation of all the tracks of one name."""
    for data in map(animation_of, animated_owners()):
        for track in list(data.nla_tracks):
            data.nla_tracks.remove(track)
    for clip in job.player.clips:
        for part in () if clip.tracks else clip.parts:
            stash(clip.name, part)


def _draft(exported: Path, job: Export, contents: GltfContents) -> None:
    """With the clips in their own order, and the side files in their places."""
    tree = read_gltf(exported).json
    order = {clip.name: place for place, clip in enumerate(job.player.clips)}
    tree.get("animations", []).sort(key=lambda animation: order.get(animation.get("name", ""), len(order)))
    draft = job.drafts.beside(job.output)
    if exported.suffix == ".glb":
        _, *others = glb.unpack(memoryview(exported.read_bytes()))
        text = json.dumps(tree, separators=(",", ":")).encode()
        with draft.open("wb") as file:
            file.writelines(glb.pack([glb.Chunk(glb.JSON, text), *others]))
        return
    holders: list[Buffer | Image] = [*tree.get("buffers", []), *tree.get("images", [])]
    for holder in (it for it in holders if "uri" in it):
        path = present(uris.file_of(holder["uri"], exported.parent))
        if contents.is_embedded:
            media_type = holder.get("mimeType", "application/octet-stream")
            holder["uri"] = uris.encoded(path.read_bytes(), like=f"data:{media_type}")
        else:
            holder["uri"] = uris.of_path(Path(job.side_files.address(_placed(path, job))))
    draft.write_text(json.dumps(tree, indent=2), encoding="utf-8")


def _placed(path: Path, job: Export) -> Path:
    """A texture that the input has too keeps its name."""
    content = path.read_bytes()
    if path.suffix == ".bin":
        return job.side_files.place(Path(f"{job.output.stem}.bin"), content)
    for original in job.source.contents.side_files:
        if (
            os.path.isfile(original)
            and original.stat().st_size == len(content)
            and original.read_bytes() == content
        ):
            return job.side_files.carry(original)
    return job.side_files.place(Path(path.name), content)
