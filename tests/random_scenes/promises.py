"""Where the manual says that a selected item's transform ends up, from SciPy and the recordings.

Every result has a matrix for each time, which is NaN where the manual leaves it open.
"""

import numpy as np
from numpy.linalg import det, inv, norm
from scipy.spatial.transform import Rotation

from .recording import NOW, REPLAYED

OPEN = np.nan
RIGID_LINKS = ("OBJECT", "BONE", "VERTEX_3", "CHILD_OF")


def unit_axes(matrices):
    return matrices[..., :3, :3] / norm(matrices[..., :3, :3], axis=-2, keepdims=True)


def is_orthogonal(axes):
    return np.abs(axes.swapaxes(-1, -2) @ axes - np.eye(3)).max(axis=(-1, -2)) < 2e-5


def is_similarity(matrices):
    """A rotation and a positive, uniform scale."""
    axes = matrices[..., :3, :3]
    return is_orthogonal(axes / np.cbrt(np.abs(det(axes)))[..., None, None]) & (det(axes) > 0)


def only(times, values):
    return np.where(np.reshape(times, (-1, 1, 1)), values, OPEN)


class Promises:
    def __init__(self, items, operation, before, after):
        self.items, self.operation, self.before, self.after = items, operation, before, after
        self.selected = set(operation.selected)
        self.times = before.times
        self.identities = np.tile(np.eye(4), (len(self.times), 1, 1))
        self.animating = operation.operator == "animate"
        # The sample at which the axes and the pivot are taken. Animate's first time is its first frame.
        self.reference = REPLAYED + 1 if self.animating else NOW

    def world(self, name):
        """The promise of Apply, Set Orientation or Animate for a selected item."""
        if self.operation.operator == "set_orientation":
            return only(self.in_scope(name), self._oriented(name))
        wanted = only(self.in_scope(name), self._rotated(name))
        if self.animating:
            earlier = self.times < self.operation["frame_start"]
            wanted[earlier] = self.before.world[name][earlier]
        return wanted

    def in_scope(self, name):
        if self.animating:
            # After the range the curve leads to its next old key, by a way that is not promised.
            return (self.operation["frame_start"] <= self.times) & (self.times <= self.operation["frame_end"])
        # Data has no frames of its own, so a change to it shows at all of them.
        if self.operation["scope"] == "ANIMATION" or self.operation["affect"] == "DATA":
            return np.ones(len(self.times), dtype=bool)
        return (np.arange(len(self.times)) <= REPLAYED) & self.still(name, *self.items.upstream(name))

    def still(self, *names):
        """The times at which these items used to be as they are at the reference."""
        same = np.ones(len(self.times), dtype=bool)
        for name in names:
            for values in (self.before.world[name], self.before.channels[name]):
                same &= np.abs(values - values[self.reference]).reshape(len(same), -1).max(axis=1) < 1e-6
        return same

    def motion(self, name):
        """The item's own rotation in the world, about axes and a pivot held in its parent's frame."""
        operation, world = self.operation, self.before.world[name]
        drift = self._drift(name)
        if operation["space"] == "LOCAL" and not self.animating:
            axes = unit_axes(world)
        else:
            axes = unit_axes(drift @ self._space(name, self.before)[self.reference])
        if operation["pivot"] == "INDIVIDUAL_ORIGINS":
            pivots = world[:, :3, 3]
        else:
            pivots = (drift @ [*self.pivot(), 1])[:, :3]
        # A sheared space has no agreed axes.
        defined = is_orthogonal(axes)
        rotations = self._rotations(np.where(defined[:, None, None], axes, np.eye(3)), self._progress())
        motion = self.identities.copy()
        motion[:, :3, :3] = rotations
        motion[:, :3, 3] = pivots - (rotations @ pivots[..., None])[..., 0]
        return only(defined, motion)

    def _rotated(self, name):
        items, world = self.items, self.before.world
        carriers = [other for other in items.ancestors(name) if other in self.selected]
        still = self.still(name, *items.upstream(name))
        individual = self.operation["pivot"] == "INDIVIDUAL_ORIGINS"
        if self._reacts(name):
            # Only where all items share one rotation is it clear what a constraint or a driver should add.
            shared = not individual and self.operation["space"] in ("WORLD", "CURSOR")
            return only(still & shared, self._alone(name))
        if self.operation["affect"] == "ORIGIN":
            # Children stay, so each item rotates by itself. At other poses the geometry decides.
            return only(still, self._alone(name))
        if not carriers:
            return self._alone(name)
        if individual:
            clear = items[name].link != "PARTIAL" and not items[name].influenced
            return only(clear, self._frame_change(name) @ self._alone(name))
        top = carriers[-1]
        line = [name, *items.ancestors(name)]
        rigid = all(items[n].link in RIGID_LINKS and not items[n].influenced for n in line[: line.index(top)])
        by_constraint = any(
            items[n].link == "PARTIAL" and items[n].constraints for n in line[: line.index(top)]
        )
        if by_constraint and self.operation["space"] in ("LOCAL", "PARENT"):
            # A Child Of that is off for now carries nothing, so it is open whose axes count.
            return self.identities * OPEN
        # What a link does not hand on is made up for, but the manual does not say in which frame.
        return only(still | rigid, self._alone(top) @ inv(world[top]) @ world[name])

    def _reacts(self, name):
        """Whether another selected item reaches it by way of a constraint or a driver."""
        items = self.items
        targets = {target for member in (name, *items.ancestors(name)) for target in items[member].targets}
        return any(({target} | items.upstream(target)) & self.selected - {name} for target in targets)

    def _alone(self, name):
        world, motion = self.before.world[name], self.motion(name)
        if not self.animating:
            return motion @ world
        # Animate starts from the pose at its first frame. Keys on the scale play on.
        scale = self.before.scale(name)
        start = self._drift(name) @ world[self.reference]
        start[:, :3, :3] *= (scale / scale[self.reference])[:, None, :]
        wanted = motion @ start
        travel = self._travel(name)
        if travel < 1e-3:
            # So do those on the location, if the rotation does not move it. Close to that, either is right.
            wanted[:, :3, 3] = world[:, :3, 3] if travel < 1e-6 else OPEN
        return wanted

    def _travel(self, name):
        """How far Animate takes the item's origin."""
        if self.operation["pivot"] == "INDIVIDUAL_ORIGINS":
            return 0
        progress = np.arange(0, len(self.operation.steps), 0.13)
        axes = unit_axes(self._space(name, self.before)[self.reference])
        arm = self.before.world[name][self.reference, :3, 3] - self.pivot()
        return norm(self._rotations(np.tile(axes, (len(progress), 1, 1)), progress) @ arm - arm, axis=1).max()

    def _oriented(self, name):
        item, world, operation = self.items[name], self.before.world[name], self.operation
        upstream = self.items.upstream(name)
        signs = np.sign(self.before.scale(name)[NOW])
        # A mirrored or sheared matrix has no agreed orientation, unless its own scale is the only cause.
        plain = all(is_similarity(self.before.world[other][NOW]) for other in upstream)
        if not plain or (item.constraints and not is_similarity(world[NOW])) or self._reacts(name):
            return self.identities * OPEN
        carried = bool(upstream & self.selected)
        if carried and (item.link == "PARTIAL" or item.influenced):
            return self.identities * OPEN
        space = self._space(name, self.after)[NOW]
        axes = unit_axes(space)
        orientation = self._rotations(axes[None], self._progress()[:1])[0] @ axes
        # Parents come first, and take their children along.
        change = self._frame_change(name) if carried else self.identities
        wanted = change @ world
        rotation = np.eye(4)
        rotation[:3, :3] = orientation @ inv(unit_axes(wanted[NOW]) * signs)
        drift = change @ self._drift(name) @ inv(change[NOW])
        wanted[:, :3, :3] = (drift @ rotation @ inv(drift) @ wanted)[:, :3, :3]
        if operation["location"]:
            # The manual gives the location for the current frame only.
            wanted[:, :3, 3] = OPEN
            wanted[: REPLAYED + 1, :3, 3] = (space @ [*operation["location"], 1])[:3]
        return wanted

    def _frames(self, name, recording):
        """The frame that the item sits in, up to a constant factor."""
        item = self.items[name]
        if item.link == "VERTEX":
            frames = self.identities.copy()
            frames[:, :3, 3] = recording.vertices[item.parent][:, 0]
            return frames
        return recording.world[item.parent] if item.parent else self.identities

    def _frame_change(self, name):
        return self._frames(name, self.after) @ inv(self._frames(name, self.before))

    def _drift(self, name):
        """How the parent's frame has moved since the reference. Axes cannot be held in one that deforms."""
        item, frames = self.items[name], self._frames(name, self.before)
        drift = frames @ inv(frames[self.reference])
        if item.link == "PARTIAL":
            return only(self.still(*self.items.ancestors(name)), drift)
        return only(is_similarity(drift), drift)

    def _space(self, name, recording):
        item = self.items[name]
        match self.operation["space"]:
            case "LOCAL":
                return recording.world[name]
            case "CURSOR":
                return self.identities @ recording.cursor
            case "PARENT" if item.parent and not item.child_of:
                return recording.world[item.parent if item.kind == "BONE" else self.items[item.parent].owner]
        return self.identities

    def pivot(self):
        operation = self.operation
        origins = {name: world[self.reference, :3, 3] for name, world in self.before.world.items()}
        roots = [origins[n] for n in operation.selected if not self.selected & set(self.items.ancestors(n))]
        return {
            "MEDIAN_POINT": np.mean(roots, axis=0),
            "BOUNDING_BOX_CENTER": (np.min(roots, axis=0) + np.max(roots, axis=0)) / 2,
            "ACTIVE_ELEMENT": origins[operation.active],
            "CURSOR": self.before.cursor[:3, 3],
            "WORLD": np.zeros(3),
            "POINT": operation["point"],
        }[operation["pivot"]]

    def _progress(self):
        """How many steps are done at each time."""
        count = len(self.operation.steps)
        if not self.animating:
            return np.full(len(self.times), count)
        start, end = self.operation["frame_start"], self.operation["frame_end"]
        done, part = np.divmod(np.clip((self.times - start) / (end - start), 0, 1) * count, 1)
        return done + (3 * part**2 - 2 * part**3 if self.operation["easing"] == "EASE_IN_OUT" else part)

    def _rotations(self, axes, progress):
        total = np.tile(np.eye(3), (len(axes), 1, 1))
        for index, (axis, degrees) in enumerate(self.operation.steps):
            directions = axes @ axis
            angles = np.radians(degrees) * np.clip(progress - index, 0, 1)
            step = Rotation.from_rotvec(directions * (angles / norm(directions, axis=1))[:, None]).as_matrix()
            total = total @ step if self.operation["axes"] == "MOVING" else step @ total
        return total.transpose(0, 2, 1) if self.operation["invert"] else total
