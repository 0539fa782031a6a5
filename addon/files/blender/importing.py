"""From a file of another format to the open scene. Its editor's reader finds any damage first."""

import contextlib
import math
import os
import re
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import bpy
import numpy as np
from bpy.types import FloatAttribute, FloatVectorAttribute, Mesh, Object

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import Remark, listed
from ...scene.data import bulk, geometry
from ...scene.data.items import present
from ...scene.keys import slots
from .. import bvh, obj, ply, stl
from ..coordinates import read_model
from ..damage import damaged_file
from ..editing import EDITORS, Y_UP
from ..fbx.document import read_fbx
from ..gltf import read_gltf
from ..gltf.schema import Gltf
from ..numerals import TextFile
from . import clips, fbx, operators

GEOMETRY_ONLY = ("obj", "stl", "ply")  # The other formats hold a hierarchy and clips.
_USUAL_RATES = (24, 25, 30, 48, 50, 60, 90, 100, 120)
# How far rounding may move a coordinate, as a share of the model's size, before a warning and a refusal.
_NOTICEABLE, _RUINOUS = 1e-5, 1e-4
_NO_DRACO = (
    "its meshes are compressed with Draco, and this Blender has no decoder for that. Use a Blender from "
    "blender.org, or keep the file as glTF with `--all --pivot world`, which needs no decoder"
)
_STL_HEADER, _STL_TRIANGLE = 84, 50  # bytes
_POSITIONS, _ROTATIONS = ("xposition", "yposition", "zposition"), ("zrotation", "xrotation", "yrotation")


@dataclass
class Source:
    """The file that the scene came from, and how to write it alike. The defaults are for a .blend."""

    path: Path | None = None  # Blender's default scene has none.
    format: str | None = None
    remarks: list[Remark] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # what the importer gets wrong in its shape or motion
    is_text: bool = False
    has_normals: bool = True
    has_tangents: bool = False
    clip_order: list[str] = field(default_factory=list)
    extensions: list[str] = field(default_factory=list)  # of a glTF
    axes: Array = field(default_factory=Y_UP.copy)  # from those of an FBX to Blender's
    unit: float | None = None  # of an FBX, in metres
    frame_time: float | None = None  # of a BVH


@dataclass
class _Import:
    path: Path
    source: Source
    target: str | None  # the format that the scene is bound for
    scratch: Path  # a file of the input's name, in an empty folder

    def leave_out(self, thing: str) -> None:
        self.source.remarks.append(Remark(self.path.name, "not-imported", f"Blender does not import {thing}"))

    def readable(self, content: bytes, plain: bytes) -> str:
        """The file's path or, if Blender needs other content, that of a copy."""
        if plain == content:
            return str(self.path)
        self.scratch.write_bytes(plain)
        return str(self.scratch)


def format_of(path: Path) -> str | None:
    """None for a .blend."""
    return EDITORS.get(path.suffix.lower())


def load(path: Path, output: Path | None, only_to_list: bool) -> Source:
    """Make the file the open scene. If the importer would get it wrong, refuse, unless `only_to_list`."""
    source = read(path, present(format_of(path)), format_of(output) if output else None)
    if not bpy.data.objects:
        raise ExactRotateError("Blender finds no objects in it; choose another file")
    for mesh in bpy.data.meshes:
        if not np.isfinite(bulk.points(mesh.vertices)).all():
            raise damaged_file(f"a vertex of '{mesh.name}' has a coordinate that is not a finite number")
    reasons = [f"Blender's importer does not reproduce {fault}" for fault in source.faults]
    if reasons and not only_to_list:
        raise ExactRotateError(f"{reasons[0]}. Rotating the whole file in its own format needs no importer")
    source.remarks += (Remark(path.name, "not-imported", reason) for reason in reasons)
    if source.format in ("fbx", "bvh"):
        clips.fit_frame_range()
    if source.format == "ply":  # Rotating a mesh's data rotates the normals that have this name.
        rename_normals_of_points("normal", geometry.FREE_NORMALS)
    return source


def read(path: Path, kind: str, target: str | None, frame_rate: float | None = None) -> Source:
    """`frame_rate` is for a format that has none."""
    bpy.ops.wm.read_homefile(use_factory_startup=True, use_empty=True)
    if frame_rate:
        clips.set_frame_rate(frame_rate)
    has_default_pose = kind in ("fbx", "gltf") and target is not None
    with (
        tempfile.TemporaryDirectory() as folder,
        clips.keeping_default_pose() if has_default_pose else contextlib.nullcontext(),
    ):
        job = _Import(path, Source(path, kind), target, Path(folder, path.name))
        _IMPORTERS[kind](job)
    return job.source


