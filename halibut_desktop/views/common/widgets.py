"""Small shared widgets. All show the user's text as text, never as markup."""

import html
from collections.abc import Callable

from PySide6.QtCore import QLocale, QRectF, QSize, Qt
from PySide6.QtGui import QAction, QIcon, QKeySequence, QPainter, QPaintEvent, QPalette, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QListWidget,
    QMenu,
    QPushButton,
    QScrollArea,
    QToolButton,
    QTreeWidget,
    QVBoxLayout,
    QWidget,
)

from halibut_desktop.views.common import icons, theme


def label(
    text: str = "", *, size: float = 1.0, bold: bool = False, quiet: bool = False, wrap: bool = True
) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    font = made.font()
    font.setPointSizeF(font.pointSizeF() * size)
    font.setBold(bold)
    made.setFont(font)
    if quiet:
        made.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    return made


def title(text: str = "") -> QLabel:
    """Of a page."""
    return label(text, size=1.5, bold=True)


def heading(text: str = "") -> QLabel:
    """Of a card or a section."""
    return label(text, size=1.1, bold=True)


def picture(icon: str, side: int, colour: str = icons.ACCENT) -> "Picture":
    return Picture(icons.icon(icon, colour), side)


def tip(text: str) -> str:
    return f"<p>{html.escape(text)}</p>" if text else ""


def literal(text: str) -> str:
    """For menus and buttons, where & would mark a shortcut."""
    return text.replace("&", "&&")


def decimal_mark() -> str:
    return "," if QLocale().decimalPoint() == "," else "."


def button(text: str, clicked: Callable[[], object], icon: str = "", kind: str = "") -> QPushButton:
    """`kind` is "primary" for a page's main action, or "flat" for one with no outline."""
    made = QPushButton(text)
    made.setAutoDefault(False)
    made.setFlat(kind == "flat")
    made.setProperty("kind", kind)
    if icon:
        made.setIcon(icons.icon(icon, "white" if kind == "primary" else ""))
        made.setIconSize(QSize(20 if text else 16, 16))
    made.clicked.connect(lambda: clicked())
    return made


def icon_button(icon: str, text: str, clicked: Callable[[], object]) -> QToolButton:
    """The text is its tooltip, and its name for a screen reader."""
    made = QToolButton(autoRaise=True)
    made.setProperty("kind", "icon")
    made.setIcon(icons.icon(icon, icons.QUIET))
    made.setIconSize(QSize(16, 16))
    made.setToolTip(tip(text))
    made.setAccessibleName(text)
    made.clicked.connect(lambda: clicked())
    return made


def outline_list() -> QListWidget:
    """A list of a page's sections."""
    made = QListWidget()
    made.setObjectName("outline")
    made.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return made


def rule() -> QFrame:
    """A thin line between rows."""
    made = QFrame()
    made.setObjectName("rule")
    made.setFixedHeight(1)
    return made


def listing(name: str, headings: list[str]) -> QTreeWidget:
    """Rows under headings, for a card."""
    made = QTreeWidget()
    made.setObjectName("listing")
    made.setRootIsDecorated(False)
    made.setAccessibleName(name)
    made.setHeaderLabels(headings)
    return made


def fit_columns(listing: QTreeWidget) -> None:
    widest = listing.fontMetrics().horizontalAdvance("0" * 62)
    for at in range(listing.columnCount() - 1):
        listing.resizeColumnToContents(at)
        listing.setColumnWidth(at, min(listing.columnWidth(at) + theme.MARGIN, widest))


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet reads."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def action(
    owner: QWidget,
    text: str,
    triggered: Callable[[], object],
    shortcut: QKeySequence.StandardKey | str | None = None,
) -> QAction:
    made = QAction(text, owner)
    made.triggered.connect(lambda: triggered())
    if isinstance(shortcut, str):
        made.setShortcut(QKeySequence(shortcut))
    elif shortcut is not None:
        made.setShortcuts(shortcut)
    owner.addAction(made)
    return made


def popup_menu(owner: QWidget) -> QMenu:
    menu = QMenu(owner)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return menu


