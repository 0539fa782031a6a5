"""Changing the transforms of nodes so that the file is rotated, or baked.

Each node gets a change C, which goes into its data, and the transform C_parent · transform · C⁻¹. That
transform is T · Roff · Rp · Pre · R · Post⁻¹ · Rp⁻¹ · Soff · Sp · S · Sp⁻¹, where Rp and Sp are the pivots.
The rotations in C_parent and C fit into Pre and Post, so the keys of R never need to change.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ..transforms import snapped
from .curves import KeyedProperty
from .document import FbxDocument, FbxObject
from .matrices import (
    IDENTITY,
    Obstacle,
    from_euler,
    is_aligned,
    is_identity,
    is_invertible,
    is_uniform,
    similarity,
    to_euler,
)

_ORDERS = {0: "XYZ", 1: "XZY", 2: "YZX", 3: "YXZ", 4: "ZXY", 5: "ZYX"}
_JOINTS = {"LimbNode", "Limb", "Root"}
# The kinds of node whose axes mean nothing, apart from the geometry that they hold.
_PLAIN = {"", "Null", "Mesh", "Line", "Nurbs", "NurbsCurve", "NurbsSurface", "TrimNurbsSurface", "Patch"}
_PLAIN |= {"LodGroup", "Marker"}
_PIVOTS = ("RotationPivot", "RotationOffset", "ScalingPivot", "ScalingOffset")
_GEOMETRIC = ("GeometricTranslation", "GeometricRotation", "GeometricScaling")
_UNKEYED = {*_PIVOTS, *_GEOMETRIC, "PreRotation", "PostRotation"}
# InheritType: the parent's scale acts along the child's axes, or along its own, or not at all.
_ALONG_CHILD, _ALONG_PARENT, _NOT_INHERITED = 0, 1, 2
_SIZED_LIGHTS = (3, 4)  # The scale of an area light or a volume light is its size.
_ANGLE_NOISE = 2e-4  # in degrees, between a rest value and the same in a key
_SCALE_KEY_NOISE = 1e-3  # as a part of the scale, likewise
_ROTATION_NOISE = 1e-6  # in a matrix, which a quarter turn in single precision leaves
_ZERO = np.zeros(3)


@dataclass(frozen=True)
class Baking:
    """Which parts of the transforms go into the data."""

    top_rotations: bool = False
    child_rotations: bool = False
    scales: bool = False


class NodeChange(NamedTuple):
    """Each matrix takes a node's old coordinates to its new ones."""

    whole: Array = IDENTITY
    unscaled: Array = IDENTITY  # for the space between its rotation and its scale
    inherits_stretch: bool = False  # whether an ancestor's non-uniform scale acts along this node's axes


