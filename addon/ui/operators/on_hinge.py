"""How Apply and Animate rotate about a picked hinge: through an Empty, as Make Hinge makes it.

Keys of a part's own location and rotation would leave the hinge between the keys, or once they are moved.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np
from bpy.props import BoolProperty
from bpy.types import Context, FCurve, Object, Scene

from ... import api
from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import Remark, Report, merge, set_last_report
from ...core.steps import AXES, Step, Steps, Vector
from ...scene.data import units
from ...scene.data.hierarchy import Hierarchy
from ...scene.data.items import present
from ...scene.data.tolerances import CARRIED_NOISE, NOISE, verification_units
from ...scene.settings import Pivot, Space
from .. import hinges, outcome, settings
from ..fields import HIDDEN, OBJECT_AND_POSE
from .base import Operation

_ANGLE = "rotation_euler", 2
_TRANSFORM = ("location", "rotation", "scale")
_FRAMES_TRIED = 7


class OnHinge(Operation):
    # It is an argument, since Adjust Last Operation may take the panel back to before its hinge was loaded.
    on_hinge: Annotated[
        bool,
        BoolProperty(description="Rotate through a hinge Empty, and make one for keys", options=HIDDEN),
    ]

    def notice_hinge(self, context: Context) -> None:
        """Call this before the panel's options are taken."""
        self.on_hinge = hinges.is_picked(settings.of(context)) and not self.given("point")

    def is_on_hinge(self, space: Space, pivot: Pivot) -> bool:
        return self.on_hinge and (space, pivot) == ("WORLD", "POINT")

    def call_on_hinge(
        self,
        context: Context,
        function: Callable[..., Report],
        steps: Steps,
        point: Vector,
        frames: tuple[int, int] | None = None,
    ) -> Report:
        """Call `api.apply`, or `api.animate` over the frames, with steps about the point in the world."""
        axis, scene, report = _one_axis(steps), present(context.scene), Report()
        if axis is None or context.mode not in OBJECT_AND_POSE:
            return self.call(context, function, steps=steps, point=point)
        auto_keys = not frames and scene.tool_settings.use_keyframe_insert_auto
        is_keyed, held = bool(frames or auto_keys), {}
        with api.all_or_nothing(None):
            empties: dict[Object, Array] = {}
            if context.mode == "OBJECT":
                empties, report = _empties(context, axis, np.array(point), frames, is_keyed)
            if not empties:
                merge(report, self.call(context, function, steps=steps, point=point))
                hinges.hand_to_part(context)
            for empty, z in empties.items():
                if auto_keys:
                    held[empty] = _begin_auto_key(empty, scene)
                own = Steps(tuple(_about_z(step, z) for step in steps.items))
                result = self.call(
                    context, function, items=[empty], steps=own, space="LOCAL", pivot="INDIVIDUAL_ORIGINS"
                )
                if not result.turned:
                    raise outcome.refusal(result, f"nothing was {self.verb.lower()}")
                merge(report, result)
        for empty, angles in held.items():
            _finish_auto_key(empty, angles)
        for empty in empties if is_keyed else ():
            empty.select_set(True)  # The Timeline and the Graph Editor show the keys of the selection.
        set_last_report(report)
        return report


def _are_parallel(first: Array, second: Array) -> bool:
    return bool(np.linalg.norm(np.cross(first, second)) < CARRIED_NOISE)


def _one_axis(steps: Steps) -> Array | None:
    first, *others = (hinges.unit(step.axis) for step in steps.items)
    return first if all(_are_parallel(first, other) for other in others) else None


def _about_z(step: Step, z: Array) -> Step:
    return Step(AXES["z"], step.degrees if z @ step.axis > 0 else -step.degrees)


def _empties(
    context: Context, axis: Array, point: Array, frames: tuple[int, int] | None, is_keyed: bool
) -> tuple[dict[Object, Array], Report]:
    """The Empties that swing the selection, each with its Z, and a report of the new ones.

    There are none if the selection is to rotate by its own channels.
    """
    from ...pick.hinge import axis_of
    from ...scene.evaluate.player import Player

    selected, report = context.selected_objects, Report()
    parts = [obj for obj, carrier in zip(selected, Hierarchy(selected).carrier, strict=True) if carrier < 0]
    with Player(parts, present(context.view_layer), in_real_scene=True) as player:
        if frames:
            player.go_to(frames[0])
        found = {part: _empty_on_axis(part, axis, point) for part in parts}
        loose = [part for part, empty in found.items() if empty is None]
        # A part that is locked against rotation must not be rotated by a new parent either.
        if loose and (not is_keyed or any(all(part.lock_rotation) for part in loose)):
            return {}, report
        try:
            if frames:
                _require_still(context, loose, frames)
            made = _make_hinges(context, loose, axis, point)
        except ExactRotateError as error:
            reason = f"it was keyed without a hinge Empty, since {error}"
            return {}, Report(notes=[Remark(loose[0].name, "keys-added", reason)])
        report.created = [empty.name for empty in made]
        reason = "this new parent holds the rotation, as its Z angle"
        report.notes = [Remark(name, "parent-added", reason) for name in report.created]
        return {empty: axis_of(empty).direction for empty in (*found.values(), *made) if empty}, report


