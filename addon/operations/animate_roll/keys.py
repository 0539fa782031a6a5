"""The keys that roll one ball or wheel along the motion that it has."""

from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core import algebra, axis_angle, linear, matrix, rolling
from ...core.arrays import Array, Mask
from ...core.fit import CLOSEST, MOST_NEW_KEYS, FittedKeys, Signal, fit, require_few_keys
from ...core.report import Cause
from ...scene.data.bulk import sample
from ...scene.data.items import Item, owner_of, world_matrix
from ...scene.data.tolerances import CARRIED_NOISE, FOUR_STEPS, KEY_DEGREES, NOISE
from ...scene.evaluate.moments import Moment
from ...scene.evaluate.player import BASIS, ROTATION, WORLD, Player
from ...scene.keys.actions import Actions, UnsupportedAnimation
from ...scene.keys.fit_error import Rotations
from ...scene.keys.splice import Splice
from ...scene.keys.timing import MOST_DEGREES_A_FRAME
from ...scene.settings import Roll, Timing
from ...scene.targets.transformable import Transformable
from ..animate.keys import UNKEYABLE_SHEAR

# How closely the fitted curves follow what Blender plays, in radians and in radii.
_PRECISION = np.radians(KEY_DEGREES) / 4
# A change of velocity within one frame, in radii or radians a frame, that counts as a corner.
_CORNER = 0.003

# A roll needs a key at least this often.
_DEGREES_A_KEY = 90
_FRAMES_SAMPLED = 512
# How far the item may roll between two times of the grid.
_STEP_RADIANS = 0.05
# The fit takes 33 samples between two corners. With these limits it misses no frame and no turn.
_LONGEST_SPAN, _WIDEST_ANGLE = 32, np.radians(240)
# How far the origin may be from the middle of the bounds, in radii. A pentagon's is off by a tenth.
_OFF_CENTRE = 0.11
# The share of its whole distance that a wheel may slide along its axle without a warning.
_SLIDING = 0.01
# The horizontal length of an axle that is tilted as far as it may be.
_STEEPEST_AXLE = np.cos(np.radians(80))


class Travel(NamedTuple):
    """An item's motion as fitted curves.

    The 15 channels are its origin (3) and its axle (3) in the world, and its parent frame's matrix (9).
    """

    keys: FittedKeys
    radius: float

    @classmethod
    def read(cls, item: Item, axis: int | None, radius: float, timing: Timing, player: Player) -> "Travel":
        """Each frame is played at several times, and at more where the motion is not smooth."""

        def played(times: Array, before: object) -> Array:
            distinct, places = np.unique(times, return_inverse=True)
            world, basis = player.record([item], [Moment(time) for time in distinct.tolist()], WORLD, BASIS)
            return _channels(world[:, 0], basis[:, 0], axis)[places]

        def error(values: Array, true: Array) -> Array:
            apart = np.abs(values - true)
            # A parent's angle grows with the distance that it travels, and so does that angle's rounding.
            rounding = FOUR_STEPS * (
                np.abs(true[:, -1] - true[:, 0]).sum(axis=0) + 2 * np.abs(true).max(axis=(0, 1))
            )
            on_ground = apart[..., :2].max(axis=-1) / max(_PRECISION * radius, rounding[:2].max())
            of_axes = apart[..., 3:].max(axis=-1) / max(_PRECISION, rounding[3:].max())
            return np.asarray(np.maximum(on_ground, of_axes))

        frames = _frames(timing)
        if len(frames) * MOST_DEGREES_A_FRAME / _DEGREES_A_KEY > MOST_NEW_KEYS:
            _require_few_turns(_estimated_angle(item, frames, radius, player))
        return cls(fit(Signal(played, np.copy, error), frames), radius)

    def _at(self, times: Array, channels: slice) -> Array:
        edges = self.keys.times
        segments = np.searchsorted(edges[1:-1], times, side="right")
        u = ((times - edges[segments]) / (edges[segments + 1] - edges[segments]))[:, None]
        a, b, c, d = self.keys.controls[:, :, channels][segments].swapaxes(0, 1)
        return np.asarray((1 - u) ** 3 * a + 3 * u * (1 - u) * ((1 - u) * b + u * c) + u**3 * d)

    def centre(self, times: Array) -> Array:
        return self._at(times, slice(0, 3))

    def axis(self, times: Array) -> Array:
        axes = self._at(times, slice(3, 6))
        return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))

    def frame(self, times: Array) -> Array:
        """The rotations of the parent frame, as quaternions."""
        return matrix.to_quaternion(self._at(times, slice(6, 15)).reshape(-1, 3, 3))

    def _changes(self) -> Array:
        """The differences between each segment's Bézier values, with distances on the ground in radii."""
        weights = np.append([1 / self.radius, 1 / self.radius, 0], np.ones(12))
        return np.asarray(np.diff(self.keys.controls, axis=1) * weights)

    def rolled_angles(self) -> Array:
        """For each segment, a rough upper bound on the radians that rolling rotates the channels by."""
        return np.asarray(np.linalg.norm(self._changes(), axis=2).sum(axis=1))

    def corners(self) -> Array:
        """The frames at which the velocity changes at once."""
        velocities = 3 * self._changes() / np.diff(self.keys.times)[:, None, None]
        sudden = np.linalg.norm(velocities[1:, 0] - velocities[:-1, -1], axis=1) > _CORNER
        return np.asarray(self.keys.times[1:-1][sudden])


