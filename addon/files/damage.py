"""The refusal of a file that is cut off or damaged, which ends in the same advice for every format."""

from ..core.errors import ExactRotateError


def damaged_file(problem: str) -> ExactRotateError:
    return ExactRotateError(f"{problem}; copy the file again, or export it again")
