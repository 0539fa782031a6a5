"""A job's file, opened in Blender: the items that its flags choose, and the checks before they change."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

import bpy
import numpy as np
from bpy.types import ID, Action, Material, Object, Scene

from .. import api
from ..core.errors import ExactRotateError
from ..core.quaternion import Quaternion
from ..core.report import Remark, Report, listed
from ..core.steps import Steps, Vector
from ..files.blender import blend, clips, importing, scenes
from ..notation.poses import ParsedRotation
from ..scene.data import python_drivers, units
from ..scene.data.items import Item, owner_of, present
from ..scene.keys.actions import action_users
from ..scene.settings import Affect
from ..scene.targets import selection
from . import terminal
from .job import FileJob


class OpenScene:
    """The job's input, opened. `items` are chosen by `--select`, `--all`, `--exclude` and `--bone`."""

    def __init__(self, job: FileJob) -> None:
        self._job = job
        with terminal.activity("Opening"):
            self.opened = scenes.load(job.source, job.output)
        self._leave_edit_mode()
        options = job.options
        chosen = selection.by_name(bpy.context, options.select, options.all, options.bone)
        if options.all:
            self.opened.notes += _other_scenes()
        self._excluded = self._find_excluded()
        self.items = [item for item in chosen if owner_of(item) not in self._excluded]
        if not self.items:
            raise ExactRotateError(
                "--exclude leaves out all that was chosen, so nothing was written; exclude less"
            )

    def items_to_bake(self) -> Sequence[Item]:
        """`items`, after refusing splats and Python drivers, which the operation itself cannot check."""
        self._require_no_splats()
        python_drivers.require_independent(self.items)
        return self.items

    def items_to_rotate(
        self, affect: Affect, *, bakes: bool = False, sets: bool = False, reads_shapes: bool = False
    ) -> Sequence[Item]:
        """Like `items_to_bake`. The keywords say what the job does besides rotating."""
        if affect == "OBJECT":
            self.opened.notes += _following(self._excluded, set(self.items))
        changes_data = bakes or affect != "OBJECT"
        if changes_data:
            self._require_no_splats()
        # A child of a rotated item moves with it, so in a plain rotation its own drivers do not matter.
        is_each_changed = changes_data or reads_shapes or sets
        python_drivers.require_independent(
            self.items if is_each_changed else _topmost(self.items), reads_shapes
        )
        _require_rotated_once(self._job, self.items, changes_data)
        return self.items

    @contextmanager
    def baking(self) -> Iterator[None]:
        """Bones of an imported file are baked in its default pose, and not in its first clip."""
        with ExitStack() as stack:
            if self._job.options.bone and self.opened.source.format:
                for rig in dict.fromkeys(map(owner_of, self.items)):
                    stack.enter_context(clips.editing_default_pose(rig))
            yield

    def location_of(self, rotation: ParsedRotation) -> Vector | None:
        """The location in the text of `--rotate`, in the scene's units."""
        if rotation.pose is None or rotation.pose.location is None:
            return None
        scene = present(bpy.context.scene)
        note = units.note(scene)
        if note:
            self.opened.notes.append(Remark(scene.name, "read-as", note))
        return units.from_metres(rotation.pose.location, scene)

    def keep_file_axes(self, baked_names: list[str]) -> None:
        """An FBX has axes of its own. Give them to baked objects, so that they have no rotation there."""
        axes, view_layer, names = self.opened.source.axes, present(bpy.context.view_layer), set(baked_names)
        view_layer.update()
        baked = [obj for obj in view_layer.objects if obj.name in names and _has_world_axes(obj)]
        if self._job.output.suffix.lower() != ".fbx" or not baked or (axes == np.eye(3)).all():
            return
        steps = Steps.of(Quaternion.from_matrix(axes))
        report = api.apply(
            baked, steps, pivot="INDIVIDUAL_ORIGINS", affect="ORIGIN", scope="ANIMATION", actions="ALL"
        )
        reason = "in the file's own axes it keeps a rotation, because "
        self.opened.warnings += report.warnings
        self.opened.warnings += [Remark(it.name, "not-kept", reason + it.reason) for it in report.skipped]

    def save(self, report: Report, verb: str) -> None:
        save_scene(self._job, self.opened, report, verb)

    def _leave_edit_mode(self) -> None:
        if bpy.context.mode not in ("OBJECT", "POSE"):
            mode = bpy.context.mode.lower().replace("_", " ")
            reason = f"the file was saved in {mode} mode; switched to object mode"
            self.opened.notes.append(Remark(present(self._job.source).name, "mode-changed", reason))
            bpy.ops.object.mode_set(mode="OBJECT")

    def _find_excluded(self) -> set[Object]:
        objects = list(present(bpy.context.scene).objects)
        excluded: set[Object] = set()
        for pattern in self._job.options.exclude:
            found = selection.named(objects, pattern)
            excluded.update(found)
            if not found:  # This is no refusal, since one pattern has to serve a whole folder of files.
                reason = "--exclude finds no object with such a name"
                self.opened.notes.append(Remark(pattern, "not-excluded", reason))
        return excluded

    def _require_no_splats(self) -> None:
        if self.opened.source.format:
            importing.require_no_splats(map(owner_of, self.items), "put a rotation into them")


