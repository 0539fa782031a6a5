"""What the type checker needs to be told, where Blender's type stubs are wrong or too wide."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Protocol, TypeVar, cast

import blf
import gpu
from bpy.types import UILayout

Row = TypeVar("Row", covariant=True)

# The stubs have these return nothing.
text_size = cast("Callable[[int, str], tuple[float, float]]", blf.dimensions)
builtin_shader = cast("Callable[[str], gpu.types.GPUShader]", gpu.shader.from_builtin)
viewport_rectangle = cast("Callable[[], tuple[int, int, int, int]]", gpu.state.viewport_get)


class HasLayout:
    """Mixed into a class that draws. Its layout is never None while it does."""

    if TYPE_CHECKING:
        layout: UILayout


class Collection(Protocol[Row]):
    """The value of a `CollectionProperty`."""

    def add(self) -> Row: ...
    def clear(self) -> None: ...
    def move(self, source: int, destination: int, /) -> None: ...
    def remove(self, index: int, /) -> None: ...
    def __getitem__(self, index: int, /) -> Row: ...
    def __iter__(self) -> Iterator[Row]: ...
    def __len__(self) -> int: ...
