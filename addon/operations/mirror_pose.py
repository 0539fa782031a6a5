"""Apply with X-Mirror in Pose Mode: the bone on the other side follows each bone that rotates."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bpy.types import PoseBone
from bpy.utils import flip_name

from ..core import algebra, linear, matrix
from ..core.arrays import Array, Indices
from ..core.errors import ExactRotateError
from ..core.report import Cause, Progress, Remark, Report, merge, no_progress, wrong_result
from ..core.steps import Path, as_vector
from ..scene.data.hierarchy import Hierarchy
from ..scene.data.items import name_of, owner_of, present
from ..scene.data.tolerances import (
    CARRIED_NOISE,
    NOISE,
    SAME_ROTATION,
    SAME_VALUE,
    position_tolerance,
    verification_units,
)
from ..scene.run import Outcome, Promise, Runner, Verdict, transaction
from ..scene.settings import Pivot, Request
from ..scene.solve.keying import auto_key
from ..scene.solve.motion import Goal
from ..scene.solve.solver import Pass, Solution, run_pass, solve
from ..scene.targets.base import Selection
from ..scene.targets.placement import Placement, pivots
from ..scene.targets.transformable import PoseBones
from ..scene.verify.current_frame import SurvivesReevaluation
from ..scene.verify.deviation import Tolerance, deviations
from .transforms import rotate_transforms

# What mirroring along X does to a point, and to a quaternion.
_FLIP_POINT, _FLIP_QUATERNION = np.array([-1.0, 1, 1]), np.array([1.0, 1, -1, -1])

# Blender's Rotate gives the other side the negatives of these.
_B_BONE_SETTINGS = ("bbone_curveinx", "bbone_curveoutx", "bbone_rollin", "bbone_rollout")


def rotate_mirrored_pose(selection: Selection, request: Request, progress: Progress) -> Report:
    if not any(present(obj.pose).use_mirror_x for obj in selection.objects()):
        return rotate_transforms(selection, request, progress).report()
    if any(request.move):
        raise ExactRotateError("a move cannot be mirrored: switch X-Axis Mirror off, or set Move to zero")
    with transaction(selection) as runner:
        sources, mark = PoseBones(selection), runner.rollback.mark()
        old = _bases(sources)
        _ = sources.start  # This property is cached on first use, so read it before anything changes.
        request = _with_fixed_pivot(sources, request)
        report = rotate_transforms(selection, request, progress).report()
        changes = _changes(selection, old)

        # If both sides of a pair have rotated, undo it all and rotate only the leading sides.
        if followers := _followers(changes):
            runner.rollback.undo(mark)
            carried = _descendants(sources, followers) - changes.keys()
            left_out = followers | carried
            leaders = replace(selection, items=[bone for bone in sources.items if bone not in left_out])
            of_carried = _report_about(report, {name_of(bone) for bone in carried})
            report = rotate_transforms(leaders, request, progress).report()
            merge(report, of_carried)
            changes = _changes(leaders, old)

        pairs = {
            opposite: _Source(bone, row, changes[bone])
            for row, bone in enumerate(sources.items)
            if bone in changes and (opposite := _opposite(bone))
        }
        other_side = replace(selection, items=list(pairs), active=None)
        if pairs and request.scope == "POSE":
            merge(report, _mirror_poses(other_side, list(pairs.values()), request, runner))
        elif pairs:
            merge(report, _mirror_animation(other_side, pairs, request, sources))
    return report


class _Basis(NamedTuple):
    """A bone's channels. Blender mirrors these, and not the bone's place in the world."""

    rotation: Array
    location: Array
    scale: Array

    def flipped(self) -> "_Basis":
        return _Basis(self.rotation * _FLIP_QUATERNION, self.location * _FLIP_POINT, self.scale)

    def axes(self) -> Array:
        return np.asarray(matrix.from_quaternion(self.rotation) * self.scale)


class _Change(NamedTuple):
    old: _Basis
    new: _Basis

    def flipped(self) -> "_Change":
        return _Change(self.old.flipped(), self.new.flipped())

    def rotates(self) -> bool:
        return bool(algebra.angle_between(self.old.rotation, self.new.rotation) > SAME_ROTATION)

    def moves(self) -> bool:
        return not np.allclose(self.old.location, self.new.location, rtol=SAME_VALUE, atol=SAME_VALUE)

    def about_own_axes(self) -> Array:
        return algebra.multiply(algebra.conjugate(self.old.rotation), self.new.rotation)

    def in_parent_frame(self) -> Array:
        return algebra.multiply(self.new.rotation, algebra.conjugate(self.old.rotation))


class _Source(NamedTuple):
    """A bone that has rotated, and that the bone on the other side follows."""

    bone: PoseBone
    row: int
    change: _Change


def _bases(targets: PoseBones) -> dict[PoseBone, _Basis]:
    channels = targets.channels
    rows = zip(channels.quaternions, channels.location, channels.scale, strict=True)
    return {bone: _Basis(*row) for bone, row in zip(targets.items, rows, strict=True)}


def _with_fixed_pivot(targets: PoseBones, request: Request) -> Request:
    """The pivot stays that of all the targets, even if only some of them are then rotated."""
    if request.pivot == "INDIVIDUAL_ORIGINS":
        return request
    return replace(request, pivot="POINT", point=as_vector(pivots(targets, request)[0]))


def _opposite(bone: PoseBone) -> PoseBone | None:
    pose, name = present(owner_of(bone).pose), flip_name(bone.name)
    return pose.bones.get(name) if pose.use_mirror_x and name != bone.name else None


def _changes(selection: Selection, old: dict[PoseBone, _Basis]) -> dict[PoseBone, _Change]:
    """The bones whose own channels have changed. A bone that only follows its parent is not mirrored."""
    changes = {bone: _Change(old[bone], new) for bone, new in _bases(PoseBones(selection)).items()}
    return {bone: change for bone, change in changes.items() if change.rotates() or change.moves()}


def _followers(changes: dict[PoseBone, _Change]) -> set[PoseBone]:
    """Where both sides would rotate, the one that comes later in the armature follows, as in Blender."""
    armatures = dict.fromkeys(map(owner_of, changes))
    place = {bone: index for obj in armatures for index, bone in enumerate(present(obj.pose).bones)}
    pairs = ((bone, _opposite(bone)) for bone in changes)
    return {bone for bone, other in pairs if other in changes and place[present(other)] < place[bone]}


def _descendants(targets: PoseBones, bones: set[PoseBone]) -> set[PoseBone]:
    """`children_recursive` would search the whole armature for each bone."""
    found: set[PoseBone] = set()
    for armature in targets.selection.objects():
        for bone in present(armature.pose).bones:  # Parents come first.
            if bone.parent in bones or bone.parent in found:
                found.add(bone)
    return found


def _report_about(report: Report, names: set[str]) -> Report:
    turned = [name for name in report.turned if name in names]
    return Report(turned, skipped=[remark for remark in report.skipped if remark.name in names])


def _mirror_poses(other_side: Selection, sources: list[_Source], request: Request, runner: Runner) -> Report:
    """All bones are solved together, since Blender evaluates the whole armature after each pass."""
    targets = PoseBones(other_side)
    goals = list(map(_mirrored_basis, _bases(targets).values(), sources, targets.connected()))
    rotations, locations, _ = map(np.array, zip(*goals, strict=True))

    def attempt(outcome: Outcome) -> None:
        solution = Solution(targets, replace(request, space="PARENT"), outcome)
        for rows in targets.hierarchy.separate_passes():
            run_pass(solution, _solve_channels(solution, rows, rotations, locations), runner.rollback)
        auto_key(solution, runner.rollback)
        for row, source in enumerate(sources):
            outcome.remarks += [(row, cause) for cause in _not_copied(source.bone, targets.items[row])]

    promises: list[Promise] = [_HasChannels(targets, goals), SurvivesReevaluation(targets)]
    return runner.run(targets.names, attempt, promises).report()


def _mirrored_basis(now: _Basis, source: _Source, is_connected: bool) -> _Basis:
    """The mirrored pose or, with Relative Mirror, the bone's own pose plus the mirrored change."""
    mirrored = source.change.flipped()
    old, (rotation, location, _) = mirrored
    if present(owner_of(source.bone).pose).use_mirror_relative:
        own_shift = np.linalg.pinv(old.axes()) @ (location - old.location)
        rotation = algebra.multiply(now.rotation, mirrored.about_own_axes())
        location = now.location + now.axes() @ own_shift
    goal = _Basis(rotation, location, now.scale)
    return goal if _Change(now, goal).moves() and not is_connected else goal._replace(location=now.location)


