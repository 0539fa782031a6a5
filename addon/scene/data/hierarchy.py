"""How the items of a selection depend on each other, through any unselected links in between."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Indices
from .dependencies import FREE, Dependencies, DependencyReader, Node


class _Standing(NamedTuple):
    level: int = 0
    carrier: int = -1
    rigid: bool = True
    nested: bool = False


_ALONE = _Standing()


class Hierarchy:
    """
    level:    the length of the longest chain of items that an item depends on
    carrier:  the nearest item that carries it along, or −1
    rigid:    whether it is certain to follow that carrier
    nested:   whether one of its parents, however far up, is an item
    """

    def __init__(self, items: Sequence[Node]) -> None:
        self.reader = DependencyReader()
        self.links = [self.reader.links(item) for item in items]
        self.influenced = np.zeros(len(items), dtype=bool)
        self._items = items
        self._standings: dict[Node, _Standing] = {}
        table = np.tile(_ALONE, (len(items), 1))
        for row, links in enumerate(self.links):
            if links is not FREE:
                table[row], self.influenced[row] = self._resolve(items[row]), bool(links.influences)
        self.level, self.carrier = table[:, 0], table[:, 1]
        self.rigid, self.nested = table[:, 2] != 0, table[:, 3] != 0

    @cached_property
    def _rows(self) -> dict[Node, int]:
        return {item: row for row, item in enumerate(self._items)}

    def nodes(self) -> list[Node]:
        """The items, and everything that they depend on."""
        return list({**self._rows, **self._standings})

    def levels(self) -> list[Indices]:
        """The rows of each level, from the top down."""
        order = np.argsort(self.level, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.level[order])) + 1)

    def _resolve(self, start: Node) -> _Standing:
        # A stack of our own, since a chain of parents can be deeper than Python's.
        stack: list[tuple[Node, Dependencies | None]] = [(start, None)]
        while stack:
            node, links = stack.pop()
            if links is not None:
                self._standings[node] = self._standing(node, links)
            elif node not in self._standings:
                self._standings[node] = _ALONE  # What a dependency cycle will find here.
                links = self.links[self._rows[node]] if node in self._rows else self.reader.links(node)
                stack.append((node, links))
                stack.extend((other, None) for other in (*links.watched, links.parent) if other is not None)
        return self._standings[start]

    def _standing(self, node: Node, links: Dependencies) -> _Standing:
        above = [other for other in (links.parent, *links.watched) if other not in (None, node)]
        if not above:
            return _ALONE
        level = max(self._standings[other].level + (other in self._rows) for other in above)
        nested = links.parent in self._rows or self._standings.get(links.parent, _ALONE).nested
        for link in (links.carrier, links.parent):
            if link in self._rows and link != node:
                return _Standing(level, self._rows[link], links.rigid, nested)
            further = self._standings.get(link, _ALONE)
            if further.carrier >= 0:
                return _Standing(level, further.carrier, links.rigid and further.rigid, nested)
        return _Standing(level, -1, False, nested)
