"""Rotating a whole document so that its roots are left with no rotation, and the data takes it instead.

Each node gets a rotation for its data, and its transform becomes parent's · transform · its own⁻¹.
A root takes the motion and the rotation that it had. A child takes that of its parent, and so gains none.
"""

import functools
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from ...core import linear
from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import Remark
from ..transforms import snapped
from . import accessors, extensions
from .document import Document, node_name
from .nodes import (
    NodeMaps,
    Roles,
    animate_copies,
    carried,
    change_samplers,
    change_transform,
    clear_rotation,
    has_rotation,
    rotation_map,
    rotation_of,
    scale_of,
    shear_of,
)
from .rewriting import IDENTITY, Affine, Rewrites
from .schema import DRACO, FLOAT, Accessor, Gltf, Mesh, Skin, instance_attributes

_DIRECTIONS = ("POSITION", "NORMAL", "TANGENT")
_SAME_AXES = 1e-3
# A rotation this close to quarter turns is taken for them. Real files hold 0.707107 beside 0.707106.
_QUARTER_TURN = 2e-6
_SHEAR = 1e-4  # Less than this in a root's matrix is rounding.
# Scales that differ by this part are equal. Real files hold 0.99999994 and 1.00001 for 1.
UNIFORM = 2e-5
_NEEDS_SHEAR = (
    "has non-uniform scale, and a rotation that is not made of quarter turns would shear it; "
    "apply that scale first"
)


def bake(document: Document, motion: Affine) -> list[Remark]:
    json, roles = document.json, Roles(document.json)
    nodes = json.get("nodes", [])
    changes: dict[int, NodeMaps] = {}
    of_data: dict[int, Affine] = {}
    for index, parent in roles.parents.items():
        handed_down = motion if parent is None else of_data[parent]
        if roles.hands_on(index) or (parent is not None and handed_down.is_identity):
            of_data[index] = handed_down
        else:
            changes[index] = _change(document, roles, index, handed_down)
            of_data[index] = changes[index].data

    rewrites = Rewrites(document)
    of_skins = _bake_skins(document, roles, motion, of_data, rewrites)
    of_meshes: dict[int, Affine] = {}
    for index, node in enumerate(nodes):
        if "mesh" in node and "skin" in node:
            of_meshes[index] = of_skins[node["skin"]]
        elif "mesh" in node:
            of_meshes[index] = _bake_instances(document, index, of_data[index].linear(), rewrites)
    if not all(change.linear().is_identity for change in (*of_data.values(), *of_meshes.values())):
        extensions.require_bakeable(json)
    remarks = [*_custom_vectors(json, of_meshes), *bake_meshes(json, of_meshes, _DIRECTIONS, rewrites)]
    change_samplers(json, {index: change.by_property() for index, change in changes.items()}, rewrites)
    rewrites.carry_out()

    for index, change in changes.items():
        change_transform(nodes[index], change, index in roles.samplers)
    for index, parent in roles.parents.items():
        if parent is None and not roles.keeps_axes(index):
            clear_rotation(nodes[index])  # Only rounding is left of it, or it was never used.
    for index in changes:
        if roles.keeps_axes(index) and index not in roles.joints and has_rotation(nodes[index]):
            reason = "a camera, a light or an extension depends on its axes, so it keeps a rotation"
            remarks.append(Remark(node_name(json, index), "transform-kept", reason))
    return remarks


def _custom_vectors(json: Gltf, of_meshes: Mapping[int, Affine]) -> Iterator[Remark]:
    """Nothing in a file says whether an attribute such as `_WIND` is a direction or a colour."""
    of_mesh: list[set[str]] = []
    for mesh in json.get("meshes", []):
        attributes = [
            it for primitive in mesh.get("primitives", []) for it in primitive["attributes"].items()
        ]
        vectors = {name for name, accessor in attributes if json["accessors"][accessor]["type"] == "VEC3"}
        of_mesh.append({name for name in vectors if name.startswith("_")})
    for index, rotation in of_meshes.items():
        if rotation.is_identity:
            continue
        for name in sorted(of_mesh[json["nodes"][index]["mesh"]]):
            reason = f"{name:.60} was left as it is; if it holds positions or directions, they did not rotate"
            yield Remark(node_name(json, index), "not-baked", reason)


