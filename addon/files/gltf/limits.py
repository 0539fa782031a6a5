"""Past these, a file is refused before it is worked on. docs/gltf.md states them."""

from ...core.errors import ExactRotateError

MAX_BYTES = 2**32 - 1  # of a file with its buffers, which is the most that a .glb can hold
MAX_JSON_BYTES = 2**30
MAX_NODES = 1_000_000
# An accessor with no buffer view takes no room in the file, however many elements it claims.
MAX_UNSTORED_ELEMENTS = 50_000_000


def require_within(limit: int, amount: int, what: str) -> None:
    if amount > limit:
        raise ExactRotateError(f"{what} is {amount:,}, which is past the limit of {limit:,}; split the model")
