"""The panel's settings, which are saved with the scene as `Scene.exact_rotate`."""

import functools
from collections.abc import Sequence
from typing import Annotated

import bpy
import numpy as np
from bpy.props import CollectionProperty, FloatVectorProperty, IntProperty, StringProperty
from bpy.types import Context

from ...core.errors import ExactRotateError
from ...core.steps import AXES, Step, Steps
from ...formats.steps import format_steps, parse_steps
from ...scene.settings import ActionChoice, Affect, Easing, Pivot, ReadFor, Scope, Space
from .. import fields
from ..fields import NOT_ANIMATED, Axes
from ..stubs import Collection
from ..text import summary
from .step import MAX_STEPS, StepSettings

# The meaning of what files and presets hold. A file that holds no number has format 1.
FORMAT = 1
_LARGEST = float(np.finfo(np.float32).max)


def of(context: Context) -> "Settings":
    panel: Settings = context.scene.exact_rotate  # type: ignore[union-attr]
    return panel


def check_format(version: int) -> None:
    if version > FORMAT:
        raise ExactRotateError(
            "these steps were saved by a newer Exact Rotate: update it, or enter new steps"
        )


def _check_fit(steps: Steps) -> None:
    if len(steps.items) > MAX_STEPS:
        raise ExactRotateError(f"there are {len(steps.items):,} steps; the panel holds at most {MAX_STEPS}")
    if any(abs(step.degrees) > _LARGEST for step in steps.items):
        raise ExactRotateError("an angle is too large for the panel's fields")


@functools.lru_cache(maxsize=4)
def fault_of(text: str) -> str:
    """Why the panel cannot take this text as steps; empty if it can."""
    try:
        _check_fit(parse_steps(text))
    except ExactRotateError as error:
        return summary(error)
    return ""


def _get_text(settings: "Settings") -> str:
    try:
        return settings.draft or format_steps(settings.read())
    except ExactRotateError:
        return ""


def _set_text(settings: "Settings", text: str) -> None:
    """Typed text stands for the steps that are switched on. The others stay in the list."""
    if text == _get_text(settings):
        return
    if text.strip() and fault_of(text):
        settings.draft = text
    else:
        settings.replace_enabled(parse_steps(text).items if text.strip() else ())