def _solve_channels(solution: Solution, rows: Indices, rotations: Array, locations: Array) -> Pass:
    """The pass that gives some rows these channels, whatever the scale of their parents."""
    channels, now = solution.targets.channels, solution.targets.start.at(rows)
    change = algebra.multiply(rotations[rows], algebra.conjugate(channels.quaternions[rows]))
    in_world = now.rotation_frame @ matrix.from_quaternion(change) @ linear.inverse(now.rotation_frame)
    origins = now.origins + linear.apply(now.location_frame, locations[rows] - channels.location[rows])
    to_world = algebra.conjugate(linear.rotation_of(now.rotation_frame))
    goal = Goal(now, Path.shortest(change).seen_from(to_world), origins, in_world, pivots=now.origins)
    return solve(solution, rows, goal, now, absolute=Path.shortest(rotations[rows]).seen_from(to_world))


def _not_copied(source: PoseBone, bone: PoseBone) -> Iterator[Cause]:
    """Blender's Rotate also copies the scale and Bendy Bone settings. We do not, so report any difference."""
    is_relative = present(owner_of(source).pose).use_mirror_relative
    if not is_relative and not np.allclose(bone.scale[:], source.scale[:], rtol=NOISE):
        fact = f"it keeps its own scale, so it is not the mirror image of '{source.name}'"
        yield Cause("not-mirrored", fact, "give both the same scale")
    if any(abs(getattr(bone, setting) + getattr(source, setting)) > NOISE for setting in _B_BONE_SETTINGS):
        yield Cause("mirror", "it keeps its own Bendy Bone settings")


