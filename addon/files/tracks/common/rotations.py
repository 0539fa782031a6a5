"""Poses from a file's numbers. What cannot be a rotation is refused by its place in the file."""

from collections.abc import Callable

import numpy as np

from ....core.arrays import Array, Mask
from ....core.errors import ExactRotateError
from ....core.quaternion import Quaternion
from ....notation.tolerances import LAST_ROW_NOISE, MAX_NUMBER, MAX_SKEW
from .limits import LENGTH_NOISE, SCALE_NOISE

Where = Callable[[int], str]  # from a pose's index to such words as "line 7"


def refuse_any(bad: Mask | np.bool_, where: Where, problem: str) -> None:
    if bad.any():
        more = f" (and {bad.sum() - 1:,} more)" if bad.sum() > 1 else ""
        raise ExactRotateError(f"{where(int(bad.argmax()))}{more}: {problem}")


def check_numbers(values: Array, where: Where, column: Where | None = None) -> None:
    """`column` names a number by its place in the pose."""
    unusable = ~(np.abs(values) < MAX_NUMBER).reshape(len(values), -1)
    if unusable.any():
        number = f"the number in {column(int(np.argwhere(unusable)[0, 1]))}" if column else "a number"
        problem = f"{number} is missing, NaN, infinite or beyond 1e100; correct or delete the pose"
        refuse_any(unusable.any(axis=1), where, problem)


def has_unit_length(components: Array) -> Mask:
    return np.asarray(np.abs(np.linalg.norm(components, axis=1) - 1) < LENGTH_NOISE)


def from_quaternions(wxyz: Array, where: Where) -> Quaternion:
    if not wxyz.any():
        raise ExactRotateError(
            f"from {where(0)} on, every quaternion is all zeros: no orientation was recorded; "
            "choose another file"
        )
    refuse_any(~wxyz.any(axis=1), where, "the quaternion is all zeros, which is no rotation; delete the pose")
    wrong = ~has_unit_length(wxyz)
    length = np.linalg.norm(wxyz[wrong.argmax()])
    refuse_any(
        wrong, where, f"the quaternion's length is {length:.4g} in place of 1; correct or delete the pose"
    )
    return Quaternion(wxyz)


def from_matrices(matrices: Array, where: Where, notes: list[str]) -> Quaternion:
    """Of shape (n, 3, 3), (n, 3, 4) or (n, 4, 4). A scale is dropped, with a note."""
    if matrices.shape[1] == 4:
        off = (np.abs(matrices[:, 3] - (0, 0, 0, 1)) > LAST_ROW_NOISE).any(axis=1)
        refuse_any(off, where, "the matrix's last row is not 0, 0, 0, 1; write it row by row")
    scales = np.linalg.norm(matrices[:, :3, :3], axis=1)
    refuse_any(
        (scales < 1 / MAX_NUMBER).any(axis=1),
        where,
        "the matrix has an axis of no length; correct or delete the pose",
    )
    axes = matrices[:, :3, :3] / scales[:, None]
    x, y, z = axes.transpose(2, 0, 1)
    cosines = np.abs([np.einsum("ij,ij->i", a, b) for a, b in ((x, y), (y, z), (z, x))])
    refuse_any(
        cosines.max(axis=0) > MAX_SKEW,
        where,
        "the matrix is no rotation: its axes are not at right angles; check the order of its numbers",
    )
    mirrored = np.einsum("ij,ij->i", np.cross(x, y), z) < 0
    refuse_any(
        mirrored,
        where,
        "the matrix is a reflection (its determinant is negative), not a rotation; negate one of its axes",
    )
    if np.abs(scales - 1).max() > SCALE_NOISE:
        sizes = dict.fromkeys(f"{size:.3g}" for size in (scales.min(), scales.max()))
        notes.append(f"The matrices have a scale of {' to '.join(sizes)}, which was left out.")
    return Quaternion.from_matrix(axes)
