"""The look: colours in light and dark, spacing, and the style sheet that uses them."""

from importlib import resources
from pathlib import Path
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

from halibut_desktop.figures.description import INK

THEMES = ("System", "Light", "Dark")
MARGIN, GAP, RADIUS = 16, 12, 8  # inside pages and cards; between cards; of their corners
GOOD, CAUTION, BAD, NEUTRAL = "#009E73", "#E69F00", "#D5402B", "#8A8A8A"
_RESOURCES = Path(str(resources.files("halibut_resources")))
ICONS = _RESOURCES / "icons"
TOKENS = {  # light, dark
    "canvas": ("#F4F6F8", "#16191D"),
    "surface": ("#FFFFFF", "#1F2329"),
    "stripe": ("#F7F9FB", "#242930"),
    "sidebar": ("#EBEFF3", "#1A1E23"),
    "control": ("#FFFFFF", "#2A3038"),
    "hover": ("#E2E8EE", "#303741"),
    "border": ("#DCE2E8", "#323943"),
    "outline": ("#B9C3CE", "#4C5662"),
    "text": ("#18212B", "#E6EAEF"),
    "quiet": ("#586473", "#9DA8B5"),
    "disabled": ("#98A2AE", "#69737F"),
    "accent": ("#0F66A8", "#6CB6EE"),
    "fill": ("#1269AB", "#2575B4"),  # under white text
    "pressed": ("#0C558D", "#1C6199"),
    "tint": ("#D6E7F6", "#213B53"),
    "white": ("#FFFFFF", "#FFFFFF"),
}
_Role = QPalette.ColorRole
_ROLES = {
    "canvas": (_Role.Window,),
    "surface": (_Role.Base,),
    "stripe": (_Role.AlternateBase,),
    "control": (_Role.Button, _Role.ToolTipBase),
    "hover": (_Role.Midlight,),
    "border": (_Role.Mid,),
    "text": (_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText),
    "quiet": (_Role.PlaceholderText,),
    "accent": (_Role.Link,),
    "fill": (_Role.Highlight, _Role.Accent),
    "white": (_Role.HighlightedText,),
}


def apply(theme: str) -> None:
    hints = QGuiApplication.styleHints()
    hints.setColorScheme(
        {"Light": Qt.ColorScheme.Light, "Dark": Qt.ColorScheme.Dark}.get(
            theme, Qt.ColorScheme.Unknown
        )
    )
    dark = theme == "Dark" or (theme != "Light" and hints.colorScheme() == Qt.ColorScheme.Dark)
    tokens = {name: pair[dark] for name, pair in TOKENS.items()}
    palette = QPalette(QColor(tokens["control"]), QColor(tokens["canvas"]))
    for name, roles in _ROLES.items():
        for role in roles:
            palette.setColor(role, QColor(tokens[name]))
    for role in (_Role.Text, _Role.WindowText, _Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(tokens["disabled"]))
    sheet = Template((_RESOURCES / "look.qss").read_text("utf-8")).substitute(
        tokens, icons=ICONS.as_posix(), radius=RADIUS
    )
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    if sheet != app.styleSheet():
        # Or widgets under the style sheet would keep their old colours, and not inherit fonts.
        app.setAttribute(Qt.ApplicationAttribute.AA_UseStyleSheetPropagationInWidgetStyles)
        app.setStyleSheet("")
        app.setPalette(palette)
        app.setStyleSheet(sheet)


def canvas() -> QColor:
    """Of a page, behind its cards."""
    return QApplication.palette().color(_Role.Window)


def background() -> QColor:
    """Of a card, a plot or a grid."""
    return QApplication.palette().color(_Role.Base)


def border() -> QColor:
    return QApplication.palette().color(_Role.Mid)


def quiet() -> QColor:
    return QApplication.palette().color(_Role.PlaceholderText)


def accent() -> QColor:
    return QApplication.palette().color(_Role.Link)


def colour(name: str, alpha: int = 255) -> QColor:
    chosen = QApplication.palette().color(_Role.Text) if name == INK else QColor(name)
    if name != INK and background().lightness() < 128 and chosen.lightness() < 140:
        chosen = chosen.lighter(130)
    chosen.setAlpha(alpha)
    return chosen
