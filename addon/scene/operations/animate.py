"""Animate: keys the steps of a turn over a range of frames."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...core import algebra, linear
from ...core.arrays import Array
from ...core.steps import Path
from ..data.hierarchy import Hierarchy
from ..data.rollback import Rollback
from ..data.rotation_modes import Mode
from ..fcurves.actions import Actions, UnsupportedAnimation
from ..fcurves.fit_error import Locations, Rotations
from ..fcurves.splice import Splice
from ..fcurves.timing import StepTiming
from ..report import Progress, Report
from ..settings import Request, Timing
from ..solve.trial_solve import Rehearsal
from ..targets.transformable import Transformable
from ..verify import keyed_constraints


@contextmanager
def _at_frame(targets: Transformable, frame: int) -> Iterator[None]:
    """A change of frame costs the whole scene its unkeyed poses, so it is made only if it matters."""
    scene, owners = targets.scene, {node.id_data for node in Hierarchy(targets.things).nodes()}
    current = scene.frame_current, scene.frame_subframe
    animated = any(getattr(block, "animation_data", None) for obj in owners for block in (obj, obj.data))
    if not animated or current == (frame, 0):
        yield
        return
    scene.frame_set(frame)
    try:
        yield
    finally:
        scene.frame_set(current[0], subframe=current[1])


def animate(targets: Transformable, turn: Request, timing: Timing, progress: Progress) -> Report:
    """The spin starts from the pose at its first frame, and so joins the animation before it."""
    clock = StepTiming(turn, timing)
    with _at_frame(targets, timing.start), targets.operation() as rollback:
        return _key(targets, turn, clock, rollback, progress)


def _key(
    targets: Transformable, turn: Request, clock: StepTiming, rollback: Rollback, progress: Progress
) -> Report:
    actions, left_out = Actions(), dict[int, str]()
    while True:  # An item that is left out carries nothing along, so the others start over.
        rehearsal = Rehearsal(targets, turn, left_out)
        unfit = {row: cause for row, cause in rehearsal.skipped.items() if row not in left_out}
        splices = {}
        for done, row in enumerate(rehearsal.rows):
            progress(done / len(rehearsal.rows))
            try:
                splices[row] = _plan(targets, row, rehearsal, clock, actions)
            except UnsupportedAnimation as cause:
                unfit[row] = str(cause)
        left_out |= unfit
        if not unfit or (targets.hierarchy.level == 0).all():
            break
    remarks = [(row, remark) for row, splice in splices.items() for remark in splice.write(rollback)]
    remarks += keyed_constraints.warnings(targets, actions)
    return Report.by_rows(targets.names, left_out, rehearsal.warnings + remarks)


def _plan(
    targets: Transformable, row: int, rehearsal: Rehearsal, clock: StepTiming, actions: Actions
) -> Splice:
    channels, part = targets.channels, rehearsal.part(row)
    splice = Splice(targets.things[row], actions)
    if part.turns:
        mode = channels.mode(row)
        path = part.path.seen_from(channels.delta[row])
        start = channels.rotation[row, : mode.width]
        pose = mode.stored_quaternion(start)
        inner_first = bool(rehearsal.locks.prefers_first_angle(mode, np.array(row)))
        result = clock.fit(
            Rotations(mode),
            lambda progress: algebra.multiply(path.until(progress).quaternion(), pose),
            start,
            lambda step, values: _straight(
                mode, values, Path(path.axes[step], path.degrees[step]), inner_first
            ),
        )
        splice.add(
            mode.attribute, result, rehearsal.locks.rotation.mask[row], Rotations(mode).shortfall(result)
        )
    if part.arm.any():
        kind, start = Locations(part.unit), channels.location[row]
        result = clock.fit(
            kind, lambda progress: start + linear.apply(part.levers(progress), part.arm), start
        )
        if np.abs(result.controls - start).max() * part.unit > 1e-6:
            splice.add("location", result, rehearsal.locks.location.mask[row], kind.shortfall(result))
    return splice


def _straight(mode: Mode, values: Array, step: Path, inner_first: bool) -> Array | None:
    """The values after a step that only adds to one of them, or None for any other."""
    fractions = np.array([0.382, 1.0])
    paths = Path(np.tile(step.axes, (2, 1, 1)), (step.degrees * fractions)[:, None])
    partway, end = mode.turned(np.tile(values, (2, 1)), paths, inner_first)
    changed = ~np.isclose(end, values, rtol=2e-7, atol=1e-9)
    added = np.isclose(np.abs(end - values).max(), np.radians(abs(step.degrees)), rtol=1e-4, atol=1e-6)
    straight = np.allclose(partway, values + fractions[0] * (end - values), rtol=2e-7, atol=1e-7)
    return np.where(changed, end, values) if changed.sum() <= 1 and added and straight else None
