"""The panel's settings, which are saved with the scene as `Scene.exact_rotate`.

Drawing must not write data. So in a new scene the getters show a default step, which joins the list at the
first edit.
"""

import functools
import math
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple, cast

import bpy
import numpy as np
from bpy.props import CollectionProperty, FloatVectorProperty, IntProperty, PointerProperty, StringProperty
from bpy.types import Context, Scene

from ...core.errors import ExactRotateError
from ...core.steps import AXES, NO_ROTATION, Step, Steps, Vector, as_vector
from ...notation.errors import AmbiguousPose
from ...notation.poses import ParsedRotation, read_rotation
from ...notation.steps import format_steps, parse_steps
from ...scene.data import units
from ...scene.data.bulk import as_typed, stored
from ...scene.settings import Affect, Easing, Pivot, ReadFor, Request, Space
from ...scene.targets import header
from .. import fields
from ..fields import Axes
from ..stubs import Collection
from ..text import restored, shortened, summary
from . import clipboard, preview
from .hinge import HingeSettings
from .step import DEFAULT_STEP, MAX_STEPS, StepSettings, check_fit, entered_degrees

_AXIS_NUMBERS = ("X", "Y", "Z", "CUSTOM")

# The version of the settings in files and presets. A file that stores no version has 1.
FORMAT = 1

# The options that follow the 3D Viewport's header by default.
_FOLLOWING = ("space", "pivot", "affect")


def of(context: Context) -> "Settings":
    panel: Settings = context.scene.exact_rotate  # type: ignore[union-attr]
    return panel


def check_format(version: int) -> None:
    if version > FORMAT:
        raise ExactRotateError(
            "these steps were saved by a newer Exact Rotate: update it, or enter new steps"
        )


class TextFault(NamedTuple):
    cause: str
    ambiguous: bool = False


@functools.lru_cache(maxsize=4)
def fault_of(text: str) -> TextFault:
    """Why the panel has not taken this text."""
    try:
        check_fit(read_rotation(text).steps)
    except AmbiguousPose:
        return TextFault("this text could come from several tools: choose one", ambiguous=True)
    except ExactRotateError as error:
        return TextFault(summary(error))
    return TextFault("the typed text was not loaded: click the field and press Enter")


def _get_text(panel: "Settings") -> str:
    """For scripts: the steps of the list, with all their digits."""
    try:
        return panel.draft or format_steps(panel.read())
    except ExactRotateError:
        return ""


def _set_text(panel: "Settings", text: str) -> None:
    if text != _get_text(panel) or panel.untouched:
        _enter(panel, text, prefer_steps=True)


def _get_field(panel: "Settings") -> str:
    if panel.untouched:
        return format_steps(panel.shown())
    return panel.draft or _as_shown(_get_text(panel), panel.typed)


@functools.lru_cache(maxsize=4)
def _as_shown(text: str, typed: str) -> str:
    """The text as the user typed it, if that still means the same steps. Otherwise its short form."""
    still_holds = typed and format_steps(parse_steps(typed)) == text
    return typed if still_holds else shortened(text)


def _set_field(panel: "Settings", text: str) -> None:
    if text == _get_field(panel) and not panel.draft:
        return
    whole = restored(text, _get_text(panel))
    if _enter(panel, whole, prefer_steps=False) and whole == text:
        panel.typed = text.strip()


def _enter(panel: "Settings", text: str, prefer_steps: bool) -> bool:
    """Load typed text. Returns whether it was step text, which replaces only the enabled steps."""
    if not text.strip():
        panel.replace_enabled(())
        return False
    options = clipboard.of(bpy.context)
    try:
        parsed = _read(panel, text, prefer_steps)
        check_fit(parsed.steps)
        if parsed.pose is not None:
            panel.load_parsed(parsed, options.use_location)
            return False
    except ExactRotateError:
        panel.draft = text
        return False
    panel.replace_enabled(parsed.steps.items)
    return True


