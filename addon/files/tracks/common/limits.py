"""How large a track may be, and how far its numbers may be off where that differs from Paste."""

from ....core.errors import ExactRotateError

MAX_POSES = 2_000_000
# For a file that is read in one piece. COLMAP's are not, since most of them is points that we pass over.
MAX_BYTES = 500_000_000
MAX_COLUMNS = 5_000

# A quaternion that is printed with two decimals is off unit length by a third of this at most.
LENGTH_NOISE = 0.03
# A scale that is off by less is only rounding, and not worth a note.
SCALE_NOISE = 1e-3


def check_count(count: int, what: str = "poses") -> None:
    if count > MAX_POSES:
        raise ExactRotateError(f"it holds more than {MAX_POSES:,} {what}, which is the limit; split it")
