"""From the open scene to a draft in another format, which is then read back and compared with the scene."""

import json
import re
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Armature, Image, LayerCollection, Mesh, Object

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import Cause, Remark, listed
from ...scene.data import bulk, geometry
from ...scene.data.items import pose_bones_of, present
from ...scene.data.rollback import Rollback
from ...scene.keys import slots
from ..editing import Y_UP
from ..gltf import glb, read_gltf, uris
from ..gltf.schema import Buffer
from ..gltf.schema import Image as GltfImage
from ..saving import Drafts
from ..side_files import SideFiles
from . import blend, clips, fbx, importing, losses, operators
from .clips import ClipSwitcher
from .importing import GEOMETRY_ONLY, Source, format_of

_VIEWPORT = {"evaluation_mode": "DAG_EVAL_VIEWPORT"}  # Some releases would export what is rendered.
_RESIDUE = 4e-7  # the error that a quarter turn in float32 leaves in a matrix
# Small enough to drop only keys that repeat a value. With 0, every object is keyed at every frame.
_SIMPLIFY = 1e-4
_IMAGE_SUFFIXES = {b"\xff\xd8": ".jpg", b"\x89P": ".png", b"RI": ".webp", b"BM": ".bmp", b"DD": ".dds"}


@dataclass
class _Export:
    source: Source
    draft: Path
    scratch: Path  # a file of the output's name, in an empty folder
    side_files: SideFiles
    switcher: ClipSwitcher
    disabled: list[Object]  # in viewports, until they were enabled for the export


def write(source: Source, drafts: Drafts) -> list[Remark]:
    """Returns what was lost. Afterwards the open scene is no longer the one that was written."""
    kind = present(format_of(drafts.output))
    importing.require_no_splats(present(bpy.context.view_layer).objects, "export them rightly")
    disabled = [obj for obj in bpy.data.objects if obj.hide_viewport]
    _prepare_scene(kind)
    switcher = ClipSwitcher(source.clip_order)
    before = losses.measure(switcher, {} if kind in GEOMETRY_ONLY else None)
    rate = clips.frame_rate()
    has_geometry = before.still.triangles if kind == "stl" else len(before.still.outline)
    if kind in GEOMETRY_ONLY and not has_geometry:
        needed = "faces" if kind == "stl" else "meshes"
        raise ExactRotateError(
            f"{kind.upper()} holds only {needed}, and the scene shows none. Choose another format"
        )
    side_files = SideFiles(source.path, drafts)
    with tempfile.TemporaryDirectory() as folder:
        draft, scratch = drafts.beside(drafts.output), Path(folder, drafts.output.name)
        written = _EXPORTERS[kind](_Export(source, draft, scratch, side_files, switcher, disabled))
        causes = _read_back(written, kind, before, rate)
    return [*(cause.about(drafts.output.name) for cause in causes), *side_files.notes()]


def _prepare_scene(kind: str) -> None:
    scene, view_layer = present(bpy.context.scene), present(bpy.context.view_layer)
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    if bpy.data.libraries:  # Linked animation could not be played clip by clip.
        bpy.ops.object.make_local(type="ALL")
    if kind in GEOMETRY_ONLY:
        return
    if scene.rigidbody_world:  # The default pose is the one before the simulation starts.
        scene.frame_set(scene.frame_start)
    _reveal(view_layer.layer_collection)  # Blender does not evaluate what is disabled in viewports.
    for obj in view_layer.objects:
        obj.hide_viewport = False
        obj.hide_set(False)


def _reveal(layer: LayerCollection) -> None:
    """Hidden collections that only serve instances, as a USD's prototypes do, are left out instead."""
    for child in layer.children:
        collection = child.collection
        if collection.hide_render and any(
            it.users > 1 for it in (collection, *collection.children_recursive)
        ):
            child.exclude = True
        else:
            child.hide_viewport = collection.hide_viewport = False
            _reveal(child)


def _read_back(written: Path, kind: str, before: losses.Snapshot, frame_rate: float) -> list[Cause]:
    try:
        imported = importing.read(written, kind, kind, frame_rate)
    except ExactRotateError as error:
        raise ExactRotateError(
            f"what Blender wrote cannot be read back (is the disk full?): {error}"
        ) from None
    _prepare_scene(kind)
    switcher = ClipSwitcher([])
    if kind == "bvh":  # A BVH names neither its one clip nor its armature.
        before.names.pop("armatures", None)
        for clip, name in zip(switcher.clips, before.clips, strict=False):
            clip.name = name
    after = losses.measure(switcher, {name: list(moments) for name, moments in before.clips.items()})
    if kind in ("stl", "ply") and len(before.names.get("objects", [])) == 1:  # These name no objects.
        del before.names["objects"]
    if kind in (*GEOMETRY_ONLY, "bvh"):  # They keep no origins, and no pose outside of a clip.
        after.still.places.clear()
    causes = list(losses.lost_names(before, after))
    # Where the importer is known to misread the file, a difference says nothing about the export.
    return causes if imported.faults else [*causes, *losses.differences(before, after)]


