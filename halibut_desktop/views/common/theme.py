"""Light and dark colours."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

from halibut_desktop.figures.description import INK

THEMES = ("System", "Light", "Dark")
_Role = QPalette.ColorRole
_COLOURS = {  # light, dark
    _Role.Window: ("#F3F4F6", "#26292E"),
    _Role.WindowText: ("#1B1F24", "#E6E8EB"),
    _Role.Base: ("#FFFFFF", "#1B1D21"),
    _Role.AlternateBase: ("#F6F8FA", "#22252A"),
    _Role.Text: ("#1B1F24", "#E6E8EB"),
    _Role.PlaceholderText: ("#69717C", "#98A0AB"),
    _Role.Button: ("#F7F8FA", "#33373D"),
    _Role.ButtonText: ("#1B1F24", "#E6E8EB"),
    _Role.Highlight: ("#1F6FA8", "#2F7FB8"),
    _Role.HighlightedText: ("#FFFFFF", "#FFFFFF"),
    _Role.ToolTipBase: ("#FFFFFF", "#33373D"),
    _Role.ToolTipText: ("#1B1F24", "#E6E8EB"),
    _Role.Link: ("#0B62A4", "#6DB8EC"),
}
# Fusion outlines a tick box more darkly than the window, so an empty one would vanish.
_EMPTY_BOXES = """QCheckBox::indicator:unchecked, QListWidget::indicator:unchecked {
    border: 1px solid #8D939B; background: #1B1D21; width: 12px; height: 12px; }"""
GOOD, CAUTION, BAD, NEUTRAL = "#009E73", "#E69F00", "#D5402B", "#8A8A8A"


def apply(theme: str) -> None:
    hints = QGuiApplication.styleHints()
    hints.setColorScheme(
        {"Light": Qt.ColorScheme.Light, "Dark": Qt.ColorScheme.Dark}.get(
            theme, Qt.ColorScheme.Unknown
        )
    )
    dark = theme == "Dark" or (theme != "Light" and hints.colorScheme() == Qt.ColorScheme.Dark)
    palette = QPalette(QColor(_COLOURS[_Role.Button][dark]), QColor(_COLOURS[_Role.Window][dark]))
    for role, colours in _COLOURS.items():
        palette.setColor(role, QColor(colours[dark]))
    for role in (_Role.Text, _Role.WindowText, _Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor("#8D939B"))
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    if app.styleSheet():  # widgets under a style sheet would keep their old colours
        app.setStyleSheet("")
    app.setPalette(palette)
    if dark:
        app.setStyleSheet(_EMPTY_BOXES)


def background() -> QColor:
    return QApplication.palette().color(_Role.Base)


def colour(name: str, alpha: int = 255) -> QColor:
    chosen = QApplication.palette().color(_Role.Text) if name == INK else QColor(name)
    if name != INK and background().lightness() < 128 and chosen.lightness() < 140:
        chosen = chosen.lighter(130)
    chosen.setAlpha(alpha)
    return chosen
