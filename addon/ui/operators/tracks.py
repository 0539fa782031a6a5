"""The operators of Import Track and Export Track, with their entries in the File menu, and drag and drop."""

from pathlib import Path, PurePath
from typing import Annotated

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Event

from ... import api
from ...core.report import Report
from ...scene.data.items import present
from ...scene.data.tracks import has_track
from ...scene.settings import Onto, PosesOf, Up
from .. import fields
from ..fields import HIDDEN
from ..forms import form
from ..stubs import HasLayout
from ..text import sentence
from .base import Operation, Status

# These repeat `files.tracks`, which is too large to import at every start of Blender.
FORMATS = {"tum": "TUM", "kitti": "KITTI", "csv": "CSV", "colmap": "COLMAP", "nerf": "NeRF (transforms.json)"}
SUFFIXES = (".txt", ".csv", ".tsv", ".json", ".bin", ".tum", ".kitti")
_MENU_LABEL = "Pose Track (TUM, KITTI, COLMAP, NeRF, CSV)"

_IMPORT_MENU = "TOPBAR_MT_file_import"
_IMPORT_OPTIONS = ("filepath", "onto", "forward", "frame_start", "up", "asks")

_EXPORT_MENU = "TOPBAR_MT_file_export"
_SUFFIX_OF = {"tum": ".txt", "kitti": ".txt", "csv": ".csv", "nerf": ".json"}


class _OnTrackFile(Operation):
    modes = ("OBJECT",)

    filepath: Annotated[
        str,
        StringProperty(name="File Path", description="The track's file", subtype="FILE_PATH", options=HIDDEN),
    ]
    filter_glob: Annotated[str, StringProperty(default=";".join(f"*{it}" for it in SUFFIXES), options=HIDDEN)]

    def browse(self, context: Context) -> Status:
        present(context.window_manager).fileselect_add(self)
        return {"RUNNING_MODAL"}


def _first_note(report: Report) -> str:
    """The note on how the file was read, or what was sampled. The status bar has room for only one."""
    more = len(report.notes) - 1
    return report.notes[0].reason + (f" (and {more} more in the Info editor)" if more else "")


class _Asked(Exception):
    """The operator has put a question in a menu, and ends with nothing to report."""


