"""The wording of warnings that several promises give."""

from ...core.report import CHECK_RESULT, Cause, Remark


def off_target(fact: str, influences: str = "") -> Cause:
    """The warning for an item that is not where it was promised. `influences` may have moved it."""
    if influences:
        return Cause("off-target", f"{fact}, moved by {influences}", "disable that for an exact result")
    return Cause("off-target", fact, CHECK_RESULT)


def object_moved(name: str, fact: str) -> Remark:
    return Remark(name, "object-moved", f"{fact}; {CHECK_RESULT}")
