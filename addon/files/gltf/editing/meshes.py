"""Baking a rotation into meshes and their instances."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ....core.errors import ExactRotateError
from .. import accessors
from ..document import Document
from ..hierarchy import node_name
from ..schema import DRACO, Gltf, Mesh, instance_attributes
from . import scales
from .affine import IDENTITY, Affine
from .channels import animate_copies
from .rewriting import Rewrites
from .transforms import rotation_map

_DIRECTIONS = ("POSITION", "NORMAL", "TANGENT")


def mesh_name(json: Gltf, index: int) -> str:
    return json["meshes"][index].get("name") or f"Mesh_{index}"


def bake_meshes(json: Gltf, rotations: Mapping[int, Affine], rewrites: Rewrites) -> list[int]:
    """`rotations` has one for each node with a mesh. Returns the nodes that were given a copy."""
    users: dict[int, dict[Affine, list[int]]] = defaultdict(lambda: defaultdict(list))
    for node, rotation in sorted(rotations.items()):
        users[json["nodes"][node]["mesh"]][rotation].append(node)
    copies: dict[int, list[int]] = defaultdict(list)
    with_copies = []
    for index, by_rotation in users.items():
        keeper = IDENTITY if IDENTITY in by_rotation else next(iter(by_rotation))
        for rotation, nodes in by_rotation.items():
            mesh = json["meshes"][index]
            if rotation != keeper:
                mesh = _copy(mesh)
                copies[index].append(len(json["meshes"]))
                json["meshes"].append(mesh)
                with_copies += nodes
                for node in nodes:
                    json["nodes"][node]["mesh"] = copies[index][-1]
            if not rotation.is_identity:
                _bake_mesh(json, mesh, rotation, f"the mesh '{mesh_name(json, index)}'", rewrites)
    animate_copies(json, copies)
    return with_copies


def _bake_mesh(json: Gltf, mesh: Mesh, rotation: Affine, what: str, rewrites: Rewrites) -> None:
    for primitive in mesh.get("primitives", []):
        if DRACO in primitive.get("extensions", {}):
            raise ExactRotateError(f"{what} is compressed with Draco; bake before you compress it")
        for attributes in (primitive["attributes"], *primitive.get("targets", [])):
            for name in filter(attributes.__contains__, _DIRECTIONS):
                has_handedness = name == "TANGENT" and json["accessors"][attributes[name]]["type"] == "VEC4"
                rewrites.add(attributes, name, rotation.padded() if has_handedness else rotation, what)


def _copy(mesh: Mesh) -> Mesh:
    """It shares its indices, its texture coordinates and all else that does not change."""
    copy = mesh.copy()
    copy["primitives"] = [primitive.copy() for primitive in mesh.get("primitives", [])]
    for primitive in copy["primitives"]:
        primitive["attributes"] = primitive["attributes"].copy()
        if "targets" in primitive:
            primitive["targets"] = [target.copy() for target in primitive["targets"]]
    return copy


def bake_instances(document: Document, index: int, rotation: Affine, rewrites: Rewrites) -> Affine:
    """Each instance is treated as a child of the node. Returns the rotation that is left for the mesh."""
    json = document.json
    attributes = instance_attributes(json["nodes"][index])
    if not attributes or rotation.is_identity:
        return rotation
    what = f"the instancing of the node '{node_name(json, index)}'"
    values = np.ones((1, 3))
    if "SCALE" in attributes and not rotation.only_swaps:
        values = accessors.values(document, attributes["SCALE"], 3, what)
    if found := scales.passed(rotation, values):
        (scale_map, of_mesh), undone = found, rotation
    elif "ROTATION" in attributes:  # The instances have rotations of their own, which can take this one.
        scale_map = of_mesh = undone = IDENTITY
    else:
        raise ExactRotateError(f"{what} {scales.NEEDS_SHEAR}")
    maps = {"TRANSLATION": rotation, "ROTATION": rotation_map(rotation, undone), "SCALE": scale_map}
    for name, change in maps.items():
        if name in attributes:
            rewrites.add(attributes, name, change, what)
    return of_mesh
