"""Holds the recordings from before and after an operation against its promises."""

from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from .promises import Promises, only
from .recording import NOW, REPLAYED, transformed

# Twice the manual's 0.01° and 0.001 units, which constraints and float32 may add to.
RADIANS, UNITS = 2 * np.radians(0.01), 0.002
# Blender's IK solver iterates, and stops at a slightly different pose after any rounding.
IK_FACTOR = 20
# This warning says that the result is exact.
NO_EXCUSE = {"shear-stored"}


class Fault(NamedTuple):
    name: str
    kind: str
    detail: str
    excusable: bool = True  # by a warning or a skip


class Oracle:
    """Judges Apply, Set Orientation and Animate. The oracles of other operations replace `_promised`."""

    def __init__(self, items, operation, before, after):
        self.items, self.operation, self.before, self.after = items, operation, before, after
        self.selected = set(operation.selected)
        self.promises = Promises(items, operation, before, after)

    def faults(self, skipped, refused):
        """`skipped` are the names that the report says were left as they were."""
        if self.after.times[NOW] != self.before.times[NOW]:
            yield Fault(self.operation.active, "frame", "the current frame changed", excusable=False)
            return
        if refused:
            yield from self._untouched(set())
            for name in self.items:
                for fault in self._stays(name, "refusal-moved"):
                    yield fault._replace(excusable=False)
            yield Fault(self.operation.active, "refused", "nothing was done")
            return
        yield from self._promised(skipped)

    def accounts_for(self, fault, name, code):
        """A remark accounts for faults in the item that it names, and in those that references join to it."""
        return code not in NO_EXCUSE and name in self.items and fault.name in self.items.related(name)

    def _promised(self, skipped):
        yield from self._untouched(self.selected - skipped)
        check = {"OBJECT": self._transforms, "DATA": self._data_only, "ORIGIN": self._origin_only}
        yield from check[self.operation["affect"]]()
        for name in sorted(skipped & self.selected):
            # Where nothing is measured, a skip must not pass for a false alarm.
            no_data = self.operation["affect"] == "DATA" and self.items[name].kind == "EMPTY"
            if no_data or np.isnan(self.promises.world(name)[self.promises.reference]).any():
                yield Fault(name, "skipped", "nothing was done")

    def _untouched(self, changed):
        """What was not selected, or was skipped, keeps its data, its keys and its unkeyed pose."""
        baked = changed if self.operation["affect"] != "OBJECT" else set()
        converted = changed if self.operation["mode"] else set()
        for name, item in self.items.items():
            if self.after.modes[name] != self.before.modes[name] and name not in converted:
                yield Fault(name, "mode-changed", "its rotation mode changed", excusable=False)
            if name not in baked:
                yield from self._keeps_data(name)
            # A driver may pass a change on, and a bone's channels may have to follow its rest pose.
            if name in changed or item.owner in baked or (item.driven and changed):
                continue
            errors = np.abs(self.after.channels[name] - self.before.channels[name]).max(axis=1)
            kind = "channels-changed" if errors[NOW + 1 :].max() > 1e-5 else "unkeyed-pose-lost"
            for fault in self._worst(name, kind, errors, 1e-5, "in a channel"):
                yield fault._replace(excusable=False)

    def _keeps_data(self, name):
        if name in self.before.data and not np.array_equal(self.before.data[name], self.after.data[name]):
            yield Fault(name, "data-changed", "its stored data changed", excusable=False)

    def _transforms(self):
        for name in self.items:
            if name in self.selected:
                yield from self._compare_transform(name)
            elif not self.items.sources(name) & self.selected:
                yield from self._stays(name, "bystander-moved")

    def _compare_transform(self, name):
        wanted = self.promises.world(name)
        earlier = self.before.times < (self.operation["frame_start"] or -np.inf)
        yield from self._compare_matrices(name, "before-range", only(earlier, wanted))
        yield from self._compare_matrices(name, "transform", only(~earlier, wanted))
        if self.operation["scope"] == "POSE":
            yield from self._survives_playing(name)

    def _survives_playing(self, name):
        now, replayed = self.after.channels[name][[NOW, REPLAYED]]
        written = np.abs(now - self.before.channels[name][NOW]) > UNITS
        if (np.abs(now - replayed)[written] > UNITS).any():
            yield Fault(name, "keys-overrule", "playing the frame again changes what was written")

    def _origin_only(self):
        for name in self.items:
            if name in self.selected:
                yield from self._compare_transform(name)
                yield from self._compare_vertices(name, "geometry-moved", self.before.vertices.get(name))
            else:
                yield from self._stays(name, "geometry-moved" if self._is_data(name) else "other-moved")

    def _data_only(self):
        rotated_bones = {name for name in self.items if self._is_data(name)}
        for name, item in self.items.items():
            scope = self.promises.in_scope(name)
            line = (name, *self.items.ancestors(name))
            targets = {target for member in line for target in self.items[member].targets}
            if name in rotated_bones:
                wanted = self.promises.motion(self._rotates_with(item.owner)) @ self.before.world[name]
                yield from self._compare_matrices(name, "geometry", only(scope, wanted))
                continue
            # A constraint or a driver that reads a rotated bone may well follow it.
            if any(({target} | self.items.upstream(target)) & rotated_bones for target in targets):
                continue
            kind = "transform-moved" if name in self.selected else "other-moved"
            if name in self.selected and rotated_bones.intersection(line):
                # It plays on with the rotated bones, and the manual leaves open whose pivot then counts.
                scope = scope & (np.arange(len(scope)) <= REPLAYED)
            yield from self._compare_matrices(name, kind, only(scope, self.before.world[name]))
            if item.kind == "MESH":
                yield from self._data_only_vertices(item, scope, rotated_bones)

    def _rotates_with(self, armature):
        """An armature on a rotated bone shares that bone's pivot and axes, unless it has its own."""
        if self.operation["pivot"] == "INDIVIDUAL_ORIGINS" or self.operation["space"] == "LOCAL":
            return armature
        bones = filter(self._is_data, self.items.ancestors(armature))
        return next((self._rotates_with(self.items[bone].owner) for bone in bones), armature)

    def _data_only_vertices(self, item, scope, rotated_bones):
        name, old = item.name, self.before.vertices[item.name]
        for deformer in item.deformers:
            scope = scope & self.promises.in_scope(deformer)

        def compare(kind, motion):
            return list(self._compare_vertices(name, kind, only(scope, transformed(motion, old))))

        if name in self.selected:
            return compare("geometry", self.promises.motion(name))
        moved = compare("other-moved", self.promises.identities)
        if armatures := item.deformers & self.selected & {self.items[bone].owner for bone in rotated_bones}:
            # A skin that was not selected may stay or follow its armature, but must keep its shape.
            return moved and compare("skin-wrecked", self.promises.motion(armatures.pop()))
        # A hook may well follow a rotated bone.
        sources = item.deformers.union(*map(self.items.upstream, item.deformers))
        return [] if sources & rotated_bones else moved

    def _is_data(self, name):
        return self.items[name].kind == "BONE" and self.items[name].owner in self.selected

    def _stays(self, name, kind):
        moved = list(self._compare_matrices(name, kind, self.before.world[name]))
        return moved or self._compare_vertices(name, kind, self.before.vertices.get(name))

    def _compare_matrices(self, name, kind, wanted):
        actual = self.after.world[name]
        if not np.isfinite(actual).all():
            return [Fault(name, kind, "its matrix is not finite", excusable=False)]
        radians, units = self._tolerances(name, actual[:, None, :3, 3])
        sizes = norm(wanted[:, :3, :3], axis=1).max(axis=1)
        angles = norm((actual - wanted)[:, :3, :3], axis=1).max(axis=1) / sizes
        distances = norm((actual - wanted)[:, :3, 3], axis=1)
        turned = self._worst(name, kind, np.degrees(angles), np.degrees(radians), "degrees")
        return turned or self._worst(name, kind, distances, units, "units")

    def _compare_channels(self, name, kind, rotations, locations):
        """No parent adds an error to these."""
        angles = norm(self.after.rotation(name) - rotations, axis=1).max(axis=1)
        distances = norm(self.after.location(name) - locations, axis=1)
        turned = self._worst(name, kind, np.degrees(angles), np.degrees(RADIANS), "degrees")
        return turned or self._worst(name, kind, distances, UNITS, "units")

    def _compare_vertices(self, name, kind, wanted):
        if wanted is None:
            return []
        actual = self.after.vertices[name]
        _, units = self._tolerances(name, actual)
        return self._worst(name, kind, norm(actual - wanted, axis=2).max(axis=1), units, "units at a vertex")

    def _tolerances(self, name, points):
        """Each rotated item upstream adds its error, which scale and the distance from it enlarge."""
        sources = self.items.sources(name)
        matrices = np.array([self.after.world[source] for source in sources])
        sizes = norm(matrices[..., :3, :3], axis=-2)
        factor = max(1, len(sources & self.selected)) * (sizes.max(axis=-1) / sizes.min(axis=-1)).max()
        if any("IK" in self.items[source].constraints for source in sources):
            factor *= IK_FACTOR
        lever = norm(points[None] - matrices[:, :, None, :3, 3], axis=-1).max()
        return factor * RADIANS, factor * (UNITS * max(1, sizes.max()) + RADIANS * lever)

    def _worst(self, name, kind, errors, tolerance, unit):
        """An error of NaN stands for a time at which nothing is promised."""
        wrong = errors > tolerance
        if not wrong.any():
            return []
        worst = np.nanargmax(errors)
        frames = ["now" if index == NOW else f"{time:g}" for index, time in enumerate(self.before.times)]
        detail = (
            f"off by {errors[worst]:.3g} {unit} at frame {frames[worst]} (tolerance {tolerance:.2g};"
            f" wrong at {', '.join(np.array(frames)[wrong])})"
        )
        return [Fault(name, kind, detail)]


class ConversionOracle(Oracle):
    """Convert Rotation Mode: the selection has the new mode, and nothing else shows."""

    def accounts_for(self, fault, name, code):
        if fault.kind in ("conversion", "not-converted") and name != fault.name:
            return False
        return super().accounts_for(fault, name, code)

    def _promised(self, skipped):
        before, mode = self.before, self.operation["mode"]
        yield from self._untouched(self.selected - skipped)
        for name in self.operation.selected:
            if self.after.modes[name] != mode:
                yield Fault(name, "not-converted", f"its mode is {self.after.modes[name]}")
            yield from self._compare_channels(
                name, "conversion", before.rotation(name), before.location(name)
            )
        for name in self.items:
            yield from self._stays(name, "conversion-moved")
