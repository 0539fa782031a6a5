"""The promise of Repair Flips: the pose at each key stays."""

import numpy as np

from ...core.arrays import Array
from ..data.subset import sample
from ..data.tolerances import CARRIED_NOISE
from ..fcurves.actions import ActionSlot
from ..fcurves.keyframes import Keys
from ..report import Cause
from .moments import MOST_FRAMES


class KeyPosesStay:
    """Of one quaternion property in one action, as Blender evaluates its curves."""

    def __init__(self, slot: ActionSlot, path: str, resting: Array) -> None:
        self._slot, self._path, self._resting = slot, path, resting
        curves = filter(None, (slot.playing((path, index)) for index in range(4)))
        frames = np.unique(np.concatenate([Keys.read(curve).times for curve in curves]))
        self._frames = frames[sample(len(frames), MOST_FRAMES)].tolist()
        self._before = self._poses()

    def _poses(self) -> Array:
        poses = np.tile(self._resting, (len(self._frames), 1))
        for index in range(4):
            if curve := self._slot.playing((self._path, index)):
                poses[:, index] = [curve.evaluate(frame) for frame in self._frames]
        return poses

    def check(self) -> Cause | None:
        after, before = self._poses(), self._before
        apart = np.minimum(np.linalg.norm(after - before, axis=1), np.linalg.norm(after + before, axis=1))
        wrong = np.flatnonzero(apart > CARRIED_NOISE * np.linalg.norm(before, axis=1))
        if not len(wrong):
            return None
        action, frame = self._slot.action.name, self._frames[wrong[0]]
        return Cause("wrong-result", f"its pose in '{action}' would change at frame {frame:g}")
