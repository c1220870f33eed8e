"""What Qt needs from Linux. Without it Qt aborts with a message that names no package.

This file uses the standard library alone, because `tasks.py` runs it before anything is installed.
"""

from __future__ import annotations

import ctypes
import os
import sys

# Library: its package on Debian and Ubuntu, and on Fedora.
_ALWAYS = {
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libEGL.so.1": ("libegl1", "libglvnd-egl"),
    "libGL.so.1": ("libgl1", "libglvnd-glx"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}
_ON_X11 = {
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
}


def missing_packages(on_x11: bool) -> list[tuple[str, str]]:
    if sys.platform != "linux":
        return []
    missing = []
    for library, packages in (_ALWAYS | (_ON_X11 if on_x11 else {})).items():
        try:
            ctypes.CDLL(library)
        except OSError:
            missing.append(packages)
    return missing


def advice(missing: list[tuple[str, str]]) -> str:
    debian, fedora = (" ".join(dict.fromkeys(names)) for names in zip(*missing, strict=True))
    return (
        "The window needs system libraries that are not installed. Install them with\n"
        f"  sudo apt-get install {debian}    (Debian, Ubuntu)\n"
        f"  sudo dnf install {fedora}    (Fedora)"
    )


def uses_x11() -> bool:
    platform = os.environ.get("QT_QPA_PLATFORM")
    return platform.startswith("xcb") if platform else not os.environ.get("WAYLAND_DISPLAY")


def obstacle() -> str:
    """Why the window cannot open, or nothing if it can."""
    if missing := missing_packages(uses_x11()):
        return advice(missing)
    if sys.platform == "linux" and uses_x11() and not os.environ.get("DISPLAY"):
        return "There is no screen for the window (DISPLAY is not set). See halibut --help."
    return ""
