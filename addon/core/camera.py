"""The rotation of a camera that looks in a direction."""

from . import matrix
from .arrays import Parts, blockwise
from .elementwise import anywhere, one_if, where
from .vectors import cross, direction, exact_cross, length, unit_vector

# In radians. Between directions that are this nearly in line, only rounding would choose a perpendicular.
_IN_LINE = 1e-15


@blockwise
def look_at(forward: Parts, up: Parts) -> Parts:
    """The rotation that points −Z along `forward`, and Y as nearly along `up` as that allows."""
    (forward, forward_size), (up, up_size) = direction(forward, "the direction"), direction(up, "up")
    right = exact_cross(forward, up)
    in_line = length(right) <= _IN_LINE * forward_size * up_size
    if anywhere(in_line):
        # Any perpendicular serves. The one nearest to X leaves a camera that looks down unrotated.
        off_x = one_if(length(forward[1:]) > 0.5 * abs(forward[0]))
        spare = cross(forward, cross((off_x, 1 - off_x, 0.0), forward))
        right = [where(in_line, other, part) for other, part in zip(spare, right, strict=True)]
    right, back = unit_vector(right, "right"), [-part / forward_size for part in forward]
    return matrix.of_columns((right, cross(back, right), back))
