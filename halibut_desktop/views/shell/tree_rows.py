"""How the tree's rows are painted: a mark, a name, and a quiet line of description under it."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QFont, QFontMetrics, QIcon, QPainter
from PySide6.QtWidgets import QStyle, QStyledItemDelegate, QStyleOptionViewItem, QTreeView

from halibut_desktop.views.common import icons, theme

_Role = Qt.ItemDataRole
PLACE, DESCRIPTION, HAS_NOTES, IS_OFF = (_Role.UserRole + number for number in range(4))
INDENT, ICON, EDGE = 12, 16, 6
Index = QModelIndex | QPersistentModelIndex


def _depth(index: Index) -> int:
    return 1 + _depth(index.parent()) if index.parent().isValid() else 0


def text_start(index: Index) -> int:
    """Whatever is left of it opens and closes a group."""
    return EDGE + _depth(index) * INDENT + ICON + EDGE


def _small(font: QFont) -> QFont:
    small = QFont(font)
    small.setPointSizeF(font.pointSizeF() * 0.9)
    return small


class TreeRows(QStyledItemDelegate):
    def __init__(self, tree: QTreeView) -> None:
        super().__init__(tree)
        self._tree = tree

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        height = self._tree.fontMetrics().height() + (8 if index.parent().isValid() else 14)
        if index.data(DESCRIPTION):
            height += QFontMetrics(_small(self._tree.font())).height()
        return QSize(0, height)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        tree, rect = self._tree, option.rect
        is_section, count = not index.parent().isValid(), index.model().rowCount(index)
        painter.save()
        self._paint_ground(painter, option, index)
        description, small = index.data(DESCRIPTION), _small(tree.font())
        lower = QFontMetrics(small).height() if description else 0
        height = tree.fontMetrics().height()
        top, left = rect.top() + (rect.height() - height - lower) // 2, text_start(index)
        line = QRect(left, top, rect.right() - EDGE - left, height)
        mark = QRect(left - EDGE - ICON, top + (height - ICON) // 2, ICON, ICON)
        end = mark.translated(line.right() - mark.right(), 0)
        arrow = icons.icon("down" if tree.isExpanded(index) else "right", icons.QUIET)
        icon = index.data(_Role.DecorationRole)
        (icon if isinstance(icon, QIcon) else arrow).paint(painter, mark)
        painter.setPen(theme.quiet())
        painter.setFont(small)
        if description:
            below = QRect(left, line.bottom() + 1, line.width(), lower)
            _write(painter, below, description, Qt.TextElideMode.ElideRight)
        if count and not is_section:
            painter.drawText(line, Qt.AlignmentFlag.AlignRight, str(count))
        elif count:
            arrow.paint(painter, end.adjusted(1, 1, -1, -1))
        elif index.data(HAS_NOTES):
            icons.icon("note", icons.QUIET).paint(painter, end)
        if count or index.data(HAS_NOTES):
            line.setRight(end.left() - 2)
        font = QFont(tree.font())
        font.setBold(is_section)
        painter.setFont(font)
        painter.setPen(theme.quiet() if index.data(IS_OFF) else tree.palette().text().color())
        _write(painter, line, index.data(), Qt.TextElideMode.ElideMiddle)
        painter.restore()

    def _paint_ground(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        is_selected = self._tree.selectionModel().isSelected(index)
        is_hovered = bool(option.state & QStyle.StateFlag.State_MouseOver)
        has_focus = self._tree.hasFocus() and self._tree.currentIndex() == index
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        accent = theme.accent().name()
        painter.setPen(theme.colour(accent, 140 * has_focus))
        painter.setBrush(theme.colour(accent, 44 if is_selected else 16 * is_hovered))
        painter.drawRoundedRect(QRectF(option.rect).adjusted(0.5, 0.5, -0.5, -0.5), 6, 6)


def _write(painter: QPainter, rect: QRect, text: str, elide: Qt.TextElideMode) -> None:
    shown = painter.fontMetrics().elidedText(text or "", elide, rect.width())
    painter.drawText(rect, Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter, shown)
