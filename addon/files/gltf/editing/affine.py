"""Affine maps of elements: every change to a position, a key or a matrix is one."""

import numpy as np

from ....core.arrays import Array
from ....core.errors import ExactRotateError
from ..accessors import as_floats
from ..schema import Accessor
from ..spans import Elements

TOO_LARGE = "a value would be too large for glTF's 32-bit numbers"
LARGEST = float(np.finfo(np.float32).max)


class Affine:
    """matrix @ element + offset. Equal maps are equal as keys, so that data is changed once for each."""

    def __init__(self, matrix: Array, offset: Array | None = None) -> None:
        self.matrix = matrix + 0.0
        self.offset = np.zeros(len(matrix)) if offset is None else offset + 0.0
        self._key = self.matrix.tobytes() + self.offset.tobytes()
        self.moves = bool(self.offset.any())
        self.only_swaps = not self.moves and is_signed_permutation(self.matrix)
        self.is_identity = self.only_swaps and bool(self.matrix.trace() == len(matrix))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Affine) and self._key == other._key

    def linear(self) -> "Affine":
        return Affine(self.matrix) if self.moves else self

    def padded(self) -> "Affine":
        """For elements with a fourth component that stays, as a tangent's or a quaternion's does."""
        matrix = np.eye(4)
        matrix[:3, :3] = self.matrix
        return Affine(matrix)

    def of_values(self, values: Array) -> Array:
        return values @ self.matrix.T + self.offset

    def of_elements(self, stored: Elements, accessor: Accessor, with_tangents: bool = False) -> Elements:
        """In the stored type where that can hold the result exactly, and else as floats.

        `with_tangents` means that each value lies between two tangents, which no offset changes.
        """
        if self.only_swaps and stored.dtype.kind == "f":
            return self._swapped(stored)
        if self.only_swaps and (whole := self._swapped_integers(stored, accessor)) is not None:
            return whole
        with np.errstate(invalid="ignore"):  # Real files have NaN among their normals and tangents.
            values = as_floats(stored, accessor) @ self.matrix.T
            values[slice(1, None, 3) if with_tangents else slice(None)] += self.offset
            if (np.isfinite(values) & (np.abs(values) > LARGEST)).any():
                raise ExactRotateError(TOO_LARGE)
            return values.astype("<f4")

    def _swapped(self, stored: Elements) -> Elements:
        """With no arithmetic, so that each number keeps its bits but for the sign."""
        swapped = np.empty_like(stored)
        for row, column in zip(*np.nonzero(self.matrix), strict=True):
            swapped[:, row] = stored[:, column] if self.matrix[row, column] > 0 else -stored[:, column]
        return swapped

    def _swapped_integers(self, stored: Elements, accessor: Accessor) -> Elements | None:
        wide, types = stored.astype(np.int64), [stored.dtype]
        if accessor.get("normalized"):
            wide = np.maximum(wide, -np.iinfo(stored.dtype.name).max)  # −128 and −127 both stand for −1.
        elif stored.dtype.itemsize < 4:
            types.append(np.dtype(f"<i{stored.dtype.itemsize}"))
        swapped = self._swapped(wide)
        return next((narrow for narrow in map(swapped.astype, types) if (narrow == swapped).all()), None)


def is_signed_permutation(matrix: Array) -> bool:
    """Of a rotation, this says that it is made of quarter turns."""
    sizes = np.abs(matrix)
    return bool(np.count_nonzero(sizes) == len(matrix) and (sizes.max(axis=1) == 1).all())


IDENTITY = Affine(np.eye(3))
