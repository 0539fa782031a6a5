"""What an output has lost: against the scene that was written, and against the file that it came from."""

from collections.abc import Iterator

import numpy as np

from ....core.arrays import Array
from ....core.report import Cause, listed
from ..scan.contents import Contents
from .snapshot import Motion, Pose, Snapshot

# As fractions of the scene's size. Errors add up along a chain of bones.
_STILL, _MOVING = 1e-4, 1e-3
_FLOAT32 = 1e-6  # of a coordinate
_AXES = 5e-3  # about 0.3 degrees
_SHAPE_KEY = 2e-3
_FRAME_RATE = 1e-4
_SAMPLED_POINTS = 200
_SKEW = np.array([0.48, 0.6, 0.64])  # a unit vector along which no usual model has a flat side
_NODES = ("objects", "armatures", "bones")  # A format may make one of another.


def lost_names(before: dict[str, list[str]], after: dict[str, list[str]]) -> Iterator[Cause]:
    for kind, names in before.items():
        kept = {
            _plain(name) for other in (_NODES if kind in _NODES else [kind]) for name in after.get(other, [])
        }
        if lost := [name for name in dict.fromkeys(names) if _plain(name) not in kept]:
            yield Cause("not-kept", f"it lacks these {kind}: {listed(lost)}")


def _plain(name: str) -> str:
    return name.replace(" ", "_")  # as OBJ must write it


def lost_contents(before: Contents, after: Contents) -> Iterator[Cause]:
    """For two files of one format."""
    yield from lost_names(before.names, after.names)
    fewer = [
        f"{after.counts[kind]:,} of its {before.counts[kind]:,} {kind}"
        for kind in before.counts - after.counts
    ]
    if fewer:
        yield Cause("not-kept", f"it has only {listed(fewer, most=3)}")


def added_nodes(before: Contents, after: Contents) -> Iterator[Cause]:
    """Such as one for the armature, above a skeleton that had none."""
    known = set(before.names["nodes"])
    if len(after.names["nodes"]) > len(before.names["nodes"]):
        added = [name for name in after.names["nodes"] if name not in known]
        yield Cause("nodes-added", f"it has nodes that the input lacks: {listed(added)}")


def changed_geometry(before: Snapshot, after: Snapshot) -> Iterator[Cause]:
    if len(before.points) and not len(after.points):
        yield Cause("not-kept", "it lacks the geometry")
        return
    if after.triangles != before.triangles:
        counts = f"{after.triangles:,} triangles, and those of the scene to {before.triangles:,}"
        yield Cause("output-differs", f"its faces amount to {counts}")
    tolerance = _tolerance(before.pose, _STILL)
    if (error := _outline_error(before.pose, after.pose)) > tolerance:
        yield Cause("output-differs", f"its geometry is up to {error:.3g} units from that of the scene")
    elif not _are_among(before.points, after.points, tolerance):
        yield Cause("output-differs", "some of the scene's vertices are missing from it, or have moved")


def changed_pose(before: Snapshot, after: Snapshot) -> Iterator[Cause]:
    if names := _misplaced(before.pose, after.pose, _tolerance(before.pose, _MOVING)):
        yield Cause("output-differs", f"outside of any clip, these are not as in the scene: {listed(names)}")


def changed_clips(before: Snapshot, after: Snapshot, keeps_start: bool) -> Iterator[Cause]:
    if after.clips and abs(after.frame_rate / before.frame_rate - 1) > _FRAME_RATE:
        rates = f"{after.frame_rate:.6g} frames a second, and the scene {before.frame_rate:.6g}"
        yield Cause("output-differs", f"it has {rates}")
    for name, motion in before.clips.items():
        if (written := after.clips.get(name)) and (fault := _fault(motion, written, keeps_start)):
            yield Cause("output-differs", f"its clip '{name}' {fault}")


