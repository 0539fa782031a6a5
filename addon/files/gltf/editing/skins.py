"""Baking a rotation into skins.

Joints keep their axes, so a skin looks the same whatever rotation its vertices take, as long as its inverse
bind matrices undo that. The one to choose is the one that stands the bind pose up with the scene.
"""

from collections.abc import Mapping

import numpy as np

from ....core import linear
from ....core.arrays import Array
from .. import accessors
from ..document import Document
from ..schema import Accessor, Skin
from ..spans import FLOAT
from .affine import Affine
from .rewriting import Rewrites
from .roles import Roles
from .transforms import rotation_of

_SAME_AXES = 1e-3


def bake_skins(
    document: Document, roles: Roles, motion: Affine, of_data: Mapping[int, Affine], rewrites: Rewrites
) -> list[Affine]:
    """Returns the rotation of each skin's vertices. The nodes must not have changed yet."""
    skins = document.json.get("skins", [])
    world: dict[int | None, Array] = {None: np.eye(3)}
    for index, parent in roles.parents.items() if skins else []:
        world[index] = world[parent] @ rotation_of(document.json["nodes"][index])
    rotations = []
    for number, skin in enumerate(skins):
        what = f"the skin '{skin.get('name') or f'Skin_{number}'}'"
        space = _bind_space(document, skin, roles, world, what)
        rotation = (motion if space is None else of_data[space]).linear()
        rotations.append(rotation)
        undone = rotation.padded().matrix
        if "inverseBindMatrices" in skin:
            # On a matrix that is stored by columns, this multiplies by the inverse from the right.
            by_columns = np.asarray(np.kron(undone, np.eye(4)), dtype=np.float64)
            rewrites.add(skin, "inverseBindMatrices", Affine(by_columns), what)
        elif skin["joints"] and not rotation.is_identity:
            _add_inverse_bind_matrices(document, skin, undone.T)
    return rotations


def _bind_space(
    document: Document, skin: Skin, roles: Roles, world: Mapping[int | None, Array], what: str
) -> int | None:
    """The node in whose axes the vertices are stored. Most exporters use the world's, which is None."""
    if not skin["joints"]:
        return None
    of_joints = np.array([world[joint] for joint in skin["joints"]])
    if "inverseBindMatrices" in skin:
        index = skin["inverseBindMatrices"]
        if accessors.is_compressed(document.json, document.json["accessors"][index]):
            return None
        stored = accessors.values(document, index, 16, what)[: len(of_joints)].reshape(-1, 4, 4)
        inverses = np.nan_to_num(stored[:, :3, :3].transpose(0, 2, 1), posinf=0, neginf=0)
        of_joints = of_joints[: len(stored)] @ linear.unit_columns(inverses)

    def fits(space: int | None) -> bool:
        return bool((linear.gap(of_joints, world[space]) < _SAME_AXES).any())

    if fits(None):
        return None
    ancestor = roles.parents[skin["joints"][0]]
    while ancestor is not None and (ancestor in roles.joints or not fits(ancestor)):
        ancestor = roles.parents[ancestor]
    return ancestor


def _add_inverse_bind_matrices(document: Document, skin: Skin, matrix: Array) -> None:
    """Left out, they stood for the identity."""
    count = len(skin["joints"])
    views, listed = document.json.setdefault("bufferViews", []), document.json.setdefault("accessors", [])
    skin["inverseBindMatrices"] = len(listed)
    listed.append(Accessor(bufferView=len(views), componentType=FLOAT, count=count, type="MAT4"))
    views.append(document.append(matrix.T.astype("<f4").tobytes() * count))