class EXACT_ROTATE_OT_import_track(_OnTrackFile):
    """Animate an object or a camera from a file of poses: TUM, KITTI, COLMAP, transforms.json or CSV"""

    bl_idname = "exact_rotate.import_track"
    bl_label = "Import Track"
    verb = "Imported"

    # It is text, since the answer to a question about the file is part of it, as in `csv-deg-ms`.
    format: Annotated[
        str,
        StringProperty(
            name="Format",
            description="The file's format. AUTO detects it, and asks about what the file leaves open",
            default="AUTO",
            search=lambda self, context, text: [("AUTO", "Detect"), *FORMATS.items()],
            search_options={"SUGGESTION"},
        ),
    ]
    onto: Annotated[
        Onto,
        fields.choice(
            "Onto",
            "The object that gets the keys",
            ("ACTIVE", "Active Object", "The active object, or a new one if there is none", 0),
            ("NEW", "New Object", "A new camera for a camera's poses, and a new empty for an object's", 1),
            (
                "AUTO",
                "Automatic",
                "The active object, or a new camera if the file has a lens and that object is not a camera",
                2,
            ),
        )(),
    ]
    forward: Annotated[
        PosesOf,
        fields.choice(
            "Poses Of",
            "Whether the file holds a camera's poses, which are converted to look down -Z, or an object's",
            (
                "AUTO",
                "Automatic",
                "Go by the type of the active object, and for a new object by the format",
                0,
            ),
            ("OBJECT", "Object", "A body, such as a robot or a sensor, whose axes stay as they are", 1),
            ("CAMERA", "Camera", "A camera with the format's axes. Most are OpenCV's, which look down +Z", 2),
            ("OPENGL_CAMERA", "OpenGL Camera", "A camera that looks down -Z with Y up, as in ARKit", 3),
        )(),
    ]
    frame_start: Annotated[int, fields.frame_start(name="Start Frame")]
    up: Annotated[
        Up,
        fields.choice(
            "Up",
            "The axis of the file's world that points up. The track is rotated so that it becomes Z",
            ("FILE", "From File", "Keep the file's axes, but rotate a PX4 log the right way up", 0),
            ("X", "X", "The file's X points up", 1),
            ("Y", "Y", "The file's Y points up, as in ARKit and many game engines", 2),
            ("Z", "Z", "The file's Z points up, as in Blender", 3),
            ("-X", "-X", "The file's X points down", 4),
            ("-Y", "-Y", "The file's Y points down, as in KITTI and often in COLMAP", 5),
            ("-Z", "-Z", "The file's Z points down, as in PX4's north, east, down", 6),
        )(),
    ]
    asks: Annotated[
        bool, BoolProperty(description="Ask in a menu where the file leaves something open", options=HIDDEN)
    ]

    def invoke(self, context: Context, event: Event) -> Status:
        if self.asks:  # This is the answer to a question.
            return self.execute(context)
        self.asks, active = True, context.active_object
        # Do not key an object that was deselected, or that the last import has left selected.
        if not self.given("onto"):
            self.onto = "AUTO" if active and active.select_get() and not has_track(active) else "NEW"
        if not self.given("filepath"):
            return self.browse(context)
        title = PurePath(self.filepath).name
        return present(context.window_manager).invoke_props_dialog(
            self, title=title, confirm_text="Import Track"
        )

    def work(self, context: Context) -> Report:
        from ...files.tracks import AmbiguousTrack

        try:
            return self.call(context, api.import_track)
        except AmbiguousTrack as error:
            if not self.asks or bpy.app.background:
                raise
            arguments = {name: getattr(self, name) for name in _IMPORT_OPTIONS}
            answers = [(sentence(label), arguments | {"format": name}) for name, label in error.readings]
            self.ask(context, sentence(error.question), answers)
            raise _Asked from None

    def summary(self, context: Context, report: Report) -> str:
        return f"Keyed {report.turned[0]}: {_first_note(report)}"

    def execute(self, context: Context) -> Status:
        try:
            return super().execute(context)
        except _Asked:
            return {"CANCELLED"}

    def draw(self, context: Context) -> None:
        column, active = form(self.layout), present(context.view_layer).objects.active
        column.prop(self, "onto")
        if self.onto != "NEW" and active:
            row = column.split(factor=0.4)
            row.active = False
            row.label()
            row.label(
                text=active.name,
                icon="CAMERA_DATA" if active.type == "CAMERA" else "OBJECT_DATA",
                translate=False,
            )
        for name in ("format", "forward", "up", "frame_start"):
            column.prop(self, name)


class EXACT_ROTATE_FH_track(bpy.types.FileHandler):
    bl_label = "Pose Track"
    bl_import_operator = "exact_rotate.import_track"
    bl_file_extensions = ";".join(SUFFIXES)

    @classmethod
    def poll_drop(cls, context: Context | None) -> bool:
        """Only where objects are, so that a text file still drops into the Text Editor."""
        area = context.area if context else None
        return area is not None and area.type in ("VIEW_3D", "OUTLINER")


class EXACT_ROTATE_OT_export_track(_OnTrackFile):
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
        return f"Exported {report.turned[0]} as {written}: {_first_note(report)}"

    def draw(self, context: Context) -> None:
        column, active = form(self.layout), present(context.view_layer).objects.active
        column.prop(self, "format")
        if active and has_track(active):
            column.prop(self, "as_imported")


def _import_entry(menu: HasLayout, context: Context) -> None:
    menu.layout.operator("exact_rotate.import_track", text=_MENU_LABEL)


def _export_entry(menu: HasLayout, context: Context) -> None:
    menu.layout.operator("exact_rotate.export_track", text=_MENU_LABEL)


def register() -> None:
    getattr(bpy.types, _IMPORT_MENU).append(_import_entry)
    getattr(bpy.types, _EXPORT_MENU).append(_export_entry)


def unregister() -> None:
    getattr(bpy.types, _IMPORT_MENU).remove(_import_entry)
    getattr(bpy.types, _EXPORT_MENU).remove(_export_entry)


CLASSES = (
    EXACT_ROTATE_OT_import_track,
    EXACT_ROTATE_FH_track,
    EXACT_ROTATE_OT_export_track,
)
