"""What a command has to show, as aligned text for people or as JSON for programs."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..core.quaternion import Quaternion

# Exit statuses
SUCCESS, FAILED, WRONG_USAGE, SOME_FAILED = range(4)

_DECIMALS = 12


@dataclass
class Result:
    values: dict[str, object] = field(default_factory=dict)
    rows: list[tuple[str, str]] = field(default_factory=list)
    saved: bool = False  # whether a file was written
    status: int = SUCCESS

    def add(self, key: str, value: object, label: str = "", text: str = "") -> None:
        """A value under its JSON key and, if it has a text, a row for people."""
        self.values[key] = value
        if text:
            self.rows.append((label, text))

    def add_rotation(self, rotation: Quaternion) -> None:
        matrix, euler = rotation.to_matrix(), rotation.to_euler(degrees=True)
        axis, angle = rotation.to_axis_angle(degrees=True)
        self.add("quaternion_wxyz", rotation.wxyz.tolist(), "quaternion w x y z", numbers(rotation.wxyz))
        self.add("matrix", matrix.tolist(), "matrix", _table(matrix))
        self.add("axis", axis.tolist(), "axis", numbers(axis))
        self.add("angle_degrees", float(angle), "angle, degrees", numbers([float(angle)]))
        self.add("euler_xyz_degrees", euler.tolist(), "Euler XYZ, degrees", numbers(euler))

    def as_json(self) -> str:
        return json.dumps(self.values, allow_nan=False)

    def as_text(self) -> str:
        width = max(len(label) for label, _ in self.rows) + 2
        indented = "\n" + " " * width
        return "\n".join(label.ljust(width) + indented.join(text.splitlines()) for label, text in self.rows)


def numbers(values: Iterable[float]) -> str:
    return "  ".join(map(_number, values))


def _number(value: float) -> str:
    if abs(value) >= 1e4:  # Twelve decimals would be more digits than a float has.
        return f"{value:.15g}"
    return np.format_float_positional(round(float(value), _DECIMALS) + 0.0, trim="-")


def _table(rows: Iterable[Iterable[float]]) -> str:
    """Columns in which the first digits line up, with room for a minus sign where one is needed."""
    columns = []
    for values in zip(*rows, strict=True):
        cells = [_number(value) for value in values]
        if any(cell.startswith("-") for cell in cells):
            cells = [cell if cell.startswith("-") else f" {cell}" for cell in cells]
        width = max(map(len, cells))
        columns.append([cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
