"""Tries the Windows installer in a fresh Wine prefix that has no Python, as a user would.

`python wine_test.py INSTALLER` tries one that is already built.
"""

import hashlib
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import wine

from halibut_engine.version import VERSION

USER, SAMPLE, MANUAL = "Þóra Łuk", "sample:greenland-halibut-2015", "Halibut manual"


def _expect(holds: object, fault: str) -> None:
    if not holds:
        sys.exit(f"The installer failed its test: {fault}")


def _await(found: Callable[[], object], fault: str, seconds: float = 120) -> None:
    end = time.monotonic() + seconds
    while not found():
        _expect(time.monotonic() < end, fault)
        time.sleep(0.05)


class Trial:
    def __init__(self, prefix: wine.Prefix, installer: Path) -> None:
        self.prefix, self.installer = prefix, installer
        self.home = prefix.folder / "drive_c" / "users" / USER
        self.installed = self.home / "AppData" / "Local" / "Programs" / "Halibut Desktop"

    def halibut(self, *arguments: str, status: int = 0) -> str:
        program = self.installed / "halibut.exe"
        return self.prefix.output(program, *arguments, cwd=self.home, status=status)

    @contextmanager
    def opened(self, project: str) -> Iterator[subprocess.Popen[bytes]]:
        program = self.installed / "halibut-desktop.exe"
        with self.prefix.start(program, project, cwd=self.home) as process:
            try:
                yield process
            finally:
                process.kill()

    def xdotool(self, *arguments: str) -> list[str]:
        command, environment = ["xdotool", *arguments], self.prefix.environment
        return subprocess.run(
            command, env=environment, capture_output=True, text=True
        ).stdout.split()

    def windows(self, title: str) -> list[str]:
        return self.xdotool("search", "--onlyvisible", "--name", title)

    def press(self, title: str, key: str, has_worked: Callable[[], object]) -> None:
        """Again if need be: with no window manager, Wine can miss a change of focus."""
        for _ in range(20):
            for window in self.windows(title)[-1:]:
                top = "mousemove", "--window", window, "700", "8", "click", "1"
                self.xdotool("windowfocus", window, *top, "sleep", "0.5", "key", key, "sleep", "3")
            if has_worked():
                return
            time.sleep(2)
        _expect(False, f"{key} did nothing in {title}.")

    def kernels(self) -> dict[Path, str]:
        found = self.prefix.folder.glob("drive_c/**/*.nb[ic]")
        return {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in found}

    def traces(self) -> str:
        keys = self.prefix.output("reg", "query", r"HKCU\Software", "/s").splitlines()
        ours = [line for line in keys if "halibut" in line.lower() and "Wine" not in line]
        return "\n".join([*ours, *(path.name for path in self.home.rglob("*alibut*.lnk"))])

    def install(self) -> None:
        """Install, and install again over it"""
        self.prefix.output(self.installer, "/S")
        for name in ("_internal/stale", "mine.halibut"):
            (self.installed / name).touch()
        self.prefix.output(self.installer, "/S")
        _expect(not (self.installed / "_internal/stale").exists(), "an old file stayed.")
        traces = self.traces()
        for wanted in (r"Classes\.halibut", '.exe" "%1"', "Uninstall", "Halibut Desktop.lnk"):
            _expect(wanted in traces, f"there is no {wanted}.")
        _expect(not any(map(wine.is_of_wine, self.installed.rglob("*"))), "it holds Wine's files.")
        notice = (self.installed / "THIRD-PARTY-LICENCES.txt").read_text("utf-8-sig")
        for name in ("OpenSSL", "Microsoft Visual C++ runtime", "GNU LESSER GENERAL PUBLIC"):
            _expect(name in notice, f"the licence file does not name {name}.")
        _expect("Other libraries" not in notice, "a library has no licence.")
        version = f"ProductVersion\0{VERSION}\0".encode("utf-16-le")
        for name in ("halibut.exe", "halibut-desktop.exe"):
            _expect(version in (self.installed / name).read_bytes(), f"{name} has no version.")

    def self_test(self) -> None:
        """Self-test"""
        print(report := self.halibut("selftest"), end="")
        _expect("Nothing had to be compiled." in report, "kernels had to be compiled.")

    def command_line(self) -> None:
        """Export and refresh a paper, import by a wildcard, and write Unicode to a pipe"""
        self.halibut("export", SAMPLE, "--inputs", "-o", "Łódź ρ.xlsx")
        self.halibut("import", "*.xlsx", "-o", "stock.halibut")
        _expect("Łódź ρ" in self.halibut("list", "stock.halibut"), "the output is not UTF-8.")
        self.halibut("export", SAMPLE, "M1_O3", "--retro", "2", "-o", "working paper.docx")
        with zipfile.ZipFile(self.home / "working paper.docx") as paper:
            _expect("word/media/image5.png" in paper.namelist(), "the paper has no figures.")
        self.halibut("refresh", SAMPLE, "working paper.docx")
        refusal = self.halibut("import", "*.xlsx", "-o", "CON.halibut", status=2)
        _expect("another name" in refusal, "a device's name is not explained.")

    def window(self) -> None:
        """Open the window, a project and the manual"""
        times = []
        for turn in range(5):
            began = time.monotonic()
            with self.opened("stock.halibut") as process:
                _await(lambda: self.windows("Halibut Desktop"), "the window did not open.")
                times.append(time.monotonic() - began)
                _await(lambda: self.windows("stock.halibut"), "the project did not open.")
                if not turn:
                    self.prefix.output(self.installer, "/S", status=2)  # refused while it runs
                    self.press("stock.halibut", "F1", lambda: self.windows(MANUAL))
                    self.press(MANUAL, "alt+F4", lambda: not self.windows(MANUAL))
                self.press("stock.halibut", "ctrl+q", lambda: process.poll() is not None)
                _expect(process.returncode == 0, "the window did not close properly.")
        with self.opened("gone.halibut"):
            _await(lambda: self.windows("Halibut Desktop")[1:], "a missing project goes unsaid.")
        size = sum(path.stat().st_size for path in self.installed.rglob("*") if path.is_file())
        print(
            f"{self.installer.stat().st_size / 1e6:.0f} MB to download, {size / 1e6:.0f} MB "
            f"installed, {statistics.median(times):.1f} s to the window (median of five)"
        )

    def uninstall(self) -> None:
        """Uninstall"""
        self.prefix.output(self.installed / "uninstall.exe", "/S")
        mine = [self.installed / "mine.halibut"]
        _await(lambda: list(self.installed.iterdir()) == mine, "files were left, or lost.")
        _await(lambda: not self.traces(), "keys or shortcuts were left.", 20)
        _expect((self.home / "stock.halibut").exists(), "a project was removed.")


def test(installer: Path) -> None:
    with tempfile.TemporaryDirectory() as name, wine.running(Path(name), USER=USER) as prefix:
        trial, shipped = Trial(prefix, installer.resolve()), None
        for step in (trial.install, trial.self_test, trial.command_line, trial.window):
            print(f"== {step.__doc__}", flush=True)
            step()
            shipped = shipped or trial.kernels()
            _expect(trial.kernels() == shipped, "a kernel was compiled.")
        print("== Uninstall", flush=True)
        trial.uninstall()
    print("The installer passed.")


if __name__ == "__main__":
    test(Path(sys.argv[1]))
