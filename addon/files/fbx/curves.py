"""The keys of a translation, a rotation or a scale, in every take and layer."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Array, Mask
from ..damage import damaged_file
from .document import Connection, FbxDocument, FbxObject
from .matrices import SCALE_NOISE, Obstacle, is_identity, is_uniform
from .records import Record

_AXES = ("d|X", "d|Y", "d|Z")
# A key's flags: the interpolation up to the next key, and how its tangent is found.
_CONSTANT, _LINEAR, _CUBIC = 0x2, 0x4, 0x8
_TCB, _USER, _BROKEN = 0x200, 0x400, 0x800
_CLAMPED, _TIME_INDEPENDENT, _NO_OVERSHOOT = 0x1000, 0x2000, 0x4000
_WEIGHTED, _VELOCITY = 0x0300_0000, 0x3000_0000
_DEFAULT_WEIGHTS = 3333 << 16 | 3333  # Two weights, in ten-thousandths, share the bits of one float.
_MAX_BIAS = 500  # Past this, an automatic tangent gains a slope that does not depend on the values.


@dataclass(frozen=True)
class KeyCurve:
    """The keys of one axis. Each has four attributes, of which the first two are often slopes."""

    record: Record
    times: NDArray[np.int64]
    values: Array
    flags: NDArray[np.int64]
    attributes: NDArray[np.float32]

    @classmethod
    def read(cls, record: Record, has_bit_patterns: bool) -> "KeyCurve":
        times, values = record.child("KeyTime").integers(), record.child("KeyValueFloat").floats()
        flags, repeats = record.child("KeyAttrFlags").integers(), record.child("KeyAttrRefCount").integers()
        stored = record.child("KeyAttrDataFloat")
        attributes = (
            stored.integers().astype(np.int32).view(np.float32) if has_bit_patterns else stored.singles()
        )
        ends = np.cumsum(repeats.clip(0, len(times)))
        is_whole = len(attributes) == 4 * len(flags) == 4 * len(repeats) and len(times) == len(values)
        if not is_whole or ends.max(initial=0) < len(times):
            raise damaged_file("the keys of one of its curves are not whole")
        runs = np.searchsorted(ends, np.arange(len(times)), side="right")
        return cls(record, times, values, flags[runs], attributes.reshape(-1, 4)[runs])

    def written(self, has_bit_patterns: bool) -> Record:
        """A copy of its record, with these keys."""
        record, bits = self.record.copy(), self.attributes.view(np.int32)
        is_new = np.ones(len(self.times), bool)
        is_new[1:] = (np.diff(self.flags) != 0) | (bits[1:] != bits[:-1]).any(axis=1)
        starts = np.flatnonzero(is_new)
        record.child("KeyTime").set_array(self.times)
        record.child("KeyValueFloat").set_array(self.values)
        record.child("KeyAttrFlags").set_array(self.flags[starts])
        record.child("KeyAttrDataFloat").set_array((bits if has_bit_patterns else self.attributes)[starts])
        record.child("KeyAttrRefCount").set_array(np.diff(starts, append=len(self.times)))
        return record

    @functools.cached_property
    def is_automatic(self) -> Mask:
        return np.asarray(self.flags & (_CUBIC | _TCB | _USER) == _CUBIC)

    @functools.cached_property
    def holds_slope(self) -> Mask:
        """Which attributes are slopes: a key's own, and the one that arrives at the next key.

        The others are weights, TCB values, or the bias of an automatic tangent.
        """
        is_tcb = self.flags & (_CUBIC | _TCB) == _CUBIC | _TCB
        mask = np.zeros((len(self.times), 4), bool)
        mask[:, 0] = ~is_tcb & ~self.is_automatic
        mask[:, 1] = ~is_tcb & ~np.append(self.is_automatic[1:], self.is_automatic[-1:])
        return mask

    @property
    def slopes(self) -> Array:
        return self.attributes[self.holds_slope].astype(np.float64)

    @property
    def bias(self) -> float:
        """The largest of any automatic tangent."""
        is_bias = ~self.holds_slope[:, :2] & (self.flags & _TCB == 0)[:, None]
        return float(np.abs(self.attributes[:, :2][is_bias]).max(initial=0))

    @property
    def extrapolation(self) -> list[object]:
        """How it continues before and after its keys. Empty if it stays constant there."""
        ends = [self.record.child(f"{end}-Extrapolation") for end in ("Pre", "Post")]
        modes = [it for it in ends if it.child("Type").value not in (None, "C", ord("C"))]
        return [(it.name, it.child("Type").value, it.child("Repetition").value) for it in modes]

    def is_level(self, tolerance: float = 0.0) -> bool:
        """Whether it keeps one value throughout."""
        if len(self.times) < 2:
            return True
        steepest = np.abs(self.slopes).max(initial=0)
        is_flat = np.ptp(self.values) <= tolerance and steepest <= 30 * tolerance  # within a frame
        return bool(is_flat) and self.bias <= _MAX_BIAS

    def matches(self, other: "KeyCurve") -> bool:
        """Whether only the values and the slopes differ."""
        if not (np.array_equal(self.times, other.times) and np.array_equal(self.flags, other.flags)):
            return False
        ours, theirs = (it.attributes.view(np.int32)[~self.holds_slope] for it in (self, other))
        return np.array_equal(ours, theirs) and self.extrapolation == other.extrapolation

    def with_values(self, values: Array, slopes: Array) -> "KeyCurve":
        attributes = self.attributes.copy()
        attributes[self.holds_slope] = slopes + 0.0
        return replace(self, values=values + 0.0, attributes=attributes)


def _weighted_sum(terms: list[tuple[float, KeyCurve]], offset: float, ticks: int) -> KeyCurve | None:
    """The curve that equals the sum at every moment, if there is one."""
    factors, curves = np.array([factor for factor, _ in terms]), [curve for _, curve in terms]
    first = curves[0]
    if any(curve.bias > _MAX_BIAS and (factor != 1 or len(terms) > 1) for factor, curve in terms):
        return None
    is_clamped = (first.is_automatic & (first.flags & (_CLAMPED | _NO_OVERSHOOT) != 0)).any()
    if len(curves) == 1 or (not is_clamped and all(map(first.matches, curves[1:]))):
        values, slopes = np.array([it.values for it in curves]), np.array([it.slopes for it in curves])
        return first.with_values(factors @ values + offset, factors @ slopes)
    if not all(map(_is_splittable, curves)):
        return None
    # Cubic pieces add up to a cubic piece, once every curve has a key wherever any has one.
    times = np.unique(np.concatenate([it.times for it in curves]))
    pieces = [_split(it, times, ticks) for it in curves]
    values, leaving, arriving = np.tensordot(factors, [numbers for numbers, _ in pieces], axes=1)
    is_curved = np.any([curved for _, curved in pieces], axis=0)
    attributes = np.zeros((len(times), 4), np.float32)
    attributes[:, 0], attributes[:, 1] = leaving, arriving
    attributes.view(np.int32)[:, 2] = _DEFAULT_WEIGHTS
    flags = np.where(is_curved, _CUBIC | _USER | _BROKEN, _LINEAR | _USER)
    return KeyCurve(first.record, times, values + offset, flags, attributes)


def _is_splittable(curve: KeyCurve) -> bool:
    """Whether it is made of plain cubic pieces that join, with slopes that we can work out."""
    flags, weights = curve.flags[:-1], curve.attributes.view(np.int32)[:-1, 2]
    jumps = (flags & _CONSTANT != 0) & (np.diff(curve.values) != 0)
    is_weighted = (flags & _WEIGHTED != 0) & (weights != _DEFAULT_WEIGHTS)
    is_special = (curve.flags & (_TCB | _VELOCITY) != 0) | (
        curve.is_automatic & (curve.flags & _CLAMPED != 0)
    )
    is_odd = (flags & _CUBIC != 0) & (is_weighted | is_special[:-1] | is_special[1:])
    is_ordered = (np.diff(curve.times) > 0).all()
    return bool(is_ordered and not (jumps.any() or is_odd.any() or curve.bias or curve.extrapolation))


def _automatic_slopes(curve: KeyCurve, spans: Array, chords: Array) -> Array:
    """The slope at each key if its tangent is automatic. `chords` are the slopes from key to key."""
    before, after = np.append(chords[0], chords), np.append(chords, chords[-1])
    span_before, span_after = np.append(spans[0], spans), np.append(spans, spans[-1])
    across = (before * span_before + after * span_after) / (span_before + span_after)
    slopes = np.where(curve.flags & _TIME_INDEPENDENT != 0, across, (before + after) / 2)
    steepest = 3 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    steepest[[0, -1]] = 0
    limited: Array = np.where(curve.flags & _NO_OVERSHOOT != 0, slopes.clip(-steepest, steepest), slopes)
    return limited


def _split(curve: KeyCurve, times: NDArray[np.int64], ticks: int) -> tuple[Array, Mask]:
    """The same curve with keys at `times`, which include its own.

    Returns rows of values, of slopes that leave each key and of slopes that arrive at the next, and which
    pieces are curved.
    """
    spans = np.diff(curve.times) / ticks
    chords, is_cubic = np.diff(curve.values) / spans, curve.flags[:-1] & _CUBIC != 0
    automatic = _automatic_slopes(curve, spans, chords)
    leaving = np.where(curve.is_automatic[:-1], automatic[:-1], curve.attributes[:-1, 0])
    arriving = np.where(curve.is_automatic[1:], automatic[1:], curve.attributes[:-1, 1])
    leaving, arriving = np.where(is_cubic, leaving, chords), np.where(is_cubic, arriving, chords)

    piece = (np.searchsorted(curve.times, times, side="right") - 1).clip(0, len(spans) - 1)
    is_inside = (curve.times[0] <= times) & (times < curve.times[-1])
    linear, span = leaving[piece], spans[piece]
    square, cube = (3 * chords - 2 * leaving - arriving)[piece], (leaving + arriving - 2 * chords)[piece]
    start = ((times - curve.times[piece]) / ticks / span).clip(0, 1)
    end = ((np.append(times[1:], times[-1]) - curve.times[piece]) / ticks / span).clip(0, 1)
    values = curve.values[piece] + span * start * (linear + start * (square + start * cube))
    slopes = [is_inside * (linear + at * (2 * square + 3 * at * cube)) for at in (start, end)]
    return np.array([values, *slopes]), is_inside & is_cubic[piece]


class KeyedProperty:
    """A vector property of a node, with its curve node from each layer that animates it."""

    def __init__(self, document: FbxDocument, node: FbxObject, name: str, default: float = 0.0) -> None:
        self._document, self._node, self._name, self._default = document, node, name, default
        self._has_bit_patterns = document.file.is_text and document.file.version >= 7200
        self.rest = node.properties.vector(name, default)
        links = document.inputs(node, "AnimationCurveNode")
        self._curve_nodes = list(dict.fromkeys(it.source for it in links if it.property == name))

    @property
    def is_layered(self) -> bool:
        """Layers add up or multiply, so an offset or a factor in each of them would count several times."""
        layers = (it for part in self._curve_nodes for it in self._document.targets(part, "AnimationLayer"))
        return not self._document.blended_layers.isdisjoint(layers)

    @property
    def start(self) -> Array:
        """The value at the start of the first take that animates it, as Blender shows it on import."""
        for curve_node in self._curve_nodes:
            layers = self._document.targets(curve_node, "AnimationLayer")
            if layers and self._document.blended_layers.isdisjoint(layers):
                return self._read(curve_node)[1]
        return self.rest

    def stays_at_rest(self, tolerance: float) -> bool:
        if self.is_layered:
            return False
        for curve_node in self._curve_nodes:
            curves, starts = self._read(curve_node)
            is_level = all(it.is_level(tolerance) for it in curves.values())
            if not is_level or np.abs(starts - self.rest).max() > tolerance:
                return False
        return True

    def keeps_proportions(self) -> bool:
        """Whether a scale's keys change all three axes by one factor."""
        rest = np.ones(3) if is_uniform(self.rest) else self.rest
        if not rest.all() or (self.is_layered and not is_uniform(self.rest)):
            return not self._curve_nodes
        for curve_node in self._curve_nodes:
            curves, starts = self._read(curve_node)
            if all(it.is_level(SCALE_NOISE * abs(starts[axis])) for axis, it in curves.items()):
                numbers = starts
            elif len(curves) == 3 and all(map(curves[0].matches, curves.values())):
                numbers = np.array([np.append(curves[axis].values, curves[axis].slopes) for axis in range(3)])
            else:
                return False
            relative = numbers.T / rest
            if not np.ptp(relative, axis=-1).max() <= SCALE_NOISE * np.abs(relative).max():
                return False
        return True

    def transform(self, matrix: Array, offset: Array, rest: Array | None = None) -> None:
        """Make it `matrix @ value + offset` at every moment. `rest` is the exact result at rest."""
        if is_identity(matrix) and not offset.any():
            return
        rest = matrix @ self.rest + offset if rest is None else rest
        self._node.properties.set_vector(self._name, rest, self._default)
        matrix = np.where(np.abs(matrix) > 1e-14 * np.abs(matrix).max(), matrix, 0.0)
        for curve_node in self._curve_nodes:
            if len(self._document.outputs(curve_node, "Model")) > 1:
                raise Obstacle(self._node.name, "shares its keys with another node", "export it again")
            if len(self._document.inputs(curve_node, "AnimationCurve")) > len(self._links(curve_node)):
                raise Obstacle(self._node.name, "has keys that belong to no axis", "export it again")
            self._transform_keys(curve_node, matrix, offset)

    def _links(self, curve_node: FbxObject) -> dict[int, Connection]:
        links = self._document.inputs(curve_node, "AnimationCurve")
        return {_AXES.index(it.property): it for it in links if it.property in _AXES}

    def _defaults(self, curve_node: FbxObject) -> Array:
        """The value of each axis that has no keys."""
        return np.array([curve_node.properties.number(name, self.rest[at]) for at, name in enumerate(_AXES)])

    def _read(self, curve_node: FbxObject) -> tuple[dict[int, KeyCurve], Array]:
        """The curve of each axis that has one, and the first value of every axis."""
        curves, starts = {}, self._defaults(curve_node)
        for axis, link in self._links(curve_node).items():
            curves[axis] = KeyCurve.read(link.source.record, self._has_bit_patterns)
            starts[axis] = next(iter(curves[axis].values), starts[axis])
        return curves, starts

    def _transform_keys(self, curve_node: FbxObject, matrix: Array, offset: Array) -> None:
        curves, starts = self._read(curve_node)
        moving = [axis for axis, curve in curves.items() if not curve.is_level()]
        starts[moving] = 0
        constants, defaults = matrix @ starts + offset, matrix @ self._defaults(curve_node) + offset
        records = {}
        for axis, factors in enumerate(matrix):
            curve_node.properties.set_number(_AXES[axis], defaults[axis])
            if factors.any():
                sources = [it for it in curves if factors[it]]
            else:  # The result is constant, so the axis keeps its own curve.
                sources = [axis] if axis in curves else []
            terms = [(factors[it], curves[it]) for it in sources if it in moving]
            if terms:
                curve = _weighted_sum(terms, constants[axis], self._document.ticks_per_second)
            elif sources:
                level = max((curves[it] for it in sources), key=lambda it: len(it.times))
                curve = level.with_values(np.full(len(level.times), constants[axis]), np.zeros(1))
            else:
                continue
            if curve is None:
                raise Obstacle(
                    self._node.name,
                    "has keys whose steps or tangents cannot be rotated or scaled exactly",
                    "export it with a key on every frame",
                )
            records[axis] = curve.written(self._has_bit_patterns)
            records[axis].child("Default").set(0, "D", [float(defaults[axis]) + 0.0])
        self._store(curve_node, records)

    def _store(self, curve_node: FbxObject, records: dict[int, Record]) -> None:
        """Put each axis's new keys into a curve. A curve whose axis no longer has keys is reused."""
        document, links = self._document, self._links(curve_node)
        spare = [link for axis, link in links.items() if axis not in records]
        for axis, record in records.items():
            link = links.get(axis) or (spare.pop() if spare else None)
            if link is None:
                document.connect(document.add(record), curve_node, _AXES[axis])
                continue
            curve = document.add(record) if document.is_shared(link.source) else link.source
            curve.record.children = record.children
            document.reconnect(link, curve, curve_node, _AXES[axis])
