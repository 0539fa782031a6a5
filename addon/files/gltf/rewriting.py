"""New values for accessors.

Every change to a position, a key or a matrix is an `Affine` map. `Rewrites` collects and applies them,
and `Storage` finds room for the results. No buffer view is ever removed or renumbered, since an unknown
extension may refer to it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple, cast

import numpy as np

from ...core.arrays import Array, Mask
from ...core.errors import ExactRotateError
from ..damage import damaged_file, require_within
from ..transforms import padded
from . import accessors
from .accessors import (
    AccessorPart,
    Elements,
    Span,
    aligned,
    as_floats,
    compressed_ranges,
    element_size,
    end_of,
    parts,
)
from .document import Document
from .schema import (
    COMPONENT_TYPES,
    FLOAT,
    MAX_BYTES,
    Accessor,
    Attributes,
    BufferView,
    ByteRange,
    Gltf,
    InView,
    instance_attributes,
)

TOO_LARGE = "a value would be too large for glTF's 32-bit numbers"
LARGEST = float(np.finfo(np.float32).max)
_TYPE_NUMBERS = {dtype: number for number, dtype in COMPONENT_TYPES.items()}
_WORD = 4  # Bytes are cut out in whole words, which keeps all that follows aligned.


class Affine:
    """matrix @ element + offset. It is hashable, so that all users of one map share one result."""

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
        return Affine(padded(self.matrix))

    def of_values(self, values: Array) -> Array:
        mapped = values @ self.matrix.T
        return mapped + self.offset if self.moves else mapped

    def of_elements(self, stored: Elements, accessor: Accessor, with_tangents: bool = False) -> Elements:
        """In the stored type where that can hold the result exactly, and else as floats.

        `with_tangents` means that each value lies between two tangents, which no offset changes.
        """
        if self.only_swaps and stored.dtype.kind == "f":
            return self._swapped(stored)
        whole = self._swapped_integers(stored, accessor) if self.only_swaps else None
        if whole is not None:
            return whole
        with np.errstate(invalid="ignore"):  # Real files have NaN among their normals and tangents.
            values = self.linear().of_values(as_floats(stored, accessor))
            values[slice(1, None, 3) if with_tangents else slice(None)] += self.offset
            if (np.isfinite(values) & (np.abs(values) > LARGEST)).any():
                raise ExactRotateError(TOO_LARGE)
            return values.astype("<f4")

    def _swapped(self, stored: Elements) -> Elements:
        """Swap with no arithmetic, so that each number keeps its bits but for the sign."""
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
        for narrow in map(swapped.astype, types):
            if (narrow == swapped).all():
                return narrow
        return None


class Factors(Affine):
    """A factor for each component of each element, where one map would not serve them all."""

    def __init__(self, factors: Array) -> None:
        super().__init__(np.eye(factors.shape[1]))
        self._factors, self._key = factors, factors.tobytes()
        self.only_swaps = self.is_identity = False

    def of_values(self, values: Array) -> Array:
        return values * self._factors


def is_signed_permutation(matrix: Array) -> bool:
    """For a rotation, this means that it is made of quarter turns."""
    sizes = np.abs(matrix)
    return bool(np.count_nonzero(sizes) == len(matrix) and (sizes.max(axis=1) == 1).all())


IDENTITY = Affine(np.eye(3))


class Storage:
    def __init__(self, document: Document) -> None:
        self._document = document
        stored = list(_stored_parts(document.json))
        self._users = Counter(place["bufferView"] for place, _ in stored)
        self._spans: dict[int, Counter[Span]] = defaultdict(Counter)
        for span in [*(span for _, span in stored), *_opaque_spans(document)]:
            self._spans[span.buffer][span] += 1
        self._claims: dict[int, bytearray] = {}
        self._vacated: dict[int, list[Span]] = defaultdict(list)

    def replace(self, old: AccessorPart, elements: Elements, is_sparse: bool) -> None:
        """Write over the old elements if they are as large, and nothing else reads their bytes."""
        place, span = old
        rows = elements.view(np.uint8)
        if rows.shape[1] == span.size and not (span.within(self._claims_on(span.buffer)) > 1).any():
            span.within(self._document.buffer(span.buffer))[:] = rows
            return
        self._vacated[span.buffer].append(span)
        index, views = place["bufferView"], self._document.json["bufferViews"]
        self._users[index] -= 1
        self.add(place, elements, is_sparse)
        if not self._users[index]:  # The old view would be left empty, so it becomes the new one.
            views[index].pop("byteStride", None)
            views[index].update(views.pop())
            place["bufferView"] = index

    def add(self, place: InView, elements: Elements, is_sparse: bool) -> None:
        """Store the elements in a new view, and point `place` to it."""
        views = self._document.json.setdefault("bufferViews", [])
        old = views[place["bufferView"]] if "bufferView" in place else BufferView()
        rows = elements.view(np.uint8)
        size = rows.shape[1]
        stride = size if is_sparse else aligned(size)  # as glTF asks of vertex attributes
        data = np.pad(rows, ((0, 0), (0, stride - size))).tobytes()
        view = self._document.append(data, old.get("buffer"))
        if stride != size:
            view["byteStride"] = stride
        if "target" in old:
            view["target"] = old["target"]
        place["bufferView"] = len(views)
        place.pop("byteOffset", None)
        views.append(view)

    def release(self) -> None:
        """Cut out the replaced elements. Those that are interleaved with others are set to zero."""
        if not self._vacated:
            return
        document = self._document
        stored = list(_stored_parts(document.json))
        in_use = {*(span for _, span in stored), *_opaque_spans(document)}
        for buffer, vacated in self._vacated.items():
            data = document.buffer(buffer)
            data += bytes(-len(data) % _WORD)
            spare = _clear(data, vacated, [span for span in in_use if span.buffer == buffer])
            _cut(document, buffer, spare, [part for part in stored if part.span.buffer == buffer])

    def _claims_on(self, buffer: int) -> bytearray:
        """For each byte, whether nothing reads it (0), one thing does (1), or several do (2)."""
        if buffer not in self._claims:
            self._claims[buffer] = bytearray(len(self._document.buffer(buffer)))
            for span, count in self._spans[buffer].items():
                claims = span.within(self._claims[buffer])
                claims += min(count, 2)
                np.minimum(claims, 2, out=claims)
        return self._claims[buffer]


def _stored_parts(json: Gltf) -> Iterator[AccessorPart]:
    for accessor in json.get("accessors", []):
        for part in parts(json, accessor):
            if not compressed_ranges(json["bufferViews"][part.place["bufferView"]]):
                yield part


def _opaque_spans(document: Document) -> Iterator[Span]:
    """The views that are not known to hold plain accessors alone, each as a single element."""
    json = document.json
    plain = {place["bufferView"] for place, _ in _stored_parts(json)}
    plain -= {image.get("bufferView") for image in json.get("images", [])}
    for index, view in enumerate(json.get("bufferViews", [])):
        if index in plain:
            continue
        for stored in (view, *compressed_ranges(view)):
            if end_of(stored) <= len(document.buffers[stored["buffer"]] or b""):
                size = stored["byteLength"]
                yield Span(stored["buffer"], stored.get("byteOffset", 0), size, size, 1)


def _clear(data: bytearray, vacated: list[Span], in_use: list[Span]) -> Mask:
    """Set the bytes to zero that are no longer read. Returns which words can be cut out."""
    marks = bytearray(len(data))
    spare = np.frombuffer(marks, np.bool_)
    for span in vacated:
        spare[span.start : aligned(span.end)] = True
    for span in in_use:
        span.within(marks)[:] = False
    np.frombuffer(data, np.uint8)[spare] = 0
    for span in in_use:
        spare[span.start : span.end] = False
    return np.asarray(spare.reshape(-1, _WORD).all(axis=1))


def _cut(document: Document, buffer: int, spare: Mask, stored: list[AccessorPart]) -> None:
    json, cut = document.json, np.flatnonzero(spare)

    def shifted(position: int) -> int:
        word, within = divmod(position, _WORD)
        is_cut = word < len(spare) and spare[word]
        return _WORD * (word - int(cut.searchsorted(word))) + (0 if is_cut else within)

    def move(holder: InView | ByteRange, offset: int) -> None:
        if offset != holder.get("byteOffset", 0):
            holder["byteOffset"] = offset

    for view in json["bufferViews"]:
        for extent in (view, *compressed_ranges(view)):
            if extent["buffer"] == buffer:
                start = shifted(extent.get("byteOffset", 0))
                extent["byteLength"] = shifted(end_of(extent)) - start
                move(extent, start)
    for place, span in stored:
        move(place, shifted(span.start) - json["bufferViews"][place["bufferView"]].get("byteOffset", 0))
    kept = bytearray(np.frombuffer(document.buffer(buffer), np.uint32)[~spare].data)
    document.buffers[buffer] = kept
    json["buffers"][buffer]["byteLength"] = len(kept)


class _Variant(NamedTuple):
    change: Affine
    with_tangents: bool


class _Use(NamedTuple):
    """A property whose value is the index of an accessor."""

    holder: Attributes
    key: str


class Rewrites:
    """Collects all changes first, since only then is it known which accessors can be overwritten."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._wanted: dict[int, dict[_Variant, list[_Use]]] = defaultdict(lambda: defaultdict(list))

    def add(
        self, holder: Mapping[str, object], key: str, change: Affine, what: str, with_tangents: bool = False
    ) -> None:
        """Ask for a change to the accessor `holder[key]`. `what` names it in a refusal."""
        if change.is_identity:
            return
        json, use = self._document.json, _Use(cast(Attributes, holder), key)
        index = use.holder[key]
        accessor = json["accessors"][index]
        accessors.require_readable(json, index, len(change.matrix), what)
        if with_tangents and accessor["count"] % 3:
            raise damaged_file(f"{what} is damaged: accessors[{index}] lacks two tangents for each key")
        if parts(json, accessor) or change.moves:  # Otherwise it is all zeros, and stays so.
            self._wanted[index][_Variant(change, with_tangents and change.moves)].append(use)

    def carry_out(self) -> None:
        if not self._wanted:
            return
        listed = self._document.json["accessors"]
        sizes = (
            element_size(listed[index]) * listed[index]["count"] * len(variants)
            for index, variants in self._wanted.items()
        )
        require_within(MAX_BYTES, sum(sizes), "the number of bytes that would change")
        storage, use_counts = Storage(self._document), Counter(_uses(self._document.json))
        for index, variants in self._wanted.items():
            accessor = listed[index]
            stored = accessors.elements(self._document, accessor)
            is_still_needed = sum(map(len, variants.values())) < use_counts[index]
            # The accessor itself comes last, as the copies are made from it.
            for number, (variant, uses) in reversed(list(enumerate(variants.items()))):
                elements = variant.change.of_elements(stored, accessor, variant.with_tangents)
                if number == 0 and not is_still_needed:
                    self._store(storage, accessor, elements, is_copy=False)
                    continue
                for holder, key in uses:
                    holder[key] = len(listed)
                listed.append(_copy(accessor))
                self._store(storage, listed[-1], elements, is_copy=True)
        storage.release()

    def _store(self, storage: Storage, accessor: Accessor, elements: Elements, is_copy: bool) -> None:
        """A sparse accessor stays sparse."""

        def put(place: InView, old: AccessorPart | None, new: Elements) -> None:
            if old is None or is_copy:
                storage.add(place, new, is_sparse=place is not accessor)
            else:
                storage.replace(old, new, is_sparse=place is not accessor)

        old = parts(self._document.json, accessor)
        unlisted = np.ones(len(elements), dtype=bool)
        if "sparse" in accessor:
            indices = accessors.sparse_indices(self._document, accessor)
            unlisted[indices] = False
            put(accessor["sparse"]["values"], old[-1], elements[indices])
        if "bufferView" in accessor:
            put(accessor, old[0], elements)
        elif elements[unlisted].any():
            put(accessor, None, elements)
        _describe(accessor, elements)


