"""Characters that documents and keyboards put in place of plain ones, as tables for `str.translate`."""

from typing import NamedTuple


class _Row(NamedTuple):
    """What the characters become. None leaves them as they are."""

    characters: str
    in_steps: str | None  # always one character, so that an error's column is that of the typed text
    in_notations: str | None


_FULL_WIDTH_OFFSET = 0xFEE0

_ROWS = (
    _Row("\u2212\u2010\u2011\u2012\u2013\ufe63", "-", "-"),  # minus signs, hyphens and short dashes
    _Row("\u2014", None, "-"),  # Between two steps, an em dash may be punctuation.
    _Row("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ", " "),  # the usual spaces
    _Row("\u2000\u2001\u2004\u2005\u2006\u2008\u205f", " ", None),  # typesetters' spaces
    _Row("\t", " ", None),  # In a notation, it separates the cells of a table.
    _Row("\u200b\u200e\u200f\u2060\ufeff", " ", ""),  # the usual marks that cannot be seen
    _Row("\u200c\u200d\u202a\u202c", " ", None),  # joiners and embedding marks
    _Row("\r\u2028\u2029", "\n", "\n"),
    _Row("\v\f\x85", "\n", None),
    _Row("\u00ba\u02da", "°", "°"),
    # Only steps have arithmetic, and a notation may say 3×3.
    _Row("×·\u2217\u22c5", "*", None),
    _Row("÷\u2044\u2215", "/", None),
    _Row("\U0001d70b", "π", None),
    # Only notations have quotation marks.
    _Row("\u201c\u201d\u201e", None, '"'),
    _Row("\u2018\u2019", None, "'"),
    *(_Row(chr(code + _FULL_WIDTH_OFFSET), chr(code), chr(code)) for code in range(ord("!"), ord("~") + 1)),
)

# These may or may not be meant as a sign, so before a number they can be neither read nor ignored.
DOUBTFUL_SIGNS = (
    "\u2015\u2e3a\u2e3b\ufe31\ufe32\ufe58\u301c\u3030"  # long, small, vertical and wavy dashes
    "\u00ad\u058a\u05be\u1400\u1806\u2043\u2e17\u2e1a\u2e40\u2e5d\u30a0\U00010d6e\U00010ead"  # hyphens
    "\u02d7\u2052\u207b\u208b\u2238\u2296\u229f\u2796\u00b1\u2213"  # minus signs, and plus-or-minus
    "\u02d6\u207a\u208a\u2795\ufb29\ufe62"  # plus signs
    "\u00af\u203e\u23af\u2500\u2501\u30fc\uff70\u3161"  # strokes that get typed for a minus
)

IN_STEPS = {ord(char): row.in_steps for row in _ROWS if row.in_steps is not None for char in row.characters}
IN_NOTATIONS = {
    ord(char): row.in_notations for row in _ROWS if row.in_notations is not None for char in row.characters
}
