"""The parser of `rdata`, held to limits, and taught to pass over all that is not data.

It builds on that library's private classes, so pyproject.toml holds it to one minor version.
"""

import io
import struct
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from rdata.parser import RObject, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import Parser, parse_r_object_info
from rdata.parser._xdr import ParserXDR

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.data import limits
from halibut_engine.formats.importing.r.packing import DAMAGE, Packed

MOST_PIECES = 2_000_000  # vectors, strings and calls
_LIGHT = 0.2  # of a piece, for what takes time but no memory
DEEPEST = 2000
_LEVELS_PER_THREAD = 100
_MISREAD = (ArithmeticError, AssertionError, LookupError, RuntimeError, ValueError, struct.error)
_LONGEST_LINE = 1_000_000  # of a file that is saved as text
_PAIRS = {
    kind.value
    for kind in (
        *(RObjectType.LIST, RObjectType.LANG, RObjectType.CLO),
        *(RObjectType.PROM, RObjectType.DOT),
    )
}
# R's codes for what `rdata` does not know.
_PERSISTENT, _PACKAGE, _BASE_NAMESPACE, _UNBOUND = 247, 248, 250, 252
_NULL, _REFERENCE = RObjectType.NILVALUE.value, RObjectType.REF.value
_REPEAT, _FIRST_OF_REPEATS = RObjectType.BCREPREF.value, RObjectType.BCREPDEF.value
_HAS_ATTRIBUTES, _HAS_TAG = 0x200, 0x400
_CALLS_WITH_ATTRIBUTES = {RObjectType.ATTRLANG.value, RObjectType.ATTRLIST.value}
_CALLS = {RObjectType.LANG.value, RObjectType.LIST.value, *_CALLS_WITH_ATTRIBUTES}
_NOTHING = RObject(parse_r_object_info(_NULL), None, None)
_PASSED_OVER = RObject(parse_r_object_info(RObjectType.ANY.value), None, None)


class _OverLimit(Exception):
    pass


def parsed(packed: Packed, file: str, monitor: Monitor) -> RObject:
    """The value of a pairlist is a flat list of (tag, item), and ALTREP is left unexpanded."""
    try:
        forms: dict[str, type[_Limited]] = {"A": _Text, "B": _Native, "X": _Portable}
        parser = forms[packed.form](packed.stream, monitor)
        found = parser.parse_all().object
        parser.check_complete()  # which also tests the compression's checksum
        return found
    except (_OverLimit, MemoryError) as error:
        raise InputError(
            f"{file} {str(error) or 'does not fit in the memory'}. In R, save the assessment "
            'alone, as with saveRDS(fit, "fit.rds").'
        ) from None
    except (*DAMAGE, *_MISREAD):
        raise InputError(
            f"{file} was saved from R, but is damaged or cut short. Copy it again, or save it "
            "again in R."
        ) from None


