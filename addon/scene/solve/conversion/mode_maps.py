"""What a change of rotation mode means for the values of a rotation property. This is arithmetic alone."""

from typing import NamedTuple

import numpy as np

from ....core import algebra
from ....core.arrays import Array
from ....core.steps import Path
from ...data.items import Item
from ...data.rotation_modes import AXIS_ANGLE, MODES, QUATERNION, EulerMode, Mode, stored_degrees
from ...data.tolerances import without_residue
from ...fcurves.actions import Channel, channels_of
from ...fcurves.fit_error import Rotations
from ...fcurves.remap import Remap


class ModeMap(NamedTuple):
    """From properties in the old mode, whose rotations apply in order, to one property in the new mode."""

    old: Mode
    new: Mode
    sources: tuple[str, ...]
    result: str

    def read(self, item: Item) -> Array:
        return np.array([value for name in self.sources for value in getattr(item, name)], dtype=np.float64)

    def inputs(self, item: Item) -> list[Channel]:
        return channels_of(item, *self.sources)

    def outputs(self, item: Item) -> list[Channel]:
        return channels_of(item, self.result)

    def poses(self, inputs: Array) -> Array:
        pose = self.old.quaternion(inputs[..., : self.old.width])
        if len(self.sources) > 1:
            pose = algebra.multiply(self.old.quaternion(inputs[..., self.old.width :]), pose)
        return pose

    def values(self, inputs: Array) -> Array:
        """The new values for rows of inputs, with their whole turns."""
        if not self.sources:
            return np.tile(self.new.rest, (len(inputs), 1))
        path = _path(self.old, inputs[:, : self.old.width])
        if len(self.sources) > 1:
            path = path.then(_path(self.old, inputs[:, self.old.width :]))
        return without_residue(self.new.of_path(path))

    def remap(self, item: Item, share: float) -> Remap:
        def start(inputs: Array) -> Array:
            return np.asarray(self.values(inputs[None])[0])

        kind = Rotations(self.new, share)
        return Remap(
            self.inputs(item), self.outputs(item), self.read(item), kind, self.poses, start, converts=True
        )


def mode_maps(old_mode: str, new_mode: str, has_deltas: bool) -> list[ModeMap]:
    """Axis-angle mode ignores delta rotations: one is folded into it, and none may apply after it."""
    old, new = MODES[old_mode], MODES[new_mode]
    own = ModeMap(old, new, (old.attribute,), new.attribute)
    old_delta, new_delta = f"delta_{old.attribute}", f"delta_{new.attribute}"
    if not has_deltas:
        return [own]
    if new is AXIS_ANGLE:
        return [own._replace(sources=(old.attribute, old_delta)), ModeMap(old, old, (), old_delta)]
    return [own, ModeMap(old, new, () if old is AXIS_ANGLE else (old_delta,), new_delta)]


def _path(mode: Mode, values: Array) -> Path:
    """The steps that rows of values stand for."""
    if isinstance(mode, EulerMode):
        order = ["XYZ".index(letter) for letter in mode.order]
        return Path(np.tile(np.eye(3)[order], (len(values), 1, 1)), stored_degrees(values[:, order]))
    if mode is QUATERNION:
        return Path.shortest(mode.quaternion(values))
    values = np.where(values[:, 1:].any(axis=1, keepdims=True), values, mode.rest)
    axes = values[:, 1:] / algebra.norm(values[:, 1:])[:, None]
    return Path(axes[:, None], stored_degrees(values[:, :1]))
