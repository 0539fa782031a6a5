"""What an item's motion at the current frame means for its channels at all times."""

from typing import NamedTuple

import numpy as np

from ...core import algebra, linear, matrix
from ...core.arrays import Array
from ...core.steps import Path
from ..data.rotation_modes import AXIS_ANGLE, QUATERNION
from ..fcurves.actions import ActionSlot, Channel, UnsupportedAnimation
from ..fcurves.fit_error import Locations, Rotations
from ..fcurves.remap import Remap
from .solver import Landing

# Places between the bounds of the inputs that have nothing special about them.
_PROBES = np.random.default_rng(0).random((8, 8))


class KeySpace(NamedTuple):
    """What travels with the item. The rest is held in its parent's frame."""

    axes: bool
    origin: bool
    offset: bool = False  # the way from its old origin to its new one


class TurnedChannels:
    def __init__(self, landing: Landing, row: int, following: KeySpace) -> None:
        self.motion = landing.motion(row)
        # What a carrier takes along turns about the carrier's axes, not its own.
        self.following = following._replace(axes=False) if self.motion.follows else following
        self._stays = landing.held[row] or row in landing.pinned
        channels, self.thing = landing.channels, landing.targets.things[row]
        self.mode, self.pose = channels.mode(row), channels.quaternions[row]
        self.path = Path(self.motion.path.axes[None], self.motion.path.degrees[None])
        self.turn = self.path.quaternion()[0]
        self.own_turn = algebra.multiply(algebra.conjugate(self.pose), algebra.multiply(self.turn, self.pose))
        has_deltas = landing.targets.has_deltas
        # The values of each property before the landing, which has overwritten the item's own.
        self.rotations = {self.mode.attribute: channels.rotation[row, : self.mode.width]}
        self.locations = {"location": channels.location[row]}
        if has_deltas:
            self.locations["delta_location"] = channels.delta_location[row]
        if has_deltas and self.mode is not AXIS_ANGLE:
            name = f"delta_{self.mode.attribute}"
            self.rotations[name] = np.array(getattr(self.thing, name), dtype=np.float64)

    def channels(self, properties: dict[str, Array]) -> list[Channel]:
        return [
            (self.thing.path_from_id(name), i)
            for name, values in properties.items()
            for i in range(len(values))
        ]

    def require_steady(self, takes: list[ActionSlot]) -> None:
        """Raise `UnsupportedAnimation` if something is animated that the motion takes for constant."""

        def varies(properties: dict[str, Array]) -> bool:
            found = (take.read(channel) for take in takes for channel in self.channels(properties))
            return any(keys and keys.varies for keys in found)

        followed = (self.rotations if self.following.axes else {}) | (
            self.locations if self.following.origin else {}
        )
        if self.motion.sheared and varies(followed):
            raise UnsupportedAnimation(
                "its parent is stretched, and the shear that the turn needs would change over time"
            )
        if self.following.offset and varies({"scale": np.ones(3), "delta_scale": np.ones(3)}):
            raise UnsupportedAnimation("its scale is animated, so its geometry could not stay in place")
        if varies({"rotation_mode": np.ones(1)}):
            raise UnsupportedAnimation("its rotation mode is animated")

    def _split(self, inputs: Array) -> tuple[Array, Array]:
        """The quaternions of the delta rotation and of the item's own."""
        own, delta = inputs[..., : self.mode.width], inputs[..., self.mode.width :]
        return self.mode.quaternion(delta) if delta.size else algebra.IDENTITY, self.mode.quaternion(own)

    def rotation(self) -> Remap | None:
        if not self.path.degrees.any():
            return None
        mode, follows = self.mode, self.following.axes
        properties = dict(list(self.rotations.items())[:1]) if follows else self.rotations
        resting = np.concatenate(list(properties.values()))

        def poses(inputs: Array) -> Array:
            delta, own = self._split(inputs)
            if follows:
                return algebra.multiply(own, self.own_turn)
            return algebra.multiply(
                algebra.multiply(algebra.conjugate(delta), algebra.multiply(self.turn, delta)), own
            )

        def start(inputs: Array) -> Array:
            delta, own = self._split(inputs)
            frame = algebra.multiply(self.pose, algebra.conjugate(own)) if follows else delta
            return np.asarray(
                mode.turned(inputs[None, : mode.width], self.path.seen_from(frame[None]), follows)[0]
            )

        def affine(low: Array, high: Array) -> tuple[Array, Array] | None:
            if (low != high)[mode.width :].any():
                return None
            weights = np.eye(mode.width, len(low))
            if mode is QUATERNION:  # Multiplying by a constant is linear in the four channels.
                weights[:, :4] = poses(np.hstack([np.eye(4), np.tile(low[4:], (4, 1))])).T
                return np.where(np.abs(weights) < 1e-9, 0.0, weights), np.zeros(4)
            # Otherwise only a turn about the axis of one of the angles is exact: it adds to that angle.
            probes = low + (high - low) * _PROBES[:, : len(low)]
            offset = start(probes[0]) - probes[0, : mode.width]
            offset[np.abs(offset) < 2e-7 * (1 + np.abs(probes[0, : mode.width]))] = 0
            apart = algebra.angle_between(mode.quaternion(probes[:, : mode.width] + offset), poses(probes))
            return (weights, offset) if apart.max() < 1e-5 else None

        return Remap(self.channels(properties), resting, mode.width, Rotations(mode), poses, start, affine)

    def location(self) -> Remap | None:
        shift, sweep = self.motion.shift, self.motion.sweep
        if self._stays or (self.following.origin and not shift.any()):
            return None
        sweep = np.eye(3) if self.following.origin else linear.without_residue(sweep)
        turns_along = self.following.offset or (self.following.axes and not self.following.origin)
        properties = self.locations | (self.rotations if turns_along else {})
        resting, count = np.concatenate(list(properties.values())), 3 * len(self.locations)
        here, basis = np.sum(list(self.locations.values()), axis=0), self.motion.basis

        def maps(rotations: Array) -> tuple[Array, Array]:
            """The matrix and the offset that take an origin to its move."""
            if not turns_along:
                return sweep - np.eye(3), shift - (sweep - np.eye(3)) @ here
            since = algebra.multiply(algebra.multiply(*self._split(rotations)), algebra.conjugate(self.pose))
            since = basis @ matrix.from_quaternion(since) @ linear.inverse(basis)
            if self.following.offset:
                return np.zeros((3, 3)), linear.apply(since, shift)
            move = since @ sweep @ linear.inverse(since) - np.eye(3)
            return move, -linear.apply(move, here - self.motion.arm)

        def poses(inputs: Array) -> Array:
            move, offset = maps(inputs[..., count:])
            origins = inputs[..., :count].reshape(*inputs.shape[:-1], -1, 3).sum(axis=-2)
            return inputs[..., :3] + linear.apply(move, origins) + offset

        def affine(low: Array, high: Array) -> tuple[Array, Array] | None:
            if (low != high)[count:].any():
                return None
            move, offset = maps(low[count:])
            weights = np.eye(3, len(low))
            weights[:, :count] += np.tile(move, count // 3)
            return np.where(np.abs(weights) < 1e-9, 0.0, weights), offset

        kind = Locations(self.motion.unit)
        return Remap(self.channels(properties), resting, 3, kind, poses, poses, affine)