def _change(document: Document, roles: Roles, index: int, handed_down: Affine) -> NodeMaps:
    if roles.keeps_axes(index):
        return carried(handed_down)
    node, what = document.json["nodes"][index], f"the node '{node_name(document.json, index)}'"
    taken = handed_down.linear()
    if roles.parents[index] is None:
        if shear_of(node) > _SHEAR:
            raise ExactRotateError(f"the matrix of {what} has shear; export the model without it")
        taken = Affine(snapped(taken.matrix @ rotation_of(node), _QUARTER_TURN))
    values = [scale_of(node)[None]]
    for path, sampler in roles.samplers.get(index, []):
        if path == "scale" and not taken.only_swaps:  # Quarter turns suit any scale.
            values.append(accessors.values(document, sampler["output"], 3, f"the animation of {what}"))
    found = _past_scale(taken, np.concatenate(values))
    if found is None:
        raise ExactRotateError(f"{what} {_NEEDS_SHEAR}")
    return NodeMaps(handed_down, rotation_map(handed_down.linear(), taken), *found)


@functools.lru_cache(maxsize=256)
def _permuted(quarter_turns: Affine) -> Affine:
    """How quarter turns change a scale: they swap its components."""
    return Affine(np.abs(quarter_turns.matrix))


def _past_scale(rotation: Affine, scales: Array) -> tuple[Affine, Affine] | None:
    """A map of scales and a rotation of the data, such that rotation · scale = new scale · data's rotation.

    It holds for each row of `scales`. There is none where the new scale would need shear.
    """
    if rotation.only_swaps:
        return _permuted(rotation), rotation
    scales = scales[np.isfinite(scales).all(axis=1) & scales.any(axis=1)]
    if not len(scales):
        return IDENTITY, rotation
    # Under a mirrored scale, the data takes the mirror image of the rotation.
    farthest_from_zero = scales[np.argmax(np.abs(scales).min(axis=1))]
    signs = np.where(farthest_from_zero < 0, -1.0, 1.0)
    mirrored = np.outer(signs, signs)
    rotated = (rotation.matrix * (scales * signs)[:, None, :]) @ rotation.matrix.T
    sizes = np.abs(rotated.diagonal(axis1=1, axis2=2))
    # Where a scale passes through zero, and in tangents, the noise is still that of the usual size.
    sizes = np.maximum(sizes, np.median(sizes, axis=0))
    allowed = UNIFORM * np.sqrt(sizes[:, :, None] * sizes[:, None, :]) + 1e-12 * sizes.max()
    shear = np.abs(rotated * (1 - np.eye(3)))
    if (shear > allowed).any():
        return None
    scale_map = Affine(rotation.matrix**2 * mirrored)
    stays = (np.abs(scale_map.of_values(scales) - scales) <= UNIFORM * sizes).all()
    return IDENTITY if stays else scale_map, Affine(rotation.matrix * mirrored)


def _mesh_name(json: Gltf, index: int) -> str:
    name = json["meshes"][index].get("name") or f"Mesh_{index}"
    return f"the mesh '{name}'"


def skin_name(json: Gltf, index: int) -> str:
    name = json["skins"][index].get("name") or f"Skin_{index}"
    return f"the skin '{name}'"


def bake_meshes(
    json: Gltf, changes: Mapping[int, Affine], names: tuple[str, ...], rewrites: Rewrites
) -> list[Remark]:
    """Change the attributes with these names. `changes` has one for each node with a mesh."""
    users: dict[int, dict[Affine, list[int]]] = defaultdict(lambda: defaultdict(list))
    for node, change in sorted(changes.items()):
        users[json["nodes"][node]["mesh"]][change].append(node)
    copies: dict[int, list[int]] = defaultdict(list)
    with_copies = []
    for index, by_change in users.items():
        keeper = IDENTITY if IDENTITY in by_change else next(iter(by_change))
        for change, nodes in by_change.items():
            mesh = json["meshes"][index]
            if change != keeper:
                mesh = _copy(mesh)
                copies[index].append(len(json["meshes"]))
                json["meshes"].append(mesh)
                with_copies += nodes
                for node in nodes:
                    json["nodes"][node]["mesh"] = copies[index][-1]
            if not change.is_identity:
                _bake_mesh(json, mesh, change, names, _mesh_name(json, index), rewrites)
    if copies and "VRM" in json.get("extensionsUsed", []):
        raise ExactRotateError("a mesh needs a copy, which the avatar's expressions would not reach")
    animate_copies(json, copies)
    reason = "other nodes need its mesh baked another way, so it has a copy"
    return [Remark(node_name(json, node), "data-copied", reason) for node in with_copies]


def _bake_mesh(
    json: Gltf, mesh: Mesh, change: Affine, names: tuple[str, ...], what: str, rewrites: Rewrites
) -> None:
    for primitive in mesh.get("primitives", []):
        if DRACO in primitive.get("extensions", {}):
            raise ExactRotateError(f"{what} is compressed with Draco; bake before you compress it")
        for attributes in (primitive["attributes"], *primitive.get("targets", [])):
            for name in [name for name in names if name in attributes]:
                has_handedness = name == "TANGENT" and json["accessors"][attributes[name]]["type"] == "VEC4"
                rewrites.add(attributes, name, change.padded() if has_handedness else change, what)


