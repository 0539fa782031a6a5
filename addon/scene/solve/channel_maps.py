"""What an item's motion at the current frame means for its channels at all times."""

from typing import NamedTuple

import numpy as np

from ...core import algebra, linear, matrix
from ...core.arrays import Array
from ...core.steps import Path
from ..data.rotation_modes import AXIS_ANGLE
from ..keys.actions import DELETE_KEYS, ActionSlot, Channel, UnsupportedAnimation, channels_of
from ..keys.fit_error import Locations, Rotations
from ..keys.remap import Remap
from .solver import Solution


class KeySpace(NamedTuple):
    """Which parts of a rotation move with the item over time. The rest is fixed in its parent's space."""

    own_axes: bool
    own_origin: bool
    own_offset: bool = False  # the offset from its old origin to its new one


class ChannelMaps:
    def __init__(self, solution: Solution, row: int, space: KeySpace) -> None:
        self.motion = solution.motion(row)
        # An item that follows another selected item rotates about that item's axes, not its own.
        self.space = space._replace(own_axes=False) if self.motion.follows else space
        self._stays = solution.held[row] or solution.connected[row]
        channels, self.item = solution.targets.channels, solution.targets.items[row]
        self.mode, self.pose = channels.mode(row), channels.quaternions[row]
        self.path = Path(self.motion.path.axes[None], self.motion.path.degrees[None])
        self.change = self.path.quaternion()[0]
        self.own_change = algebra.multiply(
            algebra.conjugate(self.pose), algebra.multiply(self.change, self.pose)
        )
        has_deltas = solution.targets.has_deltas
        # The values of each property before the solver overwrote the item's own.
        self.rotations = {self.mode.attribute: channels.rotation[row, : self.mode.width]}
        self.locations = {"location": channels.location[row]}
        if has_deltas:
            self.locations["delta_location"] = channels.delta_location[row]
        if has_deltas and self.mode is not AXIS_ANGLE:
            name = f"delta_{self.mode.attribute}"
            self.rotations[name] = np.array(getattr(self.item, name), dtype=np.float64)

    def require_steady(self, slots: list[ActionSlot]) -> None:
        """Raise `UnsupportedAnimation` if something is animated that the motion takes for constant."""

        def varies(channels: list[Channel]) -> bool:
            found = (slot.read(channel) for slot in slots for channel in channels)
            return any(keys and keys.varies for keys in found)

        followed = list(self.rotations) if self.space.own_axes else []
        if self.space.own_origin:
            followed += self.locations
        if self.motion.sheared and varies(channels_of(self.item, *followed)):
            raise UnsupportedAnimation(
                "its parent has non-uniform scale, so the shear would change over time",
                "apply that scale and try again",
            )
        if self.space.own_offset and varies(channels_of(self.item, "scale", "delta_scale")):
            raise UnsupportedAnimation(
                "its scale is animated, so its geometry could not stay in place",
                "delete its scale keys and try again",
            )
        if varies([(self.item.path_from_id("rotation_mode"), 0)]):
            raise UnsupportedAnimation("its rotation mode is animated", DELETE_KEYS)

    def _split(self, inputs: Array) -> tuple[Array, Array]:
        """The quaternions of the delta rotation and of the item's own."""
        own, delta = inputs[..., : self.mode.width], inputs[..., self.mode.width :]
        return self.mode.quaternion(delta) if delta.size else algebra.IDENTITY, self.mode.quaternion(own)

    def rotation(self) -> Remap | None:
        if not self.path.degrees.any():
            return None
        mode, follows = self.mode, self.space.own_axes
        properties = {mode.attribute: self.rotations[mode.attribute]} if follows else self.rotations
        resting = np.concatenate(list(properties.values()))

        def poses(inputs: Array) -> Array:
            delta, own = self._split(inputs)
            if follows:
                return algebra.multiply(own, self.own_change)
            change_inside_delta = algebra.multiply(
                algebra.conjugate(delta), algebra.multiply(self.change, delta)
            )
            return algebra.multiply(change_inside_delta, own)

        def start(inputs: Array) -> Array:
            delta, own = self._split(inputs)
            frame = algebra.multiply(self.pose, algebra.conjugate(own)) if follows else delta
            return np.asarray(
                mode.rotated(inputs[None, : mode.width], self.path.seen_from(frame[None]), follows)[0]
            )

        inputs = channels_of(self.item, *properties)
        return Remap(inputs, inputs[: mode.width], resting, Rotations(mode), poses, start)

    def location(self) -> Remap | None:
        shift, sweep = self.motion.shift, self.motion.sweep
        if self._stays or (self.space.own_origin and not shift.any()):
            return None
        sweep = np.eye(3) if self.space.own_origin else linear.without_residue(sweep)
        # With shear, `require_steady` has refused animated rotation, so the item's own axes are constant.
        about_own_axes = self.space.own_axes and not (self.space.own_origin or self.motion.sheared)
        rotates_along = self.space.own_offset or about_own_axes
        properties = self.locations | (self.rotations if rotates_along else {})
        resting, count = np.concatenate(list(properties.values())), 3 * len(self.locations)
        here, basis = np.sum(list(self.locations.values()), axis=0), self.motion.basis

        def maps(rotations: Array) -> tuple[Array, Array]:
            """The matrix and the offset that give how far an origin moves, from where it is."""
            if not rotates_along:
                return sweep - np.eye(3), shift - (sweep - np.eye(3)) @ here
            since = algebra.multiply(algebra.multiply(*self._split(rotations)), algebra.conjugate(self.pose))
            since = basis @ matrix.from_quaternion(since) @ linear.inverse(basis)
            if self.space.own_offset:
                return np.zeros((3, 3)), linear.apply(since, shift)
            move = since @ sweep @ linear.inverse(since) - np.eye(3)
            return move, self.motion.move - linear.apply(move, here - self.motion.arm)

        def poses(inputs: Array) -> Array:
            move, offset = maps(inputs[..., count:])
            origins = inputs[..., :count].reshape(*inputs.shape[:-1], -1, 3).sum(axis=-2)
            return inputs[..., :3] + linear.apply(move, origins) + offset

        inputs = channels_of(self.item, *properties)
        lever = float(algebra.norm(shift) + algebra.norm(self.motion.arm) * rotates_along)
        return Remap(inputs, inputs[:3], resting, Locations(self.motion.unit, lever), poses, poses)
