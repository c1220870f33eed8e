"""A Word file that is changed in place. Whatever is not changed is written back byte for byte."""

import hashlib
import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from docx.opc.oxml import serialize_part_xml
from docx.oxml import parse_xml
from docx.oxml.ns import qn

from halibut_desktop.export.tables import bare
from halibut_desktop.export.word.fields import Element, is_deleted, pieces_in, text_of
from halibut_engine.basics.errors import InputError
from halibut_engine.formats.files import WriteError, read_bytes, refuse_huge_archive, replacing

_TYPES = "[Content_Types].xml"
_STORIES = ("document.main", "header", "footer", "footnotes", "endnotes")  # the parts with text
_FAULTS = (
    EOFError,
    KeyError,
    RuntimeError,
    SyntaxError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)


def text_mark(body: Element) -> str:
    """It tells whether anyone has written in a document."""
    return hashlib.sha256(bare(text_of(pieces_in(body))).encode()).hexdigest()[:16]


def refuse_if_open(path: Path) -> None:
    """Word and LibreOffice each put a hidden file beside a document that they have open."""
    path = path.resolve()
    # Word drops up to two letters of the name.
    locks = [f"~${path.name[dropped:]}" for dropped in range(3)] + [f".~lock.{path.name}#"]
    for lock in (path.with_name(name) for name in locks):
        if path.exists() and lock.exists():
            raise InputError(
                f"{path.name} is open in Word or another program, so it was not changed. Close it "
                f"and try again. If it is not open, delete the hidden file {lock.name} beside it."
            )
    try:
        with suppress(FileNotFoundError, IsADirectoryError):
            open(path, "r+b").close()
    except OSError:
        raise InputError(
            f"{path.name} is open in Word or another program, or is read-only, so it was not "
            "changed. Close it and try again."
        ) from None


@dataclass
class Picture:
    story: str
    frame: Element  # its wp:inline or wp:anchor
    blip: Element
    content: bytes

    @property
    def about(self) -> Element:
        """It holds the alternative text."""
        return self.frame.find(qn("wp:docPr"))


class Package:
    def __init__(self, path: Path) -> None:
        self.path, self._original = path, read_bytes(path)
        try:
            with zipfile.ZipFile(io.BytesIO(self._original)) as archive:
                refuse_huge_archive(archive, path.name)
                self._members = {name: archive.read(name) for name in archive.namelist()}
            self._parsed = {_TYPES: parse_xml(self._members[_TYPES])}
            kinds = {one.get("PartName", "")[1:]: one.get("ContentType") for one in self._types}
            self.stories = {
                name: self._part(name)
                for story in _STORIES
                for name, kind in kinds.items()
                if str(kind).endswith(f".wordprocessingml.{story}+xml")
            }
            self.body = next(one for one in self.stories.values() if one.tag == qn("w:document"))
        except InputError:
            raise
        except (*_FAULTS, StopIteration):
            raise InputError(
                f"{path.name} is not a Word document (.docx), or is damaged, or has a password. "
                "It was not changed."
            ) from None
        self._as_read = {name: serialize_part_xml(one) for name, one in self._parsed.items()}

    @property
    def _types(self) -> Element:
        return self._parsed[_TYPES]

    def _part(self, name: str) -> Element:
        if name not in self._parsed:
            self._parsed[name] = parse_xml(self._members[name])
        return self._parsed[name]

    def _links(self, story: str) -> dict[str, Element]:
        name = posixpath.join(
            posixpath.dirname(story), "_rels", f"{posixpath.basename(story)}.rels"
        )
        return {one.get("Id"): one for one in self._part(name)} if name in self._members else {}

    def _target(self, story: str, link: Element) -> str:
        joined = posixpath.join("/", posixpath.dirname(story), link.get("Target", ""))
        return posixpath.normpath(joined).lstrip("/")

    @property
    def is_as_written(self) -> bool:
        """Whether its text is still what `Writer` saved."""
        return text_mark(self.body).encode() in self._members.get("docProps/core.xml", b"")

    def pictures(self) -> Iterator[Picture]:
        for story, root in self.stories.items():
            links = self._links(story)
            for blip in list(root.iter(qn("a:blip"))):
                frame = next(blip.iterancestors(qn("wp:inline"), qn("wp:anchor")), None)
                link = links.get(blip.get(qn("r:embed")))
                if frame is not None and link is not None and not is_deleted(frame):
                    content = self._members.get(self._target(story, link), b"")
                    yield Picture(story, frame, blip, content)

    def replace_picture(self, picture: Picture, png: bytes, stretch: float) -> None:
        """It keeps its width, and its height is multiplied by `stretch`."""
        story, links = picture.story, self._links(picture.story)
        old = links[picture.blip.get(qn("r:embed"))]
        name = f"media/figure-{hashlib.sha256(png).hexdigest()[:16]}.png"
        self._members[posixpath.join(posixpath.dirname(story), name)] = png
        key = next(key for number in count(1) if (key := f"rId{number}") not in links)
        old.addnext(old.makeelement(old.tag, {"Id": key, "Type": old.get("Type"), "Target": name}))
        picture.blip.set(qn("r:embed"), key)
        if not any(one.get("Extension", "").lower() == "png" for one in self._types):
            kind = {"Extension": "png", "ContentType": "image/png"}
            self._types.insert(
                0, old.makeelement(self._types.tag.replace("}Types", "}Default"), kind)
            )
        for size in picture.frame.iter(qn("wp:extent"), qn("a:ext")):
            if size.get("cy"):
                size.set("cy", str(round(int(size.get("cy")) * stretch)))
        if not any(old.get("Id") in one.attrib.values() for one in self.stories[story].iter("*")):
            self._drop(story, old)

    def _drop(self, story: str, link: Element) -> None:
        """Or the file would grow with every change."""
        member = self._target(story, link)
        link.getparent().remove(link)
        used = (
            posixpath.basename(one.get("Target", ""))
            for name in self._members
            if name.endswith(".rels")
            for one in self._part(name)
        )
        if posixpath.basename(member) not in set(used):
            self._members.pop(member, None)
            for one in [one for one in self._types if one.get("PartName") == f"/{member}"]:
                self._types.remove(one)

    def back_up(self) -> Path:
        stem = f"{self.path.stem} (backup {datetime.now():%Y-%m-%d %H.%M.%S}"
        names = (f"{stem}{f' {number}' * (number > 1)}).docx" for number in count(1))
        backup = next(one for one in map(self.path.with_name, names) if not one.exists())
        with replacing(backup) as file:
            file.write(self._original)
        return backup

    def save(self) -> Path:
        """Returns the backup that it has made first."""
        members, written = dict(self._members), io.BytesIO()
        for name, root in self._parsed.items():
            content = serialize_part_xml(root)
            if content != (self._as_read.get(name) or serialize_part_xml(parse_xml(members[name]))):
                members[name] = content
        with zipfile.ZipFile(written, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        refuse_if_open(self.path)
        if read_bytes(self.path) != self._original:
            raise InputError(
                f"{self.path.name} was saved meanwhile, so it was left alone. Try again."
            )
        backup = self.back_up()
        try:
            with replacing(self.path) as file:
                file.write(written.getvalue())
        except WriteError:
            with suppress(OSError):
                backup.unlink()
            raise
        return backup