def plan_roll(
    targets: Transformable, row: int, held: Mask, roll: Roll, timing: Timing, player: Player, actions: Actions
) -> tuple[Splice, float]:
    """The keys and their radius. Raises `UnsupportedAnimation` if the item cannot be keyed."""
    item, mode = targets.items[row], targets.channels.mode(row)
    [rotations_at_start] = player.record([item], [Moment(timing.start)], ROTATION)
    splice, start = Splice(item, actions), rotations_at_start[0, 0, : mode.width]
    radius = roll.radius or _radius(item, roll.axle_index)
    travel = Travel.read(item, roll.axle_index, radius, timing, player)
    grid = _grid(travel)
    if roll.shape == "BALL":
        rotations, steered = rolling.ball(travel.centre, grid, radius), False
    else:
        rotations, steered = _wheel(travel, grid, roll, splice.remarks)

    delta = targets.channels.delta[row]
    first = algebra.multiply(algebra.multiply(travel.frame(grid[:1]), delta), mode.quaternion(start))

    def poses(times: Array, before: Mask) -> Array:
        in_world = algebra.multiply(rotations(times), first)
        frames = algebra.multiply(travel.frame(times), delta)
        return algebra.multiply(algebra.conjugate(frames), in_world)

    keys = fit(Rotations(mode).signal(poses, start), _corners(travel, timing))
    splice.add(mode.attribute, keys, held, snaps=steered)
    splice.remarks += Rotations(mode).warnings(keys)
    return splice, radius


def _frames(timing: Timing) -> Array:
    """Both ends of the range, and the whole frames between them."""
    whole = np.arange(np.ceil(timing.start + CLOSEST), timing.end - CLOSEST)
    return np.concatenate([[timing.start], whole, [timing.end]])


def _estimated_angle(item: Item, frames: Array, radius: float, player: Player) -> float:
    """A low estimate of the radians that it rolls, from a sample of the frames. Playing all takes long."""
    places = sample(len(frames) - 1, _FRAMES_SAMPLED)
    moments = [Moment(frame) for frame in frames[np.add.outer(places, [0, 1])].ravel().tolist()]
    [world] = player.record([item], moments, WORLD)
    on_ground = np.nan_to_num(world[:, 0, :2, 3], posinf=0, neginf=0)
    angles = np.linalg.norm(on_ground[1::2] - on_ground[::2], axis=1) / radius
    standard_error = angles.std() / np.sqrt(len(angles))
    return float((angles.mean() - 3 * standard_error) * (len(frames) - 1))


def _require_few_turns(radians: float) -> None:
    require_few_keys(np.degrees(radians) / _DEGREES_A_KEY, "shorten the frame range, or check the radius")


def _channels(world: Array, basis: Array, axis: int | None) -> Array:
    frames = world[:, :3, :3] @ linear.inverse_or_nan(basis[:, :3, :3])
    if not (np.isfinite(frames).all() and np.isfinite(world).all()) or linear.is_flat(frames).any():
        raise UnsupportedAnimation(
            "within the range its scale is zero, or its transform holds NaN or infinity",
            "correct that, or choose other frames",
        )
    frames = frames / np.cbrt(linear.determinant(frames))[:, None, None]
    if linear.gap(frames @ frames.swapaxes(1, 2), np.eye(3)).max() > CARRIED_NOISE:
        raise UnsupportedAnimation(*UNKEYABLE_SHEAR)
    axes = np.zeros((len(world), 3)) if axis is None else linear.unit_columns(world[:, :3, :3])[:, :, axis]
    return np.hstack([world[:, :3, 3], axes, frames.reshape(-1, 9)])


def _radius(item: Item, axle: int | None) -> float:
    """Half the widest side of the item's bounds, or else its children's, not counting the axle's side."""
    bone = "" if isinstance(item, Object) else item.name
    corners = _bounds([] if bone else [owner_of(item)], item)
    if not len(corners):
        children = [it for it in owner_of(item).children if _parent_bone(it) == bone]
        corners = _bounds(children, item)
    across = corners if axle is None else np.delete(corners, axle, axis=1)
    radius = float(np.ptp(across, axis=0).max()) / 2 if len(across) else 0.0
    if not radius > 0:
        raise UnsupportedAnimation("it has no size to take a radius from", "set Radius")
    if np.abs(across.min(axis=0) + across.max(axis=0)).max() / 2 > _OFF_CENTRE * radius:
        raise UnsupportedAnimation(
            "its origin is not at its center, so it would wobble", "use Set Origin, or set Radius"
        )
    return radius


