"""The user's own folder, for what outlasts a run of the program and belongs to no project."""

import os
import sys
from pathlib import Path


def home_folder() -> Path:
    """HALIBUT_HOME moves it."""
    if moved := os.environ.get("HALIBUT_HOME"):
        return Path(moved)
    variable, usual = {
        "win32": ("LOCALAPPDATA", "AppData/Local"),
        "darwin": ("", "Library/Application Support"),
    }.get(sys.platform, ("XDG_DATA_HOME", ".local/share"))
    return Path(os.environ.get(variable) or Path.home() / usual) / "halibut-desktop"
