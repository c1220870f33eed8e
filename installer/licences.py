"""Gathers the licences of all that a bundle holds into one text."""

import ast
import json
import re
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

_OPENING = """Halibut Desktop is bundled with the software below, each part under its own licence.

Qt, PySide6 and Shiboken are used unchanged under the GNU Lesser General Public License, version 3.
They are separate libraries in this installation, which you may replace. Their source, with the
licences of the parts that Qt itself includes, is at https://download.qt.io/official_releases/.
"""
_IS_LIBRARY = re.compile(r"(?i)\.(dll|pyd|dylib|so(\.\d+)*)$")
# These come inside other packages, whose own texts may not name them.
_CARRIED = {
    "OpenSSL": (r"lib(ssl|crypto)\b", "The OpenSSL Project's, under the Apache License 2.0."),
    "Microsoft Visual C++ runtime": (
        r"vcruntime|msvcp|concrt|vcomp",
        "Copyright Microsoft Corporation. It is passed on under Microsoft's terms for "
        "distributable code, and only for use with this program on Windows.",
    ),
    "OpenBLAS": (r"lib\w*openblas", "Its licence is given under numpy and scipy."),
    "LLVM": (r"(lib)?llvmlite", "Its licence is given under llvmlite."),
}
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


class Part(NamedTuple):
    name: str
    text: str
    files: set[Path]


def _python_packages(taken: set[Path]) -> Iterator[Part]:
    for package in metadata.distributions():
        files = [Path(str(package.locate_file(file))) for file in package.files or ()]
        if own := taken.intersection(files):
            about = package.metadata
            texts = [
                _text(file)
                for file in files
                if _IS_LICENCE.search(file.name) and file.suffix not in (".py", ".pyc", ".pyi")
            ]
            named = (about.get_all("License-Expression") or about.get_all("License") or [""])[0]
            yield Part(f"{package.name} {package.version}", "\n\n".join(texts) or named, own)


def _python(taken: set[Path]) -> Iterator[Part]:
    """python.org's text covers its libraries too. conda-forge packs each apart."""
    home = Path(sys.base_prefix)
    records = sorted(home.glob("conda-meta/*.json"))
    for record in records:
        about = json.loads(record.read_bytes())
        files = {home / name for name in about["files"] if "site-packages" not in name}
        if own := taken & files:
            kept = record.with_suffix(".licences"), Path(about["extracted_package_dir"], "info")
            found = [file for one in kept for file in sorted(one.rglob("*")) if file.is_file()]
            found = [one for one in found if _IS_LICENCE.search(one.parent.name)]
            texts = [_text(one) for one in found if one.suffix.lower() not in (".rtf", ".docx")]
            text = "\n\n".join(dict.fromkeys(texts)) or about["license"]
            yield Part(f"{about['name']} {about['version']}", text, own)
    if not records:
        places = Path(sysconfig.get_path("stdlib")), home
        text = next(_text(file) for one in places for file in one.glob("LICENSE.txt"))
        own = {path for path in taken if path.is_relative_to(home)}
        yield Part(f"Python {sysconfig.get_python_version()}", text, own)


def _debian_packages(taken: set[Path]) -> Iterator[Part]:
    system = {path for path in taken if path.parts[1:2] in (("lib",), ("usr",))}
    command = ["dpkg", "-S", *(f"*/{path.name}" for path in system)]
    owners: dict[str, set[str]] = {}
    for line in subprocess.run(command, capture_output=True, text=True).stdout.splitlines():
        if match := re.match(r"([\w.+-]+):.*/(.*\.so.*)", line):
            owners.setdefault(match[1], set()).add(match[2])
    for package, names in sorted(owners.items()):
        if (path := Path("/usr/share/doc", package, "copyright")).exists():
            yield Part(package, _text(path), {one for one in system if one.name in names})


def _names(files: set[Path]) -> str:
    return textwrap.fill(", ".join(sorted({path.name for path in files}, key=str.lower)), 100)


def licences(listings: list[Path], more_files: list[Path]) -> str:
    taken = {path for one in listings for path in _sources(ast.literal_eval(_text(one)))}
    taken |= set(more_files)
    libraries = {path for path in taken if _IS_LIBRARY.search(path.name)}
    parts = [*sorted(_python_packages(taken), key=lambda part: part.name.lower()), *_python(taken)]
    if shutil.which("dpkg"):
        parts += _debian_packages(taken)
    if unknown := libraries.difference(*(part.files for part in parts)):
        print(f"Warning: no licence was found for {_names(unknown)}.", file=sys.stderr)
        text = f"These are the build system's, under their own licences:\n{_names(unknown)}"
        parts.append(Part("Other libraries", text, unknown))
    for name, (pattern, text) in _CARRIED.items():
        if own := {path for path in libraries if re.match(pattern, path.name, re.IGNORECASE)}:
            parts.append(Part(name, f"{text}\nIts files: {_names(own)}", own))
    if sys.platform == "win32":
        text = "The installer and uninstaller are made with NSIS, under the zlib/libpng licence."
        parts.append(Part("Nullsoft Scriptable Install System", text, set()))
    for path in sorted(Path(__file__).with_name("licences").iterdir()):
        parts.append(Part(path.stem, _text(path), set()))
    contents = textwrap.fill("Contents: " + "; ".join(part.name for part in parts) + ".", 100)
    texts = (f"\n\n{'=' * 79}\n{part.name}\n\n{part.text}" for part in parts)
    return f"{_OPENING}\n{contents}" + "".join(texts)
