"""A whole glTF, rotated or baked into a glTF. A plain rotation changes its top nodes and their keys."""

from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import Remark, Report, add_remarks
from ..editing import Y_UP, Edit
from ..saving import Drafts
from . import extensions
from .accessors import is_compressed
from .baking import bake
from .document import Document, lower_levels, node_name
from .nodes import NodeMaps, Roles, carried, change_samplers, change_transform, has_transform, translation_of
from .reader import read_gltf
from .rewriting import LARGEST, TOO_LARGE, Affine, Rewrites
from .scaling import bake_scale
from .schema import Gltf, Node
from .writer import write


def edit(source: Path, job: Edit, drafts: Drafts) -> Report:
    document = read_gltf(source)
    json, roles = document.json, Roles(document.json)
    if not roles.parents:
        raise ExactRotateError("it has no nodes; choose another file")
    is_avatar = source.suffix.lower() == ".vrm" or {"VRM", "VRMC_vrm"} & {*json.get("extensionsUsed", [])}
    if drafts.output.suffix.lower() == ".vrm" and not is_avatar:
        raise ExactRotateError("it is not a VRM avatar; write a .glb")
    report = Report(turned=_objects(json, roles))
    motion = _motion(job, json, roles)
    if not motion.is_identity:
        extensions.require_rotatable(json, job.pivot is not None and not motion.linear().is_identity)
    add_remarks(report, _bake(document, motion, job) if job.bake else _rotate(document, roles, motion))
    add_remarks(report, _drop_single_root(json))
    add_remarks(report, write(document, drafts))
    return report


def _objects(json: Gltf, roles: Roles) -> list[str]:
    """The nodes that Blender would list as objects: a skeleton counts only if its joint is a root."""
    listed = [index for index, parent in roles.parents.items() if parent is None or index not in roles.joints]
    return [node_name(json, index) for index in sorted(listed)]


def _motion(job: Edit, json: Gltf, roles: Roles) -> Affine:
    if np.abs([job.move, job.pivot or job.move]).max() > LARGEST:
        raise ExactRotateError(TOO_LARGE)
    rigid = job.motion(Y_UP, top_nodes=_top_locations(json, roles))
    return Affine(rigid.rotation.to_matrix(3), rigid.location)


def _top_locations(json: Gltf, roles: Roles) -> Array:
    """The locations of the objects that have no parent once Blender has imported the file."""
    nodes = json["nodes"]
    roots = {index for index, parent in roles.parents.items() if parent is None}
    root_of: dict[int, int] = {}
    for index, parent in roles.parents.items():
        root_of[index] = index if parent is None else root_of[parent]
    for skin in json.get("skins", []):
        bones = {*skin["joints"], *([skin["skeleton"]] if "skeleton" in skin else [])}
        if bones & roots or len({root_of[bone] for bone in bones}) > 1:
            return np.zeros((1, 3))  # A new armature at the origin becomes the parent of everything.

    def moves_to_its_armature(index: int) -> bool:
        is_alone = not nodes[index].get("children") and index not in roles.directed
        return "skin" in nodes[index] and is_alone and index not in roles.samplers

    return np.array(
        [translation_of(nodes[root]) for root in sorted(roots) if not moves_to_its_armature(root)]
    )


def _bake(document: Document, motion: Affine, job: Edit) -> list[Remark]:
    try:
        driver = extensions.driving_nodes(document.json)
        if driver:
            raise ExactRotateError(f"its extension {driver:.60} sets transforms, which would not follow")
        return bake(document, motion) + (bake_scale(document) if job.bake_scale else [])
    except ExactRotateError as error:
        if motion.is_identity:
            raise
        raise ExactRotateError(
            f"{error}. Or leave out --bake, and the root nodes hold the rotation"
        ) from None


def _rotate(document: Document, roles: Roles, motion: Affine) -> list[Remark]:
    """A top node whose motion we cannot edit gets a new parent, which holds the rotation."""
    if motion.is_identity:
        return []
    json, change = document.json, carried(motion)
    driver = extensions.driving_nodes(json)
    tops = _driven_roots(json, roles) if driver else _top_nodes(roles)

    def has_compressed_keys(index: int) -> bool:
        samplers = [it for path, it in roles.samplers.get(index, []) if path in change.by_property()]
        return any(is_compressed(json, json["accessors"][sampler["output"]]) for sampler in samplers)

    # A lower level of detail stands in for its node, so the two share a new parent.
    levels = {level for top in tops for level in lower_levels(json, top)}
    groups = {top: [top, *lower_levels(json, top)] for top in tops if top not in levels}
    parented = [top for top, group in groups.items() if driver or any(map(has_compressed_keys, group))]
    done = {index for top in parented for index in groups[top]}
    changing = [top for top in tops if top not in done]

    for index in changing:
        change_transform(json["nodes"][index], change, index in roles.samplers)
    rewrites = Rewrites(document)
    change_samplers(json, dict.fromkeys(changing, change.by_property()), rewrites)
    rewrites.carry_out()
    _add_parents(json, parented, change)
    cause = f"{driver:.60} may set its transform" if driver else "its keys are compressed with meshopt"
    reason = f"{cause}, so a new parent node holds the rotation"
    return [Remark(node_name(json, index), "parent-added", reason) for index in parented]


def _top_nodes(roles: Roles) -> list[int]:
    """All roots, in a scene or not. A node that hands the motion on is replaced by its children."""
    tops = []
    handing_on: set[int | None] = {None}
    for index, parent in roles.parents.items():
        if parent in handing_on and roles.hands_on(index):
            handing_on.add(index)
        elif parent in handing_on:
            tops.append(index)
    return tops


def _driven_roots(json: Gltf, roles: Roles) -> list[int]:
    """An extension may move any root, so none can hand the motion on. A lone skinned mesh is skipped."""
    roots = [index for index, parent in roles.parents.items() if parent is None]
    return [index for index in roots if json["nodes"][index].get("children") or not roles.hands_on(index)]


def _add_parents(json: Gltf, children: list[int], change: NodeMaps) -> None:
    """Each new node takes its child's place, and holds the motion."""
    if not children:
        return
    nodes = json["nodes"]
    parents = {child: len(nodes) + number for number, child in enumerate(children)}
    lists = [scene.get("nodes", []) for scene in json.get("scenes", [])]
    for listed in lists + [node.get("children", []) for node in nodes]:
        listed[:] = [parents.get(index, index) for index in listed]
    for child in children:
        nodes.append(Node(name=f"{node_name(json, child)} Parent", children=[child]))
        change_transform(nodes[-1], change, is_animated=False)


def _drop_single_root(json: Gltf) -> list[Remark]:
    """The extension holds no data. It only promises that the first node is the root, with no transform."""
    name, used = extensions.SINGLE_ROOT, json.get("extensionsUsed", [])
    is_root = all(scene.get("nodes") == [0] for scene in json.get("scenes", []))
    if name not in used or (is_root and not has_transform(json["nodes"][0])):
        return []
    if name in json.get("extensionsRequired", []):
        raise ExactRotateError(
            f"it requires {name}, which allows its root no transform; export it without that"
        )
    used.remove(name)
    if not used:
        del json["extensionsUsed"]
    reason = f"{name} allows the root no transform, so it was removed, and Godot will add a root of its own"
    return [Remark(node_name(json, 0), "not-kept", reason)]