class Settings(bpy.types.PropertyGroup):
    version: Annotated[
        int, IntProperty(description="The format of these settings", default=1, options={"HIDDEN"})
    ]
    steps: Annotated[
        Collection[StepSettings],
        CollectionProperty(type=StepSettings, name="Steps", description="The rotations, in their order"),
    ]
    active_index: Annotated[
        int, IntProperty(name="Step", description="The step to edit", min=0, options=NOT_ANIMATED)
    ]
    text: Annotated[str, fields.steps(get=_get_text, set=_set_text, options=NOT_ANIMATED)]
    draft: Annotated[
        str, StringProperty(description="Typed text that is not valid steps", options={"HIDDEN"})
    ]
    note: Annotated[str, StringProperty(description="Where the steps came from", options={"HIDDEN"})]
    read_for: Annotated[ReadFor, fields.read_for(options={"HIDDEN"})]

    axes: Annotated[Axes, fields.axes(options=NOT_ANIMATED)]
    space: Annotated[Space, fields.space(options=NOT_ANIMATED)]
    pivot: Annotated[Pivot, fields.pivot(options=NOT_ANIMATED)]
    point: Annotated[Sequence[float], fields.point(options=NOT_ANIMATED)]
    affect: Annotated[Affect, fields.affect(options=NOT_ANIMATED)]
    scope: Annotated[Scope, fields.scope(options=NOT_ANIMATED)]
    actions: Annotated[ActionChoice, fields.actions(options=NOT_ANIMATED)]
    use_location: Annotated[bool, fields.use_location(options=NOT_ANIMATED)]
    location: Annotated[Sequence[float], fields.location(options=NOT_ANIMATED)]
    frame_start: Annotated[int, fields.frame_start(options=NOT_ANIMATED)]
    frame_end: Annotated[int, fields.frame_end(options=NOT_ANIMATED)]
    easing: Annotated[Easing, fields.easing(options=NOT_ANIMATED)]
    test_point: Annotated[
        Sequence[float],
        FloatVectorProperty(
            name="Test Point",
            description="A point to rotate about the origin, to see where it goes",
            default=(1, 0, 0),
            precision=3,
            options=NOT_ANIMATED,
        ),
    ]

    @property
    def active(self) -> StepSettings | None:
        return self.steps[self.active_index] if self.active_index < len(self.steps) else None

    def read(self) -> Steps:
        """The steps that are switched on. While the typed text is wrong, so are they."""
        check_format(self.version)
        if self.draft:
            raise ExactRotateError(
                fault_of(self.draft) or "the typed steps are not confirmed: enter them again"
            )
        items = []
        for number, row in enumerate(self.steps, start=1):
            try:
                items += [row.read()] if row.enabled else []
            except ExactRotateError as error:
                raise ExactRotateError(f"step {number}: {error}") from None
        return Steps(tuple(items), moving=self.axes == "MOVING")

    def required(self) -> Steps:
        steps = self.read()
        if not steps.items:
            raise ExactRotateError("there are no steps: add one, or switch one on")
        return steps

    @property
    def absolute_space(self) -> Space:
        """The space to measure an orientation in, which cannot be the item's own."""
        return "WORLD" if self.space == "LOCAL" else self.space

    def affect_in(self, mode: str) -> Affect:
        """What the panel hides in a mode has no say there."""
        return self.affect if mode == "OBJECT" else "OBJECT"

    def scope_in(self, mode: str) -> Scope:
        return self.scope if mode in fields.OBJECT_AND_POSE else "POSE"

    def argument(self, name: str, mode: str) -> object:
        """The value for an operator's argument."""
        if name == "steps":
            return format_steps(self.required())
        if name == "affect":
            return self.affect_in(mode)
        if name == "scope":
            return self.scope_in(mode)
        if name == "actions" and self.scope_in(mode) == "POSE":
            return "USED"
        return getattr(self, name)

    def add_step(self) -> StepSettings:
        """Add a quarter turn about the axis after the last step's, and make it the active step."""
        check_format(self.version)
        if len(self.steps) >= MAX_STEPS:
            raise ExactRotateError(f"the panel holds at most {MAX_STEPS} steps")
        letter = {"Z": "x", "X": "y"}.get(self.steps[-1].axis if self.steps else "", "z")
        step = self.steps.add()
        step.write(Step(AXES[letter], 90.0))
        self.active_index = len(self.steps) - 1
        return step

    def load(self, steps: Steps, note: str = "") -> None:
        """Replace the whole list, and drop the location that came with the old one."""
        _check_fit(steps)
        self.steps.clear()
        self.replace_enabled(steps.items)
        self.axes = "MOVING" if steps.moving else "FIXED"
        self.active_index, self.use_location, self.note = 0, False, note

    def replace_enabled(self, steps: tuple[Step, ...]) -> None:
        places = [place for place, row in enumerate(self.steps) if row.enabled]
        for place in reversed(places[len(steps) :]):
            self.steps.remove(place)
        for number, step in enumerate(steps):
            (self.steps[places[number]] if number < len(places) else self.steps.add()).write(step)
        self.active_index = max(0, min(self.active_index, len(self.steps) - 1))
        self.version = FORMAT
        self.forget_source()

    def forget_source(self) -> None:
        """Once the list is edited, what was typed, pasted or picked no longer describes it."""
        self.draft, self.note, self.read_for = "", "", "ANY"


CLASSES = (Settings,)


def register() -> None:
    fields.attach(bpy.types.Scene, "exact_rotate", Settings)


def unregister() -> None:
    delattr(bpy.types.Scene, "exact_rotate")
