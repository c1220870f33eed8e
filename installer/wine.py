"""Windows Python on Linux, under Wine: `python wine.py ARGUMENTS` runs it with this checkout."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parent.parent
HOME = ROOT / "build" / "wine"
PYTHON, SHIMS = HOME / "python", HOME / "shims"
_VERSION = "3.11"
_MARKERS = {
    "sys_platform": "win32",
    "os_name": "nt",
    "platform_system": "Windows",
    "python_version": _VERSION,
    "python_full_version": f"{_VERSION}.0",
}
_MINGW = "x86_64-w64-mingw32-"
_DEBIAN_PACKAGES = {
    "wine": "wine wine64 fonts-wine fonts-liberation",
    "makensis": "nsis",
    _MINGW + "gcc": "gcc-mingw-w64-x86-64-win32",
    "Xvfb": "xvfb",
    "xdotool": "xdotool",
}
_COLOUR_FUNCTIONS = (
    "OpenColorProfileW",
    "CloseColorProfile",
    "GetColorProfileFromHandle",
    "WcsCreateIccProfile",
)
# No Mono or Gecko; a crash ends rather than waits in the debugger; no entries in Linux's menus.
_OVERRIDES = "mscoree,mshtml=;winedbg.exe,winemenubuilder.exe=d;ucrtbase,mscms=n,b"


def require_tools() -> None:
    needs = []
    if missing := [names for tool, names in _DEBIAN_PACKAGES.items() if not shutil.which(tool)]:
        needs.append("On Debian: apt-get install --no-install-recommends " + " ".join(missing))
    if not shutil.which("micromamba"):
        needs.append("micromamba, to fetch Windows Python: https://mamba.readthedocs.io")
    if needs:
        sys.exit("\n  ".join(["Windows Python under Wine needs tools that are missing.", *needs]))


def windows_path(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


@dataclass(frozen=True)
class Prefix:
    """One imitation of Windows, with its own disk, registry and screen."""

    folder: Path
    environment: dict[str, str]

    def start(self, *command: str | Path, cwd: Path = ROOT) -> subprocess.Popen[bytes]:
        # Through a pipe, as Python under Wine cannot write straight to a file.
        return subprocess.Popen(
            ["wine", *map(str, command)],
            cwd=cwd,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

    def call(self, *command: str | Path, cwd: Path = ROOT) -> int:
        with self.start(*command, cwd=cwd) as process:
            while chunk := os.read(process.stdout.fileno(), 4096):
                sys.stdout.buffer.write(chunk)
                sys.stdout.flush()
        return process.returncode

    def output(self, *command: str | Path, cwd: Path = ROOT, status: int = 0) -> str:
        with self.start(*command, cwd=cwd) as process:
            said = process.stdout.read().decode("utf-8", "replace").replace("\r\n", "\n")
        if process.returncode != status:
            sys.exit(f"{said}\n{Path(command[0]).name} ended with status {process.returncode}.")
        return said

    def on_linux(self, *command: str) -> subprocess.CompletedProcess[bytes]:
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        return subprocess.run(command, env=self.environment, **quiet)


@contextmanager
def _screen() -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield ":" + server.stdout.readline().decode().strip()
        finally:
            server.terminate()


@contextmanager
def running(folder: Path, **variables: str) -> Iterator[Prefix]:
    """A prefix as Windows 10, with what Windows has and Wine 8 lacks."""
    with _screen() as display:
        own = {"WINEPREFIX": str(folder), "WINEARCH": "win64", "WINEDEBUG": "-all"}
        own |= {"WINEDLLOVERRIDES": _OVERRIDES, "LANG": "C.UTF-8", "DISPLAY": display}
        prefix = Prefix(folder, os.environ | own | variables)
        system = folder / "drive_c" / "windows" / "system32"
        folder.mkdir(parents=True, exist_ok=True)
        prefix.on_linux("wineserver", "--persistent")
        try:
            prefix.on_linux("wineboot")  # or the first program's pipe stays open with its services
            if not (system / "icuuc.dll").exists():
                prefix.on_linux("wine", "winecfg", "-v", "win10")
                for library in SHIMS.glob("*.dll"):
                    (system / library.name).unlink(missing_ok=True)
                    shutil.copy(library, system)
            yield prefix
        finally:
            prefix.on_linux("wineserver", "--kill")


def _fetch(folder: Path, package: str) -> None:
    options = "--yes", "--quiet", "--override-channels", "-c", "conda-forge", "--platform", "win-64"
    cache = {"MAMBA_ROOT_PREFIX": str(HOME / "conda"), "CONDA_PKGS_DIRS": str(HOME / "conda")}
    command = ["micromamba", "create", *options, "--prefix", str(folder), package]
    subprocess.run(command, env=os.environ | cache, check=True, stdout=subprocess.DEVNULL)


def _install_python() -> None:
    _fetch(PYTHON, f"python={_VERSION}")
    # pip comes in Linux's layout, and Windows cannot tell its `lib` from `Lib`.
    for stray in ("lib", "bin", f"Lib/site-packages/python{_VERSION}"):
        shutil.rmtree(PYTHON / stray, ignore_errors=True)
    for record in (PYTHON / "conda-meta").glob("*.json"):  # the licence file wants their texts
        about = json.loads(record.read_bytes())
        if (texts := Path(about["extracted_package_dir"], "info", "licenses")).is_dir():
            shutil.copytree(texts, record.with_suffix(".licences"))
    # pip would judge the lock's markers by this system.
    locked = map(Requirement, (ROOT / "requirements.lock").read_text("utf-8").splitlines())
    wanted = [
        f"{r.name}{r.specifier}" for r in locked if not r.marker or r.marker.evaluate(_MARKERS)
    ]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pip += ["--no-deps", "--no-compile", "--only-binary=:all:", "--platform=win_amd64"]
    pip += [f"--python-version={_VERSION}", f"--target={PYTHON / 'Lib' / 'site-packages'}"]
    subprocess.run([*pip, *wanted, *PYTHON.glob("Lib/ensurepip/*/pip-*.whl")], check=True)


def _make_shims() -> None:
    """Qt needs Windows' ICU and colour management, and NumPy needs Microsoft's C runtime."""
    SHIMS.mkdir()
    shutil.copy(PYTHON / "ucrtbase.dll", SHIMS)
    _fetch(HOME / "icu", "icu")
    (icu,) = (HOME / "icu").glob("Library/bin/icuuc[0-9]*.dll")
    version = icu.stem.removeprefix("icuuc")
    for library in (icu, icu.with_stem(f"icudt{version}")):
        shutil.copy(library, SHIMS)
    (qt,) = PYTHON.glob("Lib/site-packages/PySide6/Qt6Core.dll")
    imports = subprocess.check_output([_MINGW + "objdump", "-p", qt], text=True, errors="replace")
    names = sorted(set(re.findall(r"(?i)\bucnv_\w+", imports)))
    forwarded = [f"{name} = {icu.stem}.{name}_{version}" for name in names]
    idle = [f"__declspec(dllexport) void *{f}(void) {{ return 0; }}" for f in _COLOUR_FUNCTIONS]
    sources = {"icuuc.def": ["LIBRARY icuuc.dll", "EXPORTS", *forwarded], "mscms.c": idle}
    for name, lines in sources.items():
        (source := SHIMS / name).write_text("\n".join([*lines, ""]))
        link = _MINGW + "gcc", "-shared", "-nostdlib", "-Wl,-e,0"
        subprocess.run([*link, "-o", source.with_suffix(".dll"), source], check=True)


@contextmanager
def windows_python() -> Iterator[Prefix]:
    """A prefix whose `python` has the locked packages and this checkout. It is made once."""
    require_tools()
    inputs = b"".join(
        (ROOT / name).read_bytes() for name in ("requirements.lock", "pyproject.toml")
    )
    wanted, stamp = hashlib.sha256(inputs + os.fsencode(ROOT)).hexdigest(), HOME / "installed"
    is_new = not stamp.exists() or stamp.read_text() != wanted
    if is_new:
        print("Setting up Windows Python under Wine. It takes a few minutes, once.", flush=True)
        shutil.rmtree(HOME, ignore_errors=True)
        _install_python()
        _make_shims()
    path = ";".join(map(windows_path, (PYTHON, PYTHON / "Library" / "bin", PYTHON / "Scripts")))
    with running(HOME / "prefix", WINEPATH=path) as prefix:
        if is_new:
            options = "--no-index", "--no-deps", "--no-build-isolation", "--isolated"
            prefix.output("python", "-m", "pip", "install", *options, "-e", ".")
            stamp.write_text(wanted)
        yield prefix


def is_of_wine(path: Path) -> bool:
    """Whether this is one of Wine's libraries or of our shims, which would break real Windows."""
    if path.suffix.lower() != ".dll":
        return False
    with path.open("rb") as file:
        marked = re.search(rb"Wine (builtin|placeholder) DLL", file.read(128))
    return bool(marked) or (SHIMS / path.name.lower()).exists()


if __name__ == "__main__":
    with windows_python() as imitation:
        sys.exit(imitation.call("python", *sys.argv[1:]))
