"""Taking a rotation past a scale, from a node's parent to the node's data."""

import functools

import numpy as np

from ....core.arrays import Array
from .affine import IDENTITY, Affine

# Scales that differ by this part are equal. Real files hold 0.99999994 and 1.00001 for 1.
_UNIFORM = 2e-5
NEEDS_SHEAR = (
    "has non-uniform scale, and a rotation that is not made of quarter turns would shear it; "
    "apply that scale first"
)


@functools.lru_cache(maxsize=256)
def permuted(quarter_turns: Affine) -> Affine:
    """The map of any scale, whose values change places."""
    return Affine(np.abs(quarter_turns.matrix))


def passed(rotation: Affine, scales: Array) -> tuple[Affine, Affine] | None:
    """A map of scales and a rotation of the data, such that rotation · scale = new scale · data's rotation.

    It holds for each row of `scales`. There is none where the new scale would need shear.
    """
    if rotation.only_swaps:
        return permuted(rotation), rotation
    scales = scales[np.isfinite(scales).all(axis=1) & scales.any(axis=1)]
    if not len(scales):
        return IDENTITY, rotation
    # A mirror lets any rotation through, as its mirror image.
    signs = np.where(scales[np.argmax(np.abs(scales).min(axis=1))] < 0, -1.0, 1.0)
    mirrored = np.outer(signs, signs)
    rotated = (rotation.matrix * (scales * signs)[:, None, :]) @ rotation.matrix.T
    sizes = np.abs(rotated.diagonal(axis1=1, axis2=2))
    # Where a scale passes through zero, and in tangents, the noise is still that of the usual size.
    sizes = np.maximum(sizes, np.median(sizes, axis=0))
    allowed = _UNIFORM * np.sqrt(sizes[:, :, None] * sizes[:, None, :]) + 1e-12 * sizes.max()
    if (np.abs(rotated * (1 - np.eye(3))) > allowed).any():
        return None
    scale_map = Affine(rotation.matrix**2 * mirrored)
    stays = (np.abs(scale_map.of_values(scales) - scales) <= _UNIFORM * sizes).all()
    return IDENTITY if stays else scale_map, Affine(rotation.matrix * mirrored)
