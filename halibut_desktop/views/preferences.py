"""What is remembered between starts: theme, window size, recent projects."""

from pathlib import Path

from PySide6.QtCore import QSettings

from halibut_desktop.document.autosave import home_folder


def preferences() -> QSettings:
    return QSettings(str(home_folder() / "preferences.ini"), QSettings.Format.IniFormat)


def recent_projects() -> list[str]:
    paths = preferences().value("recent", [], list)
    return [str(path) for path in paths] if isinstance(paths, list) else []


def remember_project(path: Path) -> None:
    paths = dict.fromkeys([str(path.absolute()), *recent_projects()])
    preferences().setValue("recent", list(paths)[:10])
