"""What becomes of the items' keys once their channels are solved."""

from ...core.report import Cause, Progress
from ..data.rollback import Rollback
from ..settings import ActionChoice, Scope
from .auto_key import auto_key
from .channel_maps import KeySpace
from .rotate_keys import rotate_keys
from .solution import Solution


def update_keys(
    solution: Solution,
    scope: Scope,
    space: KeySpace,
    rollback: Rollback,
    progress: Progress,
    choice: ActionChoice = "USED",
) -> dict[int, Cause]:
    """Key the current pose, or rotate the whole animation. Returns the rows that must be left out."""
    if scope == "ANIMATION":
        return rotate_keys(solution, space, rollback, progress, choice)
    auto_key(solution, rollback)
    return {}
