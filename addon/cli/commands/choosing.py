"""The objects or bones that a command's options choose, and whether the job on them can be right."""

from argparse import Namespace
from collections.abc import Sequence

import bpy
from bpy.types import ID, Action, Material, Object, Scene

from ...core.errors import ExactRotateError
from ...core.report import Remark, listed
from ...files.blender import blend, importing, scenes
from ...scene.data import python_drivers
from ...scene.data.items import Item, owner_of, present
from ...scene.fcurves.actions import action_users
from ...scene.targets import selection
from ..job import Job

_ROTATING = ("apply", "animate", "square-up")


def choose(options: Namespace) -> tuple[Sequence[Item], list[Remark]]:
    """The items, and notes on what was left out."""
    items = selection.by_name(bpy.context, options.select, options.all, options.bone)
    notes = _other_scenes() if options.all else []
    objects = list(present(bpy.context.scene).objects)
    excluded: set[Object] = set()
    for pattern in options.exclude:
        found = selection.named(objects, pattern)
        excluded.update(found)
        if not found:  # No refusal, since one pattern has to serve a whole folder of files.
            notes.append(Remark(pattern, "not-excluded", "--exclude finds no object with such a name"))
    items = [item for item in items if owner_of(item) not in excluded]
    if not items:
        raise ExactRotateError(
            "--exclude leaves out all that was chosen, so nothing was written; exclude less"
        )
    if options.command in _ROTATING and options.affect == "object":
        notes += _following(excluded, set(items))
    return items, notes


def _following(excluded: set[Object], chosen: set[Item]) -> list[Remark]:
    """Of each excluded branch of the hierarchy, the top object."""
    reason = "it is excluded, but still follows its parent; exclude the parent too to keep it in place"
    names = sorted(obj.name for obj in excluded if obj.parent in chosen)
    return [Remark(name, "not-excluded", reason) for name in names]


def _other_scenes() -> list[Remark]:
    """`--all` means one scene. These are the others, as far as they have objects of their own."""
    scene = present(bpy.context.scene)
    chosen = set(scene.objects)
    reason = f"this scene has objects that were left out, since --all means those of '{scene.name}'"
    others = [other for other in bpy.data.scenes if not chosen.issuperset(other.objects)]
    return [Remark(other.name, "other-scenes", reason) for other in others]


def require_workable(job: Job, items: Sequence[Item], opened: scenes.Opened) -> None:
    """Refuse a job whose result would be wrong for a cause that the operation itself cannot see."""
    options = job.options
    is_baking = options.command == "bake-transform" or getattr(options, "bake", False)
    if not (is_baking or options.command in _ROTATING):
        return
    changes_data = is_baking or options.affect != "object"
    if changes_data and opened.source.format:
        importing.require_no_splats(map(owner_of, items), "put a rotation into them")
    reads_shapes = options.command == "square-up" or getattr(options, "pivot", None) == "BOUNDING_BOX_CENTER"
    is_each_changed = changes_data or reads_shapes or getattr(options, "set", False)
    # An item below a rotated one is carried along, whatever its own channels hold.
    python_drivers.require_independent(items if is_each_changed else _topmost(items), reads_shapes)
    if options.command in _ROTATING:
        _require_rotated_once(job, items, changes_data)


def _topmost(items: Sequence[Item]) -> list[Item]:
    chosen = set(items)
    return [item for item in items if item.parent not in chosen]


def _require_rotated_once(job: Job, items: Sequence[Item], changes_data: bool) -> None:
    """What a batch rotates in a library would rotate again with the item that shows it.

    The library goes ahead and the file that links it is refused, so the order of the two does not matter.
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
        objects = [obj for pattern in job.options.select for obj in selection.named(objects, pattern)]
    excluded = {obj for pattern in job.options.exclude for obj in selection.named(objects, pattern)}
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


def _is_below(obj: Object, others: set[Object]) -> bool:
    parent = obj.parent
    while parent and parent not in others:
        parent = parent.parent
    return parent is not None


def _is_played_by(action: Action, objects: set[Object]) -> bool:
    return any(user.action == action for obj in objects for user in action_users(obj.animation_data))


def _shown_by(objects: set[Object]) -> set[ID]:
    """All that gives them their place, their motion or their geometry."""
    used, found = python_drivers.blocks_used_by(), set[ID](objects)
    waiting = list(found)
    while waiting:
        new = {it for it in used[waiting.pop()] if not isinstance(it, Material | Scene)} - found
        found |= new
        waiting += new
    return found
