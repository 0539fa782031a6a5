"""How the items of a selection depend on each other, through any unselected items in between."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Indices, Mask
from .dependencies import INDEPENDENT, Dependencies, DependencyReader
from .items import Item


class _Position(NamedTuple):
    level: int = 0
    carrier: int = -1
    rigid: bool = True
    nested: bool = False


_ROOT = _Position()


class Hierarchy:
    """
    level:       the length of the longest chain of selected items that an item depends on
    carrier:     the row of the nearest selected item that carries it along, or −1
    rigid:       whether it is certain to follow that carrier
    nested:      whether one of its parents, however far up, is selected
    children:    the rows that have a parent, selected or not
    influenced:  whether a constraint, a driver or a simulation has a say in its transform
    """

    def __init__(self, items: Sequence[Item]) -> None:
        self.reader = DependencyReader()
        self.dependencies = [self.reader.read(item) for item in items]
        self.influenced = np.zeros(len(items), dtype=bool)
        self._items = items
        self._positions: dict[Item | None, _Position] = {}
        table, children = np.tile(_ROOT, (len(items), 1)), []
        for row, dependencies in enumerate(self.dependencies):
            if dependencies is not INDEPENDENT:
                table[row], self.influenced[row] = self._resolve(items[row]), bool(dependencies.influences)
                if dependencies.parent is not None:
                    children.append(row)
        self.children = np.array(children, dtype=np.intp)
        self.level, self.carrier = table[:, 0], table[:, 1]
        self.rigid, self.nested = table[:, 2] != 0, table[:, 3] != 0

    @cached_property
    def _rows(self) -> dict[Item | None, int]:
        return {item: row for row, item in enumerate(self._items)}

    @property
    def reacts(self) -> Mask:
        """The rows that have a constraint or a driver whose target another selected item moves."""
        looks = [bool(found.targets) and not found.rigid for found in self.dependencies]
        return np.asarray(np.array(looks, dtype=bool) & (self.level > 0))

    def levels(self) -> list[Indices]:
        """The rows of each level, from the top down: the order in which anything is handed down."""
        return by_level(self.level)

    def hand_down(self, values: Indices | Array, rows: Indices) -> None:
        """Give each of the rows its carrier's value, if it has a carrier."""
        carried = rows[self.carrier[rows] >= 0]
        values[carried] = values[self.carrier[carried]]

    def leaders(self, carrying: Mask) -> Indices:
        """For each row, the topmost of the `carrying` rows that take it along, or itself."""
        leaders = np.arange(len(self.carrier))
        for rows in self.levels()[1:]:
            self.hand_down(leaders, rows[carrying[self.carrier[rows]]])
        return leaders

    def influences(self, row: int) -> str:
        return " or ".join(self.dependencies[row].influences)

    def _resolve(self, start: Item) -> _Position:
        # A stack of our own, since a chain of parents can be deeper than Python's.
        stack: list[tuple[Item, Dependencies | None]] = [(start, None)]
        while stack:
            item, found = stack.pop()
            if found is not None:
                self._positions[item] = self._position(item, found)
            elif item not in self._positions:
                self._positions[item] = _ROOT  # What a dependency cycle will find here.
                found = self.dependencies[self._rows[item]] if item in self._rows else self.reader.read(item)
                stack.append((item, found))
                stack.extend((other, None) for other in (*found.targets, found.parent) if other is not None)
        return self._positions[start]

    def _position(self, item: Item, found: Dependencies) -> _Position:
        above = [other for other in (found.parent, *found.targets) if other not in (None, item)]
        if not above:
            return _ROOT
        level = max(self._positions[other].level + (other in self._rows) for other in above)
        nested = found.parent in self._rows or self._positions.get(found.parent, _ROOT).nested
        for link in (found.carrier, found.parent):
            if link in self._rows and link != item:
                return _Position(level, self._rows[link], found.rigid, nested)
            further = self._positions.get(link, _ROOT)
            if further.carrier >= 0:
                return _Position(level, further.carrier, found.rigid and further.rigid, nested)
        return _Position(level, -1, False, nested)


def by_level(level: Indices) -> list[Indices]:
    """The indices that have each level, the lowest level first."""
    order = np.argsort(level, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(level[order])) + 1)
