"""The settings of Paste and Copy, which live on the window manager since they do not describe the scene."""

from typing import Annotated

import bpy
from bpy.types import Context

from ...scene.data.items import forward_axis_of
from ...scene.settings import Forward
from .. import fields
from ..fields import ItemKind

OPTIONS = ("tool", "forward", "invert", "use_location")


class ClipboardSettings(bpy.types.PropertyGroup):
    tool: Annotated[str, fields.reader()]
    forward: Annotated[Forward, fields.forward()]
    invert: Annotated[bool, fields.invert_pose()]
    use_location: Annotated[bool, fields.with_location()]


def of(context: Context) -> ClipboardSettings:
    clipboard: ClipboardSettings = context.window_manager.exact_rotate_exchange  # type: ignore[union-attr]
    return clipboard


def item_kind(context: Context, forward: Forward) -> ItemKind:
    """The kind of item to convert a rotation for. AUTO goes by the active item."""
    from ...pick.picking import active_item

    return forward_axis_of(active_item(context)) if forward == "AUTO" else forward


CLASSES = (ClipboardSettings,)


def register() -> None:
    fields.attach(bpy.types.WindowManager, "exact_rotate_exchange", ClipboardSettings)


def unregister() -> None:
    delattr(bpy.types.WindowManager, "exact_rotate_exchange")
