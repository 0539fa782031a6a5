"""Rotating a whole document so that its roots are left with no rotation, and the data takes it instead.

Each node gets a rotation for its data, and its transform becomes parent's · transform · its own⁻¹.
A root takes the motion and the rotation that it had. A child takes that of its parent, and so gains none.
"""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array
from ....core.errors import ExactRotateError
from .. import accessors
from ..document import Document
from ..hierarchy import node_name
from . import extensions, scales, transforms
from .affine import Affine
from .channels import change_samplers
from .meshes import bake_instances, bake_meshes
from .rewriting import Rewrites
from .roles import Roles
from .skins import bake_skins
from .transforms import NodeChange

# A rotation this close to quarter turns is taken for them. Real files hold 0.707107 beside 0.707106.
_QUARTER_TURN = 2e-6
_SHEAR = 1e-4  # Less than this in a root's matrix is rounding.


@dataclass
class Baked:
    """What is worth telling, by the names of nodes."""

    with_copies: list[str]  # of their meshes
    directed: list[str]  # cameras and lights, which hold the rotation themselves
    unknown: dict[str, list[str]]  # each extension or attribute that may hold directions, with its nodes


def bake(document: Document, motion: Affine) -> Baked:
    json, roles = document.json, Roles(document.json)
    nodes = json.get("nodes", [])
    changes: dict[int, NodeChange] = {}
    of_data: dict[int, Affine] = {}
    for index, parent in roles.parents.items():
        handed_down = motion if parent is None else of_data[parent]
        if roles.hands_on(index) or (parent is not None and handed_down.is_identity):
            of_data[index] = handed_down
        else:
            changes[index] = _change(document, roles, index, handed_down)
            of_data[index] = changes[index].data

    rewrites = Rewrites(document)
    of_skins = bake_skins(document, roles, motion, of_data, rewrites)
    of_meshes = {
        index: of_skins[node["skin"]]
        if "skin" in node
        else bake_instances(document, index, of_data[index].linear(), rewrites)
        for index, node in enumerate(nodes)
        if "mesh" in node
    }
    unknown = extensions.unknown(json, of_data, of_meshes)
    with_copies = bake_meshes(json, of_meshes, rewrites)
    change_samplers(json, {index: change.by_property() for index, change in changes.items()}, rewrites)
    rewrites.carry_out()

    for index, change in changes.items():
        transforms.change_transform(nodes[index], change, index in roles.samplers)
    for index, parent in roles.parents.items():
        if parent is None and not roles.keeps_axes(index):
            transforms.clear_rotation(nodes[index])  # Only rounding is left of it, or it was never used.
    directed = [
        index for index in changes if roles.is_directed(index) and transforms.has_rotation(nodes[index])
    ]
    return Baked(
        [node_name(json, index) for index in with_copies],
        [node_name(json, index) for index in directed],
        unknown,
    )


def _change(document: Document, roles: Roles, index: int, handed_down: Affine) -> NodeChange:
    if roles.keeps_axes(index):
        return transforms.carried(handed_down)
    node, what = document.json["nodes"][index], f"the node '{node_name(document.json, index)}'"
    taken = handed_down.linear()
    if roles.parents[index] is None:
        if transforms.shear_of(node) > _SHEAR:
            raise ExactRotateError(f"the matrix of {what} has shear; export the model without it")
        taken = Affine(_snapped(taken.matrix @ transforms.rotation_of(node)))
    values = [transforms.scale_of(node)[None]]
    for path, sampler in [] if taken.only_swaps else roles.samplers.get(index, []):
        if path == "scale":
            values.append(accessors.values(document, sampler["output"], 3, f"the animation of {what}"))
    found = scales.passed(taken, np.concatenate(values))
    if found is None:
        raise ExactRotateError(f"{what} {scales.NEEDS_SHEAR}")
    return NodeChange(handed_down, transforms.rotation_map(handed_down.linear(), taken), *found)


def _snapped(rotation: Array) -> Array:
    whole = np.round(rotation)
    return whole if np.abs(rotation - whole).max() <= _QUARTER_TURN else rotation
