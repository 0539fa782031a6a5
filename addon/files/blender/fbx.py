"""FBX through Blender: what its two importers get wrong, and takes to and from clips."""

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

import bpy
import numpy as np
from bpy.types import ID, Action, Armature, ArmatureModifier, NlaStrip, Object
from mathutils import Euler, Matrix

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import listed
from ...scene.data import bulk, geometry
from ...scene.data.items import pose_bones_of, present, resolve
from ...scene.keys import slots
from ...scene.keys.actions import all_strips
from ..fbx.document import FbxDocument, FbxObject
from ..fbx.records import Record
from . import clips, operators
from .clips import Clip, ClipPart, ClipSwitcher, animated_owners, animation_of, stash

_OLDEST = 7100  # the oldest FBX version that the add-on reads
_NEWER_BLENDER = "use Blender 4.5 or later"
_SPACER = "Exact Rotate spacer"
_NUMBER = re.compile(r"\.\d{3,}$")
_TRANSFORM = ("location", "rotation_euler", "rotation_quaternion", "scale")
_SAME = 1e-4
_WHOLE = 55  # bytes: Blender cuts no name shorter than this, even to number it
_CUBIC, _CONSTANT = 0x8, 0x2  # flags of a key's interpolation
_SPARSE = 1.5  # Keys that are further apart than this, in frames, were not baked frame by frame.
_MOTION = ("Lcl Translation", "Lcl Rotation", "Lcl Scaling", "DeformPercent")
_SKIPS_PARENT_SCALE = 2  # an InheritType: Maya's segment scale compensation
_UNSUPPORTED = {
    ("Geometry", "NurbsCurve"): "its NURBS curves",
    ("Geometry", "NurbsSurface"): "its NURBS surfaces",
    ("Geometry", "Line"): "its lines",
    ("Deformer", "VertexCacheDeformer"): "its vertex caches",
    ("NodeAttribute", "LodGroup"): "the settings of its LOD groups",
}


def has_built_in_importer() -> bool:
    """Blender 4.5 has one that reads more files than the add-on, and more of them rightly."""
    return operators.exists("wm.fbx_import")


def load(path: Path, document: FbxDocument, scratch: Path) -> None:
    """`scratch` is a free name for a copy of the file."""
    is_built_in = has_built_in_importer()
    if not is_built_in and (document.file.is_text or document.file.version < _OLDEST):
        kind = "an ASCII FBX" if document.file.is_text else "an FBX from before 2011"
        raise ExactRotateError(f"it is {kind}; {_NEWER_BLENDER}, or save it as a binary FBX")
    takes = {stack.name: [it.name for it in layers] for stack, layers in takes_of(document).items()}
    if _add_spacers(document):
        path = _write_copy(document, path.parent, scratch)
    if is_built_in:
        operators.call("wm.fbx_import", "FBX importer", filepath=str(path), anim_offset=0)
        _recount_users()
        _retime_keys(1)
        _stash_by_slot(takes)
    else:
        # The search for images would walk through every folder below the file's.
        operators.call(
            "import_scene.fbx", "FBX importer", filepath=str(path), anim_offset=0, use_image_search=False
        )
        # It counts 30 frames in a second where the rate is 29.97, which makes a clip longer.
        _retime_keys(1 / present(bpy.context.scene).render.fps_base)
        _free_children_of_geometric_transforms(document)
        _stash_by_name(takes)
    _remove_spacers()
    _disconnect_sliding_bones()
    _set_take_ranges(document)
    for model in _skinned_by(document, "DualQuaternion"):
        for modifier in bpy.data.objects[model.name].modifiers if model.name in bpy.data.objects else ():
            if isinstance(modifier, ArmatureModifier):
                modifier.use_deform_preserve_volume = True


def takes_of(document: FbxDocument) -> dict[FbxObject, list[FbxObject]]:
    """The layers of each take. Layers and takes with no curves are left out."""
    takes = {}
    for stack in document.of_kind("AnimationStack"):
        layers = document.sources(stack, "AnimationLayer")
        takes[stack] = [it for it in layers if any(map(document.inputs, document.sources(it)))]
    return {stack: layers for stack, layers in takes.items() if layers}


