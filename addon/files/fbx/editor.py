"""A whole FBX, rotated or baked into an FBX."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import Remark, Report, add_remarks
from ..damage import damaged_file
from ..editing import Edit, NeedsBlender
from ..saving import Drafts
from ..side_files import SideFiles
from .document import FbxDocument, FbxObject, read_fbx
from .geometry import Nodes, bake_geometry, rebind
from .matrices import Obstacle, is_identity, to_euler
from .nodes import Baking, NodeChange, read_nodes
from .records import Record
from .textures import carry_textures

_PARENT_NAME = "Rotation"
_SCENE_UP, _UP_VECTOR = 0, 3  # values of an Aim constraint's WorldUpType


def edit(source: Path, job: Edit, drafts: Drafts) -> Report:
    document = read_fbx(source)
    if document.file.version < 7000:
        raise NeedsBlender("it is an FBX from before 2011, which only Blender reads; save it as a newer FBX")
    _require_unique_ids(document, job)
    nodes = read_nodes(document)
    if not nodes:
        raise ExactRotateError("it has no nodes; choose another file")
    report = Report(turned=[it.name for it in nodes.values() if not (it.is_joint and it.parent)])
    with np.errstate(all="ignore"):  # A result that is not finite is refused as it is stored.
        motion = job.motion(document.axes, document.unit, _top_locations(document, nodes)).to_matrix()
        try:
            remarks = _change_nodes(document, nodes, motion, Baking(job.bake, job.bake, job.bake_scale))
        except Obstacle as obstacle:
            document = read_fbx(source)  # The first attempt has changed it.
            remarks = _work_around(document, motion, job, obstacle)
        _rotate_world_vectors(document, motion)
    side_files = SideFiles(source, drafts)
    carry_textures(document, source, side_files)
    with drafts.beside(drafts.output).open("wb") as file:
        file.writelines(document.file.pieces())
    add_remarks(report, [*remarks, *side_files.notes()])
    return report


def _require_unique_ids(document: FbxDocument, job: Edit) -> None:
    """Importers disagree on which of two objects an id means, so none that the job edits may share one."""
    edited = {"Model", "AnimationCurveNode", "AnimationCurve", "Deformer", "Pose"}
    for it in document.ambiguous:
        if it.kind in edited or (job.bake and it.kind == "Geometry"):
            raise damaged_file(f"its {it.kind} '{it.name:.60}' has the same id as another object")


def _top_locations(document: FbxDocument, nodes: Nodes) -> Array:
    """As in Blender, where top joints are in an armature at the origin, which holds the skinned meshes."""
    tops = [it for it in nodes.values() if it.parent is None and not _is_skinned(document, it.model)]
    locations = [it.location for it in tops if not it.is_joint]
    if any(it.is_joint for it in tops):
        locations.append(np.zeros(3))
    return np.array(locations)


def _is_skinned(document: FbxDocument, model: FbxObject) -> bool:
    meshes = document.sources(model, "Geometry")
    return any(it.subtype == "Skin" for mesh in meshes for it in document.sources(mesh, "Deformer"))


def _change_nodes(
    document: FbxDocument, nodes: Nodes, motion: Array, baking: Baking, why_not_children: str = ""
) -> list[Remark]:
    rotation, move = motion[:3, :3], motion[:3, 3]
    for node in nodes.values():
        if node.parent:
            node.edit(node.parent.change, np.zeros(3), baking)
        else:
            node.edit(NodeChange(rotation, rotation), move, baking)
    remarks = []
    if baking.top_rotations:
        reason = "other nodes need its mesh baked another way, so it has a copy"
        remarks += [Remark(name, "data-copied", reason) for name in bake_geometry(document, nodes)]
        remarks += _kept_transforms(nodes, baking, why_not_children)
    rebind(document, nodes, motion)
    return remarks


def _work_around(document: FbxDocument, motion: Array, job: Edit, obstacle: Obstacle) -> list[Remark]:
    """The second attempt. A bake now leaves the children's rotations, and a plain rotation adds a parent."""
    nodes = read_nodes(document)
    if job.bake:
        baking = Baking(top_rotations=True, scales=job.bake_scale)
        try:
            return _change_nodes(document, nodes, motion, baking, obstacle.fact)
        except Obstacle as refusal:
            only_bakes = np.array_equal(motion, np.eye(4))
            raise ExactRotateError(f"{refusal}{'' if only_bakes else ', or leave out --bake'}") from None
    rebind(document, nodes, motion)
    parent = _add_parent(document, [model for model, it in nodes.items() if it.parent is None], motion)
    return [Remark(parent.name, "parent-added", f"{obstacle.fact}, so this new parent holds the rotation")]


