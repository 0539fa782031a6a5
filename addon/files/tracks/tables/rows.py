"""The rows of a table that hold a pose."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Array, Indices, Mask
from ....core.errors import ExactRotateError
from ..common import rotations, stamps
from ..common.text import counted
from .table import Table


@dataclass(frozen=True)
class Rows:
    table: Table
    indices: Indices  # in the table
    values: Array  # the pose's numbers, a row each
    texts: dict[int, list[str]]  # by column

    @classmethod
    def read(cls, table: Table, numbers: Sequence[int], texts: Sequence[int], notes: list[str]) -> "Rows":
        """A row with no number of the pose at all is a moment at which tracking was lost."""
        values, strings = table.read(numbers, texts)
        rows = cls(table, np.arange(len(values)), values, dict(zip(texts, strings, strict=True)))
        empty = np.asarray(np.isnan(values).all(axis=1))
        if empty.all():
            raise ExactRotateError(
                f"from {table.line(0)} on, the columns of the pose are empty; choose another file"
            )
        if empty.any():
            first = table.line(int(empty.argmax()))
            notes.append(
                f"The track leaves out {counted(int(empty.sum()), 'row')} with no pose, first at {first}."
            )
            rows = rows.where(~empty)
        rotations.check_numbers(rows.values, rows.line, lambda place: table.title(numbers[place]))
        return rows

    def where(self, kept: Mask) -> "Rows":
        places = np.flatnonzero(kept).tolist()
        texts = {column: [cells[place] for place in places] for column, cells in self.texts.items()}
        return replace(self, indices=self.indices[kept], values=self.values[kept], texts=texts)

    def line(self, row: int) -> str:
        return self.table.line(int(self.indices[row]))

    def stamps(self, column: int) -> stamps.Stamps:
        title = self.table.title(column)
        return stamps.parse(
            self.texts[column], lambda row: f"{self.line(row)}, {title}", self.table.decimal_comma
        )