def _parent_bone(obj: Object) -> str:
    return obj.parent_bone if obj.parent_type == "BONE" else ""


def _bounds(objects: list[Object], item: Item) -> Array:
    """The bounding box corners of the objects with geometry, in the item's axes and in world units."""
    shapes = (obj for obj in objects if obj.type != "ARMATURE" and obj.dimensions.length)
    boxes = [linear.carry(world_matrix(obj), np.array(obj.bound_box, dtype=np.float64)) for obj in shapes]
    own = world_matrix(item)
    return np.asarray(
        (np.concatenate([np.empty((0, 3)), *boxes]) - own[:3, 3]) @ linear.unit_columns(own[:3, :3])
    )


def _grid(travel: Travel) -> Array:
    """Times between which the item rolls only a little."""
    times, angles = travel.keys.times, travel.rolled_angles()
    on_ground = travel.keys.controls[..., :2]
    if np.ptp(on_ground, axis=(0, 1)).max() < NOISE * travel.radius + FOUR_STEPS * np.abs(on_ground).max():
        raise UnsupportedAnimation(
            f"it does not move over the ground from frame {times[0]:g} to {times[-1]:g}", "animate it first"
        )
    fast = np.degrees(angles) > MOST_DEGREES_A_FRAME * np.diff(times)
    if fast.any():
        raise UnsupportedAnimation(
            f"at frame {times[fast.argmax()]:.0f} it jumps, or would roll by more than "
            f"{MOST_DEGREES_A_FRAME:,}° a frame",
            "check its keys and the radius",
        )
    _require_few_turns(angles.sum())
    return _divided(times, np.maximum(np.ceil(angles / _STEP_RADIANS), 4))


def _divided(times: Array, pieces: Array) -> Array:
    """The times, with each span between two of them cut into its number of equal pieces."""
    places = np.append(0, np.cumsum(pieces))
    return np.interp(np.arange(places[-1] + 1), places, times)


def _corners(travel: Travel, timing: Timing) -> Array:
    """The times that always get a key: the ends, sudden changes, and enough others for a safe fit."""
    frames = _frames(timing)
    so_far = np.interp(frames, travel.keys.times, np.append(0, np.cumsum(travel.rolled_angles())))
    pieces = 2 ** np.ceil(np.log2(np.maximum(np.diff(so_far) / _WIDEST_ANGLE, 1)))
    fast_frames = _divided(frames, pieces)[:-1][np.repeat(pieces > 1, pieces.astype(int))]
    turns = frames[1:][np.diff(so_far // (2 * np.pi)) > 0]
    return np.unique(
        np.concatenate([frames[::_LONGEST_SPAN], frames[-1:], turns, fast_frames, travel.corners()])
    )


def _wheel(travel: Travel, grid: Array, roll: Roll, remarks: list[Cause]) -> tuple[rolling.Curve, bool]:
    """The wheel's rotations, and whether they steer it. They do if its path bends but its axle is fixed."""
    axles, axle = travel.axis(grid), travel.axis
    if np.linalg.norm(axles[:, :2], axis=1).min() < _STEEPEST_AXLE:
        raise UnsupportedAnimation(
            f"its {roll.axle} axis stands upright, so it cannot be the axle", "choose another Axle"
        )
    sideways, distance = _slide(travel, travel.axis, grid)
    steered = bool(np.ptp(axles, axis=0).max() < 10 * NOISE and sideways > 100 * NOISE * distance)
    if steered:
        steering = rolling.steering(travel.centre, grid, travel.radius, axles[0])
        if abs(steering(grid[:1])[0]) > np.pi / 4 + NOISE:
            raise UnsupportedAnimation(
                f"it starts to move along its {roll.axle} axis, so that cannot be the axle",
                "choose another Axle, or rotate it to face its path",
            )

        def axle(times: Array) -> Array:
            return matrix.rotate(axis_angle.to_quaternion(rolling.UP, steering(times)), axles[0])

        remarks.append(Cause("steered", "nothing pointed it along its path, so its keys steer it too"))
        sideways, _ = _slide(travel, axle, grid)
    if sideways > _SLIDING * distance:
        reason = f"it slides along its axle for {sideways:.3g} of its {distance:.3g} units"
        remarks.append(Cause("slides", reason, "animate it or its parent to face along the path"))
    return rolling.wheel(travel.centre, axle, grid, travel.radius, axles[0]), steered


def _slide(travel: Travel, axle: rolling.Curve, grid: Array) -> tuple[float, float]:
    """The distance along the axle, and the whole distance.

    The first is a net distance, so that the zigzag of a path's straight pieces cancels out.
    """
    steps, axles = np.diff(travel.centre(grid), axis=0)[:, :2], axle((grid[:-1] + grid[1:]) / 2)[:, :2]
    along = np.einsum("ij,ij->i", steps, axles) / np.linalg.norm(axles, axis=1)
    return float(np.ptp(np.append(0, np.cumsum(along)))), float(np.linalg.norm(steps, axis=1).sum())
