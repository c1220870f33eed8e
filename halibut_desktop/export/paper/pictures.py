"""A figure's PNG file: carrying its tag, and telling whether it is still the one that was drawn."""

import base64
import io
import struct
import zlib
from typing import NamedTuple

from PIL import Image

from halibut_desktop.export.paper.tags import IN_TEXT, digest

_HEADER = 33  # bytes, after which any chunk may come
_THUMB, _ALIKE = (6, 6), 4  # shrunk to this, the same picture differs by fewer shades of grey


class Likeness(NamedTuple):
    width: int
    height: int
    pixels: str
    thumb: str

    @classmethod
    def of(cls, content: bytes) -> "Likeness | None":
        try:
            image = Image.open(io.BytesIO(content)).convert("RGB")
        except (OSError, ValueError, Image.DecompressionBombError):
            return None
        thumb = image.convert("L").resize(_THUMB, Image.Resampling.BOX).tobytes()
        return cls(*image.size, digest(image.tobytes()), base64.b64encode(thumb).decode())

    def is_copy_of(self, drawn: "Likeness") -> bool:
        """Word may lower a picture's resolution when it saves."""
        if self.width >= drawn.width:
            return self.pixels == drawn.pixels
        greys = zip(*(base64.b64decode(one.thumb) for one in (self, drawn)), strict=True)
        is_same_shape = abs(self.height - drawn.height * self.width / drawn.width) < 2
        return is_same_shape and all(abs(a - b) < _ALIKE for a, b in greys)


def with_code(png: bytes, code: str) -> bytes:
    chunk = b"tEXtComment\0" + code.encode() + b" "
    framed = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return png[:_HEADER] + framed + png[_HEADER:]


def code_in(content: bytes) -> str:
    found = IN_TEXT.search(content[:20_000].decode("latin-1"))
    return found[0] if found else ""
