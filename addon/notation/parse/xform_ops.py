"""USD's and OpenGL's transforms, which are products of operations in a stated order."""

import re

import numpy as np

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ..decode import require_finite, square, value
from ..errors import several
from ..items import PLAIN, Item
from ..tools import TOOLS

MAX_OPERATIONS = 64

_ORDER = re.compile(r"xformOpOrder\s*+=\s*+\[([^\[\]]*+)\]")
_INVERT = "!invert!"
_RESET = '!resetXformStack!"'  # USD ignores the operations before it.
# Calls that multiply in the order in which they stand. A name such as `global_position` is not one.
_GL_CALL = re.compile(r"gl(?:rotate|translate|scale|loadmatrix|multmatrix|m::)", re.IGNORECASE)


def flattened(items: list[Item], text: str) -> tuple[list[Item], list[str]]:
    """The items as a location, a rotation and a scale that apply in the usual order, and notes on that."""
    if orders := _ORDER.findall(text):
        return _usd(items, orders)
    if all(_GL_CALL.match(item.word) for item in items) and sum(item.is_rotation for item in items) == 1:
        return _product([(item, False) for item in items])
    return items, []


def multiplied(factors: list[Item]) -> list[Item]:
    return _product([(item, False) for item in factors])[0]


def _usd(items: list[Item], orders: list[str]) -> tuple[list[Item], list[str]]:
    operations = [item for item in items if item.word.startswith("xformOp:")]
    by_name = {item.word: item for item in operations}
    if len(orders) > 1 or len(by_name) < len(operations):
        raise several(max(len(orders), 2), "transforms")
    names = re.findall(r'"((?:!invert!)?xformOp:[^"]*+)"', orders[0].rpartition(_RESET)[2])
    stack = []
    for name in names:
        if (item := by_name.get(name.removeprefix(_INVERT))) is None:
            raise ExactRotateError(
                f"xformOpOrder lists {name:.60}, but the text has no value for it; paste the whole prim"
            )
        stack.append((item, name.startswith(_INVERT)))
    if not any(item.is_rotation for item, _ in stack):
        raise ExactRotateError(
            "xformOpOrder lists no rotation, so USD applies none; add the rotation to that list"
        )
    result, notes = _product(stack)
    if unused := sorted(by_name.keys() - {item.word for item, _ in stack}):
        notes.append(f"{', '.join(unused):.200} left out, as xformOpOrder does not apply it")
    return result, notes


def _product(stack: list[tuple[Item, bool]]) -> tuple[list[Item], list[str]]:
    if len(stack) > MAX_OPERATIONS:
        raise ExactRotateError(f"the transform has {len(stack):,} operations; the limit is {MAX_OPERATIONS}")
    kinds = "".join("?" if inverse else "t" if item.is_rotation else item.kind[0] for item, inverse in stack)
    has_matrix = any(item.kind == "matrix" for item, _ in stack)
    if len(stack) == 1 or (kinds in ("lt", "ts", "lts") and not has_matrix):
        return [item for item, _ in stack], []
    product = np.eye(4)
    for item, inverse in stack:
        try:
            with np.errstate(all="ignore"):  # An overflow is refused when the product is read.
                product = product @ (np.linalg.inv(_matrix(item)) if inverse else _matrix(item))
        except np.linalg.LinAlgError:
            raise ExactRotateError(
                f"{item.word:.60} is singular, so it cannot be inverted; correct it"
            ) from None
    size = 4 if has_matrix or any(item.kind == "location" for item, _ in stack) else 3
    item = Item("matrix", tuple(product[:size, :size].ravel().tolist()), "rows", tools=PLAIN, decimals=15)
    return [item], [f"the product of {len(stack)} operations"]


def _matrix(item: Item) -> Array:
    require_finite(item)
    matrix = np.eye(4)
    if item.kind == "location":
        matrix[:3, 3] = item.values
    elif item.kind == "scale":
        matrix[:3, :3] = np.diag(item.values)
    elif item.kind == "matrix":
        given, _ = square(item, TOOLS["usd"])
        matrix[: len(given), : len(given)] = given
    else:
        matrix = value(item, TOOLS["usd"]).placement.rotation.to_matrix()
    return matrix