def faults(document: FbxDocument, with_motion: bool) -> Iterator[str]:
    """What the importer at hand would get wrong, in the shape or the motion, and what to do about it."""
    parents = document.parents()
    skipping = (it for it in parents if it.properties.number("InheritType") == _SKIPS_PARENT_SCALE)
    if compensated := [it.name for it in skipping if not _is_scale_harmless(document, parents[it])]:
        yield f"the segment scale compensation of {listed(compensated, 3)}; export it with that off"
    for deformer in document.of_kind("Deformer"):
        is_blended = deformer.record.child("SkinningType").value == "Blend"
        if is_blended and deformer.record.child("BlendWeights").floats().any():
            yield "a skin that blends linear with dual quaternion skinning; export it with one of the two"
        if deformer.subtype == "BlendShapeChannel" and len(document.sources(deformer, "Geometry")) > 1:
            yield f"the in-between shapes of '{deformer.name}'; export it without them"
    in_rigs = {*_skinned_by(document), *(model for model in parents if model.subtype == "LimbNode")}
    offset = [it.name for it, parent in parents.items() if in_rigs & {it, parent} and _geometric(parent)]
    if offset and not has_built_in_importer():
        yield f"the place of {listed(offset, 3)}, whose parent has a geometric transform; {_NEWER_BLENDER}"
    if not with_motion:
        return
    if layered := [stack.name for stack, layers in takes_of(document).items() if len(layers) > 1]:
        yield f"the blending of the layers of {listed(layered, 3)}; export it with the layers merged"
    movers = [*parents, *document.of_kind("Deformer")]
    eased = [it.name for it in movers if any(_is_eased(document, curve) for curve in _curves(document, it))]
    if eased:
        yield f"the easing between the keys of {listed(eased, 3)}; export it with a key on every frame"


def left_out(document: FbxDocument) -> Iterator[str]:
    kinds = {(it.kind, it.subtype) for it in document.objects.values()}
    yield from (words for kind, words in _UNSUPPORTED.items() if kind in kinds)
    if document.of_kind("Constraint"):
        yield "its constraints"
    if np.linalg.det(document.axes) < 0 and not has_built_in_importer():
        yield "its left-handed axes"
    visibilities = (
        curve for it in document.of_kind("Model") for curve in _curves(document, it, ("Visibility",))
    )
    if not all(map(_is_constant, visibilities)):
        yield "its keys that show and hide objects"


def _curves(document: FbxDocument, owner: FbxObject, names: tuple[str, ...] = _MOTION) -> Iterator[Record]:
    """The curves of the properties with these names, in all takes."""
    for connection in document.inputs(owner, "AnimationCurveNode"):
        if connection.property in names:
            yield from (curve.record for curve in document.sources(connection.source))


def _is_constant(curve: Record) -> bool:
    values = curve.child("KeyValueFloat").floats()
    return np.allclose(values, values[:1], atol=1e-3)


def _is_scale_harmless(document: FbxDocument, parent: FbxObject) -> bool:
    """Whether a child that skips the parent's scale is imported correctly.

    The built-in importer compensates for a scale that is uniform and constant. The add-on needs a scale of 1.
    """
    scale = parent.properties.vector("Lcl Scaling", 1)
    keys = (curve.child("KeyValueFloat").floats() for curve in _curves(document, parent, ("Lcl Scaling",)))
    harmless = scale[0] if has_built_in_importer() else 1
    return all(np.allclose(values, harmless, rtol=_SAME) for values in (scale, *keys))


def _skinned_by(document: FbxDocument, method: str = "") -> Iterator[FbxObject]:
    """The nodes of the meshes that have this skinning method, or by default any."""
    for skin in document.of_kind("Deformer"):
        if skin.subtype == "Skin" and method in ("", skin.record.child("SkinningType").value):
            for mesh in document.targets(skin, "Geometry"):
                yield from document.targets(mesh, "Model")


