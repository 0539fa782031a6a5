"""Export Track: samples the poses that Blender evaluates for an object, and a camera's lenses."""

from dataclasses import replace
from pathlib import PurePath
from typing import cast

import numpy as np
from bpy.types import Camera, Object, Scene

from ..core import linear
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.report import Cause, Progress, Report
from ..core.rigid import RigidTransform
from ..core.track import Lens, Track
from ..scene.data import units
from ..scene.data.items import forward_axis_of, owner_of
from ..scene.data.rotation_modes import MODES
from ..scene.data.tracks import FileWorld, Imported, camera_settings, lens_of, pose_axes, rendered_image
from ..scene.evaluate.moments import Moment
from ..scene.evaluate.player import WORLD, Player, Quantity
from ..scene.keys.actions import Actions, action_users
from ..scene.keys.keyframes import Keys
from ..scene.run import transaction
from ..scene.targets.base import Selection

_CAMERA = Quantity(np.zeros(6), lambda item: camera_settings(cast(Camera, owner_of(item).data)))


def export_track(selection: Selection, as_imported: bool, progress: Progress) -> tuple[Track, Report]:
    """Sample at the scene's frames or, with `as_imported`, at the samples of the imported track."""
    if not selection.items:
        raise ExactRotateError("there is no object to export: make the object or the camera active")
    scene, obj = selection.scene, cast(Object, selection.items[0])
    keyed = _rotation_keys(obj)
    imported = Imported.of(obj) if as_imported else None
    if imported is None or not action_users(obj.animation_data):
        plan = _of_scene(obj, scene)
    elif np.isin(imported.frames[[0, -1]], keyed).all():
        plan = imported
    else:  # The keys were retimed, cut or put into the NLA. The stamps no longer hold, but the world does.
        plan = replace(
            _of_scene(obj, scene), world=imported.world, camera=imported.camera, source=imported.source
        )
    with transaction(selection):
        world, lenses = _played(obj, selection, plan, progress)
    poses = plan.world.to_file(_poses(obj, world, plan.frames), units.unit_length(scene))
    times = (plan.frames - plan.frames[0]) / units.frame_rate(scene) if plan.times is None else plan.times
    track = Track(
        poses,
        times,
        plan.names,
        start_time=plan.start_time,
        frame_numbers=plan.frame_numbers,
        lenses=lenses,
        camera=plan.camera,
        has_locations=plan.has_locations or bool(np.ptp(world[:, :3, 3], axis=0).any()),
        source=plan.source,
    )
    note = Cause("sampled", _description(plan, plan is imported, scene))
    return track, Report(turned=[obj.name], notes=[note.about(obj.name)])


def _rotation_keys(obj: Object) -> Array:
    """The frames at which the active action has a rotation key, in any rotation mode."""
    names = {mode.attribute for mode in MODES.values()}
    active = Actions().slot_of(obj, obj.animation_data)
    curves = [curve for (name, _), curve in active.curves.items() if name in names] if active else []
    return np.concatenate([np.empty(0), *(Keys.read(curve).times for curve in curves)])


def _of_scene(obj: Object, scene: Scene) -> Imported:
    """A plan that samples the frames that a render would have, named after its images."""
    frames = np.arange(scene.frame_start, scene.frame_end + 1, scene.frame_step, dtype=np.float64)
    render = scene.render
    names = [
        f"{frame:04}.png" if render.is_movie_format else PurePath(render.frame_path(frame=frame)).name
        for frame in frames.astype(int).tolist()
    ]
    return Imported(
        FileWorld("Z", np.zeros(3)),
        frames / units.time_stretch(scene),
        camera=forward_axis_of(obj) == "CAMERA",
        has_locations=True,
        times=(frames - frames[0]) / units.frame_rate(scene),
        start_time=0.0,
        frame_numbers=None,
        names=names if forward_axis_of(obj) == "CAMERA" else None,
        images=None,
    )


def _played(
    obj: Object, selection: Selection, plan: Imported, progress: Progress
) -> tuple[Array, list[Lens] | None]:
    """The world matrices, and the lenses of a perspective camera."""
    has_lens = isinstance(obj.data, Camera) and obj.data.type == "PERSP"
    quantities = [WORLD, _CAMERA] if has_lens else [WORLD]
    moments = [Moment(frame) for frame in plan.frames.tolist()]
    with Player.of_true_motion(obj, selection.view_layer) as player:
        world, *cameras = (it[:, 0] for it in player.record([obj], moments, *quantities, progress=progress))
    if not has_lens:
        return world, None
    images = rendered_image(selection.scene) if plan.images is None else plan.images
    pairs = zip(cameras[0].tolist(), np.broadcast_to(images, (len(world), 3)).tolist(), strict=True)
    return world, [lens_of(settings, *image) for settings, image in pairs]


def _poses(obj: Object, world: Array, frames: Array) -> RigidTransform:
    finite = np.isfinite(world).all(axis=(1, 2))
    if not finite.all():
        raise ExactRotateError(
            f"the transform of '{obj.name}' holds NaN or infinity at {Moment(frames[finite.argmin()])}; "
            "check its keys, drivers and constraints"
        )
    axes = pose_axes(obj, world)
    flat = linear.is_flat(axes)
    if flat.any():
        raise ExactRotateError(
            f"'{obj.name}' has a scale of zero at {Moment(frames[flat.argmax()])}, and so no rotation; "
            "change its scale, or the scene's frame range"
        )
    return RigidTransform(linear.rotation_of(axes), world[:, :3, 3])


def _description(plan: Imported, is_imported: bool, scene: Scene) -> str:
    count, span = len(plan.frames), f"from {Moment(plan.frames[0])} to {round(plan.frames[-1], 2):.10g}"
    where = "the samples of its imported track" if is_imported else "the scene's frames"
    parts = [f"{count:,} pose{'s' * (count > 1)} at {where}, {span}"]
    if plan.world.up != "Z":
        parts.append(f"{plan.world.up} is up, as it was in the imported file")
    if plan.world.origin.any():
        parts.append("the imported file's origin was put back")
    if units.note(scene):
        parts.append(f"lengths are in metres, and {units.note(scene)}")
    return "; ".join(parts)
