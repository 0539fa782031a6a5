"""Baking uniform scales, so that the nodes are left with a scale of 1 and nothing moves.

Each node gets a factor for its data: its parent's factor times its own uniform scale.
Its transform becomes parent's factor · transform / its own factor.
"""

import functools
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ...core import linear
from ...core.errors import ExactRotateError
from ...core.report import Remark
from . import accessors, extensions
from .baking import UNIFORM, add_inverse_bind_matrices, bake_meshes, skin_name
from .document import Document, node_name, objects_in
from .nodes import Roles, change_samplers, resize, scale_of
from .rewriting import Affine, Factors, Rewrites
from .schema import Gltf, Primitive, instance_attributes

_ROUNDING = 2e-6  # A scale this close to 1 is 1.


def bake_scale(document: Document) -> list[Remark]:
    json, roles = document.json, Roles(document.json)
    nodes = json["nodes"]
    own = {index: _own_factor(json, roles, index) for index in roles.parents}
    factors: dict[int | None, float] = {None: 1.0}
    for index, parent in roles.parents.items():
        # A camera or a light has no data to take a factor, so it keeps its scale in the world.
        factors[index] = 1.0 if index in roles.directed else _rounded(factors[parent] * own[index])

    remarks = []
    if any(factor != 1 for factor in own.values()):
        extensions.require_bakeable(json, with_scale=True)
        remarks += _scale_data(document, roles, factors)
    for index, parent in roles.parents.items():
        scale = scale_of(nodes[index])
        is_baked = _is_bakeable(json, roles, index)
        new_scale = np.sign(scale) if is_baked else scale * (factors[parent] / factors[index])
        resize(nodes[index], factors[parent], new_scale, index in roles.samplers)
        if np.abs(new_scale - 1).max() > UNIFORM and not roles.is_inner_joint(index):
            remarks.append(_kept(json, roles, index, is_baked))
    return remarks


def _is_bakeable(json: Gltf, roles: Roles, index: int) -> bool:
    """Only a uniform scale is baked, and not that of an inner joint, where it is part of the pose."""
    sizes = np.abs(scale_of(json["nodes"][index]))
    is_uniform = sizes.min() > 0 and sizes.max() - sizes.min() <= UNIFORM * sizes.max()
    return bool(is_uniform) and index not in roles.directed and not roles.is_inner_joint(index)


def _own_factor(json: Gltf, roles: Roles, index: int) -> float:
    if not _is_bakeable(json, roles, index):
        return 1.0
    return _rounded(float(np.median(np.abs(scale_of(json["nodes"][index])))))


def _rounded(factor: float) -> float:
    """To the digits of a float32, so that factors which differ only by rounding share one mesh."""
    if not 1e-30 < factor < 1e30:
        raise ExactRotateError("its scale is too far from 1 for glTF's 32-bit numbers")
    return 1.0 if abs(factor - 1) <= _ROUNDING else float(f"{factor:.7g}")


def _kept(json: Gltf, roles: Roles, index: int, is_mirror: bool) -> Remark:
    name = node_name(json, index)
    if index in roles.directed:
        return Remark(name, "transform-kept", "it has no data to take a scale, so it keeps its own")
    if is_mirror:
        return Remark(name, "transform-kept", "it is mirrored, so its scale keeps its signs")
    return Remark(name, "transform-kept", "its scale is not uniform, or is zero, so it stays")


@functools.lru_cache(maxsize=256)
def _times(factor: float) -> Affine:
    return Affine(np.eye(3) * factor)


def _scale_data(document: Document, roles: Roles, factors: Mapping[int | None, float]) -> list[Remark]:
    json, rewrites = document.json, Rewrites(document)
    of_skins = [
        _scale_skin(document, index, factors, rewrites) for index in range(len(json.get("skins", [])))
    ]
    of_meshes = {}
    for index, node in enumerate(json["nodes"]):
        if "mesh" in node:
            of_meshes[index] = of_skins[node["skin"]] if "skin" in node else factors[index]
        instances = instance_attributes(node)
        if "TRANSLATION" in instances:
            what = f"the instancing of the node '{node_name(json, index)}'"
            rewrites.add(instances, "TRANSLATION", _times(factors[index]), what)
    _scale_thickness(json, of_meshes)
    maps = {index: _times(factor) for index, factor in of_meshes.items()}
    remarks = bake_meshes(json, maps, ("POSITION",), rewrites)
    of_keys = {
        index: {"translation": _times(factors[parent]), "scale": _times(factors[parent] / factors[index])}
        for index, parent in roles.parents.items()
        if index in roles.samplers
    }
    change_samplers(json, of_keys, rewrites)
    rewrites.carry_out()
    return remarks


def _scale_skin(
    document: Document, index: int, factors: Mapping[int | None, float], rewrites: Rewrites
) -> float:
    """Returns the factor of its vertices, which is the one that leaves its bind matrices with no scale."""
    skin, what = document.json["skins"][index], skin_name(document.json, index)
    of_joints = np.array([factors[joint] for joint in skin["joints"]])
    if (of_joints == 1).all():
        return 1.0
    if "inverseBindMatrices" not in skin:
        add_inverse_bind_matrices(document, skin, np.eye(4))
    matrices = accessors.values(document, skin["inverseBindMatrices"], 16, what).reshape(-1, 4, 4)
    if len(matrices) < len(of_joints):
        raise ExactRotateError(f"{what} has fewer inverse bind matrices than joints; export it again")
    finite = np.nan_to_num(matrices[: len(of_joints), :3, :3], posinf=0, neginf=0)
    sizes = np.cbrt(np.abs(linear.determinant(finite)))
    of_vertices = _rounded(float(np.median(of_joints * sizes)) or 1.0)

    # Each becomes joint's factor · matrix / vertices' factor. They are stored by columns.
    gains = np.ones_like(matrices)
    gains[: len(of_joints), :, :3] = of_joints[:, None, None]
    gains[:, :3, :3] /= of_vertices
    rewrites.add(skin, "inverseBindMatrices", Factors(gains.reshape(-1, 16)), what)
    return of_vertices


def _scale_thickness(json: Gltf, of_meshes: Mapping[int, float]) -> None:
    """KHR_materials_volume gives a thickness in the units of the mesh."""
    of_materials: dict[int, set[float]] = defaultdict(set)
    for mesh, factor in {(json["nodes"][index]["mesh"], factor) for index, factor in of_meshes.items()}:
        for primitive in json["meshes"][mesh].get("primitives", []):
            for index in _materials_of(primitive):
                of_materials[index].add(factor)
    pointers = {str(holder.get("pointer")) for holder in objects_in(json.get("animations"))}
    for index, material in enumerate(json.get("materials", [])):
        volume = material.get("extensions", {}).get("KHR_materials_volume", {})
        is_animated = f"/materials/{index}/extensions/KHR_materials_volume/thicknessFactor" in pointers
        factors = of_materials[index]
        if factors <= {1.0} or not (volume.get("thicknessFactor") or is_animated):
            continue
        if len(factors) > 1 or is_animated:
            cause = "is animated" if is_animated else "serves meshes of different scales"
            raise ExactRotateError(
                f"the thickness of materials[{index}] {cause}, so it cannot follow the scale"
            )
        volume["thicknessFactor"] *= factors.pop()


def _materials_of(primitive: Primitive) -> list[int]:
    """The primitive's own material, and those of its variants."""
    named = (holder.get("material") for holder in objects_in(primitive))
    return [index for index in named if isinstance(index, int)]
