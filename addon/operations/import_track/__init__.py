"""Import Track: keys an object, or a new camera or empty, through the poses of a track."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import cast

import bpy
from bpy.types import Camera, Collection, Object, Scene

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import Cause, Progress, Report, Skip
from ...core.track import Track, lens_rows
from ...scene.data import units
from ...scene.data.items import present
from ...scene.data.rollback import Rollback
from ...scene.data.tracks import FileWorld, Imported, images_of
from ...scene.keys.unkeyed import animated_blocks, keeping_unkeyed_poses
from ...scene.run import Outcome, Runner, transaction
from ...scene.settings import Up
from ...scene.targets.base import Selection
from ...scene.targets.transformable import Objects
from .keys import fit_render_size, keyed_frames, own_camera, plan_lenses, plan_poses
from .placement import file_world, on_frames
from .promise import OnTrack

# Some formats prescribe these file names, so such a track is named after its folder.
_FIXED_NAMES = ("images", "cameras", "points3D", "transforms")
_SIMULATED = Cause(
    "overruled", "its rigid body would overrule the keys", "enable Animated in its Rigid Body settings"
)


def import_track(
    selection: Selection, track: Track, path: Path, start: int, up: Up, progress: Progress
) -> Report:
    """The selection has one object, or none to ask for a new one, which is named after `path`."""
    scene, is_new = selection.scene, not selection.items
    if scene.library:
        raise ExactRotateError(
            "the scene is linked from a library, so Blender would not save the track; switch to a local scene"
        )
    reading = [Cause("read-as", f"{len(track):,} pose{'s' * (len(track) > 1)}, read as {track.read_as}")]
    reading += [Cause("track-file", note) for note in track.notes]
    frames, track, notes = on_frames(track, start, units.frame_rate(scene), units.time_stretch(scene))
    world, world_notes = file_world(track, up, scene)
    with transaction(selection) as runner:
        rollback, is_first_animation = runner.rollback, not any(animated_blocks())
        if is_new:
            selection = replace(
                selection, items=[_new_object(selection, _name(path), track.camera, rollback)]
            )
        targets = Objects(selection)
        obj, names = targets.items[0], targets.names
        placed = replace(track, poses=world.to_scene(track.poses, units.unit_length(scene)))
        outcome = _key(targets, frames, placed, is_new, runner, progress)
        if outcome.skipped:
            rollback.undo()
            return Report(skipped=outcome.report().skipped)
        _remember(obj, world, frames, track, rollback)
        notes += [*world_notes, *_fit_range(scene, frames, is_first_animation, rollback)]
        outcome.remarks += [(0, note) for note in notes]
        if is_new:
            _show(obj, selection, rollback)
    progress(1.0)
    report = outcome.report()
    report.notes[:0] = [cause.about(names[0]) for cause in reading]
    return replace(report, created=names if is_new else [])


def _name(path: Path) -> str:
    name = (path.parent.name if path.stem in _FIXED_NAMES else path.stem) or "Track"
    return name.encode(errors="replace").decode()  # A file's name need not be Unicode.


def _key(
    targets: Objects, frames: Array, track: Track, is_new: bool, runner: Runner, progress: Progress
) -> Outcome:
    obj, scene, remarks = targets.items[0], targets.scene, list[Cause]()
    is_simulated = obj.rigid_body and obj.rigid_body.type == "ACTIVE" and not obj.rigid_body.kinematic
    barred = {0: _SIMULATED} if is_simulated else targets.read_only()
    if track.lenses is not None and obj.type != "CAMERA":
        track = replace(track, lenses=None)
        remarks.append(Cause("lens-differs", "it is no camera, so the file's lens was left out"))
    old_keys = keyed_frames(obj, ("location", targets.channels.mode(0).attribute))
    # A key to preserve the earlier motion is needed only if a frame before the track is played or keyed.
    keeps_earlier = not is_new and bool(old_keys.min(initial=units.key_range(scene)[0]) < frames[0])
    if old_keys.max(initial=frames[-1]) > frames[-1] + 1:
        remarks.append(
            Cause("keys-kept", f"its old keys after frame {math.ceil(frames[-1])} are still there")
        )
    promises = [] if barred else [OnTrack(targets, frames, track, keeps_earlier)]

    def attempt(outcome: Outcome) -> None:
        outcome.skipped = barred | outcome.left_out
        if outcome.skipped:
            return
        try:
            of_keys = _write_keys(targets, frames, track, keeps_earlier, runner.rollback, progress)
        except Skip as skip:
            outcome.leave_out({0: skip.cause})
        else:
            outcome.changed[0] = True
            outcome.remarks += [(0, remark) for remark in remarks + of_keys]

    return runner.run(targets.names, attempt, promises)


def _write_keys(
    targets: Objects, frames: Array, track: Track, keeps_earlier: bool, rollback: Rollback, progress: Progress
) -> list[Cause]:
    """Returns what to report."""
    obj, remarks = targets.items[0], list[Cause]()
    keyed: set[tuple[bpy.types.ID, str]] = set()
    with keeping_unkeyed_poses(targets.view_layer, rollback, except_for=keyed):
        splices = [plan_poses(targets, frames, track, keeps_earlier, lambda done: progress(0.5 * done))]
        if track.lenses is not None:
            lens_values = lens_rows(track.lenses)
            remarks += [*own_camera(obj, rollback), *fit_render_size(targets.scene, lens_values, rollback)]
            splices.append(plan_lenses(cast(Camera, obj.data), frames, lens_values, keeps_earlier, rollback))
        progress(0.5)
        poses, *lenses = splices
        poses.write(rollback, lambda done: progress(0.5 + 0.4 * done))
        for splice in lenses:
            splice.write(rollback)
        for splice in splices:
            keyed |= splice.properties()
            remarks += splice.remarks
    progress(0.9)
    return remarks


def _new_object(selection: Selection, name: str, is_camera: bool, rollback: Rollback) -> Object:
    camera = bpy.data.cameras.new(name) if is_camera else None
    if camera:
        rollback.on_undo(lambda: bpy.data.cameras.remove(camera))
    obj = bpy.data.objects.new(name, camera)
    rollback.on_undo(lambda: bpy.data.objects.remove(obj))
    obj.rotation_mode, obj.empty_display_type = "QUATERNION", "ARROWS"
    _home(selection).objects.link(obj)
    selection.view_layer.update()
    return obj


def _home(selection: Selection) -> Collection:
    """The active collection, if it can take an object and show it."""
    layer = present(selection.view_layer.active_layer_collection)
    active = present(layer.collection)
    is_usable = layer.is_visible and not (active.library or active.override_library)
    return active if is_usable else present(selection.scene.collection)


def _show(obj: Object, selection: Selection, rollback: Rollback) -> None:
    """Select the new object as Blender's importers do. A camera becomes the scene's, if it has none."""
    view_layer = selection.view_layer
    if obj.type == "CAMERA" and selection.scene.camera is None:
        rollback.set(selection.scene, "camera", obj)
    active = view_layer.objects.active
    if active is None or active.mode == "OBJECT":
        for other in list(view_layer.objects.selected):
            other.select_set(False, view_layer=view_layer)
        obj.select_set(True, view_layer=view_layer)
        rollback.set(view_layer.objects, "active", obj)


def _remember(obj: Object, world: FileWorld, frames: Array, track: Track, rollback: Rollback) -> None:
    """Store on the object what Export Track needs to write the track as it was imported."""
    Imported(
        world,
        frames,
        track.camera,
        track.has_locations,
        track.times,
        track.start_time,
        track.frame_numbers,
        track.names,
        None if track.lenses is None else images_of(lens_rows(track.lenses)),
        track.source,
    ).store(obj, rollback)


def _fit_range(scene: Scene, frames: Array, may_grow: bool, rollback: Rollback) -> Iterator[Cause]:
    """Extend the scene to the end of the track if `may_grow`, and otherwise just report it.

    A scene that has other animation may not grow, since someone has chosen its frame range.
    """
    end = math.ceil(frames[-1] * units.time_stretch(scene))
    if units.key_time(end - 1, scene) >= frames[-1]:  # Only rounding took it past that frame.
        end -= 1
    if end > scene.frame_end and may_grow:
        yield Cause("scene-changed", f"the scene now ends at frame {end}, and not at {scene.frame_end}")
        rollback.set(scene, "frame_end", end)
    elif end > scene.frame_end:
        yield Cause(
            "past-range",
            f"its keys run to frame {end}, and the scene ends at {scene.frame_end}",
            "raise its End frame",
        )
