"""The oracles for Apply with X-Mirror. The side that leads is judged as usual, and the other side by it."""

import numpy as np
from numpy.linalg import inv, norm

from .oracle import UNITS, Fault, Oracle
from .promises import OPEN, is_similarity, only
from .recording import NOW, transformed

FLIP = np.diag([-1.0, 1, 1])
HEAD, TAIL = 0, 1


def mirrored(matrices):
    return FLIP @ matrices @ FLIP


class PoseMirrorOracle(Oracle):
    """Blender mirrors a bone's channels, and not its place in the world."""

    def accounts_for(self, fault, name, code):
        if fault.kind != "mirror":
            return super().accounts_for(fault, name, code)
        # Of a pose, these say that keys will undo it or that the scales differ, but not that it is wrong.
        unrelated = ("keys-overrule", "not-mirrored") if self.operation["scope"] == "POSE" else ()
        return name == fault.name and code not in unrelated

    def _promised(self, skipped):
        items, leaders = self.items, self._leaders(skipped)
        followers = {items[name].opposite for name in leaders}
        yield from self._untouched((self.selected - skipped) | followers)
        for name in items:
            if name in followers:
                wanted = self._pose if self.operation["scope"] == "POSE" else self._animation
                yield from self._compare_channels(name, "mirror", *wanted(name, items[name].opposite))
                if self.operation["scope"] == "POSE":
                    yield from self._survives_playing(name)
            elif items.sources(name) & followers:
                # As in Blender, a follower takes along what hangs from it, whether selected or not.
                continue
            elif name in self.selected:
                yield from self._compare_transform(name)
            elif not items.sources(name) & self.selected:
                yield from self._stays(name, "bystander-moved")
        for name in sorted(skipped):
            yield Fault(name, "skipped", "nothing was done")

    def _leaders(self, skipped):
        """Of two selected sides the first leads, unless it is only carried along by its parent."""

        def carried(name):
            shared_pivot = self.operation["pivot"] != "INDIVIDUAL_ORIGINS"
            rigid = self.items[name].link != "PARTIAL"
            return shared_pivot and rigid and not self.selected.isdisjoint(self.items.ancestors(name))

        leaders = []
        for name in sorted(self.operation.selected, key=carried):
            opposite = self.items[name].opposite
            changed = np.abs(self.after.basis[name] - self.before.basis[name])[NOW].max() > 1e-5
            if changed and opposite and opposite not in leaders and name not in skipped:
                leaders.append(name)
        return leaders

    def _pose(self, name, leader):
        before, after = self.before, self.after
        rotation, location = mirrored(after.rotation(leader)[NOW]), FLIP @ after.location(leader)[NOW]
        if self.operation.x_mirror == "RELATIVE":
            # The change is taken along the leader's own axes, and made along those of the other side.
            rotation = before.rotation(name)[NOW] @ mirrored(before.rotation(leader)[NOW]).T @ rotation
            shift = after.location(leader)[NOW] - before.location(leader)[NOW]
            axes, leaders_axes = before.basis[name][NOW, :3, :3], before.basis[leader][NOW, :3, :3]
            location = before.location(name)[NOW] + axes @ FLIP @ inv(leaders_axes) @ shift
        now = np.arange(len(before.times)) == NOW
        return only(now, rotation), np.where(now[:, None], location, OPEN)

    def _animation(self, name, leader):
        """The other side's own animation gets the mirrored rotation, about the mirrored pivot."""
        before = self.before
        old, new = before.rotation(leader)[NOW], self.after.rotation(leader)[NOW]
        rotations, locations = before.rotation(name), before.location(name)
        if self.operation["space"] == "LOCAL":
            changes = rotations @ mirrored(old.T @ new) @ inv(rotations)
        else:
            changes = np.broadcast_to(mirrored(new @ old.T), rotations.shape)
        start, end = before.location(leader)[NOW], self.after.location(leader)[NOW]
        if self.operation["pivot"] == "INDIVIDUAL_ORIGINS":
            return changes @ rotations, locations
        pivot = self._pivot_in_channels(leader)
        # A leader that a lock holds in place rotates about its own origin, and then so does the other side.
        swing = norm((new @ old.T - np.eye(3)) @ (start - pivot))
        is_held = np.array_equal(start, end) and swing > UNITS
        if not is_held:
            pivot = FLIP @ pivot
            locations = pivot + (changes @ (locations - pivot)[..., None])[..., 0]
        return changes @ rotations, locations

    def _pivot_in_channels(self, name):
        """It is open unless the bone's location and rotation share one undistorted frame."""
        item, frame = self.items[name], self.before.world[name][NOW] @ inv(self.before.basis[name][NOW])
        bone = item.get().bone
        plain = item.link != "PARTIAL" and not item.constraints and bone.use_local_location
        if not plain or bone.use_connect or not (is_similarity(frame) or is_similarity(-frame)):
            return np.full(3, OPEN)
        return (inv(frame) @ [*self.promises.pivot(), 1])[:3]


class EditMirrorOracle(Oracle):
    """Judges the stored vertices or bones, which were symmetric. The selection is all on one side."""

    def _promised(self, skipped):
        name = self.operation.active
        obj, world = self.items[name].get(), self.before.world[name][NOW]
        for other in self.items:
            shares_data = other in self.before.data and self.items[other].get().data == obj.data
            if not shares_data:
                yield from self._keeps_data(other)
        motion = inv(world) @ self.promises.motion(name)[NOW] @ world
        old, new = self.before.data[name], self.after.data[name]
        rotated = transformed(motion[None], old.reshape(1, -1, 3)).reshape(old.shape)
        if obj.type == "MESH":
            points, selected = slice(None), np.isin(range(len(old)), self.operation.edited)
        else:
            points, selected = np.s_[:, [HEAD, TAIL]], self._selected_ends(obj.data.bones)
        yield from self._compare_points("edited", new[points][selected], rotated[points][selected])

        # Each vertex or bone is paired with the one that was its mirror image.
        images = np.array(
            [np.abs(old - row @ FLIP).reshape(len(old), -1).max(axis=1).argmin() for row in old]
        )
        stays = ~(selected | selected[images])
        yield from self._compare_points("unselected-moved", new[points][stays], old[points][stays])
        yield from self._compare_points("mirror", new[images], new @ FLIP)

    def _selected_ends(self, bones):
        """A joint that is shared with a connected bone moves along."""
        heads = [f"tail of {bone.parent.name}" if bone.use_connect else bone.name for bone in bones]
        joints = np.column_stack([heads, [f"tail of {bone.name}" for bone in bones]])
        return np.isin(joints, joints[self.operation.edited])

    def _compare_points(self, kind, actual, wanted):
        error = np.abs(actual - wanted).max(initial=0)
        if not error < 1e-4 * (1 + np.abs(wanted).max(initial=0)):
            yield Fault(self.operation.active, kind, f"off by {error:.3g} units")