def _write_gltf(job: _Export) -> Path:
    source, scene = job.source, present(bpy.context.scene)
    is_from_gltf, is_binary = source.format == "gltf", job.scratch.suffix.lower() == ".glb"
    exported = job.scratch.with_name("exported.glb" if is_binary else "exported.gltf")
    job.switcher.leave_only_clips()  # The exporter makes an animation of all the tracks of one name.
    for image in _used_images():
        image.name = _safe_name(image.name)
        if _is_external(image):
            image.filepath = str(blend.file_of(image.filepath, image))
    scene.render.fps_base = 1 / scene.render.fps_base  # The add-on multiplies by it, where Blender divides.
    operators.call(
        "export_scene.gltf",
        "glTF exporter",
        filepath=str(exported),
        export_format="GLB" if is_binary else "GLTF_SEPARATE",
        use_active_scene=not is_from_gltf,
        use_visible=not is_from_gltf,
        export_apply=any(it.type != "ARMATURE" for obj, _ in _meshes() for it in obj.modifiers),
        export_extras=True,
        export_cameras=True,
        export_lights=True,
        export_normals=source.has_normals or not is_from_gltf,
        export_tangents=source.has_tangents,
        export_attributes=True,
        export_vertex_color="ACTIVE",
        export_all_influences=True,
        export_gpu_instances="EXT_mesh_gpu_instancing" in source.extensions,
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
    _draft_gltf(exported, job)
    return exported


def _draft_gltf(exported: Path, job: _Export) -> None:
    """Draft the exported glTF, with the clips in their original order and the side files in place."""
    tree = read_gltf(exported).json
    order = {clip.name: place for place, clip in enumerate(job.switcher.clips)}
    tree.get("animations", []).sort(key=lambda animation: order.get(animation.get("name", ""), len(order)))
    if exported.suffix == ".glb":
        _, *others = glb.unpack(memoryview(exported.read_bytes()))
        text = json.dumps(tree, separators=(",", ":")).encode()
        with job.draft.open("wb") as file:
            file.writelines(glb.pack([glb.Chunk(glb.JSON, text), *others]))
        return
    holders: list[Buffer | GltfImage] = [*tree.get("buffers", []), *tree.get("images", [])]
    for holder in (it for it in holders if "uri" in it):
        path = present(uris.file_of(holder["uri"], exported.parent))
        name = job.scratch.with_suffix(".bin").name if path.suffix == ".bin" else path.name
        placed = job.side_files.place(Path(name), path)
        holder["uri"] = uris.of_path(Path(job.side_files.address(placed)))
    job.draft.write_text(json.dumps(tree, indent=2), encoding="utf-8")


def _write_fbx(job: _Export) -> Path:
    source, units = job.source, present(bpy.context.scene).unit_settings
    # In centimetres: Blender's unit, and the file's. If they are the same, no object gains a scale.
    ours = 100 * (1 if units.system == "NONE" else units.scale_length)
    unit = min(max(100 * source.unit if source.unit else ours, 0.001), 1000)
    units.system, units.scale_length = "METRIC", ours / unit / 100
    images = _used_images()
    is_embedded = not all(map(_is_external, images))  # The exporter embeds all or none.
    for image in images:
        if not _is_external(image):
            _unpack(image, job.scratch.parent)
        elif not is_embedded:
            image.filepath_raw = str(job.side_files.carry(blend.file_of(image.filepath, image)))
    # The exporter puts the FBX's name into an embedded texture's path, so it needs the real name.
    # Other textures' paths are relative to the FBX, so it needs the real folder.
    exported = job.scratch if is_embedded else job.draft
    # Simplifying also drops every constant curve from the scene's take.
    simplify = 0 if fbx.has_held_values(job.switcher) else _SIMPLIFY
    with fbx.playing_as_takes(job.switcher, job.disabled) as by_strips:
        operators.call(
            "export_scene.fbx",
            "FBX exporter",
            filepath=str(exported),
            axis_forward=_axis_name(source.axes[1]),
            axis_up=_axis_name(source.axes[2]),
            apply_scale_options="FBX_SCALE_CUSTOM",
            global_scale=unit,
            add_leaf_bones=False,
            use_custom_props=True,
            use_mesh_edges=True,
            use_mesh_modifiers_render=False,
            use_tspace=source.has_tangents,
            mesh_smooth_type="FACE",
            bake_anim=bool(job.switcher.clips),
            bake_anim_use_nla_strips=by_strips,
            bake_anim_use_all_actions=False,
            bake_anim_simplify_factor=simplify,
            path_mode="COPY" if is_embedded else "RELATIVE",
            embed_textures=is_embedded,
        )
    if is_embedded:
        shutil.copyfile(exported, job.draft)
    return exported


def _axis_name(direction: Array) -> str:
    return ("-" if direction.sum() < 0 else "") + "XYZ"[np.flatnonzero(direction)[0]]


def _write_obj(job: _Export) -> Path:
    textures = []
    for image in _used_images():
        if _is_external(image):
            textures.append(job.side_files.carry(blend.file_of(image.filepath, image)))
        else:
            unpacked = _unpack(image, job.scratch.parent)
            textures.append(job.side_files.place(Path(unpacked.name), unpacked))
        image.filepath_raw = str(textures[-1])
    _apply_transforms()
    exported, library = job.scratch.with_name("exported.obj"), job.scratch.with_name("exported.mtl")
    operators.call(
        "wm.obj_export",
        "OBJ exporter",
        filepath=str(exported),
        path_mode="ABSOLUTE",
        export_normals=job.source.has_normals or job.source.format != "obj",
        export_colors=any(mesh.color_attributes for _, mesh in _meshes()),
        export_curves_as_nurbs=job.source.format == "obj",
        export_pbr_extensions=True,
    )
    materials = library.read_text("utf-8", "surrogateescape") if library.is_file() else ""
    for texture in textures:
        for spelling in (str(texture), texture.as_posix()):
            materials = materials.replace(f" {spelling}\n", f" {job.side_files.address(texture)}\n")
    with exported.open("rb") as old, job.draft.open("wb") as new:
        if "newmtl" in materials:
            name = Path(job.scratch.with_suffix(".mtl").name)
            placed = job.side_files.place(name, materials.encode(errors="surrogateescape"))
            new.write(f"mtllib {placed.name}\n".encode(errors="surrogateescape"))
        new.writelines(line for line in old if not line.startswith(b"mtllib "))
    return exported


def _write_stl(job: _Export) -> Path:
    _apply_transforms()
    is_text = job.source.format == "stl" and job.source.is_text
    operators.call(
        "wm.stl_export", "STL exporter", filepath=str(job.draft), ascii_format=is_text, where_known=_VIEWPORT
    )
    return job.draft


def _write_ply(job: _Export) -> Path:
    is_from_ply, is_shaded = job.source.format == "ply", False
    for obj, mesh in _meshes():
        if is_from_ply or not mesh.polygons:
            _store_normals_of_points(obj, mesh)
        else:
            is_shaded |= mesh.has_custom_normals or mesh.normals_domain != "FACE"
    _apply_transforms()
    operators.call(
        "wm.ply_export",
        "PLY exporter",
        filepath=str(job.draft),
        ascii_format=is_from_ply and job.source.is_text,
        export_normals=is_shaded,
        export_colors="LINEAR" if is_from_ply else "SRGB",
        where_known=_VIEWPORT,
    )
    return job.draft


def _store_normals_of_points(obj: Object, mesh: Mesh) -> None:
    """Store them in world space as PLY's nx, ny and nz, which the exporter writes without rotating them."""
    attribute = geometry.vector_attribute(mesh, "normal")
    if attribute is None:
        return
    rotation = _without_residue(np.array(obj.matrix_world)[:3, :3])
    normals = geometry.rotated_normals(bulk.points(attribute.data, "vector"), rotation)
    mesh.attributes.remove(attribute)
    for name, values in zip(("nx", "ny", "nz"), normals.T + 0.0, strict=True):
        column = mesh.attributes.new(name, "FLOAT", "POINT")
        column.data.foreach_set("value", values.astype(np.float32))  # type: ignore[attr-defined]
    mesh.update()


def _write_bvh(job: _Export) -> Path:
    scene, is_from_bvh = present(bpy.context.scene), job.source.format == "bvh"
    rigs = [obj for obj in present(bpy.context.view_layer).objects if pose_bones_of(obj)]
    if len(rigs) != 1:
        found = f"{len(rigs)}: {listed([rig.name for rig in rigs])}" if rigs else "none"
        raise ExactRotateError(f"BVH holds one armature, and the scene has {found}. Choose another format")
    _activate_stand_in(rigs[0], is_from_bvh)
    clip = job.switcher.clips[0] if job.switcher.clips else None
    job.switcher.play(clip)
    parts = clip.parts if clip else []
    keyed = {curve.data_path for part in parts for curve in slots.fcurves_of(part.action, part.slot) or ()}
    joints_move = any(
        bone.path_from_id("location") in keyed for bone in pose_bones_of(rigs[0]) if bone.parent
    )
    operators.call(
        "export_anim.bvh",
        "BVH exporter",
        filepath=str(job.scratch),
        frame_start=clip.start if clip else scene.frame_current,
        frame_end=clip.end if clip else scene.frame_current,
        root_transform_only=is_from_bvh and not joints_move,
    )
    # The exporter's six decimals would make 120.005 of 120 frames a second.
    frame_time = f"Frame Time: {job.source.frame_time or 1 / clips.frame_rate():.7g}\n".encode()
    with job.scratch.open("rb") as old, job.draft.open("wb") as new:
        new.writelines(frame_time if line.startswith(b"Frame Time:") else line for line in old)
    return job.draft


def _activate_stand_in(rig: Object, is_from_bvh: bool) -> None:
    """Make a new armature active, with the file's axes, whose bones follow the rig's.

    The exporter ignores an armature's own transform, and writes in that armature's axes.
    """
    data, axes = present(rig.data).copy(), np.eye(4)
    assert isinstance(data, Armature)
    axes[:3, :3] = Y_UP
    data.animation_data_clear()
    data.pose_position = "POSE"
    stand_in = bpy.data.objects.new("Stand-in", data)
    stand_in.matrix_world = bulk.as_matrix(axes)
    present(bpy.context.scene).collection.objects.link(stand_in)
    present(bpy.context.view_layer).objects.active = stand_in
    data.transform(bulk.as_matrix(axes.T @ np.array(rig.matrix_world)))
    present(bpy.context.view_layer).update()
    for bone in pose_bones_of(stand_in):
        own_mode = present(rig.pose).bones[bone.name].rotation_mode
        bone.rotation_mode = own_mode if is_from_bvh else "ZXY"  # the order that most programs expect
        for kind in ("COPY_LOCATION", "COPY_ROTATION"):
            constraint = bone.constraints.new(kind)
            constraint.target, constraint.subtarget = rig, bone.name  # type: ignore[attr-defined]


# Each drafts the output, and returns a file from which to read it back.
_EXPORTERS: dict[str, Callable[[_Export], Path]] = {
    "gltf": _write_gltf,
    "fbx": _write_fbx,
    "obj": _write_obj,
    "stl": _write_stl,
    "ply": _write_ply,
    "bvh": _write_bvh,
}


def _meshes() -> list[tuple[Object, Mesh]]:
    return [(obj, obj.data) for obj in present(bpy.context.view_layer).objects if isinstance(obj.data, Mesh)]


def _without_residue(linear: Array) -> Array:
    """A 3x3 matrix with the rounding errors of quarter turns removed, so that 0 and ±1 are exact."""
    whole = np.round(linear)
    if np.abs(linear - whole).max() < _RESIDUE:
        return whole
    return np.where(np.abs(linear) < _RESIDUE * np.abs(linear).max(), 0.0, linear)


def _apply_transforms() -> None:
    """Bake them here: in the exporters' float32, a quarter turn leaves 0.000004 for a 0 beside a 100."""
    parents = {obj.parent for obj in bpy.data.objects}
    has_references = any(obj.modifiers or obj.constraints for obj in bpy.data.objects)
    for obj, mesh in _meshes():
        world = np.array(obj.matrix_world)
        world[:3, :3] = _without_residue(world[:3, :3])
        is_plain = np.linalg.det(world) > 0 and geometry.keeps_angles(world) and not mesh.shape_keys
        if is_plain and mesh.users == 1 and not (obj.parent or obj in parents or has_references):
            geometry.bake(obj, world, [obj], Rollback())
            obj.matrix_world = bulk.as_matrix(np.eye(4))
    present(bpy.context.view_layer).update()


def _used_images() -> list[Image]:
    return [image for image in bpy.data.images if image.users and image.type in ("IMAGE", "UV_TEST")]


def _is_external(image: Image) -> bool:
    return not image.packed_file and image.source != "GENERATED"


def _safe_name(name: str) -> str:
    """A data-block's name as that of a file, with nothing in it that leads to another folder."""
    return re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name).strip(". ") or "image"


def _unpack(image: Image, folder: Path) -> Path:
    """Make a packed or generated image refer to a new file in `folder`."""
    path = folder / _safe_name(blend.file_of(image.filepath).name if image.filepath else image.name)
    content = bytes(image.packed_file.data) if image.packed_file else b"\x89PNG"  # type: ignore[arg-type]
    suffix = _IMAGE_SUFFIXES.get(content[:2], path.suffix)
    if path.suffix.lower().replace(".jpeg", ".jpg") != suffix.lower():
        path = path.with_name(f"{path.name}{suffix}")
    while path.exists():
        path = path.with_stem(f"{path.stem}_")
    image.filepath_raw = str(path)
    if image.packed_file:
        path.write_bytes(content)
        image.unpack(method="REMOVE")
    else:
        image.file_format = "PNG"
        image.save()
    return path
