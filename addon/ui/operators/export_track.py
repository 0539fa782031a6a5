"""The operator of Export Track, and its entry in the File menu."""

from pathlib import Path, PurePath
from typing import Annotated

import bpy
from bpy.props import BoolProperty
from bpy.types import Context, Event

from ... import api
from ...core.report import Report
from ...scene.data.items import present
from ...scene.data.samples import has_track
from .. import fields
from ..fields import HIDDEN
from ..forms import form
from ..stubs import HasLayout
from .base import Status
from .track_file import FORMATS, MENU_LABEL, OnTrackFile, first_note

_MENU = "TOPBAR_MT_file_export"
_SUFFIX_OF = {"tum": ".txt", "kitti": ".txt", "csv": ".csv", "nerf": ".json"}


class EXACT_ROTATE_OT_export_track(OnTrackFile):
    """Write the active object's motion as a file of poses: TUM, KITTI, COLMAP, transforms.json or CSV"""

    bl_idname = "exact_rotate.export_track"
    bl_label = "Export Track"
    bl_options = set()  # noqa: RUF012  It changes no data, so there is nothing to undo or adjust.
    verb = "Exported"

    format: Annotated[
        str,
        fields.choice(
            "Format",
            "The format to write",
            (
                "AUTO",
                "By File Name",
                "CSV for .csv, NeRF for .json, COLMAP for images.txt, and otherwise TUM",
                0,
            ),
            *fields.named_items(FORMATS, "Write {label}"),
        )(),
    ]
    as_imported: Annotated[
        bool,
        BoolProperty(
            name="As Imported",
            description="Write an imported track with the time stamps, image names, up axis and origin of "
            "its file. Otherwise, write the scene's frames in Blender's world",
            default=True,
        ),
    ]
    check_existing: Annotated[bool, BoolProperty(default=True, options=HIDDEN)]

    @classmethod
    def poll(cls, context: Context) -> bool:
        if present(context.view_layer).objects.active is None:
            cls.poll_message_set("No object is active: click the object or the camera to export")
            return False
        return super().poll(context)

    def invoke(self, context: Context, event: Event) -> Status:
        if not self.given("filepath"):
            name = bpy.path.clean_name(present(context.active_object).name) + ".txt"
            self.filepath = str(PurePath(bpy.data.filepath).with_name(name) if bpy.data.filepath else name)
            self.check(context)
        return self.browse(context)

    def check(self, context: Context) -> bool:
        """The file browser calls this after each change, so that the name can follow the format."""
        old, path = self.filepath, PurePath(self.filepath)
        if old.endswith(("/", "\\")) or not path.name:
            return False
        if self.format == "colmap":
            self.filepath = str(path.with_name("images.txt"))
        elif self.format in _SUFFIX_OF and path.suffix.lower() in _SUFFIX_OF.values():
            self.filepath = str(path.with_suffix(_SUFFIX_OF[self.format]))
        elif self.format in _SUFFIX_OF and not path.suffix:
            self.filepath += _SUFFIX_OF[self.format]
        return self.filepath != old

    def work(self, context: Context) -> Report:
        return self.call(context, api.export_track)

    def summary(self, context: Context, report: Report) -> str:
        from ...files.tracks import output_format

        written = FORMATS[output_format(self.format, Path(bpy.path.abspath(self.filepath)))]
        return f"Exported {report.turned[0]} as {written}: {first_note(report)}"

    def draw(self, context: Context) -> None:
        column, active = form(self.layout), present(context.view_layer).objects.active
        column.prop(self, "format")
        if active and has_track(active):
            column.prop(self, "as_imported")


def _entry(menu: HasLayout, context: Context) -> None:
    menu.layout.operator("exact_rotate.export_track", text=MENU_LABEL)


CLASSES = (EXACT_ROTATE_OT_export_track,)


def register() -> None:
    getattr(bpy.types, _MENU).append(_entry)


def unregister() -> None:
    getattr(bpy.types, _MENU).remove(_entry)