def _kept_transforms(nodes: Nodes, baking: Baking, why_not_children: str) -> Iterator[Remark]:
    for node in nodes.values():
        if baking.scales and node.is_sized_light:
            yield Remark(
                node.name, "transform-kept", "an area light's scale is its size, so it keeps a scale"
            )
        if baking.scales and node.has_scale_in_pose:
            yield Remark(node.name, "transform-kept", "its scale is animated, so it stays a part of the pose")
        if node.is_joint or not node.keeps_rotation:
            continue
        if node.is_directed:
            reason = "a camera or a light points along its axes, so it keeps a rotation"
        elif why_not_children:
            reason = f"it keeps its rotation within its parent, because {why_not_children}"
        else:
            reason = "it is part of a skeleton or inherits a non-uniform scale, so it keeps its rotation"
        yield Remark(node.name, "transform-kept", reason)


def _add_parent(document: FbxDocument, children: list[FbxObject], motion: Array) -> FbxObject:
    taken = {it.name for it in document.of_kind("Model")}
    numbered = (f"{_PARENT_NAME}{number or ''}" for number in itertools.count())
    name = next(it for it in numbered if it not in taken)
    contents = [Record("Version", "I", [232]), Record("Properties70", has_list=True)]
    parent = document.add_null("Model", name, contents)
    attribute = document.add_null("NodeAttribute", name, [Record("TypeFlags", "S", ["Null"])])
    document.connect(attribute, parent)
    document.connect(parent, document.scene)
    parent.properties.set_integer("RotationActive", 0)  # The template might say otherwise.
    parent.properties.set_integer("DefaultAttributeIndex", 0)
    parent.properties.set_vector("Lcl Translation", motion[:3, 3])
    parent.properties.set_vector("Lcl Rotation", to_euler(motion[:3, :3]))
    parent.properties.set_vector("Lcl Scaling", np.ones(3), 1.0)
    for child in children:
        links = document.outputs(child, "Scene")
        for link in links:
            document.reconnect(link, child, parent)
        if not links:
            document.connect(child, parent)
    for pose in document.of_kind("Pose"):  # A bind pose must list every ancestor of its joints.
        for entry in pose.record.named("PoseNode")[:1]:
            added = entry.copy()
            added.child("Node").set(0, "L", [parent.id])
            added.child("Matrix").set_array(motion.T)
            pose.record.children.append(added)
            pose.record.child("NbPoseNodes").set(0, "I", [len(pose.record.named("PoseNode"))])
    return parent


def _rotate_world_vectors(document: FbxDocument, motion: Array) -> None:
    """Cameras and Aim constraints hold points and directions of their own, in the world's space."""
    rotation, move = motion[:3, :3], motion[:3, 3]
    for camera in (it.properties for it in document.of_kind("NodeAttribute") if it.subtype == "Camera"):
        for name, offset in (("Position", move), ("InterestPosition", move), ("UpVector", 0.0)):
            if camera.values(name):
                camera.set_vector(name, rotation @ camera.vector(name) + offset)
    if is_identity(rotation):
        return
    for aim in (it.properties for it in document.of_kind("Constraint") if it.subtype == "Aim"):
        kind = aim.number("WorldUpType")
        if kind in (_SCENE_UP, _UP_VECTOR):
            has_vector = kind == _UP_VECTOR and aim.values("WorldUpVector")
            up = aim.vector("WorldUpVector") if has_vector else document.axes[2]
            aim.set_integer("WorldUpType", _UP_VECTOR)
            aim.set_vector("WorldUpVector", rotation @ up)
