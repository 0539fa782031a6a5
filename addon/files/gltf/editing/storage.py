"""Finds room in the buffers for new elements, and takes out the ones that they replace.

No buffer view is ever removed or renumbered, since an unknown extension may refer to it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from ....core.arrays import Mask
from ..document import Document
from ..schema import BufferView, ByteRange, Gltf, InView
from ..spans import Elements, Part, Span, aligned, compressed_ranges, end_of, parts

_WORD = 4  # Bytes are cut out in whole words, which keeps all that follows aligned.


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

    def replace(self, old: Part, elements: Elements, is_sparse: bool) -> None:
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


def _stored_parts(json: Gltf) -> Iterator[Part]:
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
        for stored in [] if index in plain else [view, *compressed_ranges(view)]:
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


def _cut(document: Document, buffer: int, spare: Mask, stored: list[Part]) -> None:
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