def _is_eased(document: FbxDocument, curve: Record) -> bool:
    """Whether the curve has cubic or stepped pieces that linear interpolation would get wrong."""
    flags = curve.child("KeyAttrFlags").integers()
    if not (flags & (_CUBIC | _CONSTANT)).any():
        return False
    times, values = curve.child("KeyTime").integers(), curve.child("KeyValueFloat").floats()
    repeats = curve.child("KeyAttrRefCount").integers()
    are_counts_equal = len(times) == len(values) == repeats.sum() and len(repeats) == len(flags)
    if not are_counts_equal or repeats.min() < 0:
        return False
    is_straight = np.repeat(flags & (_CUBIC | _CONSTANT), repeats)[:-1] == 0
    changes = ~np.isclose(values[1:], values[:-1], rtol=1e-4, atol=1e-3)
    frames = np.diff(times) / document.ticks_per_second * min(document.frame_rate or 24, 24)
    return bool((~is_straight & changes & (frames > _SPARSE)).any())


def _geometric(model: FbxObject) -> Matrix | None:
    """The transform that a node gives its own geometry, and not its children."""
    properties = model.properties
    move, angles = properties.vector("GeometricTranslation"), properties.vector("GeometricRotation")
    scale = properties.vector("GeometricScaling", 1)
    if np.allclose([move, angles, scale - 1], 0, atol=1e-6):
        return None
    return Matrix.LocRotScale(move.tolist(), Euler(np.radians(angles).tolist()), scale.tolist())


def _free_children_of_geometric_transforms(document: FbxDocument) -> None:
    """The add-on merges a geometric transform into the object's own, so its children would inherit it."""
    parents = dict.fromkeys(document.parents().values())
    for parent in (it for it in parents if _geometric(it)):
        namesakes = [it for it in document.of_kind("Model") if it.name == parent.name]
        if len(namesakes) > 1 or parent.name not in bpy.data.objects:
            raise ExactRotateError(
                f"Blender's importer would misplace the children of '{parent.name}'; {_NEWER_BLENDER}"
            )
        undone = present(_geometric(parent)).inverted_safe()
        for child in bpy.data.objects[parent.name].children:
            child.matrix_parent_inverse = undone @ child.matrix_parent_inverse


def _add_spacers(document: FbxDocument) -> bool:
    """Both importers take any mesh right below a skeleton for a skin, and drop its keys.

    So while it is imported, a part with keys of its own, such as a sword in a hand, has a null above it.
    """
    parents, skins = document.parents(), set(_skinned_by(document))
    bones = {model for model in parents if model.subtype == "LimbNode"}
    skeletons = bones | {parents[bone] for bone in bones if parents[bone].subtype in ("Null", "Root")}
    meshes = (it for it in parents if it.subtype == "Mesh" and it not in skins and parents[it] in skeletons)
    parts = [mesh for mesh in meshes if _has_own_motion(document, mesh)]
    for part in parts:
        spacer = document.add_null("Model", _SPACER, [Record("Properties70")])
        link = next(it for it in document.outputs(part, "Model") if it.target is parents[part])
        document.reconnect(link, spacer, link.target)
        document.connect(part, spacer)
    return bool(parts)


def _has_own_motion(document: FbxDocument, model: FbxObject) -> bool:
    """Whether a key differs from the node's rest value. Exporters often key nodes that never move."""
    for channel in (it for it in document.inputs(model, "AnimationCurveNode") if it.property in _MOTION):
        default = model.properties.vector(channel.property, float(channel.property == "Lcl Scaling"))
        for link in document.inputs(channel.source, "AnimationCurve"):
            keys = link.source.record.child("KeyValueFloat").floats()
            if not np.allclose(keys, default["XYZ".find(link.property[-1:])], atol=1e-3):
                return True
    return False


def _write_copy(document: FbxDocument, folder: Path, copy: Path) -> Path:
    """The copy is in another folder, so it names the textures of `folder` by their full paths."""
    for texture in (*document.of_kind("Texture"), *document.of_kind("Video")):
        file = folder / str(texture.record.child("RelativeFilename").value).replace("\\", "/")
        for name in ("FileName", "Filename") if os.path.isfile(file) else ():
            texture.record.child(name).set(0, "S", [str(file)])
    with copy.open("wb") as output:
        output.writelines(document.file.pieces())
    return copy


def _remove_spacers() -> None:
    for part in [obj for obj in bpy.data.objects if obj.parent and obj.parent.name.startswith(_SPACER)]:
        spacer = present(part.parent)
        offset = spacer.matrix_parent_inverse @ spacer.matrix_basis @ part.matrix_parent_inverse
        part.parent = spacer.parent
        part.parent_type, part.parent_bone = spacer.parent_type, spacer.parent_bone
        part.matrix_parent_inverse = offset
        bpy.data.objects.remove(spacer)


