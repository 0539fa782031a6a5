"""One row of the panel's list of steps."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Protocol

import bpy
import numpy as np
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context

from ...core.errors import ExactRotateError
from ...core.steps import AXES, Step, Steps, Vector, as_vector
from ...core.trig import typed_degrees
from ...scene.data.bulk import typed_vector
from .. import fields

MAX_STEPS = 500
# What a new scene shows.
DEFAULT_STEP = Step(AXES["z"], 90.0)
_LARGEST = float(np.finfo(np.float32).max)
_MOST_PARTS = 400  # the largest N for which an angle is recognized as 360/N


def check_fit(steps: Steps) -> None:
    if len(steps.items) > MAX_STEPS:
        raise ExactRotateError(
            f"there are {len(steps.items):,} steps, and the panel holds at most {MAX_STEPS}: use fewer"
        )
    if any(abs(step.degrees) > _LARGEST for step in steps.items):
        raise ExactRotateError("an angle is too large for the panel's fields: use a smaller one")


def filling_circle(steps: Steps, count: int) -> Steps:
    """The step that spaces this many copies evenly around the axis."""
    if len(steps.items) != 1:
        raise ExactRotateError(
            "Fill Circle needs exactly one step: switch the others off, or switch Fill Circle off"
        )
    return Steps((Step(steps.items[0].axis, 360 / max(count, 1)),))


def entered_degrees(radians: float) -> float:
    """The degrees that were typed into a float32 field, also as `360/7`, which Blender rounds."""
    if not math.isfinite(radians):
        return radians
    degrees = float(typed_degrees(radians))
    if round(degrees, 3) != degrees and 360 / _MOST_PARTS <= abs(degrees) <= 360:
        part = 360 / round(360 / degrees)
        if np.float32(math.radians(part)) == np.float32(radians):
            return part
    return degrees


@functools.lru_cache(maxsize=2 * MAX_STEPS)
def _degrees(radians: float, exact: str) -> float:
    if exact and np.float32(math.radians(float(exact))) == np.float32(radians):
        return float(exact)
    return float(typed_degrees(radians))


@functools.lru_cache(maxsize=2 * MAX_STEPS)
def _direction(stored: Vector, exact: str) -> Vector:
    values = [float(number) for number in exact.split()]
    if np.array_equal(np.array(values, np.float32), stored):
        return values[0], values[1], values[2]
    return typed_vector(stored)


class _StepList(Protocol):
    """What a row needs of the panel's settings, which hold it."""

    steps: Iterable["StepSettings"]
    active_index: int

    def forget_source(self) -> None: ...


def _list_of(step: "StepSettings") -> _StepList:
    panel: _StepList = step.id_data.exact_rotate
    return panel


def _edited(step: "StepSettings", context: Context) -> None:
    _list_of(step).forget_source()


def _axis_edited(step: "StepSettings", context: Context) -> None:
    """Make a custom step the active one, since only the active step's vector can be edited."""
    if step.axis == "CUSTOM":
        panel = _list_of(step)
        panel.active_index = list(panel.steps).index(step)
    _edited(step, context)


def _angle_edited(step: "StepSettings", context: Context) -> None:
    step.exact_angle = ""
    _edited(step, context)


def _vector_edited(step: "StepSettings", context: Context) -> None:
    step.exact_vector = ""
    _edited(step, context)


class StepSettings(bpy.types.PropertyGroup):
    """A row of the list. Its fields are float32, so the digits that they cannot hold are kept as text."""

    enabled: Annotated[
        bool,
        BoolProperty(
            name="Enabled",
            description="Include this step in the rotation",
            default=True,
            update=_edited,
        ),
    ]
    axis: Annotated[str, fields.axis(update=_axis_edited)]
    vector: Annotated[Sequence[float], fields.vector(default=(1, 1, 1), update=_vector_edited)]
    angle: Annotated[float, fields.angle(update=_angle_edited)]
    exact_vector: Annotated[
        str, StringProperty(description="The axis with all its digits", options={"HIDDEN"})
    ]
    exact_angle: Annotated[
        str, StringProperty(description="The angle in degrees with all its digits", options={"HIDDEN"})
    ]

    def read(self) -> Step:
        return Step(self.read_axis(), _degrees(self.angle, self.exact_angle))

    def read_axis(self) -> Vector:
        return AXES.get(self.axis.lower()) or _direction(as_vector(self.vector), self.exact_vector)

    def is_valid(self) -> bool:
        try:
            self.read()
        except ExactRotateError:
            return False
        return True

    def write(self, step: Step) -> None:
        x, y, z = step.axis
        if (-x, -y, -z) in AXES.values():
            step = Step((-x, -y, -z), -step.degrees + 0.0)
        self.write_axis(step.axis)
        self.write_angle(step.degrees)

    def write_angle(self, degrees: float) -> None:
        self.angle = math.radians(degrees)
        self.exact_angle = repr(float(degrees))

    def write_axis(self, axis: Vector) -> None:
        for letter, vector in AXES.items():
            if vector == axis:
                self.axis = letter.upper()
                return
        size = max(map(abs, axis))
        if not 1e-30 < size < 1e30:  # A power of two brings it within float32, and changes no digit.
            x, y, z = (math.ldexp(value, -math.frexp(size)[1]) for value in axis)
            axis = x, y, z
        self.axis, self.vector = "CUSTOM", axis
        self.exact_vector = " ".join(repr(float(value)) for value in axis)


CLASSES = (StepSettings,)