class _Limited(Parser):
    file: Any

    def __init__(self, stream: io.BufferedReader, monitor: Monitor) -> None:
        Parser.__init__(self, expand_altrep=False)  # a few bytes of it can stand for gigabytes
        self.file, self._monitor = stream, monitor
        self._references: list[RObject] = []
        self._unread: int | None = None
        self._bytes, self._pieces, self._depth = 0, 0.0, 0

    def _take_bytes(self, count: int) -> None:
        self._bytes += count
        if count < 0:
            raise ValueError("a negative length")
        if count > limits.LARGEST_FILE:
            raise _OverLimit(f"holds a vector over the limit of {limits.LARGEST_FILE // 10**6} MB")
        if self._bytes > limits.LARGEST_UNPACKED:
            raise _OverLimit(f"unpacks to over the limit of {limits.LARGEST_UNPACKED // 10**6} MB")

    def _take_pieces(self, count: float) -> None:
        self._monitor.check()
        self._pieces += count
        if self._pieces > MOST_PIECES:
            raise _OverLimit(f"holds over the limit of {MOST_PIECES:,} pieces")

    def _deeper(self, read: Callable[..., RObject], *arguments: Any) -> RObject:
        self._take_pieces(_LIGHT)
        self._depth += 1
        if self._depth > DEEPEST:
            raise _OverLimit(f"is nested over the limit of {DEEPEST:,} levels")
        if self._depth % _LEVELS_PER_THREAD:
            found = read(*arguments)
        else:
            # A new thread has a new stack. Raising Python's recursion limit would raise it for
            # every thread, and let another crash.
            self._take_pieces(100)
            with ThreadPoolExecutor(1) as thread:
                found = thread.submit(read, *arguments).result()
        self._depth -= 1
        return found

    def parse_int(self) -> int:
        unread, self._unread = self._unread, None
        return self._next_int() if unread is None else unread

    def _next_int(self) -> int:
        return super().parse_int()

    def _parse_array(self, dtype: Any) -> Any:
        length = self.parse_int()
        if length == -1:  # a long vector, whose length has two halves
            length = (self.parse_int() << 32) + self.parse_int() % 2**32
        self._take_bytes(length * np.dtype(dtype).itemsize)
        values = self._parse_array_values(dtype, length)
        if len(values) < length:
            raise EOFError
        return values

    def parse_string(self, length: int) -> bytes:
        self._take_bytes(length)
        return super().parse_string(length)  # type: ignore[safe-super]

    def parse_R_object(self, *_: Any, **__: Any) -> RObject:
        flags = self.parse_int()
        if flags == _NULL or flags & 0xFF == _REFERENCE:  # most of a function is these
            self._take_pieces(_LIGHT)
            place = flags >> 8
            return _NOTHING if flags == _NULL else self._references[(place or self.parse_int()) - 1]
        return self._deeper(self._object, flags)

    def _object(self, flags: int) -> RObject:
        self._take_pieces(1 - _LIGHT)
        kind = flags & 0xFF
        if kind in _PAIRS:
            return self._pairs(flags)
        if kind in (_BASE_NAMESPACE, _UNBOUND):
            return _PASSED_OVER
        if kind in (_PERSISTENT, _PACKAGE):
            kind = flags = RObjectType.NAMESPACE.value  # which is written alike
        if kind == RObjectType.BCODE.value:
            self.parse_int()
            self._byte_code()
        elif kind == RObjectType.RAW.value:
            self._parse_array(np.uint8)
        elif kind == RObjectType.WEAKREF.value:
            self._references.append(_PASSED_OVER)
        else:
            if flags & _HAS_TAG:
                raise ValueError("only pairs have tags")
            self._unread = flags
            return super().parse_R_object(self._references)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object()
        return _PASSED_OVER

    def _pairs(self, flags: int) -> RObject:
        """In a loop, since a long list is no deep one."""
        found = RObject(parse_r_object_info(flags), [], None)
        while flags & 0xFF in _PAIRS:
            attributes = self.parse_R_object() if flags & _HAS_ATTRIBUTES else None
            found.attributes = found.attributes or attributes
            tag = self.parse_R_object() if flags & _HAS_TAG else None
            found.value.append((tag, self.parse_R_object()))
            flags = self.parse_int()
        if flags != _NULL:
            self._unread = flags
            found.value.append((None, self.parse_R_object()))
        return found

    def _byte_code(self) -> RObject:
        self.parse_R_object()
        for _ in range(self.parse_int()):
            kind = self.parse_int()
            if kind == RObjectType.BCODE.value:
                self._deeper(self._byte_code)
            else:
                self._deeper(self._constant, kind)
        return _PASSED_OVER

    def _constant(self, kind: int) -> RObject:
        """Byte code writes its calls in a form of its own, with a table of repeats."""
        while kind in _CALLS or kind == _FIRST_OF_REPEATS:
            if kind == _FIRST_OF_REPEATS:
                self.parse_int()
                kind = self.parse_int()
            if kind in _CALLS_WITH_ATTRIBUTES:
                self.parse_R_object()
            self.parse_R_object()
            self._deeper(self._constant, self.parse_int())
            kind = self.parse_int()
        if kind == _REPEAT:
            self.parse_int()
        else:
            self.parse_R_object()
        return _PASSED_OVER


class _Portable(_Limited, ParserXDR):
    def _next_int(self) -> int:
        return struct.unpack(">i", self.file.read(4))[0]  # many times faster than by NumPy


class _Native(_Limited, ParserBinary):
    def __init__(self, stream: io.BufferedReader, monitor: Monitor) -> None:
        super().__init__(stream, monitor)
        self.byteorder = self._detect_byteorder(memoryview(stream.peek(4)))


class _Text(_Limited, ParserASCII):
    def _readline(self) -> str:
        self._take_pieces(_LIGHT)
        line = self.file.readline(_LONGEST_LINE)
        if not line.endswith(b"\n"):
            raise EOFError
        return line.decode("ascii").rstrip("\r\n")

    def _next_int(self) -> int:
        return int(self._readline())

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        if dtype is np.uint8:
            return np.array([int(self._readline(), 16) for _ in range(length)], dtype)
        return super()._parse_array_values(dtype, length)

    def check_complete(self) -> None:
        if self.file.read(100).strip():
            raise ValueError("there is more")