def _read(panel: "Settings", text: str, prefer_steps: bool) -> ParsedRotation:
    """Parse the text. The options of Paste apply to another tool's text, but never to steps."""
    try:
        parsed = read_rotation(text, prefer_steps=prefer_steps)
        if parsed.pose is None:
            return parsed
    except ExactRotateError:
        pass  # Try again with the options of Paste.
    options = clipboard.of(bpy.context)
    tool = None if options.tool == "AUTO" else options.tool
    camera = clipboard.item_kind(bpy.context, options.forward) == "CAMERA"
    return read_rotation(text, tool, axes=panel.axes, camera=camera, invert=options.invert)


def _get_axis(panel: "Settings") -> int:
    """A picked -Y lights the button Y, and the vector below it shows the sign."""
    along = np.flatnonzero(_get_vector(panel))
    is_negative = len(along) == 1 and sum(_get_vector(panel)) == -1
    return int(along[0]) if is_negative else _AXIS_NUMBERS.index(panel.active.axis if panel.active else "Z")


def _set_axis(panel: "Settings", number: int) -> None:
    panel.step_to_edit().axis = _AXIS_NUMBERS[number]


def _get_vector(panel: "Settings") -> Vector:
    return panel.active.read_axis() if panel.active else DEFAULT_STEP.axis


def _set_vector(panel: "Settings", values: Sequence[float]) -> None:
    """The numbers that were not edited keep all their digits."""
    old, step = _get_vector(panel), panel.step_to_edit()
    x, y, z = (
        kept if np.float32(kept) == np.float32(new) else as_typed(new)
        for kept, new in zip(old, values, strict=True)
    )
    step.write_axis((x, y, z))


def _get_angle(panel: "Settings") -> float:
    if panel.active:
        return panel.active.angle
    return math.radians(DEFAULT_STEP.degrees) if panel.untouched else 0.0


def _set_angle(panel: "Settings", radians: float) -> None:
    panel.step_to_edit().write_angle(entered_degrees(radians))


def _preview_copies(panel: "Settings", context: Context) -> None:
    preview.of(context).operation = "COPIES"


