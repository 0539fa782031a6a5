"""Gives accessors new values. One that is also needed as it is, or in another way, is copied."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple, cast

import numpy as np

from ...damage import damaged_file
from .. import accessors
from ..document import Document
from ..limits import MAX_BYTES, require_within
from ..schema import Accessor, Attributes, Gltf, InView, instance_attributes
from ..spans import COMPONENT_TYPES, FLOAT, Elements, Part, element_size, parts
from .affine import Affine
from .storage import Storage

_TYPE_NUMBERS = {dtype: number for number, dtype in COMPONENT_TYPES.items()}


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

        def put(place: InView, old: Part | None, new: Elements) -> None:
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
