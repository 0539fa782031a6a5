"""Rotating a whole document, which changes its root nodes and their samplers."""

import numpy as np

from ....core.arrays import Array
from ....core.errors import ExactRotateError
from ..accessors import is_compressed
from ..document import Document
from ..hierarchy import lower_levels, node_name
from ..schema import Gltf, Node
from .affine import LARGEST, TOO_LARGE, Affine
from .channels import change_samplers
from .rewriting import Rewrites
from .roles import Roles
from .transforms import NodeChange, carried, change_transform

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