def save_scene(job: FileJob, opened: scenes.Opened, report: Report, verb: str) -> None:
    job.save(with_remarks(report, opened), verb, partial(scenes.write, job.output, opened), job.output)


def with_remarks(report: Report, opened: scenes.Opened) -> Report:
    """The operation's report, with what was found when the file was opened."""
    return replace(report, warnings=opened.warnings + report.warnings, notes=report.notes + opened.notes)


def one_object(pattern: str | None) -> Object:
    """The object of a track: the one with that name or, with no name, the saved selection."""
    chosen = selection.by_name(bpy.context, [pattern] if pattern else [])
    objects = [item for item in chosen if isinstance(item, Object)]
    if len(objects) != 1:
        names = listed([obj.name for obj in objects]) or "bones"
        raise ExactRotateError(
            f"a track belongs to one object, but these are chosen: {names}; name one with --select"
        )
    return objects[0]


def _following(excluded: set[Object], chosen: set[Item]) -> list[Remark]:
    """Notes on the excluded objects whose parent is rotated."""
    reason = "it is excluded, but still follows its parent; exclude the parent too to keep it in place"
    names = sorted(obj.name for obj in excluded if obj.parent in chosen)
    return [Remark(name, "not-excluded", reason) for name in names]


def _other_scenes() -> list[Remark]:
    """Notes on the scenes with objects that `--all` leaves out, since it means the current scene."""
    scene = present(bpy.context.scene)
    chosen = set(scene.objects)
    reason = f"this scene has objects that were left out, since --all means those of '{scene.name}'"
    others = [other for other in bpy.data.scenes if not chosen.issuperset(other.objects)]
    return [Remark(other.name, "other-scenes", reason) for other in others]


def _has_world_axes(obj: Object) -> bool:
    axes = np.array(obj.matrix_world)[:3, :3]
    is_diagonal = np.allclose(axes, np.diag(np.diag(axes)), atol=1e-5 * np.abs(axes).max())
    return is_diagonal and obj.type not in ("CAMERA", "LIGHT")


def _topmost(items: Sequence[Item]) -> list[Item]:
    chosen = set(items)
    return [item for item in items if item.parent not in chosen]


def _require_rotated_once(job: FileJob, items: Sequence[Item], changes_data: bool) -> None:
    """Refuse a file that links data which the same batch rotates in its library, as that would rotate twice.

    The library itself is never refused, so the order of the two files does not matter.
    """
    libraries = {
        it for it in bpy.data.libraries if blend.file_of(it.filepath).resolve() in job.sharing.outputs
    }
    if not libraries:
        return
    own = {obj for obj in map(owner_of, items) if not obj.library}  # A linked object is skipped.
    children = {obj for obj in bpy.data.objects if not obj.library and _is_below(obj, own)}
    shown = {block for block in _shown_by(own | children) if block.library in libraries}
    objects = [block for block in shown if isinstance(block, Object)]
    if job.options.select:
        objects = _matching(objects, job.options.select)
    excluded = set(_matching(objects, job.options.exclude))
    twice: set[ID] = {obj for obj in objects if obj not in excluded}
    twice |= {it for it in shown if isinstance(it, Action) and _is_played_by(it, own)}
    if changes_data:
        twice |= shown & {obj.data for obj in own}
    if twice:
        library = min(present(block.library).name for block in twice)
        raise ExactRotateError(
            f"it links {listed(sorted(block.name for block in twice), 3)} from {library}, which this run "
            "rotates too, so that would rotate twice and nothing was written. To rotate both, run them on "
            "the originals with another --output-dir"
        )


def _matching(objects: list[Object], patterns: list[str]) -> list[Object]:
    found: list[Object] = []
    for pattern in patterns:
        found += selection.named(objects, pattern)
    return found


def _is_below(obj: Object, others: set[Object]) -> bool:
    parent = obj.parent
    while parent and parent not in others:
        parent = parent.parent
    return parent is not None


def _is_played_by(action: Action, objects: set[Object]) -> bool:
    return any(user.action == action for obj in objects for user in action_users(obj.animation_data))


def _shown_by(objects: set[Object]) -> set[ID]:
    """The objects, and all data-blocks that give them their place, their motion or their geometry."""
    used, found = python_drivers.blocks_used_by(), set[ID](objects)
    waiting = list(found)
    while waiting:
        new = {it for it in used[waiting.pop()] if not isinstance(it, Material | Scene)} - found
        found |= new
        waiting += new
    return found
