"""The refusals that a caller may want to tell apart. All others are plain ExactRotateErrors."""

from collections.abc import Iterable

from ..core.errors import ExactRotateError


class NoRotation(ExactRotateError):
    """Text in which no notation was found."""


class AmbiguousPose(ExactRotateError):
    """Text with several meanings. `readings` has the name, valid as `tool`, and description of each."""

    def __init__(self, readings: Iterable[tuple[str, str]]) -> None:
        self.readings = tuple(readings)
        super().__init__(self.readings)

    def __str__(self) -> str:
        width = max(len(name) for name, _ in self.readings)
        lines = [f"  {name:{width}}  {description}" for name, description in self.readings]
        how = "choose one by its name (--from NAME on the command line, tool=NAME in Python)"
        return "\n".join([f"the text can be read in {len(lines)} ways; {how}:", *lines])


def several(count: int, what: str = "rotations") -> ExactRotateError:
    return ExactRotateError(f"the text holds several {what} ({count}); give one pose at a time")


def wrong_unit(function: str, *, degrees: bool) -> ExactRotateError:
    takes, given = ("degrees", "radians") if degrees else ("radians", "degrees")
    return ExactRotateError(
        f"{function:.40} takes {takes}, but an angle is given in {given}; give it in {takes}"
    )