def _fault(before: Motion, after: Motion, keeps_start: bool) -> str:
    if abs(after.length - before.length) > 1:
        return f"is {after.length:,} frames long, and not {before.length:,}"
    first = before.poses[0], after.poses[0]
    for offset, pose in before.poses.items():
        written, tolerance = after.poses[offset], _tolerance(pose, _MOVING)
        names = _misplaced(pose, written, tolerance) or _twisted(first, (pose, written))
        if names:
            return f"is not as in the scene at frame {before.start + offset}, for {listed(names)}"
        if (error := _outline_error(pose, written)) > tolerance:
            return f"has its geometry up to {error:.3g} units off at frame {before.start + offset}"
    return (
        f"starts at frame {after.start}, and not {before.start}"
        if keeps_start and after.start != before.start
        else ""
    )


def _tolerance(pose: Pose, fraction: float) -> float:
    """The size is that of the geometry or, if there is none, that of all origins together."""
    origins = np.array([np.zeros(3), *(it[:3, 3] for it in (*pose.objects.values(), *pose.bones.values()))])
    size = (pose.outline + pose.outline[::-1]).max() if len(pose.outline) else np.ptp(origins, axis=0).max()
    reach = np.abs([*pose.outline, *origins.ravel(), 1e-6]).max()
    return float(fraction * size + _FLOAT32 * reach)


def _outline_error(before: Pose, after: Pose) -> float:
    return (
        float(np.abs(after.outline - before.outline).max())
        if len(before.outline) and len(after.outline)
        else 0.0
    )


def _are_among(points: Array, others: Array, tolerance: float) -> bool:
    """For a sample of the points. Exporters split, merge and reorder vertices."""
    heights = others @ _SKEW
    order = np.argsort(heights)
    heights = heights[order]
    for point in points[:: len(points) // _SAMPLED_POINTS + 1]:
        low, high = np.searchsorted(heights, point @ _SKEW + np.array([-tolerance, tolerance]))
        if not (np.linalg.norm(others[order[low:high]] - point, axis=1) <= tolerance).any():
            return False
    return True


def _misplaced(before: Pose, after: Pose, tolerance: float) -> list[str]:
    names = [
        name
        for ours, theirs in ((before.objects, after.objects), (before.bones, after.bones))
        for name, matrix in ours.items()
        if name in theirs and np.linalg.norm(theirs[name][:3, 3] - matrix[:3, 3]) > tolerance
    ]
    names = _without_renumbered(names, before, after, tolerance)
    keys = before.shape_keys.items()
    return names + [
        name for name, value in keys if abs(after.shape_keys.get(name, value) - value) > _SHAPE_KEY
    ]


def _without_renumbered(names: list[str], before: Pose, after: Pose, tolerance: float) -> list[str]:
    """An importer numbers instances of one name in any order, so they may only have changed places."""
    numbered = [name for name in names if name in before.objects and name in after.objects]
    ours, theirs = ([pose.objects[name][:3, 3] for name in numbered] for pose in (before, after))
    is_one_name = len({name.partition(".")[0] for name in numbered}) < len(numbered)
    if is_one_name and _are_among(np.array(ours), np.array(theirs), tolerance):
        return [name for name in names if name not in before.objects]
    return names


def _twisted(first: tuple[Pose, Pose], now: tuple[Pose, Pose]) -> list[str]:
    """Pairs are of the scene and the output. A format may change an item's axes, but not its motion."""
    names = []
    for kind in ("objects", "bones"):
        frames: list[dict[str, Array]] = [getattr(pose, kind) for pose in (*first, *now)]
        if not (shared := [name for name in frames[0] if name in frames[1]]):
            continue
        ours_first, theirs_first, ours, theirs = (
            np.array([it[name][:3, :3] for name in shared]) for it in frames
        )
        ours, theirs = ours @ np.linalg.pinv(ours_first, 1e-5), theirs @ np.linalg.pinv(theirs_first, 1e-5)
        errors = np.abs(theirs - ours).max(axis=(1, 2)) / np.maximum(np.abs(ours).max(axis=(1, 2)), 1)
        names += [name for name, error in zip(shared, errors, strict=True) if error > _AXES]
    return names
