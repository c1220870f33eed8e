"""Writes R's binary format, so that tests can make objects without R."""

import gzip
import struct
from typing import Any, NamedTuple

import numpy as np

START = b"X\n" + struct.pack(">3i", 2, 0x40000, 0x20300)


class Having(NamedTuple):
    """A value with attributes. Without a value, it is an S4 object with those slots."""

    value: Any
    attributes: dict


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def _string(text):
    return ints(0x8009, len(text.encode())) + text.encode()


def _pairs(named):
    pairs = (ints(0x402, 1) + _string(name) + written(value) for name, value in named.items())
    return b"".join(pairs) + ints(254)


def written(value):
    """A dict or a tuple is a list, and bytes are taken as they are."""
    value, attributes = value if isinstance(value, Having) else (value, {})
    if isinstance(value, bytes):
        return value
    if isinstance(value, dict):
        value, attributes = tuple(value.values()), {"names": list(value), **attributes}
    if value is None:
        kind, body = 25, b""
    elif isinstance(value, tuple):
        kind, body = 19, ints(len(value)) + b"".join(map(written, value))
    elif (array := np.atleast_1d(value)).dtype.kind == "U":
        kind, body = 16, ints(array.size) + b"".join(map(_string, array))
    else:
        kind, body = 14, ints(array.size) + array.astype(">f8").tobytes("F")
        attributes = {"dim": list(array.shape), **attributes} if array.ndim > 1 else attributes
    return ints(kind | 0x200) + body + _pairs(attributes) if attributes else ints(kind) + body


def save(path, **objects):
    path.write_bytes(gzip.compress(b"RDX2\n" + START + _pairs(objects), 1))
    return path
