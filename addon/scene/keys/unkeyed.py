"""Unkeyed poses: values that were changed by hand, and that Blender drops when it evaluates animation.

That happens at a change of frame, to the users of an action whenever one of its curves is edited, and to
an armature's bones when its data changes.
"""

import re
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import cast

import bpy
from bpy.types import ID, ViewLayer, bpy_struct

from ..data.items import present, resolve
from ..data.rollback import Rollback
from . import slots
from .actions import action_users

# A data path ends in the name of a property, or of a custom one in brackets.
_LAST_PART = re.compile(r'(?P<owner>.*?)(?:\.?(?P<name>\w+)|\["(?P<custom>(?:[^"\\]|\\.)*)"\])')


class AnimatedValues:
    """The present value of every property in the file that an action has a curve for."""

    def __init__(self) -> None:
        self._values: dict[tuple[ID, str], object] = {}
        for block in animated_blocks() if bpy.data.actions else ():
            for path in keyed_paths(block):
                with suppress(ValueError):  # The curve is left over from something that is gone.
                    self._values[block, path] = _read(block, path)

    def restore(self, view_layer: ViewLayer, except_for: Container[tuple[ID, str]] = ()) -> None:
        """Write the values back, after an update. An update that was still pending would drop them again."""
        view_layer.update()
        for (block, path), value in self._values.items():
            with suppress(ReferenceError):  # It was a temporary copy.
                if (block, path) not in except_for and _read(block, path) != value:
                    _write(block, path, value)
        view_layer.update()


@contextmanager
def keeping_unkeyed_poses(
    view_layer: ViewLayer, rollback: Rollback, except_for: Container[tuple[ID, str]] = ()
) -> Iterator[None]:
    """Restore unkeyed poses after a block that edits curves or data, and after its rollback."""
    view_layer.update()
    values = AnimatedValues()
    rollback.on_undo(lambda: values.restore(view_layer))
    yield
    values.restore(view_layer, except_for)


def animated_blocks() -> Iterator[ID]:
    for about in bpy.data.bl_rna.properties:
        for block in getattr(bpy.data, about.identifier) if about.type == "COLLECTION" else ():
            # The node tree of a material, a light or a world is in no collection of its own.
            for owner in (block, getattr(block, "node_tree", None)):
                if owner and getattr(owner, "animation_data", None):
                    yield owner


def keyed_paths(block: ID) -> set[str]:
    """Those that any clip in use sets."""
    paths: set[str] = set()
    for user in action_users(getattr(block, "animation_data", None)):
        curves = slots.fcurves_of(present(user.action), slots.slot_of(user)) or ()
        paths.update(curve.data_path for curve in curves)
    return paths


def _read(block: ID, path: str) -> object:
    value = resolve(block, path)
    is_array = hasattr(value, "__getitem__") and not isinstance(value, str | bpy_struct)
    return tuple(cast(Sequence[object], value)[:]) if is_array else value


def _write(block: ID, path: str, value: object) -> None:
    parts = _LAST_PART.fullmatch(path)
    if parts is None:
        return
    owner = cast(bpy_struct, resolve(block, parts["owner"])) if parts["owner"] else block
    if parts["custom"] is not None:
        owner[bpy.utils.unescape_identifier(parts["custom"])] = value
        block.update_tag()
    elif not owner.is_property_readonly(parts["name"]):
        setattr(owner, parts["name"], value)
