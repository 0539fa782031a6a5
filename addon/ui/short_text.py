"""Step text as the panel's field shows it: short, and yet with no digit lost.

A number that is a simple fraction is shown as one. Any other long number is cut off with an ellipsis, and
stands for the whole number for as long as it is left as it is.
"""

import re
from fractions import Fraction

_LONG_NUMBER = re.compile(r"\d+\.\d{7,}(?![\de])")
_CUT_NUMBER = re.compile(r"[\d.]+…")
_DECIMALS = 3
_LARGEST_DENOMINATOR = 400


def shortened(text: str) -> str:
    forms = _short_forms(text)
    return _LONG_NUMBER.sub(lambda number: forms[number[0]], text)


def restored(edited: str, text: str) -> str:
    """`edited` came from `shortened(text)`."""
    whole = {short: number for number, short in _short_forms(text).items()}
    return _CUT_NUMBER.sub(lambda cut: whole.get(cut[0], cut[0]), edited)


def _short_forms(text: str) -> dict[str, str]:
    forms: dict[str, str] = {}
    for number in dict.fromkeys(_LONG_NUMBER.findall(text)):
        fraction = Fraction(number).limit_denominator(_LARGEST_DENOMINATOR)
        if float(fraction) == float(number):
            forms[number] = str(fraction)
            continue
        cuts = (number[:end] + "…" for end in range(number.index(".") + 1 + _DECIMALS, len(number)))
        forms[number] = next((cut for cut in cuts if cut not in forms.values()), number)
    return forms
