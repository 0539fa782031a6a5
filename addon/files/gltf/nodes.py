"""Nodes: what each is there for, and how its transform and its keys become parent · transform · data⁻¹."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, cast

import numpy as np

from ...core import algebra, linear, matrix
from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ..transforms import rotation_without_scale, shear
from . import extensions
from .document import node_name, parents_of
from .rewriting import IDENTITY, LARGEST, TOO_LARGE, Affine, Rewrites
from .schema import Channel, Gltf, Node, Pointer, Sampler

_NO_TRANSLATION, _NO_ROTATION, _NO_SCALE = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0], [1.0, 1.0, 1.0]
_DEFAULTS = {"translation": _NO_TRANSLATION, "rotation": _NO_ROTATION, "scale": _NO_SCALE}
_NO_MATRIX: list[float] = np.eye(4).ravel().tolist()
_MIRRORS = 1 - 2 * np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]])
# The places of x, y, z and w in a quaternion of the core, which has the scalar first.
_XYZW = [1, 2, 3, 0]
_ROUNDING = 2e-6  # of a unit vector that a file gives to six digits
# From here on, a rotated matrix may exceed the fixed error that Khronos's validator allows it in float32.
_LARGE_SCALE = 16
TRS = ("translation", "rotation", "scale")
_POINTER = re.compile(r"/(nodes|meshes)/([0-9]{1,18})/(.+)")


class Roles:
    """What each node is there for, which decides how it takes a rotation."""

    def __init__(self, json: Gltf) -> None:
        self._nodes = json.get("nodes", [])
        self._has_single_root = extensions.SINGLE_ROOT in json.get("extensionsUsed", [])
        self.parents = parents_of(json)
        self.joints = {joint for skin in json.get("skins", []) for joint in skin["joints"]}
        self.directed = extensions.directed_nodes(json)
        self.of_avatar = extensions.avatar_nodes(json)
        self.samplers = samplers_by_node(json)

    def keeps_axes(self, index: int) -> bool:
        """A camera or a light has no data to take a rotation, and a joint's axes belong to the rig."""
        return index in self.joints or index in self.directed or index in self.of_avatar

    def is_inner_joint(self, index: int) -> bool:
        return index in self.joints and self.parents[index] in self.joints

    def hands_on(self, index: int) -> bool:
        """Whether its children take the motion in its place, because it should have no transform.

        That holds for a skinned mesh, which follows its joints, and for the root of a scene from Godot.
        """
        node = self._nodes[index]
        if self.keeps_axes(index):
            return False
        stays_at_origin = not has_transform(node) and index not in self.samplers
        if "skin" in node and "mesh" in node:
            return stays_at_origin or not node.get("children")
        is_empty = "mesh" not in node and not node.get("extensions")
        return self._has_single_root and index == 0 and is_empty and stays_at_origin


class NodeMaps(NamedTuple):
    """The map for each of a node's properties, and the rotation that its data and its children take over."""

    translation: Affine
    rotation: Affine
    scale: Affine
    data: Affine

    def by_property(self) -> dict[str, Affine]:
        """The map of each property that changes."""
        maps = {"translation": self.translation, "rotation": self.rotation, "scale": self.scale}
        return {name: change for name, change in maps.items() if not change.is_identity}


def carried(motion: Affine) -> NodeMaps:
    """The node goes along with the motion, and its data stays as it is."""
    return NodeMaps(motion, rotation_map(motion.linear(), IDENTITY), IDENTITY, IDENTITY)


@functools.lru_cache(maxsize=256)
def rotation_map(left: Affine, right: Affine) -> Affine:
    """From q to left · q · right⁻¹. It is linear, so it serves for the tangents of a spline too."""
    if left == right:  # That only rotates q's axis, which a quarter turn does with no rounding.
        return left.padded()
    first, last = matrix.to_quaternion(left.matrix), algebra.conjugate(matrix.to_quaternion(right.matrix))
    images = algebra.multiply(algebra.multiply(first, np.eye(4)), last)
    return Affine(images.T[np.ix_(_XYZW, _XYZW)])


def has_transform(node: Node) -> bool:
    return (
        node.get("matrix", _NO_MATRIX) != _NO_MATRIX
        or node.get("translation", _NO_TRANSLATION) != _NO_TRANSLATION
        or node.get("rotation", _NO_ROTATION) != _NO_ROTATION
        or node.get("scale", _NO_SCALE) != _NO_SCALE
    )