class _HasChannels:
    """The promise for the other side's pose: Blender makes the mirrored matrix of each bone's channels."""

    def __init__(self, targets: PoseBones, goals: list[_Basis]) -> None:
        self._targets = targets
        axes, locations = np.array([it.axes() for it in goals]), np.array([it.location for it in goals])
        self._expected = linear.affine(axes, np.zeros(3), locations)

    def check(self, outcome: Outcome) -> Verdict:
        targets, expected = self._targets, self._expected.copy()
        expected[~outcome.changed] = np.nan
        expected[outcome.held | targets.connected(), :3, 3] = np.nan
        actual = targets.table.read("matrix_basis", targets.rows)
        # A locked location may stay where it is if that is too near to be seen in the world.
        units = verification_units(expected[:, :3, 3], targets.origins())
        unit_lengths = linear.column_lengths(targets.start.location_frame).min(axis=-1)
        tolerance = Tolerance(CARRIED_NOISE, units / np.minimum(unit_lengths, 1))
        found = deviations(actual[None], [expected[None]], tolerance)
        return Verdict({row: wrong_result(f"it would end up {deviation} off") for row, deviation in found})


def _mirror_animation(
    other_side: Selection, pairs: dict[PoseBone, _Source], request: Request, sources: PoseBones
) -> Report:
    """The two sides of a walk never share a pose, so the other side's own animation is rotated.

    `sources` were read before the change, and `request` has a fixed pivot.
    """
    report, in_place, centres = Report(), list[PoseBone](), dict[PoseBone, Array]()
    for bone, source in pairs.items():
        pivot = _pivot_of(source, sources, request)
        if not source.change.rotates() or (pivot is None and source.change.moves()):
            reason = (
                f"'{source.bone.name}' moved to make up for its parent, and keys cannot mirror that; "
                "rotate this side separately"
            )
            report.warnings.append(Remark(name_of(bone), "not-mirrored", reason))
        elif pivot is None:
            in_place.append(bone)
        else:
            centres[bone] = pivot * _FLIP_POINT

    own_axes = request.space == "LOCAL"
    request = replace(request, space="LOCAL" if own_axes else "WORLD")

    def rotate(bones: list[PoseBone], pivot: Pivot) -> None:
        targets = PoseBones(replace(other_side, items=bones))
        path = _mirrored_path(targets, [pairs[bone].change.flipped() for bone in bones], own_axes)
        locations = targets.channels.location
        shifts = (
            np.array([centres.get(bone, at) for bone, at in zip(bones, locations, strict=True)]) - locations
        )
        placement = Placement(
            path, targets.start.origins + linear.apply(targets.start.location_frame, shifts)
        )
        outcome = rotate_transforms(targets.selection, replace(request, pivot=pivot), no_progress, placement)
        merge(report, outcome.report())

    if in_place:
        rotate(in_place, "INDIVIDUAL_ORIGINS")
    # One that follows another still makes a rotation of its own, so they cannot rotate together.
    orbiting = list(centres)
    for rows in Hierarchy(orbiting).levels() if orbiting else ():
        rotate([orbiting[row] for row in rows.tolist()], "POINT")
    return report


def _pivot_of(source: _Source, sources: PoseBones, request: Request) -> Array | None:
    """The request's pivot as a location of the bone, if its change was a rotation about that."""
    if request.pivot == "INDIVIDUAL_ORIGINS":
        return None
    _, row, change = source
    frame, location_frame = sources.start.rotation_frame[row], sources.start.location_frame[row]
    arm = sources.start.origins[row] - request.point
    swung = frame @ matrix.rotate(change.in_parent_frame(), np.linalg.solve(frame, arm))
    shift = location_frame @ (change.new.location - change.old.location)
    tolerance = position_tolerance(algebra.norm(arm) + np.abs(request.point).max())
    if algebra.norm(arm + shift - swung) > tolerance:
        return None
    return np.asarray(change.old.location - np.linalg.solve(location_frame, arm))


def _mirrored_path(targets: PoseBones, changes: list[_Change], own_axes: bool) -> Path:
    """The rotations in the world that make these changes to the bones' channels."""
    frames = linear.rotation_of(targets.start.rotation_frame)
    if own_axes:
        frames = algebra.multiply(frames, targets.channels.quaternions)
    rotations = np.array([it.about_own_axes() if own_axes else it.in_parent_frame() for it in changes])
    return Path.shortest(rotations).seen_from(algebra.conjugate(frames))
