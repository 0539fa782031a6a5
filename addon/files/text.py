"""The one place where a user's bytes become text."""

from typing import NamedTuple

from ..core.errors import ExactRotateError

WINDOWS = "cp1252"
# UTF-16 and UTF-32 are known by their byte order mark.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", WINDOWS]


class Decoded(NamedTuple):
    text: str  # with no byte order mark
    encoding: str


def decoded(data: bytes) -> Decoded:
    """Unicode if the bytes are valid as that, and otherwise Windows-1252. A refusal calls them "it"."""
    import charset_normalizer  # It is slow to import, and most commands read no text.

    # The library also judges how much a sample looks like prose, and so takes "x 90°" or a table of numbers
    # for another encoding. With a sample of one byte, only validity decides.
    match = charset_normalizer.from_bytes(
        data, steps=1, chunk_size=1, threshold=100, cp_isolation=_ENCODINGS, preemptive_behaviour=False
    ).best()
    if match is None:
        raise ExactRotateError("it is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")
    return Decoded(str(match), match.encoding)
