"""Making one self-contained .glb of a .gltf."""

import os
import re
from pathlib import Path

from ....core.errors import ExactRotateError
from .. import uris
from ..document import Document
from ..limits import MAX_BYTES, require_within
from ..schema import MESHOPT
from ..spans import compressed_ranges

_SIGNATURES = {
    "image/png": rb"\x89PNG",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/webp": rb"RIFF....WEBP",
    "image/ktx2": rb"\xabKTX 20",
    "image/avif": rb"....ftypavi",
    "image/vnd-ms.dds": rb"DDS ",
}
_SIGNATURE_BYTES = 12


def image_type(content: bytes | Path) -> str | None:
    """The media type, if it is one that glTF or an extension of it has."""
    if isinstance(content, Path):
        with content.open("rb") as file:
            content = file.read(_SIGNATURE_BYTES)
    return next((name for name, start in _SIGNATURES.items() if re.match(start, content, re.DOTALL)), None)


def merge_buffers(document: Document) -> None:
    """All that have data become the first, with no address. That is the one which a .glb holds."""
    json = document.json
    filled = [index for index, data in enumerate(document.buffers) if data is not None]
    if not filled:
        return
    # A buffer that is marked as the fallback for meshopt must not hold the compressed data.
    first = min(
        filled, key=lambda index: any(it in MESHOPT for it in json["buffers"][index].get("extensions", {}))
    )
    order = [first, *(index for index, data in enumerate(document.buffers) if data is None)]
    others = [index for index in filled if index != first]
    starts = {index: document.append(document.buffer(index), first)["byteOffset"] for index in others}
    numbers = {index: number for number, index in enumerate(order)}
    for view in json.get("bufferViews", []):
        for stored in (view, *compressed_ranges(view)):
            if stored["buffer"] in starts:
                stored["byteOffset"] = stored.get("byteOffset", 0) + starts[stored["buffer"]]
            stored["buffer"] = numbers.get(stored["buffer"], 0)
    json["buffers"] = [json["buffers"][index] for index in order]
    document.buffers = [document.buffers[index] for index in order]
    json["buffers"][0].pop("uri", None)
    json["buffers"][0]["byteLength"] = len(document.buffer(0))


def embed_images(document: Document) -> None:
    """One that cannot be found, or is of another type, keeps its address."""
    embedded: dict[bytes | Path, int] = {}
    for image in document.json.get("images", []):
        source = _source(image.get("uri", ""), document.path.parent)
        media_type = source and image_type(source)
        if not source or not media_type:
            continue
        if source not in embedded:
            size = source.stat().st_size if isinstance(source, Path) else len(source)
            so_far = sum(len(data or b"") for data in document.buffers)
            require_within(MAX_BYTES, so_far + size, "the result's size in bytes")
            views = document.json.setdefault("bufferViews", [])
            embedded[source] = len(views)
            views.append(document.append(source.read_bytes() if isinstance(source, Path) else source))
        del image["uri"]
        image["bufferView"] = embedded[source]
        image["mimeType"] = media_type


def _source(uri: str, folder: Path) -> bytes | Path | None:
    if not uris.is_data(uri):
        path = uris.file_of(uri, folder)
        return path.resolve() if path and os.path.isfile(path) else None
    try:
        return uris.decoded(uri)
    except ExactRotateError as error:
        raise ExactRotateError(f"an image is damaged: {error}") from None