def _recount_users() -> None:
    """The built-in importer counts only one user of a shared mesh, so deleting that user would free it."""
    for data, users in geometry.users_by_data().items():
        if data and data.users < len(users):
            stand_in = data.copy()
            with operators.quiet():  # Blender complains when the count would fall below zero.
                for block, obj in itertools.product((stand_in, data), users):
                    obj.data = block  # type: ignore[assignment]
            bpy.data.batch_remove([stand_in])


def _disconnect_sliding_bones() -> None:
    """The importers connect a bone that starts where its parent ends, which then ignores its location."""
    for rig in [obj for obj in bpy.data.objects if obj.pose]:
        strips = (strip for track in animation_of(rig).nla_tracks for strip in track.strips)
        reach: dict[str, float] = defaultdict(float)
        for strip in strips:
            for curve in slots.fcurves_of(present(strip.action), slots.slot_of(strip)) or ():
                values = np.abs(bulk.get(curve.keyframe_points, "co", np.float32, 2)[:, 1])
                reach[curve.data_path] = max(reach[curve.data_path], values.max(initial=0))
        sliding = [
            bone.name
            for bone in pose_bones_of(rig)
            if present(bone.bone).use_connect
            and max(reach[bone.path_from_id("location")], bone.location.length) > _SAME * bone.length
        ]
        if not sliding:
            continue
        is_hidden, rig.hide_viewport = rig.hide_viewport, False
        present(bpy.context.view_layer).objects.active = rig
        bpy.ops.object.mode_set(mode="EDIT")
        for name in sliding:
            cast(Armature, rig.data).edit_bones[name].use_connect = False
        bpy.ops.object.mode_set(mode="OBJECT")
        rig.hide_viewport = is_hidden


def _retime_keys(factor: float) -> None:
    for action in bpy.data.actions:
        for slot in slots.identifiers(action) or (None,):
            for curve in slots.fcurves_of(action, slot) or ():
                keys = bulk.get(curve.keyframe_points, "co", np.float32, 2).astype(np.float64)
                keys[:, 0] = _snapped(keys[:, 0] * factor)
                curve.keyframe_points.foreach_set("co", bulk.stored(keys).ravel())
                curve.update()


def _snapped(frames: Array) -> Array:
    """Round nearly whole frames: an exporter would end a clip at 59 if its last key is at 59.9999."""
    return np.where(np.abs(frames - np.round(frames)) < 0.01, np.round(frames), frames)


def _set_take_ranges(document: FbxDocument) -> None:
    """Both importers let a take last from its first key to its last, though takes may share their keys."""
    ranges = {}
    for stack in takes_of(document):
        ticks = np.array([stack.properties.number(name) for name in ("LocalStart", "LocalStop")])
        ranges[stack.name] = _snapped(ticks / document.ticks_per_second * clips.frame_rate())
    for owner in animated_owners():
        for track in animation_of(owner).nla_tracks:
            start, end = ranges.get(track.name, (0, 0))
            action = present(track.strips[0].action)
            if end > start and not np.allclose(action.frame_range[:], (start, end), atol=0.01):
                action.use_frame_range, action.frame_range = True, (start, end)


def _stash_by_name(takes: dict[str, list[str]]) -> None:
    """After the add-on's import, which names its actions `Owner|Take|Layer` and assigns only the first."""
    expected: dict[bytes, list[tuple[str, str, ID]]] = defaultdict(list)
    owners = animated_owners()
    for take, layers in takes.items():
        for owner in owners:
            name = "|".join((owner.name, take) if take == layers[0] else (owner.name, take, layers[0]))
            expected[name.encode()[:_WHOLE]].append((name, take, owner))
    for action in sorted(bpy.data.actions, key=lambda action: action.session_uid):
        slot = next(iter(slots.identifiers(action)), None)
        for name in (action.name, _NUMBER.sub("", action.name)):
            candidates = expected[name.encode()[:_WHOLE]]
            fitting = [
                (full_name, take, owner)
                for full_name, take, owner in candidates
                if full_name.startswith(name) and _fits(ClipPart(owner, action, slot))
            ]
            if fitting:
                # An exact name wins. Actions whose names were cut to the same text are in the takes' order.
                full_name, take, owner = min(fitting, key=lambda it: it[0] != name)
                candidates.remove((full_name, take, owner))
                stash(take, ClipPart(owner, action, slot))
                break