def require_no_splats(objects: Iterable[Object], task: str) -> None:
    """Blender rotates the places of Gaussian splats, and leaves their axes and their harmonics behind."""
    for it in objects:
        names = set(getattr(it.data, "attributes", {}).keys())
        if {"rot_0", "scale_0"} <= names or "radiance:base" in names:
            raise ExactRotateError(
                f"'{it.name}' holds Gaussian splats, and Blender cannot {task}. Rotate the whole file in its "
                "own format, with no --select, in world space and about the median, the world or a point"
            )


def rename_normals_of_points(old: str, new: str) -> None:
    for mesh in bpy.data.meshes:
        attribute = geometry.vector_attribute(mesh, old)
        if attribute and attribute.domain == "POINT":
            attribute.name = new


def _read_gltf(job: _Import) -> None:
    tree, source = read_gltf(job.path).json, job.source
    primitives = [primitive for mesh in tree.get("meshes", []) for primitive in mesh.get("primitives", [])]
    attributes = {name for primitive in primitives for name in primitive.get("attributes", {})}
    source.has_normals, source.has_tangents = "NORMAL" in attributes, "TANGENT" in attributes
    source.clip_order = [str(animation.get("name")) for animation in tree.get("animations", [])]
    source.extensions = tree.get("extensionsUsed", [])
    if job.target in ("fbx", "bvh"):
        clips.set_frame_rate(_frame_rate_of_keys(tree))
    render = present(bpy.context.scene).render
    base, render.fps_base = render.fps_base, 1 / render.fps_base  # The add-on multiplies by it.
    try:
        # A bone shape would be a hidden object that the file never had, and would shift the median.
        operators.call("import_scene.gltf", "glTF importer", filepath=str(job.path), disable_bone_shape=True)
    except ExactRotateError as error:
        is_compressed = "KHR_draco_mesh_compression" in source.extensions
        if is_compressed and "draco" in str(error).replace(str(job.path), "").lower():
            raise ExactRotateError(_NO_DRACO) from None
        raise
    render.fps_base = base
    if "KHR_gaussian_splatting" in source.extensions:
        source.faults.append("its Gaussian splats")
    if any(name.startswith("VRM") for name in source.extensions):
        job.leave_out("what makes it an avatar: its humanoid bones, expressions and springs")


def _frame_rate_of_keys(tree: Gltf) -> int:
    """glTF counts in seconds, but a format that is baked frame by frame needs a rate."""
    samplers = (it for animation in tree.get("animations", []) for it in animation.get("samplers", []))
    times = [tree["accessors"][sampler["input"]] for sampler in samplers]
    spans = {(it["min"][0], it["max"][0], it["count"]) for it in times if it.get("min") and it.get("max")}
    densest = max(((count - 1) / (end - start) for start, end, count in spans if end > start), default=0)
    dense_enough = [rate for rate in _USUAL_RATES if rate > densest - 0.5] or [_USUAL_RATES[-1]]
    ends = {time for start, end, _ in spans for time in (start, end)}
    for rate in dense_enough:
        frames_off = (abs((time * rate + 0.5) % 1 - 0.5) for time in ends)  # from the nearest whole frame
        if all(distance < 0.01 for distance in frames_off):
            return rate
    return dense_enough[0]


def _read_fbx(job: _Import) -> None:
    document, source = read_fbx(job.path), job.source
    source.unit = document.unit
    source.axes = document.axes if np.linalg.det(document.axes) > 0 else np.eye(3)
    source.clip_order = [take.name for take in fbx.takes_of(document)]
    source.has_tangents = any(it.record.named("LayerElementTangent") for it in document.of_kind("Geometry"))
    source.faults += fbx.faults(document, with_motion=job.target not in GEOMETRY_ONLY)
    fbx.load(job.path, document, job.scratch)
    for thing in fbx.left_out(document):
        job.leave_out(thing)


def _read_obj(job: _Import) -> None:
    facts, content = obj.check(job.path), read_model(job.path)
    plain = re.sub(rb"\r(?!\n)", b"\n", TextFile(content).text)
    for library in facts.libraries[::-1] if plain != content else ():  # The copy is in another folder.
        try:
            address = os.path.relpath(library, job.scratch.parent)
        except ValueError:  # It is on another drive.
            address = str(library)
        plain = b"mtllib %b\n%b" % (address.encode(errors="surrogateescape"), plain)
    operators.call("wm.obj_import", "OBJ importer", filepath=job.readable(content, plain))
    job.source.has_normals = bool(facts.counts[b"vn"])
    groups = sorted(set(re.findall(rb"(?m)^g[ \t]+(?!default\s)(\S[^\r\n]*)", plain)))
    if len(groups) > 1:
        job.leave_out(f"its groups: {listed([name.decode(errors='replace') for name in groups])}")
    if facts.counts[b"surf"]:
        job.leave_out("its free-form surfaces")
    if facts.counts[b"vn"] and not facts.faces:
        job.leave_out("normals that belong to no face")
    _check_geometry(job, facts.faces, is_float32=False)


