"""How R packs a saved file: its compression, and the first bytes that tell its form."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

DAMAGE = (EOFError, OSError, lzma.LZMAError, zlib.error)
_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_START = re.compile(
    rb"(?P<workspace>RD[ABX]\d\r?\n)?(?P<form>[ABX])\r?\n(?=\0\0\0.|.\0\0\0|\d\r?\n\d{6}\r?\n)",
    re.DOTALL,
)
_LONGEST_START = 32  # bytes


class Packed(NamedTuple):
    stream: io.BufferedReader  # it unpacks only as far as it is read
    form: str  # A for text, B or X for binary
    is_workspace: bool  # of `save`, with named objects, and not of `saveRDS`


def _unpacking(content: bytes) -> io.BufferedReader:
    file = io.BytesIO(content)
    for mark, unpack in _COMPRESSIONS.items():
        if content.startswith(mark):
            return io.BufferedReader(unpack(file))
    return io.BufferedReader(file)


def opened(content: bytes) -> Packed | None:
    """At its first number. None if R did not save it."""
    try:
        start = _START.match(_unpacking(content).read(_LONGEST_START))
    except (*DAMAGE, MemoryError):
        return None
    if start is None:
        return None
    stream = _unpacking(content)
    stream.read(start.end())
    return Packed(stream, start["form"].decode(), bool(start["workspace"]))
