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
from functools import partial
from pathlib import Path

import wine
import wine_test
from kernels import uncompiled
from licences import licences

from halibut_engine.version import VERSION

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
WORK, DIST = ROOT / "build" / "installer" / sys.platform, ROOT / "dist"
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


def bundle_for_windows() -> None:
    notice = freeze([])
    (BUNDLE / LICENCES).write_text(notice, "utf-8-sig")
    compile_kernels(BUNDLE / "halibut.exe")


def pack_for_windows(stem: Path, work: Path, *options: str) -> Path:
    made, bundle = Path(f"{stem}-setup.exe"), work / BUNDLE.name
    makensis = shutil.which("makensis") or Path(
        os.environ["PROGRAMFILES(X86)"], "NSIS/makensis.exe"
    )
    values = {"VERSION": VERSION, "BUNDLE": bundle, "ICON": work / "icon.ico", "OUTPUT": made}
    defines = [f"-D{name}={value}" for name, value in values.items()]
    call(makensis, "-V2", *options, *defines, HERE / "windows" / "halibut.nsi")
    shutil.make_archive(str(stem), "zip", bundle)  # for where installers are blocked
    return made


def for_windows(stem: Path) -> Path:
    bundle_for_windows()
    return pack_for_windows(stem, WORK)


def for_windows_under_wine(stem: Path) -> Path:
    """Windows Python makes the bundle, and this system's NSIS packs it."""
    with wine.windows_python() as prefix:
        if prefix.call("python", "installer/build.py", "--bundle"):
            sys.exit("The Windows bundle could not be made; the reason is above.")
    work = WORK.with_name("win32")
    if strays := [path.name for path in (work / BUNDLE.name).rglob("*") if wine.is_of_wine(path)]:
        sys.exit(f"These belong to Wine, and must not be in the bundle: {', '.join(strays)}")
    return pack_for_windows(stem, work, "-DWINE")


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


def main() -> None:
    parser = argparse.ArgumentParser("python tasks.py installer")
    parser.add_argument("--test", action="store_true", help="then install it, and try it")
    parser.add_argument("--windows", action="store_true", help="on Linux, build under Wine")
    parser.add_argument("--bundle", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    system, pack, test = {
        "linux": ("linux", for_linux, partial(call, HERE / "linux" / "test.sh")),
        "win32": (
            "windows",
            for_windows,
            partial(call, "pwsh", "-File", HERE / "windows" / "test.ps1"),
        ),
        "darwin": ("macos", for_macos, partial(call, HERE / "macos" / "test.sh")),
    }[sys.platform]
    machine = platform.machine().lower()
    if options.windows and system != "windows":
        if (system, machine) != ("linux", "x86_64"):
            sys.exit("The Windows installer is built on Windows, or under Wine on x86-64 Linux.")
        system, machine, pack, test = "windows", "amd64", for_windows_under_wine, wine_test.test
    else:
        stage()
    if options.bundle:
        return bundle_for_windows()
    DIST.mkdir(exist_ok=True)
    installer = pack(DIST / f"halibut-desktop-{VERSION}-{system}-{machine}")
    print(f"{installer}: {installer.stat().st_size / 1e6:.0f} MB", flush=True)
    if options.test:
        test(installer)


if __name__ == "__main__":
    main()