def _copy(accessor: Accessor) -> Accessor:
    copy = accessor.copy()
    if "sparse" in copy:
        copy["sparse"] = sparse = copy["sparse"].copy()
        sparse["indices"], sparse["values"] = sparse["indices"].copy(), sparse["values"].copy()
    return copy


def _describe(accessor: Accessor, elements: Elements) -> None:
    """Bring its component type and its bounds up to date."""
    accessor["componentType"] = _TYPE_NUMBERS[elements.dtype]
    if accessor["componentType"] == FLOAT:
        accessor.pop("normalized", None)
    if "min" not in accessor and "max" not in accessor:
        return
    columns = [column[np.isfinite(column)] for column in elements.T]
    accessor["min"] = [column.min().item() + 0 if len(column) else 0 for column in columns]
    accessor["max"] = [column.max().item() + 0 if len(column) else 0 for column in columns]


def _uses(json: Gltf) -> Iterator[int]:
    """The index of an accessor, as often as it is referred to."""
    for mesh in json.get("meshes", []):
        for primitive in mesh.get("primitives", []):
            for attributes in (primitive["attributes"], *primitive.get("targets", [])):
                yield from attributes.values()
            if "indices" in primitive:
                yield primitive["indices"]
    for node in json.get("nodes", []):
        yield from instance_attributes(node).values()
    for skin in json.get("skins", []):
        if "inverseBindMatrices" in skin:
            yield skin["inverseBindMatrices"]
    for animation in json.get("animations", []):
        for sampler in animation.get("samplers", []):
            yield from (sampler["input"], sampler["output"])
