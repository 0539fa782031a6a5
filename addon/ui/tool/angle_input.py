"""The angle of a drag, with Blender's habits: Ctrl snaps, Shift is fine, and digits type a value."""

from dataclasses import dataclass

from ...notation.steps import parse_steps

_FINE = 0.1
_CHARACTERS = "0123456789.,/*+()"


@dataclass
class AngleInput:
    """The increments are those of snapping, in degrees."""

    increment: float
    fine_increment: float
    dragged: float = 0.0
    snap: bool = False
    fine: bool = False
    typed: str = ""
    negative: bool = False

    def drag(self, degrees: float) -> None:
        self.dragged += degrees * (_FINE if self.fine else 1)

    def type(self, character: str) -> None:
        """As in Blender, a minus changes the sign wherever it is typed."""
        if character == "-":
            self.negative = not self.negative
        elif character and character in _CHARACTERS:
            self.typed += character.replace(",", ".")

    def erase(self) -> None:
        self.negative &= bool(self.typed)
        self.typed = self.typed[:-1]

    def degrees(self) -> float:
        """Raises an ExactRotateError while the typed text is no number."""
        sign = -1 if self.negative else 1
        if self.typed:
            return sign * parse_steps(f"z {self.typed}").items[0].degrees + 0.0
        increment = self.fine_increment if self.fine else self.increment
        if self.snap and increment:
            return sign * round(round(self.dragged / increment) * increment, 9) + 0.0
        # A mouse is no finer than this, and the angle that is shown is the one that is applied.
        return sign * round(self.dragged, 2 if self.fine else 1) + 0.0
