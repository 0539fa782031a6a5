"""What parsing finds in a text, and decoding makes a pose of."""

from dataclasses import dataclass, field
from typing import Literal

PLAIN = ("wxyz",)  # Blender's axes, and no tool's name

# "angles" follow a tool's convention. "Euler angles" bring their own, and are listed in their order.
Kind = Literal[
    "quaternion", "angles", "Euler angles", "rotation vector", "axis and angle", "matrix", "location", "scale"
]


@dataclass(frozen=True)
class Item:
    """Numbers, and all that the text says about them. What is None is left to the tool."""

    kind: Kind
    values: tuple[float, ...]
    layout: str | None = None  # the names of the values in their order, or how a matrix is listed
    order: str | None = None
    degrees: bool | None = None
    moving: bool | None = None  # whether the axes move along
    listed: str | None = None  # the axes of three bare angles, if a caption calls them roll, pitch and yaw
    named: bool = False  # each number has its own name
    called: bool = False  # the numbers are a function's arguments
    tools: tuple[str, ...] = ()  # those that write such text
    spare: bool = False  # counts only if the text has no other rotation
    metres: float | None = None
    word: str = ""
    decimals: int = 0
    end: int = field(default=0, compare=False)  # its place in the text

    @property
    def is_rotation(self) -> bool:
        return self.kind not in ("location", "scale")
