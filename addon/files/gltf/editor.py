"""A whole glTF, rotated or baked into a glTF."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import Remark, Report, add_remarks
from ..editing import Y_UP, Edit
from ..saving import Drafts
from .accessors import is_compressed
from .baking import bake
from .document import Document, lower_levels, node_name
from .nodes import NodeChange, Roles, carried, change_samplers, change_transform
from .reader import read_gltf
from .rewriting import LARGEST, TOO_LARGE, Affine, Rewrites
from .schema import Gltf, Node
from .writer import Sharing, serialize


def edit(source: Path, job: Edit, drafts: Drafts) -> Report:
    document = read_gltf(source)
    report = Report(turned=_objects(document))
    if not report.turned:
        raise ExactRotateError("it has no nodes; choose another file")
    rigid = job.motion(Y_UP)
    motion = Affine(rigid.rotation.to_matrix(3), rigid.location)
    if job.bake:
        report.notes += _bake(document, motion)
    else:
        reason = "its keys are compressed with meshopt, so a new parent node holds the rotation"
        report.notes += [Remark(name, "parent-added", reason) for name in rotate(document, motion)]
    add_remarks(report, _write(document, drafts))
    return report


def _objects(document: Document) -> list[str]:
    """The nodes that Blender would list as objects: a skeleton counts only if its joint is a root."""
    roles = Roles(document.json)
    listed = [index for index, parent in roles.parents.items() if parent is None or index not in roles.joints]
    return [node_name(document.json, index) for index in sorted(listed)]


def _bake(document: Document, motion: Affine) -> Iterator[Remark]:
    baked = bake(document, motion)
    for name in baked.with_copies:
        yield Remark(name, "data-copied", "other nodes need its mesh rotated another way, so it has a copy")
    for name in baked.directed:
        yield Remark(
            name, "transform-kept", "a camera or a light points along its axes, so it keeps a rotation"
        )
    for unknown, names in baked.unknown.items():
        reason = f"{unknown:.60} was left as it is; if it holds positions or directions, they did not rotate"
        yield from (Remark(name, "not-baked", reason) for name in names)


def _write(document: Document, drafts: Drafts) -> list[Remark]:
    files = serialize(document, drafts.output, Sharing())
    for path, content in files.beside.items():
        if isinstance(content, Path):
            shutil.copyfile(content, drafts.beside(path))
        else:
            drafts.beside(path).write_bytes(content)
    with drafts.beside(drafts.output).open("wb") as file:
        file.writelines(files.pieces)
    reason = "the input refers to this file, which was not found, so the output lacks it too"
    remarks = [Remark(f"{uri:.200}", "file-missing", reason) for uri in files.missing]
    if files.lost_chunks:
        reason = "a .gltf has no place for the input's further binary chunks; write a .glb to keep them"
        remarks.append(Remark(drafts.output.name, "chunks-dropped", reason))
    return remarks


# glTF's X, Y and Z are Blender's X, Z and −Y.
_FROM_BLENDER = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.0, -1.0, 0.0]])


def from_blender(rotation: Array, pivot: Array, move: Array, move_first: bool = False) -> Affine:
    """A rotation about a pivot and a move, all in Blender's axes, as a motion in those of the file."""
    if max(np.abs(pivot).max(), np.abs(move).max()) > LARGEST:
        raise ExactRotateError(TOO_LARGE)
    offset = (pivot - rotation @ pivot) + (rotation @ move if move_first else move)
    return Affine(_FROM_BLENDER @ rotation @ _FROM_BLENDER.T, _FROM_BLENDER @ offset)


def rotate(document: Document, motion: Affine) -> list[str]:
    """Returns the names of the nodes that were given a parent, because their keys are compressed."""
    if motion.is_identity:
        return []
    json, roles, change = document.json, Roles(document.json), carried(motion)
    tops = _top_nodes(roles)
    levels = {level for top in tops for level in lower_levels(json, top)}
    compressed = {
        index
        for index in tops
        for path, sampler in roles.samplers.get(index, [])
        if path in change.by_property() and is_compressed(json, json["accessors"][sampler["output"]])
    }
    parented = [top for top in tops if top not in levels and compressed & {top, *lower_levels(json, top)}]
    done = {index for top in parented for index in (top, *lower_levels(json, top))}
    changing = [top for top in tops if top not in done]

    for index in changing:
        change_transform(json["nodes"][index], change, index in roles.samplers)
    rewrites = Rewrites(document)
    change_samplers(json, dict.fromkeys(changing, change.by_property()), rewrites)
    rewrites.carry_out()
    _add_parents(json, parented, change)
    return [node_name(json, index) for index in parented]


def _top_nodes(roles: Roles) -> list[int]:
    """The roots of all scenes and of none, or the children of those that hand the motion on."""
    tops = []
    handing_on: set[int | None] = {None}
    for index, parent in roles.parents.items():
        if parent in handing_on and roles.hands_on(index):
            handing_on.add(index)
        elif parent in handing_on:
            tops.append(index)
    return tops


def _add_parents(json: Gltf, children: list[int], change: NodeChange) -> None:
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
