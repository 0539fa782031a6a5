"""What a caller asks for. The values are spelled as the operators spell them."""

import math
from dataclasses import dataclass
from typing import Literal

from ..core.errors import ExactRotateError
from ..core.steps import Steps, Vector

Space = Literal["WORLD", "LOCAL", "PARENT", "CURSOR"]
Pivot = Literal[
    "MEDIAN_POINT", "INDIVIDUAL_ORIGINS", "BOUNDING_BOX_CENTER", "ACTIVE_ELEMENT", "CURSOR", "WORLD", "POINT"
]
Affect = Literal["OBJECT", "DATA", "ORIGIN"]
Scope = Literal["POSE", "ANIMATION"]
Easing = Literal["LINEAR", "EASE_IN_OUT"]

# Blender's own limit on frame numbers.
LAST_FRAME = 1_048_574


@dataclass(frozen=True)
class Request:
    steps: Steps
    space: Space = "WORLD"
    pivot: Pivot = "MEDIAN_POINT"
    point: Vector = (0.0, 0.0, 0.0)  # in world space, for the pivot POINT
    affect: Affect = "OBJECT"
    scope: Scope = "POSE"

    def __post_init__(self) -> None:
        if not self.steps.items:
            raise ExactRotateError("there are no steps: add one, or switch one on")
        if self.pivot == "POINT" and not all(map(math.isfinite, self.point)):
            raise ExactRotateError("the pivot point must be finite, but holds NaN or infinity")


@dataclass(frozen=True)
class Timing:
    start: int
    end: int
    easing: Easing = "LINEAR"

    def __post_init__(self) -> None:
        if self.end <= self.start:
            fault = "empty" if self.end == self.start else "reversed"
            raise ExactRotateError(
                f"the frame range {self.start}:{self.end} is {fault}: it must end after it starts"
            )
        if max(abs(self.start), abs(self.end)) > LAST_FRAME:
            raise ExactRotateError(f"Blender's frames go no further than ±{LAST_FRAME:,}")
