"""The preview's dials: one for each pivot, with an axis and an arc for each step."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...core import linear, matrix
from ...core.arrays import Array, Indices
from ...core.steps import AXES, Step, Steps
from ...scene.data.bulk import sample

if TYPE_CHECKING:
    from ...pick.ghost import Ghost

MOST_DIALS = 6
MOST_ARCS = 4  # on a dial: the current step, and those just before it
_MOST_TURNS = 5  # of an arc's spiral
_SEGMENTS_PER_TURN = 72
_REACH = 1.9  # of an axis, where the first arc's radius is 1
_TRIPOD = 0.55  # the length of the three small axes
# A selection counts as centered on the axis if its middle is within this fraction of its radius.
_OFF_CENTRE = 0.2


class Stroke(NamedTuple):
    """Relative to the pivot, in a unit that keeps its size on the screen."""

    points: Array  # lines (n, 2, 3), or triangles (n, 3, 3)
    colour: str  # "x", "y" or "z", or "" for any other axis
    opacity: float = 1.0
    width: float = 1.0  # of lines, in pixels


class Label(NamedTuple):
    place: Array
    step: int  # counted from 0
    degrees: float


class Dial(NamedTuple):
    pivot: Array
    strokes: list[Stroke]
    labels: list[Label]
    trail: Array  # lines in world space: the way that the selection takes in the current step


def step_at(progress: float, count: int) -> int:
    """The step that is under way or has just ended."""
    return min(max(math.ceil(progress) - 1, 0), count - 1)


def colour_of(step: Step) -> str:
    named = np.flatnonzero(step.axis)
    return "xyz"[named[0]] if len(named) == 1 else ""


def dials_of(ghost: "Ghost", steps: Steps, progress: float) -> list[Dial]:
    """The dials after `progress` of the steps that the ghost follows."""
    roots = np.flatnonzero(ghost.above < 0)
    places = np.column_stack([ghost.pivots, ghost.frames.reshape(-1, 9)])[roots]
    _, firsts, groups = np.unique(places.round(6), axis=0, return_index=True, return_inverse=True)
    shown = np.argsort(firsts)[sample(len(firsts), MOST_DIALS)]
    last = step_at(progress, ghost.path.count)
    starts = {step: ghost.changes_at(step) for step in range(max(0, last + 1 - MOST_ARCS), last + 1)}
    return [_dial(ghost, roots[groups.ravel() == group], starts, steps, progress) for group in shown]


def _dial(ghost: "Ghost", rows: Indices, starts: dict[int, Array], steps: Steps, progress: float) -> Dial:
    """For rows that share a pivot and axes. `starts` has the ghost's changes before each step to show."""
    pivot, frame, path = ghost.pivots[rows[0]], ghost.frames[rows[0]], ghost.path[rows[0]]
    so_far, last, points = path.until(progress), max(starts), ghost.points_of(rows)
    strokes, labels = [], []
    for ring, step in enumerate(starts):
        axis, degrees = path.axes[step], float(so_far.degrees[step])
        offset = _leading_offset(linear.carry(starts[step][rows[0]], points) - pivot, axis)
        outward = offset - axis * (offset @ axis)
        radius = float(np.linalg.norm(outward))
        start = outward / radius if radius > 1e-6 * np.linalg.norm(offset) else across(axis, frame)
        arc = arc_points(axis, start, degrees, 1 + 0.14 * ring)
        strokes += _step(axis, arc, degrees, colour_of(steps.items[step]), is_current=step == last)
        labels.append(Label(arc[len(arc) // 2] * 1.25, step, degrees))
    # The space's axes, carried along, show a rotation that a symmetric ghost hides.
    carried = matrix.from_quaternion(so_far.quaternion()) @ frame
    tripod = [
        Stroke(np.array([[np.zeros(3), axis * _TRIPOD]]), letter, width=3)
        for letter, axis in zip(AXES, carried.T, strict=True)
    ]
    trail = pivot + offset - outward + arc_points(axis, start, float(np.clip(degrees, -359.9, 359.9)), radius)
    return Dial(pivot, strokes + tripod, labels, np.stack([trail[:-1], trail[1:]], axis=1))


def _leading_offset(offsets: Array, axis: Array) -> Array:
    """Where an arc starts: at the middle of the points or, if that is on the axis, at the outermost."""
    if not len(offsets):
        return np.zeros(3)
    middle, radii = offsets.mean(axis=0), np.linalg.norm(np.cross(offsets, axis), axis=1)
    if np.linalg.norm(np.cross(middle, axis)) > _OFF_CENTRE * radii.max():
        return np.asarray(middle)
    return np.asarray(offsets[(radii >= 0.999 * radii.max()).argmax()])


def _step(axis: Array, arc: Array, degrees: float, colour: str, is_current: bool) -> list[Stroke]:
    opacity = 1.0 if is_current else 0.7
    segments = np.stack([arc[:-1], arc[1:]], axis=1)
    strokes = [
        Stroke(np.array([[-axis, axis]]) * _REACH, colour, opacity, width=2 if is_current else 1),
        Stroke(cone(axis * (_REACH + 0.1), axis, 0.14), colour, opacity),
    ]
    if degrees:
        onward = np.cross(axis, arc[-1]) * math.copysign(1, degrees)
        length = min(0.22, max(0.08, math.radians(abs(degrees))))
        strokes.append(Stroke(segments, colour, opacity, width=2.5 if is_current else 1.5))
        strokes.append(Stroke(cone(arc[-1], onward, length), colour, opacity))
    if degrees and is_current:
        strokes.append(Stroke(np.insert(segments, 0, 0.0, axis=1), colour, 0.12))
    return strokes


def arc_points(axis: Array, start: Array, degrees: float, radius: float) -> Array:
    """From `start` about the axis. Past a whole turn it is a spiral, which ends where the rotation does."""
    size = abs(degrees)
    shown = size if size <= 360 * _MOST_TURNS else 360 * (_MOST_TURNS - 1) + size % 360
    turns = np.linspace(0, shown / 360, 2 + int(_SEGMENTS_PER_TURN * shown / 360))[:, None]
    angles = math.copysign(math.tau, degrees) * turns
    radii = radius + (0.1 * turns if size >= 360 else 0)
    return np.asarray(radii * (np.cos(angles) * start + np.sin(angles) * np.cross(axis, start)))


def across(axis: Array, frame: Array) -> Array:
    """A unit vector across the axis: for the frame's X its Y, for Y its Z, and for Z its X."""
    after = (np.abs(axis @ frame).argmax() + 1) % 3
    found = frame[:, after] - axis * (axis @ frame[:, after])
    if np.linalg.norm(found) < 1e-3:  # The frame is sheared nearly flat.
        return across(axis, np.eye(3))
    return np.asarray(found / np.linalg.norm(found))


def cone(tip: Array, direction: Array, length: float) -> Array:
    direction = direction / np.linalg.norm(direction)
    rim = arc_points(direction, across(direction, np.eye(3)), 359.999, 0.3 * length)[::6]
    rim = rim + tip - direction * length
    return np.stack([np.broadcast_to(tip, rim.shape), rim, np.roll(rim, -1, axis=0)], axis=1)
