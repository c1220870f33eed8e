"""Builds this system's installer into `dist/`. Run it through `python tasks.py installer`."""

import argparse
import os
import platform
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path

from kernels import uncompiled
from licences import licences

from halibut_engine.version import VERSION

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
WORK, DIST = ROOT / "build" / "installer", ROOT / "dist"
BUNDLE, APP = WORK / "bundle", WORK / "Halibut Desktop.app"
LICENCES = "THIRD-PARTY-LICENCES.txt"
# These must match the graphics driver, so the installer uses ours only where the system has none.
SPARE_LIBRARIES = re.compile(r"lib(E?GL|GLX|GLdispatch|xcb)\.so")


def call(*command: str | Path) -> None:
    subprocess.run([str(part) for part in command], check=True)


def stage() -> None:
    """Copy the packages under the names by which they are imported, and draw the icons."""
    from PIL import Image
    from PySide6.QtGui import QImageReader

    shutil.rmtree(WORK, ignore_errors=True)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    for name, folder in project["tool"]["setuptools"]["package-dir"].items():
        ignore = shutil.ignore_patterns("__pycache__", "screenshot.py")
        shutil.copytree(ROOT / folder, WORK / "source" / name, ignore=ignore)
    reader = QImageReader(str(ROOT / "resources" / "icon.svg"))
    reader.setScaledSize(reader.size() * 8)
    reader.read().save(str(WORK / "icon.png"))
    for kind in ("ico", "icns"):
        Image.open(WORK / "icon.png").save(WORK / f"icon.{kind}")


def freeze(spare: list[Path]) -> str:
    """Make the bundle, and return its licences."""
    os.environ["HALIBUT_BUILD"] = str(WORK)
    places = "--distpath", WORK, "--workpath", WORK / "temporary"
    call(sys.executable, "-m", "PyInstaller", "--log-level=WARN", *places, HERE / "halibut.spec")
    lists = WORK / "temporary" / "halibut"
    return licences([*lists.glob("PYZ-*.toc"), *lists.glob("COLLECT-*.toc")], spare)


def compile_kernels(program: Path) -> None:
    """Any signing must come before this: the kernels are stamped with a hash of the program."""
    call(program, "selftest")
    if left := uncompiled(program.parent.parent if sys.platform == "darwin" else BUNDLE):
        sys.exit(f"Neither the warm-up nor the self-test reaches these kernels: {', '.join(left)}")
    shutil.rmtree(BUNDLE / "_internal" / "font-cache", ignore_errors=True)


def for_linux(stem: Path) -> Path:
    listed = subprocess.check_output(["/sbin/ldconfig", "-p"], text=True)
    paths = map(Path, re.findall(r"\(libc6,.*=> (\S+\.so\.\d+)\n", listed))
    spare = [path for path in paths if SPARE_LIBRARIES.match(path.name)]
    notice = freeze(spare)
    (BUNDLE / LICENCES).write_text(notice, "utf-8")
    call("strip", "--strip-debug", *BUNDLE.glob("*/libpython*"), *BUNDLE.glob("*/*/lib-dynload/*"))
    compile_kernels(BUNDLE / "halibut")
    (BUNDLE / "_internal" / "spare").mkdir()
    for path in spare:
        shutil.copy(path, BUNDLE / "_internal" / "spare")
    shutil.copy(HERE / "linux" / "uninstall", BUNDLE)
    payload, stub = WORK / "payload.tar.gz", WORK / "stub"
    with tarfile.open(payload, "w:gz", compresslevel=6) as archive:
        archive.add(BUNDLE, ".")
    script = f"version={VERSION} bytes={payload.stat().st_size}\n"
    script += (HERE / "linux" / "install.sh").read_text("utf-8")
    text = f"-DSCRIPT={{{','.join(map(str, script.encode()))},0}}"
    call("cc", "-static", "-s", "-o", stub, text, HERE / "linux" / "stub.c")
    made = Path(f"{stem}-setup")
    made.write_bytes(stub.read_bytes() + payload.read_bytes())
    made.chmod(0o755)
    return made


def for_windows(stem: Path) -> Path:
    notice = freeze([])
    (BUNDLE / LICENCES).write_text(notice, "utf-8-sig")
    compile_kernels(BUNDLE / "halibut.exe")
    made = Path(f"{stem}-setup.exe")
    makensis = shutil.which("makensis") or Path(
        os.environ["PROGRAMFILES(X86)"], "NSIS/makensis.exe"
    )
    values = {"VERSION": VERSION, "BUNDLE": BUNDLE, "ICON": WORK / "icon.ico", "OUTPUT": made}
    defines = [f"-D{name}={value}" for name, value in values.items()]
    call(makensis, "-V2", *defines, HERE / "windows" / "halibut.nsi")
    shutil.make_archive(str(stem), "zip", BUNDLE)  # for where installers are blocked
    return made


def for_macos(stem: Path) -> Path:
    notice = freeze([])
    (APP / "Contents" / "Resources" / LICENCES).write_text(notice, "utf-8")
    compile_kernels(APP / "Contents" / "MacOS" / "halibut")
    # Sealing the new files rewrites the main program, but not `halibut`, which the kernels name.
    call("codesign", "--force", "--sign", "-", APP)
    image = WORK / "image"
    image.mkdir()
    APP.rename(image / APP.name)
    (image / "Applications").symlink_to("/Applications")
    made = Path(f"{stem}.dmg")
    options = "-ov", "-format", "ULFO", "-volname", "Halibut Desktop"
    call("hdiutil", "create", *options, "-srcfolder", image, made)
    return made


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python tasks.py installer")
    parser.add_argument("--test", action="store_true", help="then install it, and try it")
    is_tested = parser.parse_args().test
    system, pack, test = {
        "linux": ("linux", for_linux, [HERE / "linux" / "test.sh"]),
        "win32": ("windows", for_windows, ["pwsh", "-File", HERE / "windows" / "test.ps1"]),
        "darwin": ("macos", for_macos, [HERE / "macos" / "test.sh"]),
    }[sys.platform]
    stage()
    DIST.mkdir(exist_ok=True)
    installer = pack(DIST / f"halibut-desktop-{VERSION}-{system}-{platform.machine().lower()}")
    print(f"{installer}: {installer.stat().st_size / 1e6:.0f} MB", flush=True)
    if is_tested:
        call(*test, installer)
