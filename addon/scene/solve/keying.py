"""What becomes of the items' keys once their channels are solved."""

from ...core.report import Progress
from ..data.rollback import Rollback
from .auto_key import auto_key
from .channel_maps import KeySpace
from .rotate_keys import rotate_keys
from .solution import Solution


def update_keys(solution: Solution, space: KeySpace, rollback: Rollback, progress: Progress) -> None:
    """Key the current pose, or rotate the whole animation."""
    if solution.request.scope == "ANIMATION":
        rotate_keys(solution, space, rollback, progress)
    else:
        auto_key(solution, rollback)
