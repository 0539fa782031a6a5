"""The refusals of a file that is cut off, damaged or too large, which are the same for every format."""

from ..core.errors import ExactRotateError


def damaged_file(problem: str) -> ExactRotateError:
    return ExactRotateError(f"{problem}; copy the file again, or export it again")


def damaged(cause: str) -> ExactRotateError:
    """For a `cause` that does not say by itself that the file is damaged."""
    return damaged_file(f"it is cut off or damaged: {cause}")


def require_within(limit: int, amount: int, what: str) -> None:
    if amount > limit:
        raise ExactRotateError(f"{what} is {amount:,}, which is past the limit of {limit:,}; split the model")