def translation_of(node: Node) -> Array:
    stored = node["matrix"][12:15] if "matrix" in node else node.get("translation", _NO_TRANSLATION)
    return np.array(stored, dtype=float)


def scale_of(node: Node) -> Array:
    """A matrix that mirrors is taken to do so in the way that leaves the least rotation."""
    if "matrix" not in node:
        return np.array(node.get("scale", _NO_SCALE), dtype=float)
    axes = _matrix_of(node)[:3, :3]
    lengths = linear.column_lengths(axes)
    if linear.determinant(axes) >= 0:
        return lengths
    traces = _MIRRORS @ linear.unit_columns(axes).diagonal()  # The largest belongs to the least rotation.
    return np.asarray(lengths * _MIRRORS[np.argmax(traces)])


def rotation_of(node: Node) -> Array:
    """Its rotation as a 3x3 matrix."""
    if "matrix" not in node:
        return matrix.from_quaternion(np.roll(_quaternion_of(node), 1))
    return rotation_without_scale(_matrix_of(node)[:3, :3], scale_of(node))


def has_rotation(node: Node) -> bool:
    return bool(linear.gap(rotation_of(node), np.eye(3)) > _ROUNDING)


def shear_of(node: Node) -> float:
    """glTF forbids shear, but some exporters write it."""
    return shear(_matrix_of(node)) if "matrix" in node else 0.0


def change_transform(node: Node, change: NodeMaps, is_animated: bool) -> None:
    if not change.by_property():
        return
    if (
        "matrix" in node and is_animated
    ):  # glTF forbids a matrix on an animated node, and readers decompose the matrix.
        decompose(node)
    if "matrix" in node:
        whole = _matrix_of(node)
        whole[:3, :3] = change.translation.matrix @ whole[:3, :3] @ change.data.matrix.T
        whole[:3, 3] = change.translation.of_values(whole[:3, 3])
        _set_matrix(node, whole)
        if np.abs(whole[:3, :3]).max() > _LARGE_SCALE and has_rotation(node) and shear_of(node) < _ROUNDING:
            decompose(node)
        return
    if not change.translation.is_identity:
        node["translation"] = _listed(change.translation.of_values(translation_of(node)))
    if not change.rotation.is_identity:
        rotation = change.rotation.of_values(_quaternion_of(node))
        node["rotation"] = _listed(rotation if change.rotation.only_swaps else _unit(rotation))
    if not change.scale.is_identity:
        node["scale"] = _listed(change.scale.of_values(scale_of(node)))
    _drop_defaults(node, change.by_property())


def resize(node: Node, of_parent: float, scale: Array, is_animated: bool) -> None:
    """Multiply its translation by its parent's factor, and give it a new scale."""
    old_scale = scale_of(node)
    if of_parent == 1 and (scale == old_scale).all():
        return
    if "matrix" in node and is_animated:
        decompose(node)
    if "matrix" in node:
        whole = _matrix_of(node)
        whole[:3, :3] *= np.divide(scale, old_scale, out=np.ones(3), where=old_scale != 0)
        whole[:3, 3] *= of_parent
        _set_matrix(node, whole)
        return
    node["translation"], node["scale"] = _listed(translation_of(node) * of_parent), _listed(scale)
    _drop_defaults(node, ("translation", "scale"))


def clear_rotation(node: Node) -> None:
    node.pop("rotation", None)
    if "matrix" in node:
        whole = _matrix_of(node)
        whole[:3, :3] = np.diag(scale_of(node))
        _set_matrix(node, whole)


def decompose(node: Node) -> None:
    """Replace its matrix with a translation, a rotation and a scale."""
    rotation, scale = matrix.to_quaternion(rotation_of(node))[_XYZW], scale_of(node)
    node["translation"] = node.pop("matrix")[12:15]
    node["rotation"], node["scale"] = _listed(rotation), _listed(scale)
    _drop_defaults(node, _DEFAULTS)


def _matrix_of(node: Node) -> Array:
    return np.array(node["matrix"], dtype=float).reshape(4, 4).T


def _set_matrix(node: Node, whole: Array) -> None:
    node["matrix"] = _listed(whole.T.ravel())
    if node["matrix"] == _NO_MATRIX:
        del node["matrix"]


