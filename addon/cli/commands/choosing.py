"""The objects or bones that `--select`, `--all`, `--exclude` and `--bone` choose in the open scene."""

from argparse import Namespace
from collections.abc import Sequence

import bpy
from bpy.types import Object

from ...core.errors import ExactRotateError
from ...core.report import Remark
from ...scene.data.items import Item, owner_of, present
from ...scene.targets import selection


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
    if options.command in ("apply", "animate", "square-up") and options.affect == "object":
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
