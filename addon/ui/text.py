"""Numbers, angles and errors as text for the interface."""

import math
import re
from fractions import Fraction

from bpy.types import Context

from ..core.errors import ExactRotateError
from ..notation.steps import StepError
from ..scene.data.items import present

_LONG_NUMBER = re.compile(r"\d+\.\d{7,}(?![\de])")
_CUT_NUMBER = re.compile(r"[\d.]+…")
_DECIMALS = 3
_LARGEST_DENOMINATOR = 400


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def summary(error: ExactRotateError) -> str:
    """An error on one line: the caret under a wrong step would not line up in Blender's font."""
    return error.summary if isinstance(error, StepError) else str(error)


def number(value: float, decimals: int) -> str:
    if abs(value) >= 1e4:
        return f"{value:.1e}"
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}"


def angle(context: Context, degrees: float, decimals: int = 3) -> str:
    """In the scene's unit."""
    if present(context.scene).unit_settings.system_rotation == "RADIANS":
        return f"{round(math.radians(degrees), decimals + 1) + 0.0:g} rad"
    return f"{round(degrees, decimals) + 0.0:.9g}°"


def shortened(text: str) -> str:
    """Step text as the panel's field shows it.

    A number that is a simple fraction is shown as one. Any other long number is cut off with an ellipsis.
    Unless the user edits that number, `restored` gives it all its digits back.
    """
    forms = _short_forms(text)
    return _LONG_NUMBER.sub(lambda number: forms[number[0]], text)


def restored(edited: str, text: str) -> str:
    """Put the full numbers back into `edited`, which is the user's edit of `shortened(text)`."""
    whole = {short: number for number, short in _short_forms(text).items()}
    return _CUT_NUMBER.sub(lambda cut: whole.get(cut[0], cut[0]), edited)


def _short_forms(text: str) -> dict[str, str]:
    """The short form of each long number. Cuts are long enough to keep different numbers apart."""
    forms: dict[str, str] = {}
    for number in dict.fromkeys(_LONG_NUMBER.findall(text)):
        fraction = Fraction(number).limit_denominator(_LARGEST_DENOMINATOR)
        if float(fraction) == float(number):
            forms[number] = str(fraction)
            continue
        cuts = (number[:end] + "…" for end in range(number.index(".") + 1 + _DECIMALS, len(number)))
        forms[number] = next((cut for cut in cuts if cut not in forms.values()), number)
    return forms
