"""The addresses of buffers and images: data that is embedded, or a file. Nothing is ever fetched."""

import base64
import os
import re
from pathlib import Path, PurePath
from urllib.parse import quote, unquote, unquote_to_bytes

from ..damage import damaged_file
from .glb import Bytes

_LOCAL_FILE = re.compile(r"file:(//(localhost)?)?(/(?=[a-z]:/))?(?=/|[a-z]:/)", re.IGNORECASE)
# A scheme has two letters or more, since one is a drive. After two slashes comes a host.
_REMOTE = re.compile(r"[a-z][a-z0-9+.-]+:/|//", re.IGNORECASE)


def is_data(uri: str) -> bool:
    return uri[:5].lower() == "data:"


def decoded(uri: str) -> bytes:
    """The content of a data URI."""
    header, _, text = uri.partition(",")
    content = unquote_to_bytes(text.encode(errors="replace"))
    if not header.lower().endswith(";base64"):
        return content
    try:
        bare = content.translate(bytes.maketrans(b"-_", b"+/"), delete=b" \t\r\n").rstrip(b"=")
        return base64.b64decode(bare + b"=" * (-len(bare) % 4), validate=True)
    except ValueError:
        raise damaged_file("its embedded data is not valid Base64") from None


def encoded(data: Bytes, like: str) -> str:
    """A data URI with the media type of another."""
    header = like.partition(",")[0].removesuffix(";base64")
    return f"{header};base64,{base64.b64encode(data).decode()}"


def file_of(uri: str, folder: Path) -> Path | None:
    """The file that an address names, which may not exist. None if it is on a network."""
    written = uri.replace("\\", "/")
    if local := _LOCAL_FILE.match(written):
        written = written[local.end() :]
    name = unquote(written, errors="surrogateescape").replace("\\", "/")
    if _REMOTE.match(name):
        return None
    # Some exporters do not escape a name such as `100%25.png`, and some drop `link/..` as mere text.
    candidates = [folder / name, Path(os.path.normpath(folder / name)), folder / written]
    return next(filter(os.path.isfile, candidates), candidates[0])


def of_path(relative: PurePath) -> str:
    return quote(os.fsencode(relative.as_posix()))