def _quaternion_of(node: Node) -> Array:
    """Viewers treat a quaternion of all zeros as no rotation."""
    rotation = node.get("rotation", _NO_ROTATION)
    return np.array(rotation if any(rotation) else _NO_ROTATION, dtype=float)


def _unit(quaternion: Array) -> Array:
    """glTF allows no component beyond 1, which the file's rounding could lead to."""
    return np.clip(algebra.normalized(quaternion), -1.0, 1.0)


def _listed(values: Array) -> list[float]:
    if not np.abs(values).max() <= LARGEST:
        raise ExactRotateError(TOO_LARGE)
    listed: list[float] = (values + 0.0).tolist()
    return listed


def _drop_defaults(node: Node, among: Iterable[str]) -> None:
    properties = cast(dict[str, object], node)
    for name in among:
        if properties[name] == _DEFAULTS[name]:
            del properties[name]


class Animated(NamedTuple):
    """A property that has keys, such as ("nodes", 3, "scale")."""

    array: str
    item: int
    path: str


def target_of(channel: Channel) -> Animated | None:
    """The property that a channel animates, if it belongs to a node or a mesh."""
    target = channel["target"]
    pointer = target.get("extensions", {}).get("KHR_animation_pointer", {}).get("pointer", "")
    found = _POINTER.fullmatch(pointer)
    if found and target.get("path") == "pointer":
        return Animated(found[1], int(found[2]), found[3])
    if "node" in target:
        return Animated("nodes", target["node"], target.get("path", ""))
    return None


def samplers_by_node(json: Gltf) -> dict[int, list[tuple[str, Sampler]]]:
    """Of the nodes whose transform is animated, the samplers of all clips, each with its property."""
    found = defaultdict(list)
    for animation in json.get("animations", []):
        for channel in animation.get("channels", []):
            target = target_of(channel)
            if target and target.array == "nodes" and target.path in TRS:
                found[target.item].append((target.path, animation["samplers"][channel["sampler"]]))
    return dict(found)


def change_samplers(json: Gltf, maps: Mapping[int, Mapping[str, Affine]], rewrites: Rewrites) -> None:
    """`maps` has each node's changes by property. A sampler whose users need different changes is copied."""
    for animation in json.get("animations", []):
        samplers = animation.get("samplers", [])
        users: dict[int, dict[Affine | None, list[Channel]]] = defaultdict(lambda: defaultdict(list))
        names: dict[int, str] = {}
        for channel in animation.get("channels", []):
            target = target_of(channel)
            change = None
            if target and target.array == "nodes":
                change = maps.get(target.item, {}).get(target.path)
                names[channel["sampler"]] = node_name(json, target.item)
            if change is not None and change.is_identity:
                change = None
            users[channel["sampler"]][change].append(channel)
        for index, by_change in users.items():
            for change, sampler in _one_for_each(samplers, index, by_change):
                if change:
                    what = f"the animation of the node '{names[index]}'"
                    is_cubic = sampler.get("interpolation") == "CUBICSPLINE"
                    rewrites.add(sampler, "output", change, what, with_tangents=is_cubic)


def _one_for_each(
    samplers: list[Sampler], index: int, by_change: dict[Affine | None, list[Channel]]
) -> Iterator[tuple[Affine | None, Sampler]]:
    keeper = None if None in by_change else next(iter(by_change))
    yield keeper, samplers[index]
    for change, channels in by_change.items():
        if change != keeper:
            for channel in channels:
                channel["sampler"] = len(samplers)
            samplers.append(samplers[index].copy())
            yield change, samplers[-1]


def animate_copies(json: Gltf, copies: Mapping[int, list[int]]) -> None:
    """Repeat each channel that animates a mesh, such as its weights, for that mesh's copies."""
    for animation in json.get("animations", []):
        for channel in list(animation.get("channels", [])):
            target = target_of(channel)
            if target and target.array == "meshes":
                for mesh in copies.get(target.item, []):
                    added = channel.copy()
                    pointer = Pointer(pointer=f"/meshes/{mesh}/{target.path}")
                    added["target"] = {"path": "pointer", "extensions": {"KHR_animation_pointer": pointer}}
                    animation["channels"].append(added)
