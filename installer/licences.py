"""Gathers the licences of all that a bundle holds into one text."""

import ast
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

_OPENING = """Halibut Desktop is bundled with the software below, each part under its own licence.

Qt, PySide6 and Shiboken are used unchanged under the GNU Lesser General Public License, version 3.
They are separate libraries in this installation, which you may replace. Their source, with the
licences of the parts that Qt itself includes, is at https://download.qt.io/official_releases/.
"""
_IS_LICENCE = re.compile(r"(?i)licen[cs]e|copying|notice")


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace")


def _sources(entries: object) -> Iterator[Path]:
    """PyInstaller lists each file that it took as (name, source, kind)."""
    match entries:
        case (str(), str(source), str()):
            yield Path(source)
        case list() | tuple():
            for entry in entries:
                yield from _sources(entry)


def _python_packages(taken: set[Path]) -> Iterator[tuple[str, str]]:
    for package in metadata.distributions():
        files = [Path(str(package.locate_file(file))) for file in package.files or ()]
        if taken.intersection(files):
            about = package.metadata
            texts = [
                _text(file)
                for file in files
                if _IS_LICENCE.search(file.name) and file.suffix not in (".py", ".pyc", ".pyi")
            ]
            named = (about.get_all("License-Expression") or about.get_all("License") or [""])[0]
            yield f"{package.name} {package.version}", "\n\n".join(texts) or named


def _debian_packages(taken: set[Path]) -> Iterator[tuple[str, str]]:
    names = [f"*/{path.name}" for path in taken if path.parts[1:2] in (("lib",), ("usr",))]
    owners = subprocess.run(["dpkg", "-S", *names], capture_output=True, text=True).stdout
    for package in sorted(set(re.findall(r"(?m)^([\w.+-]+):.*\.so", owners))):
        if (path := Path("/usr/share/doc", package, "copyright")).exists():
            yield package, _text(path)


def licences(listings: list[Path], more_files: list[Path]) -> str:
    taken = {path for one in listings for path in _sources(ast.literal_eval(_text(one)))}
    parts = dict(sorted(_python_packages(taken)))
    places = Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix)
    parts["Python"] = next(_text(file) for one in places for file in one.glob("LICENSE.txt"))
    if shutil.which("dpkg"):
        parts |= _debian_packages(taken | set(more_files))
    for path in sorted(Path(__file__).with_name("licences").iterdir()):
        parts[path.stem] = _text(path)
    return _OPENING + "".join(f"\n\n{'=' * 79}\n{name}\n\n{text}" for name, text in parts.items())