def _read_stl(job: _Import) -> None:
    facts, content = stl.check(job.path), read_model(job.path)
    if facts.is_text:
        plain = TextFile(content).text.lower().strip(b"\0 \t\r\n") + b"\n"
    else:
        plain = content[: _STL_HEADER + _STL_TRIANGLE * facts.faces]
        spare_bytes = np.frombuffer(plain, "<u2", offset=_STL_HEADER).reshape(-1, _STL_TRIANGLE // 2)[:, -1]
        if not np.isin(spare_bytes, (0, 0x2020)).all():  # Some programs fill them with spaces.
            job.leave_out("the colours of its triangles")
    operators.call("wm.stl_import", "STL importer", filepath=job.readable(content, plain))
    job.source.is_text = facts.is_text
    _check_geometry(job, facts.faces, is_float32=not facts.is_text)


def _read_ply(job: _Import) -> None:
    facts, content = ply.check(job.path), read_model(job.path)
    plain = TextFile(content).text if facts.is_text else content
    header, end, body = plain.partition(b"end_header")
    # Blender takes nx for a normal, which it rounds, and normal_x for a mere number, which it keeps.
    spelling = rb"normal_\1" if job.target == "ply" else rb"n\1"
    header = re.sub(rb"(?<=[ \t])n(?:ormal_)?([xyz])(?=[ \t]*[\r\n])", spelling, header)
    # Converting to linear colours and back would change some by one step.
    colours = "LINEAR" if job.target == "ply" else "SRGB"
    path = job.readable(content, header + end + body)
    operators.call("wm.ply_import", "PLY importer", filepath=path, import_colors=colours)
    for mesh in bpy.data.meshes:
        _gather_normals(mesh)
    job.source.is_text = facts.is_text
    of_faces = header.partition(b"element face")[2].partition(b"element ")[0]
    if facts.faces and of_faces.count(b"property") > 1:
        job.leave_out("the properties of its faces, such as UVs or colours")
    if b"TextureFile" in header:
        job.leave_out("its texture")
    is_float32 = not facts.is_text and bool(re.search(rb"float(32)?\s+x\s", header))
    _check_geometry(job, facts.faces, is_float32)


def _gather_normals(mesh: Mesh) -> None:
    """Join normal_x, normal_y and normal_z into one vector attribute, as a point cloud has."""
    names = [f"normal_{axis}" for axis in "xyz" if f"normal_{axis}" in mesh.attributes]
    if len(names) == 3:
        columns = [
            bulk.get(cast(FloatAttribute, mesh.attributes[it]).data, "value", np.float32) for it in names
        ]
        for name in names:
            mesh.attributes.remove(mesh.attributes[name])
        vectors = cast(FloatVectorAttribute, mesh.attributes.new("normal", "FLOAT_VECTOR", "POINT"))
        vectors.data.foreach_set("vector", np.column_stack(columns).ravel())


def _check_geometry(job: _Import, faces: int, is_float32: bool) -> None:
    """Blender's float32 cannot hold a small model far from the origin, such as a survey."""
    dropped = faces - sum(len(mesh.polygons) for mesh in bpy.data.meshes)
    if dropped > 0:
        job.leave_out(f"{dropped:,} of its {faces:,} faces, which have no area or repeat another")
    points = np.concatenate([np.empty((0, 3)), *(bulk.points(mesh.vertices) for mesh in bpy.data.meshes)])
    if is_float32 or len(points) < 2 or not np.isfinite(points).all():
        return
    error = float(np.spacing(np.float32(np.abs(points).max()))) / 2
    size = np.ptp(points, axis=0).max()
    if error > _RUINOUS * size:
        job.source.faults.append(
            f"its coordinates, which it rounds by up to {error:.2g}; first bring it to the origin with --move"
        )
    elif error > _NOTICEABLE * size:
        job.leave_out(f"the double precision of its coordinates, which move by up to {error:.2g}")


def _read_bvh(job: _Import) -> None:
    motion = bvh.check(job.path)
    plain = job.scratch.with_suffix(".bvh")
    _write_plain_bvh(motion, plain)
    operators.call("import_anim.bvh", "BVH importer", filepath=str(plain))
    rig = present(bpy.context.object)
    bones = [present(rig.pose).bones[str(number)] for number in range(len(motion.joints))]
    for bone in bones:  # A joint's own name may be a number too.
        bone.name = f"joint {bone.name}"
    for bone, joint in zip(bones, motion.joints, strict=True):
        bone.name = joint.name
    for part in clips.active_parts([rig]):  # Renaming a bone does not always rename its curves' group.
        for curve in slots.fcurves_of(part.action, part.slot) or ():
            name = curve.data_path.partition('["')[2].rpartition('"]')[0]
            if curve.group:
                curve.group.name = bpy.utils.unescape_identifier(name)
    # A frame time is rounded to a few digits: 0.008333 means 120 frames a second.
    rate, job.source.frame_time = 1 / motion.frame_time, motion.frame_time
    is_whole = round(rate) and math.isclose(1 / round(rate), motion.frame_time, abs_tol=1e-6)
    clips.set_frame_rate(round(rate) if is_whole else rate)
    if any(joint.columns("scale") for joint in motion.joints):
        job.leave_out("its scale channels")


def _write_plain_bvh(motion: bvh.Bvh, path: Path) -> None:
    """The same motion in the one layout that Blender's importer reads rightly.

    That has a statement or a frame on each line, three channels of a kind or none, and numbers for names.
    """
    lines = ["HIERARCHY"]
    columns: list[Array] = []
    numbers = iter(range(len(motion.joints)))

    def add(joint: bvh.Joint) -> None:
        values = dict(zip(joint.channels, motion.motion.T[joint.first_column :], strict=False))
        rest = dict(zip(_POSITIONS, joint.offset, strict=True))
        rotations = dict.fromkeys([*(it for it in values if it in _ROTATIONS), *_ROTATIONS])
        channels = [*(_POSITIONS if joint.columns("position") else ()), *rotations]
        columns.extend(values.get(it, np.full(len(motion.motion), rest.get(it, 0.0))) for it in channels)
        lines.extend((f"{'ROOT' if joint.is_root else 'JOINT'} {next(numbers)}", "{"))
        lines.extend(
            ("OFFSET {} {} {}".format(*joint.offset), f"CHANNELS {len(channels)} {' '.join(channels)}")
        )
        for child in joint.children:
            add(child)
        if joint.end_site and not joint.children:
            lines.extend(("End Site", "{", "OFFSET {} {} {}".format(*joint.end_site), "}"))
        lines.append("}")

    for root in (joint for joint in motion.joints if joint.is_root):
        add(root)
    lines += ["MOTION", f"Frames: {len(motion.motion)}", f"Frame Time: {motion.frame_time}"]
    np.savetxt(path, np.column_stack(columns), "%.10g", header="\n".join(lines), comments="")


def _read_usd(job: _Import) -> None:
    from .. import usd  # Its library is slow to load.

    settings, converts_units = usd.check(job.path), bpy.app.version >= (4, 4)
    scale = 1.0 if converts_units else settings.metres or 1.0
    operators.call("wm.usd_import", "USD importer", filepath=str(job.path), scale=scale, validate_meshes=True)
    _key_cached_transforms([it for it in bpy.data.objects if it.constraints])
    if settings.frame_rate:
        clips.set_frame_rate(settings.frame_rate)
    elif bpy.data.actions or bpy.data.cache_files:
        job.leave_out("its frame rate before release 4.5, so that is now 24")
    if settings.metres is None and not converts_units:
        job.leave_out("its unit before release 4.5, and takes it for a metre")
    if settings.lacks_layers:
        job.leave_out("the layers or references that could not be found or read")
    modifiers = (modifier for it in bpy.data.objects for modifier in it.modifiers)
    if job.target and any(modifier.type == "MESH_SEQUENCE_CACHE" for modifier in modifiers):
        job.leave_out("the animation of its vertices, unless the output is a .blend")


def _key_cached_transforms(objects: list[Object]) -> None:
    """The importer leaves motion to Transform Cache constraints, which would overrule any rotation."""
    scene, view_layer = present(bpy.context.scene), present(bpy.context.view_layer)
    if not objects:
        return
    selected = {it for it in view_layer.objects if it.select_get()}
    for it in view_layer.objects:
        it.select_set(False)
    for it in objects:
        it.select_set(True)
        it.rotation_mode = "QUATERNION"
    operators.call(
        "nla.bake",
        "Bake Action",
        frame_start=scene.frame_start,
        frame_end=scene.frame_end,
        visual_keying=True,
        clear_constraints=True,
        bake_types={"OBJECT"},
    )
    for it in view_layer.objects:
        it.select_set(it in selected)


_IMPORTERS: dict[str, Callable[[_Import], None]] = {
    "gltf": _read_gltf,
    "fbx": _read_fbx,
    "obj": _read_obj,
    "stl": _read_stl,
    "ply": _read_ply,
    "bvh": _read_bvh,
    "usd": _read_usd,
}
