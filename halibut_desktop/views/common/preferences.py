"""What is remembered between starts: theme, window size, recent projects."""

from pathlib import Path

from PySide6.QtCore import QSettings

from halibut_engine.basics.home import home_folder


def preferences() -> QSettings:
    return QSettings(str(home_folder() / "preferences.ini"), QSettings.Format.IniFormat)


def cluster_address() -> str | None:
    """It is the user's choice and no project's, so that opening a file never connects anywhere."""
    return str(preferences().value("cluster", "")) or None


def recent_projects() -> list[str]:
    paths = preferences().value("recent", [], list)
    return [str(path) for path in paths] if isinstance(paths, list) else []


def remember_project(path: Path) -> None:
    paths = dict.fromkeys([str(path.absolute()), *recent_projects()])
    preferences().setValue("recent", list(paths)[:10])