def _stash_by_slot(takes: dict[str, list[str]]) -> None:
    """After the built-in import, which makes an action for each take, with a slot named after each owner."""
    owners: dict[str, list[ID]] = defaultdict(list)
    for owner in (*bpy.data.objects, *bpy.data.shape_keys, *bpy.data.cameras, *bpy.data.materials):
        owners[owner.name].append(owner)
    for action in sorted(bpy.data.actions, key=lambda action: action.session_uid):
        take = action.name if action.name in takes else action.name.rpartition("|")[0] or action.name
        for slot in slots.identifiers(action):
            parts = (ClipPart(owner, action, slot) for owner in owners[slot[2:]])
            if part := next(filter(_fits, parts), None):
                stash(take, part)


def _fits(part: ClipPart) -> bool:
    """Whether the action animates a property of this owner. A camera and its object may share a name."""
    try:
        curves = slots.fcurves_of(part.action, part.slot) or ()
        return any(resolve(part.owner, curve.data_path) is not None for curve in curves)
    except ValueError:
        return False


@contextmanager
def playing_as_takes(switcher: ClipSwitcher, disabled: list[Object]) -> Iterator[bool]:
    """Play the clips during an export. Yields whether the exporter is to make its takes of NLA strips.

    It makes a take of each strip, by playing that strip alone, so no take could move two objects. Hence an
    empty strip stands for each clip, and the whole clip is switched on while its strip plays. Such takes
    start at frame 0. A single clip keeps its time, since it can go out as the take of the scene.

    The objects that are `disabled` in viewports go out as hidden, but are enabled whenever Blender evaluates.
    """
    scene, clips = present(bpy.context.scene), switcher.clips
    if len(clips) == 1 and clips[0].start >= 0:
        scene.name, scene.frame_start, scene.frame_end = clips[0].name, clips[0].start, clips[0].end
        strips = []
    else:
        strips = _empty_strips(clips)
    # The exporter comes back to this frame between takes, and for the default pose.
    outside = min((clip.start for clip in clips), default=scene.frame_current + 1) - 1

    def switch() -> None:
        _disable(disabled, False)
        playing = (clip for clip, strip in zip(clips, strips, strict=False) if not strip.mute)
        switcher.play(None if scene.frame_current == outside else next(playing, clips[0]))

    def hide() -> None:
        _disable(disabled, scene.frame_current == outside)

    with operators.handling("frame_change_pre", switch), operators.handling("frame_change_post", hide):
        scene.frame_set(outside)
        yield bool(strips)


def has_held_values(switcher: ClipSwitcher) -> bool:
    """Whether a lone clip holds an object's channel at one value, which is not that of the default pose."""
    parts = switcher.clips[0].parts if len(switcher.clips) == 1 else []
    for owner, action, slot in (part for part in parts if isinstance(part.owner, Object)):
        for curve in (it for it in slots.fcurves_of(action, slot) or () if it.data_path in _TRANSFORM):
            values = [key.co.y for key in curve.keyframe_points]
            default = getattr(owner, curve.data_path)[curve.array_index]
            if values and np.allclose(values, values[0], atol=_SAME) and abs(values[0] - default) > _SAME:
                return True
    return False


def _disable(objects: list[Object], is_disabled: bool) -> None:
    for obj in objects:
        if obj.hide_viewport != is_disabled:
            obj.hide_viewport = is_disabled


def _empty_strips(clips: list[Clip]) -> list[NlaStrip]:
    data = animation_of(present(bpy.context.view_layer).objects[0])
    for number, strip in enumerate(it for track in data.nla_tracks for it in all_strips(track.strips)):
        strip.name = f"strip {number}"  # The clips' names must be free.
    strips = []
    for clip in clips:
        action: Action = bpy.data.actions.new(clip.name)
        action.use_frame_range = True
        action.frame_range = (clip.start, max(clip.end, clip.start + 1))
        strip = data.nla_tracks.new().strips.new(clip.name, clip.start, action)
        strip.name = clip.name
        strips.append(strip)
    return strips