def _copy(mesh: Mesh) -> Mesh:
    """It shares its indices, its texture coordinates and all else that does not change."""
    copy = mesh.copy()
    copy["primitives"] = [primitive.copy() for primitive in mesh.get("primitives", [])]
    for primitive in copy["primitives"]:
        primitive["attributes"] = primitive["attributes"].copy()
        if "targets" in primitive:
            primitive["targets"] = [target.copy() for target in primitive["targets"]]
    return copy


def _bake_instances(document: Document, index: int, rotation: Affine, rewrites: Rewrites) -> Affine:
    """Each instance is treated as a child of the node. Returns the rotation that is left for the mesh."""
    json = document.json
    attributes = instance_attributes(json["nodes"][index])
    if not attributes or rotation.is_identity:
        return rotation
    what = f"the instancing of the node '{node_name(json, index)}'"
    values = np.ones((1, 3))
    if "SCALE" in attributes and not rotation.only_swaps:
        values = accessors.values(document, attributes["SCALE"], 3, what)
    found = _past_scale(rotation, values)
    if found:
        scale_map, of_mesh = found
        undone = rotation
    elif "ROTATION" in attributes:  # The instances have rotations of their own, which can take this one.
        scale_map = of_mesh = undone = IDENTITY
    else:
        raise ExactRotateError(f"{what} {_NEEDS_SHEAR}")
    maps = {"TRANSLATION": rotation, "ROTATION": rotation_map(rotation, undone), "SCALE": scale_map}
    for name, change in maps.items():
        if name in attributes:
            rewrites.add(attributes, name, change, what)
    return of_mesh


def _bake_skins(
    document: Document, roles: Roles, motion: Affine, of_data: Mapping[int, Affine], rewrites: Rewrites
) -> list[Affine]:
    """Returns the rotation of each skin's vertices. The nodes must not have changed yet.

    Joints keep their axes, so a skin looks the same whatever rotation its vertices take, as long as its
    inverse bind matrices undo that. We choose the one that stands the bind pose up with the scene.
    """
    skins = document.json.get("skins", [])
    if not skins:
        return []
    world: dict[int | None, Array] = {None: np.eye(3)}
    for index, parent in roles.parents.items():
        world[index] = world[parent] @ rotation_of(document.json["nodes"][index])
    rotations = []
    for number, skin in enumerate(skins):
        what = skin_name(document.json, number)
        space = _bind_space(document, skin, roles, world, what)
        rotation = (motion if space is None else of_data[space]).linear()
        rotations.append(rotation)
        undone = rotation.padded().matrix
        if "inverseBindMatrices" in skin:
            # On a matrix that is stored by columns, this multiplies by the inverse from the right.
            by_columns = np.asarray(np.kron(undone, np.eye(4)), dtype=np.float64)
            rewrites.add(skin, "inverseBindMatrices", Affine(by_columns), what)
        elif skin["joints"] and not rotation.is_identity:
            add_inverse_bind_matrices(document, skin, undone.T)
    return rotations


def _bind_space(
    document: Document, skin: Skin, roles: Roles, world: Mapping[int | None, Array], what: str
) -> int | None:
    """The node in whose axes the vertices are stored. Most exporters use the world's, which is None."""
    if not skin["joints"]:
        return None
    of_joints = np.array([world[joint] for joint in skin["joints"]])
    if "inverseBindMatrices" in skin:
        index = skin["inverseBindMatrices"]
        if accessors.is_compressed(document.json, document.json["accessors"][index]):
            return None
        stored = accessors.values(document, index, 16, what)[: len(of_joints)].reshape(-1, 4, 4)
        inverses = np.nan_to_num(stored[:, :3, :3].transpose(0, 2, 1), posinf=0, neginf=0)
        of_joints = of_joints[: len(stored)] @ linear.unit_columns(inverses)

    def fits(space: int | None) -> bool:
        return bool((linear.gap(of_joints, world[space]) < _SAME_AXES).any())

    if fits(None):
        return None
    ancestor = roles.parents[skin["joints"][0]]
    while ancestor is not None and (ancestor in roles.joints or not fits(ancestor)):
        ancestor = roles.parents[ancestor]
    return ancestor


def add_inverse_bind_matrices(document: Document, skin: Skin, matrix: Array) -> None:
    """Give every joint this matrix. A skin that lists none has the identity for each."""
    count = len(skin["joints"])
    views, listed = document.json.setdefault("bufferViews", []), document.json.setdefault("accessors", [])
    skin["inverseBindMatrices"] = len(listed)
    listed.append(Accessor(bufferView=len(views), componentType=FLOAT, count=count, type="MAT4"))
    views.append(document.append(matrix.T.astype("<f4").tobytes() * count))