class FbxNode:
    """A Model, with the parts of its transform as they were read."""

    def __init__(self, document: FbxDocument, model: FbxObject, parent: "FbxNode | None") -> None:
        self.model, self.parent, self.name = model, parent, model.name
        self._document, self._properties = document, model.properties
        self._attributes = document.sources(model, "NodeAttribute")
        self._kinds = {it.subtype for it in (model, *self._attributes)}
        is_under_joint = bool(parent and parent.is_joint)
        self._deforms = bool(document.outputs(model, "Deformer"))
        # Blender can export an armature as a Root or a LimbNode, but its attribute is always a Null.
        is_null = {it.subtype for it in self._attributes} == {"Null"}
        is_armature = is_null and not (is_under_joint or self._deforms)
        self.is_joint: bool = bool(self._kinds & _JOINTS) and not is_armature
        self.armature: FbxNode | None = parent.armature if parent and is_under_joint else parent
        self.change = NodeChange()
        # Whether a scale is ever non-uniform: its own, and any from it up to the top. Only a bake sets these.
        self._is_stretched = self.is_stretched_in_world = False
        self._translation = KeyedProperty(document, model, "Lcl Translation")
        self._rotation = KeyedProperty(document, model, "Lcl Rotation")
        self._scale = KeyedProperty(document, model, "Lcl Scaling", 1.0)
        number = self._properties.number
        # Unless this holds, the order, Pre and Post are in the file but have no effect.
        self._has_rotation_space = number("RotationActive") and not number("RotationSpaceForLimitOnly")
        self._order, self._pre, self._post = "XYZ", IDENTITY, IDENTITY
        if self._has_rotation_space:
            self._order = _ORDERS.get(int(number("RotationOrder")), "XYZ")
            self._pre = from_euler(self._properties.vector("PreRotation"))
            self._post = from_euler(self._properties.vector("PostRotation"))
        self.rest_rotation = self._pre @ from_euler(self._rotation.rest, self._order) @ self._post.T
        self.new_rotation = self.rest_rotation

    @property
    def location(self) -> Array:
        """Where its origin is, in its parent's space, at the start of its animation."""
        pivot, offset, scale_pivot, scale_offset = map(self._properties.vector, _PIVOTS)
        inner = scale_offset + scale_pivot - self._scale.rest * scale_pivot - pivot
        return self._translation.start + offset + pivot + self.rest_rotation @ inner

    @property
    def is_directed(self) -> bool:
        """Whether it points along its axes, as a camera or a light does."""
        has_target = any(it.property == "LookAtProperty" for it in self._document.inputs(self.model))
        return has_target or bool(self._kinds - _PLAIN - _JOINTS)

    @property
    def _needs_axes(self) -> bool:
        return self.is_joint or self.is_directed

    @property
    def is_sized_light(self) -> bool:
        return any(it.properties.number("LightType") in _SIZED_LIGHTS for it in self._attributes)

    @functools.cached_property
    def has_scale_in_pose(self) -> bool:
        """Baking such a scale would put it into a skin's bind pose, which Blender's bones cannot hold."""
        size = float(np.abs(self._scale.rest).max())
        is_scaled = np.abs(self._scale.rest - 1).max() > _SCALE_KEY_NOISE
        in_skin = self.is_joint and self._document.has_skins
        return bool(in_skin and is_scaled and not self._scale.stays_at_rest(_SCALE_KEY_NOISE * size))

    @property
    def keeps_rotation(self) -> bool:
        return not is_identity(snapped(self.new_rotation, _ROTATION_NOISE))

    @property
    def keyed_parts(self) -> list[str]:
        """The parts of its transform, other than T, R and S, that have keys."""
        links = (it for it in self._document.inputs(self.model) if it.property in _UNKEYED)
        return [it.property for it in links if self._document.inputs(it.source, "AnimationCurve")]

    @functools.cached_property
    def _is_still(self) -> bool:
        """Whether its rotation never changes and has no limits, so that we are free to rewrite it."""
        return self._rotation.stays_at_rest(_ANGLE_NOISE) and not self._is_limited("Rotation")

    def edit(self, above: NodeChange, move: Array, baking: Baking) -> None:
        """Follow the parent's change, or the file's rotation and move, and choose this node's own change."""
        inheritance = self._properties.number("InheritType")
        incoming = above.unscaled if inheritance == _NOT_INHERITED else above.whole
        if not baking.top_rotations and is_identity(incoming) and not move.any():
            return
        if baking.top_rotations:
            self._is_stretched = not (is_uniform(self._scale.rest) and self._scale.keeps_proportions())
            self.is_stretched_in_world = self._is_stretched or bool(
                self.parent and self.parent.is_stretched_in_world
            )
        inherits_stretch = above.inherits_stretch and inheritance != _ALONG_PARENT
        if self.parent and inheritance == _ALONG_CHILD:
            inherits_stretch |= self.parent._is_stretched
        # With no rotation between them, the parent's axes and the child's are the same.
        is_tied = inherits_stretch and (self.keeps_rotation or not self._is_still or self._needs_axes)

        outer, inner, unscaled = self._choose_rotations(incoming, baking, is_tied)
        scale, whole, scale_keys = self._choose_scale(unscaled, baking)
        if not is_invertible(whole):
            raise self._obstacle("has a scale that is too large or too small", "correct that scale first")
        self.change = NodeChange(whole, unscaled, inherits_stretch)
        matrices = (above.whole, incoming, whole, unscaled, scale_keys)
        if all(map(is_identity, matrices)) and not move.any():
            return
        if is_tied and not all(is_aligned(it) and _is_multiple(it, above.unscaled) for it in matrices[:4]):
            raise self._shear("inherits a non-uniform scale along its own axes")
        ignores_scale = not np.allclose(incoming, above.whole)
        if ignores_scale and any(self._properties.vector(it).any() for it in _PIVOTS):
            raise self._obstacle("has a pivot and ignores its parent's scale", "freeze its transform first")
        self._require_known_animation()
        self._write_rotation(outer, inner)
        self._write_scale(scale, scale_keys)
        self._write_location(above.whole, move)

    def _choose_rotations(
        self, incoming: Array, baking: Baking, is_tied: bool
    ) -> tuple[Array, Array | None, Array]:
        """The rotations to add to Pre and to Post, and the unscaled change. None clears the rotation."""
        keeps_axes = not baking.top_rotations or self._needs_axes
        rest = snapped(self.rest_rotation, _ROTATION_NOISE)
        parts = similarity(incoming)
        if parts is None:
            if keeps_axes or not self._is_still:
                raise self._shear("is a joint, a camera, a light or animated, under a non-uniform scale")
            return IDENTITY, None, incoming @ rest
        factor, outer = parts
        if keeps_axes:
            return outer, IDENTITY, factor * IDENTITY
        # A node that deforms a skin, or is the child of a joint, keeps its rotation within its parent.
        if self.parent and (not baking.child_rotations or is_tied or self._deforms or self.parent.is_joint):
            return outer, outer, factor * outer
        inner = snapped(outer @ rest, 1e-12)
        return outer, None if self._is_still else inner, factor * inner

    def _choose_scale(self, unscaled: Array, baking: Baking) -> tuple[Array, Array, Array]:
        """Its new scale, its whole change, and the matrix for the keys of its scale."""
        old = self._scale.rest
        swap = np.abs(np.sign(unscaled)) if is_aligned(unscaled) else IDENTITY
        if not is_aligned(unscaled) and not self._scale.keeps_proportions():
            raise self._shear("has keys that scale its axes differently")
        if baking.scales and self.is_sized_light:
            return unscaled @ old, IDENTITY, unscaled
        if baking.scales and not self.has_scale_in_pose:
            if not 1e-30 < np.prod(old) < np.inf:
                kind = "mirrored" if np.prod(old) < 0 else "zero"
                raise self._obstacle(f"has a {kind} scale", "leave out --scale, or freeze that scale first")
            return np.ones(3), unscaled * old, swap / old
        if is_aligned(unscaled) or np.ptp(old) == 0:
            return swap @ old, unscaled, swap
        if not old.all():
            raise self._shear("is scaled flat")
        return old, unscaled * old / old[:, None], IDENTITY  # The scale stays, and the data makes up for it.

    def _require_known_animation(self) -> None:
        document = self._document
        constraints = document.outputs(self.model, "Constraint") + document.inputs(self.model, "Constraint")
        if constraints or self.model.id in document.wired:
            raise self._obstacle("is part of a constraint or a character", "export it without constraints")
        if self.keyed_parts:
            raise self._obstacle(f"has keys on its {self.keyed_parts[0]}", "export it without those keys")

    def _write_rotation(self, outer: Array, inner: Array | None) -> None:
        if inner is None:
            self.new_rotation = IDENTITY
            self._set_rotation_space(IDENTITY, IDENTITY)
            self._rotation.transform(0 * IDENTITY, _ZERO)
            return
        if is_identity(outer) and is_identity(inner):
            return
        self.new_rotation = outer @ self.rest_rotation @ inner.T
        # A joint's own rotation stays, so that clips from other files still fit it.
        if self._is_still and not self.is_joint and is_identity(self._pre) and is_identity(self._post):
            self._set_rotation_space(IDENTITY, IDENTITY)
            self._rotation.transform(0 * IDENTITY, to_euler(self.new_rotation, self._order))
        else:
            self._set_rotation_space(outer @ self._pre, inner @ self._post)

    def _set_rotation_space(self, pre: Array, post: Array) -> None:
        properties = self._properties
        for name, old, new in (("PreRotation", self._pre, pre), ("PostRotation", self._post, post)):
            if not (self._has_rotation_space and (old == new).all()):
                properties.set_vector(name, _ZERO if is_identity(new) else to_euler(new))
        if self._has_rotation_space:
            return
        properties.set_integer("RotationOrder", 0)
        if is_identity(pre) and is_identity(post):
            return
        if not properties.number("RotationActive"):  # Setting it would switch these limits on too.
            for name in _limit_switches("Rotation"):
                properties.set_integer(name, 0)
        properties.set_integer("RotationSpaceForLimitOnly", 0)
        properties.set_integer("RotationActive", 1)

    def _write_scale(self, scale: Array, keys: Array) -> None:
        if self._scale.is_layered and not np.allclose(keys.sum(axis=1), 1, rtol=0, atol=1e-6):
            raise self._obstacle("has scale keys in layers", "merge the layers first, or leave out --scale")
        self._scale.transform(keys, _ZERO, rest=scale)
        self._write_limits("Scaling", keys, _ZERO)

    def _write_location(self, above: Array, move: Array) -> None:
        """Each pivot stays on its point of the geometry."""
        whole, unscaled = self.change.whole, self.change.unscaled
        pivot, offset, scale_pivot, scale_offset = map(self._properties.vector, _PIVOTS)
        shift = move + (above - whole) @ pivot
        into_offset, into_keys = (shift, _ZERO) if self._translation.is_layered else (_ZERO, shift)
        scale_offset = unscaled @ scale_offset + (unscaled - whole) @ (scale_pivot - pivot)
        vectors = (whole @ pivot, above @ offset + into_offset, whole @ scale_pivot, scale_offset)
        for name, vector in zip(_PIVOTS, vectors, strict=True):
            self._properties.set_vector(name, vector)
        self._translation.transform(above, into_keys)
        self._write_limits("Translation", above, into_keys)

    def _is_limited(self, channel: str) -> bool:
        number = self._properties.number
        return bool(number(f"{channel}Active")) and any(map(number, _limit_switches(channel)))

    def _write_limits(self, channel: str, matrix: Array, offset: Array) -> None:
        if not self._is_limited(channel):
            return
        if not is_aligned(matrix):
            raise self._obstacle("has limits along its parent's axes", "remove the limits first")
        properties, names = self._properties, _limit_switches(channel)
        switches = np.reshape([properties.number(name) for name in names], (2, 3))
        switches = switches[:, np.abs(matrix).argmax(axis=1)]
        ends = np.array([matrix @ properties.vector(channel + end) + offset for end in ("Min", "Max")])
        is_reversed = matrix.sum(axis=1) < 0
        switches, ends = (np.where(is_reversed, it[::-1], it) for it in (switches, ends))
        for name, is_on in zip(names, switches.ravel(), strict=True):
            properties.set_integer(name, int(is_on != 0))
        properties.set_vector(f"{channel}Min", ends[0])
        properties.set_vector(f"{channel}Max", ends[1])

    def _obstacle(self, cause: str, advice: str) -> Obstacle:
        return Obstacle(self.name, cause, advice)

    def _shear(self, cause: str) -> Obstacle:
        return self._obstacle(f"{cause}, so baking would shear it", "make that scale uniform first")


def read_nodes(document: FbxDocument) -> dict[FbxObject, FbxNode]:
    """The node of each Model. Parents come before their children."""
    nodes: dict[FbxObject, FbxNode] = {}
    for model, parent in document.parents().items():
        nodes[model] = FbxNode(document, model, nodes.get(parent))
    return nodes


def _limit_switches(channel: str) -> list[str]:
    return [f"{channel}{end}{axis}" for end in ("Min", "Max") for axis in "XYZ"]


def _is_multiple(matrix: Array, other: Array) -> bool:
    return np.allclose(matrix / np.abs(matrix).max(), other / np.abs(other).max(), rtol=0, atol=1e-4)