class Settings(fields.ApplyOptions, bpy.types.PropertyGroup):
    version: Annotated[
        int, IntProperty(description="The format of these settings", default=1, options={"HIDDEN"})
    ]
    steps: Annotated[
        Collection[StepSettings],
        CollectionProperty(type=StepSettings, name="Steps", description="The rotations, in their order"),
    ]
    active_index: Annotated[int, IntProperty(name="Step", description="The step to edit", min=0)]
    text: Annotated[str, fields.steps(get=_get_text, set=_set_text)]
    field: Annotated[
        str,
        fields.steps(
            description="Type rotations in their order, such as: x 45, (1,1,1) 360/7. "
            "You can also paste another tool's text",
            get=_get_field,
            set=_set_field,
        ),
    ]
    axis: Annotated[str, fields.axis(get=_get_axis, set=_set_axis)]
    vector: Annotated[Sequence[float], fields.vector(get=_get_vector, set=_set_vector)]
    angle: Annotated[float, fields.angle(get=_get_angle, set=_set_angle)]
    typed: Annotated[str, StringProperty(description="The steps as they were typed", options={"HIDDEN"})]
    draft: Annotated[
        str, StringProperty(description="Typed text that is not valid steps", options={"HIDDEN"})
    ]
    note: Annotated[str, StringProperty(description="Where the steps came from", options={"HIDDEN"})]
    read_for: Annotated[ReadFor, fields.read_for(options={"HIDDEN"})]
    axis_source: Annotated[HingeSettings, PointerProperty(type=HingeSettings, options={"HIDDEN"})]
    pivot_source: Annotated[HingeSettings, PointerProperty(type=HingeSettings, options={"HIDDEN"})]

    axes: Annotated[Axes, fields.axes()]
    space: Annotated[Space, fields.space(default="HEADER")]
    pivot: Annotated[Pivot, fields.pivot(default="HEADER")]
    affect: Annotated[Affect | Literal["HEADER"], fields.affect_or_header(default="HEADER")]  # type: ignore[assignment]
    use_location: Annotated[bool, fields.use_location()]
    location: Annotated[Sequence[float], fields.location()]
    frame_start: Annotated[int, fields.frame_start()]
    frame_end: Annotated[int, fields.frame_end()]
    easing: Annotated[Easing, fields.easing()]
    repeat: Annotated[bool, fields.repeat()]
    count: Annotated[int, fields.count(min=2, update=_preview_copies)]
    fill: Annotated[bool, fields.fill(default=True, update=_preview_copies)]
    test_point: Annotated[
        Sequence[float],
        FloatVectorProperty(
            name="Test Point",
            description="A point to multiply by the matrix, to see where it goes",
            default=(1, 0, 0),
            precision=3,
        ),
    ]

    @property
    def active(self) -> StepSettings | None:
        return self.steps[self.active_index] if self.active_index < len(self.steps) else None

    def read(self) -> Steps:
        """The steps that are switched on. Raises while the text in the field is not valid."""
        check_format(self.version)
        if self.draft:
            raise ExactRotateError(fault_of(self.draft).cause)
        items = []
        for number, row in enumerate(self.steps, start=1):
            try:
                if row.enabled:
                    items.append(row.read())
            except ExactRotateError as error:
                raise ExactRotateError(f"step {number}: {error}") from None
        return Steps(tuple(items), moving=self.axes == "MOVING")

    @property
    def untouched(self) -> bool:
        """Whether the list was never edited. Emptying it counts as an edit."""
        return not (self.is_property_set("steps") or self.draft)

    def shown(self) -> Steps:
        """The steps that the panel shows: in a new scene, a default step that is not yet in the list."""
        return Steps((DEFAULT_STEP,), self.axes == "MOVING") if self.untouched else self.read()

    def keep_default(self) -> None:
        """Store the default step in the list, now that a person has edited or used it."""
        if self.untouched:
            self._add_row().write(DEFAULT_STEP)

    def _add_row(self) -> StepSettings:
        """HEADER is stored with the first step, so that `migrate` leaves these settings alone."""
        if not self.is_property_set("steps"):
            for name in _FOLLOWING:
                setattr(self, name, getattr(self, name))
        return self.steps.add()

    def step_to_edit(self) -> StepSettings:
        if not self.steps:
            degrees = DEFAULT_STEP.degrees if self.untouched else 0.0
            self._add_row().write(Step(DEFAULT_STEP.axis, degrees))
        self.active_index = min(self.active_index, len(self.steps) - 1)
        return self.steps[self.active_index]

    def required(self, shown: bool = False) -> Steps:
        steps = self.shown() if shown else self.read()
        if not steps.items:
            raise ExactRotateError("there are no steps: add one, or switch one on")
        return steps

    @property
    def absolute_space(self) -> Space:
        """The space to pick or copy an orientation in: the world, the parent or the 3D cursor."""
        space = header.space(cast(Scene, self.id_data), self.space)
        return space if space in ("PARENT", "CURSOR") else "WORLD"

    def chosen(self, name: str, mode: str) -> object:
        """With what the header says in place of HEADER."""
        scene = cast(Scene, self.id_data)
        match name:
            case "space":
                return header.space(scene, self.space)
            case "pivot" if self.changes_bone_axes(mode):
                return "INDIVIDUAL_ORIGINS"
            case "pivot":
                return header.pivot(scene, self.pivot)
            case "affect" if self.affect == "HEADER":
                return header.affect(scene, mode)
            case "affect" if self.affect == "DATA" and mode == "POSE":
                return "OBJECT"  # A bone has no data, and the choice is kept for Object Mode.
        return getattr(self, name)

    def pivot_in(self, mode: str) -> Pivot:
        return cast(Pivot, self.value_in("pivot", mode))

    def affect_in(self, mode: str) -> Affect:
        return cast(Affect, self.value_in("affect", mode))

    def move_in(self, mode: str) -> Vector:
        return as_vector(cast(Vector, self.value_in("move", mode)))

    def moves_only(self, mode: str) -> bool:
        return any(self.move_in(mode)) and not self.read().items

    def previewed(self, mode: str) -> Steps:
        """The steps for the preview. A move alone can be previewed too."""
        return NO_ROTATION if self.moves_only(mode) and not self.untouched else self.required(shown=True)

    def add_step(self) -> StepSettings:
        """Add a quarter turn about the axis after the last step's, and make it the active step."""
        check_format(self.version)
        if len(self.steps) >= MAX_STEPS:
            raise ExactRotateError(f"the panel holds at most {MAX_STEPS} steps: remove one first")
        letter = {"Z": "x", "X": "y"}.get(self.steps[-1].axis if self.steps else "", "z")
        step = self._add_row()
        step.write(Step(AXES[letter], 90.0))
        self.active_index = len(self.steps) - 1
        return step

    def load(self, steps: Steps, note: str = "") -> None:
        """Replace the whole list, and drop the location and the move that came with the old one."""
        check_fit(steps)
        self.steps.clear()
        self.replace_enabled(steps.items)
        self.axes = "MOVING" if steps.moving else "FIXED"
        self.active_index, self.use_location, self.note = 0, False, note
        self.move = (0.0, 0.0, 0.0)

    def load_parsed(self, parsed: ParsedRotation, use_location: bool) -> None:
        """Steps, or another tool's rotation with its location and a note on how it was read."""
        pose, scene = parsed.pose, cast(Scene, self.id_data)
        if pose is None:
            self.load(parsed.steps)
            return
        location, note = None, f"Read as {pose.read_as}"
        if pose.location is not None:
            location = stored(np.array(units.from_metres(pose.location, scene))).tolist()
            note = "; ".join(filter(None, (note, units.note(scene))))
        self.load(parsed.steps, note)
        self.read_for = parsed.read_for
        if location is not None:
            self.location, self.use_location = location, use_location

    def replace_enabled(self, steps: tuple[Step, ...]) -> None:
        if not self.steps:
            self._add_row()  # This marks the list as edited. The row is overwritten or removed below.
        places = [place for place, row in enumerate(self.steps) if row.enabled]
        for place in reversed(places[len(steps) :]):
            self.steps.remove(place)
        for number, step in enumerate(steps):
            row = self.steps[places[number]] if number < len(places) else self.steps.add()
            row.write(step)
        self.active_index = max(0, min(self.active_index, len(self.steps) - 1))
        self.version = FORMAT
        self.forget_source()

    def forget_source(self) -> None:
        """Once the list is edited, what was typed, pasted or picked no longer describes it."""
        self.draft, self.typed, self.note, self.read_for = "", "", "", "ANY"

    def reset(self) -> None:
        """Put every setting back as it is in a new scene."""
        for about in self.bl_rna.properties:
            if about.is_runtime:
                self.property_unset(about.identifier)


def migrate(*_: object) -> None:
    """Steps that were entered before the panel could follow the header keep their space and their pivot.

    Blender stores no default, so such a file would otherwise rotate differently than it did.
    """
    for scene in bpy.data.scenes:
        if not scene.is_property_set("exact_rotate"):
            continue
        panel: Settings = scene.exact_rotate  # type: ignore[attr-defined]
        if panel.is_property_set("steps"):
            for name in _FOLLOWING:
                if not panel.is_property_set(name):
                    setattr(panel, name, getattr(Request, name))


def register() -> None:
    fields.attach(bpy.types.Scene, "exact_rotate", Settings)


def unregister() -> None:
    delattr(bpy.types.Scene, "exact_rotate")


CLASSES = (Settings,)