def _empty_on_axis(part: Object, axis: Array, point: Array) -> Object | None:
    from ...pick.hinge import axis_of, empties_of

    for empty in empties_of(part):
        direction, origin, *_ = axis_of(empty)
        distance = np.linalg.norm(np.cross(origin - point, axis))
        if _are_parallel(direction, axis) and distance <= verification_units(origin, point):
            return empty
    return None


def _require_still(context: Context, parts: Sequence[Object], frames: tuple[int, int]) -> None:
    """Animate replaces the motion in its range. Under an Empty, a part's own keys would add to the swing."""
    from ...scene.evaluate.moments import Moment, between
    from ...scene.evaluate.player import BASIS, record

    animated = [part for part in parts if part.animation_data]
    if animated:
        start, end = (units.key_time(frame, present(context.scene)) for frame in frames)
        moments = [Moment(frame) for frame in (start, end, *between(start, end, _FRAMES_TRIED))]
        [bases] = record(animated, moments, BASIS, view_layer=present(context.view_layer))
        if not np.allclose(bases, bases[0], NOISE, NOISE):
            raise ExactRotateError("it had keys of its own in these frames: clear them to get one curve")


def _make_hinges(context: Context, parts: Sequence[Object], axis: Array, point: Array) -> list[Object]:
    """One for each parent, so that every part keeps its place in the hierarchy."""
    by_parent = defaultdict(list)
    for part in parts:
        by_parent[part.parent, part.parent_bone if part.parent_type == "BONE" else ""].append(part)
    with api.all_or_nothing(None):
        reports = [api.make_hinge(group, axis.tolist(), point.tolist()) for group in by_parent.values()]
    return [present(context.scene).objects[report.created[0]] for report in reports]


def _curves(obj: Object) -> dict[tuple[str, int], FCurve]:
    from ...scene.keys.actions import Actions

    slot = Actions().slot_of(obj, obj.animation_data)
    return slot.curves if slot else {}


def _begin_auto_key(empty: Object, scene: Scene) -> dict[float, float]:
    """Returns the angles to hold at the parts' own keys on either side, unless the Empty has a nearer key.

    A new key on the parts would leave those poses alone, so one on the Empty must too.
    """
    from ...scene.keys.actions import group_of

    curve, now = _curves(empty).get(_ANGLE), scene.frame_current_final
    of_parts = {
        key.co.x
        for part in empty.children
        for (path, _), of_part in _curves(part).items()
        if path.startswith(_TRANSFORM)
        for key in of_part.keyframe_points
    }
    own = {key.co.x for key in curve.keyframe_points} if curve else set()
    frames = sorted(own | of_parts)
    nearest = [it for it in frames if it < now][-1:] + [it for it in frames if it > now][:1]
    # Auto Keying may be set to add no new F-Curves. Where it would have keyed the parts, it needs one here.
    only_replaces = scene.tool_settings.auto_keying_mode == "REPLACE_KEYS"
    if curve is None and (now in of_parts if only_replaces else of_parts):
        empty.keyframe_insert(_ANGLE[0], index=_ANGLE[1], frame=now, group=group_of(empty))
    return {it: curve.evaluate(it) if curve else empty.rotation_euler.z for it in nearest if it not in own}


def _finish_auto_key(empty: Object, held: dict[float, float]) -> None:
    """Auto-keying keys the two locked angles too. Take those keys out, and put the held ones in."""
    curves = _curves(empty)
    if _ANGLE in curves:
        for frame, angle in held.items():
            curves[_ANGLE].keyframe_points.insert(frame, angle)
    for index in (0, 1):
        locked = curves.get(("rotation_euler", index))
        if locked and len(locked.keyframe_points) == 1:
            empty.keyframe_delete("rotation_euler", index=index, frame=locked.keyframe_points[0].co.x)