Part = (
    QWidget | QLayout | tuple[QWidget, int] | None
)  # None is stretch; a number, a widget's stretch


def _filled(layout: QBoxLayout, parts: tuple[Part, ...], margin: int, spacing: int) -> None:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, tuple):
            layout.addWidget(*part)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)


def row(*parts: Part, margin: int = 0, spacing: int = 6) -> QHBoxLayout:
    layout = QHBoxLayout()
    _filled(layout, parts, margin, spacing)
    return layout


def column(*parts: Part, margin: int = 0, spacing: int = 6) -> QVBoxLayout:
    layout = QVBoxLayout()
    _filled(layout, parts, margin, spacing)
    return layout


def holder(layout: QLayout) -> QWidget:
    made = QWidget()
    made.setLayout(layout)
    return made


def clear(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


class Choices(QComboBox):
    """Ignores the wheel, so that scrolling past it cannot change a setting."""

    def __init__(self, characters: int = 8) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(characters)
        self.setMaxVisibleItems(30)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def offer(self, texts: list[str], current: str | None = None) -> None:
        """Change the choices, keeping the current one if it is still there."""
        current = self.currentText() if current is None else current
        self.clear()
        self.addItems(texts)
        self.setCurrentIndex(texts.index(current) if current in texts else 0)


class Card(QFrame):
    """A rounded surface on the page."""

    def __init__(self, layout: QLayout | None = None) -> None:
        super().__init__()
        self.setObjectName("card")
        if layout is not None:
            self.setLayout(layout)


class ScrollingPage(QScrollArea):
    """A column of parts, no wider than is easy to read."""

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)

    def lay_out(self, *parts: Part, characters: int = 220, is_centred: bool = False) -> None:
        page = holder(column(*parts, margin=theme.MARGIN, spacing=theme.GAP))
        page.setMaximumWidth(self.fontMetrics().horizontalAdvance("0" * characters))
        self.setWidget(holder(row(*[None] * is_centred, (page, 1000), None, spacing=0)))


class Picture(QWidget):
    """An icon on its own."""

    def __init__(self, icon: QIcon, side: int) -> None:
        super().__init__()
        self._icon = icon
        self.setFixedSize(side, side)

    def show_icon(self, icon: QIcon) -> None:
        self._icon = icon
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self._icon.paint(painter, self.rect())


class EmptyState(QWidget):
    """Says what goes in an empty place, and offers the buttons that fill it."""

    def __init__(self, icon: str, title: str, text: str, *buttons: QWidget) -> None:
        super().__init__()
        self._title, self._text = label(title, size=1.25, bold=True), label(text, quiet=True)
        for one in (self._title, self._text):
            one.setAlignment(Qt.AlignmentFlag.AlignCenter)
        parts = row(None, picture(icon, 44), None), self._title, self._text
        middle = holder(column(None, *parts, row(None, *buttons, None), None, spacing=theme.GAP))
        middle.setMaximumWidth(self.fontMetrics().horizontalAdvance("0" * 64))
        self.setLayout(row(None, (middle, 100), None, margin=theme.MARGIN))

    def say(self, title: str, text: str) -> None:
        self._title.setText(title)
        self._text.setText(text)

    def text(self) -> str:
        return f"{self._title.text()} {self._text.text()}"


class Banner(QWidget):
    """A tinted strip with a message. It hides when it has none."""

    def __init__(self, *buttons: QWidget) -> None:
        super().__init__()
        self._colour = theme.NEUTRAL
        self._label = label()
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = row((self._label, 1), *buttons)
        layout.setContentsMargins(14, 6, 6, 6)
        self.setLayout(layout)
        self.hide()

    def text(self) -> str:
        return self._label.text()

    def say(self, text: str, colour: str = theme.BAD) -> None:
        self._colour = colour
        self._label.setText(text)
        self.setVisible(bool(text))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.colour(self._colour, 34))
            painter.drawRoundedRect(QRectF(self.rect()), 6, 6)
            painter.setClipRect(0, 0, 4, self.height())
            painter.setBrush(theme.colour(self._colour))
            painter.drawRoundedRect(QRectF(self.rect()), 6, 6)
