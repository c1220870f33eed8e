"""The toolbar: the year's work, from left to right."""

from collections.abc import Mapping

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QMenu, QToolBar, QToolButton

from halibut_desktop.views.common import icons

# For each of the menus' actions: its word, its icon and its tip.
_GROUPS = (
    {
        "import": ("Import", "import", "Import Excel, CSV, Lowestoft, ASAP or R files."),
        "add_next_year": ("Add year", "add-year", "Extend the tables, and list what is empty."),
    },
    {
        "run": ("Run", "run", "Run the selected runs, or the one that you last looked at."),
        "check_fit": ("Check", "check", "Make the retrospective and the other checks of a fit."),
        "compare_runs": ("Compare", "compare", "Set assessments side by side."),
    },
    {
        "advise": ("Advice", "advice", "Refit if need be, and show the catch options and advice."),
        "bridge": ("Bridge", "bridge", "Explain the change since the accepted run, step by step."),
        "evaluate": ("MSE", "futures", "Test harvest rules on this fit, by simulation."),
    },
    {
        "show_paper": ("Paper", "paper", "Outline, write and refresh the working paper."),
        "advice_sheet": ("Advice sheet", "note", "Write the advice sheet, as a Word file."),
        "export_menu": ("Export", "export", "Export results, figures or inputs."),
    },
    {"accept": ("Accept", "accept", "Keep a frozen copy of the assessment, its data and advice.")},
)
_EXPORTS = ("export", "figures", "export_inputs", "", "sag", "taf", "export_sam", "lowestoft")


class Toolbar(QToolBar):
    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__("Toolbar", movable=False)
        self.toggleViewAction().setVisible(False)
        self.setIconSize(QSize(21, 18))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        exports = QMenu("Export", self)
        for name in _EXPORTS:
            exports.addAction(actions[name]) if name else exports.addSeparator()
        actions = {**actions, "export_menu": exports.menuAction()}
        for group in _GROUPS:
            if self.actions():
                self.addSeparator()
            for name, (word, icon, tip) in group.items():
                self._add(actions[name], word, icon, tip)
        self._full_width = 0

    def _add(self, action: QAction, word: str, icon: str, tip: str) -> None:
        keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setIconText(word)
        action.setIcon(icons.icon(icon, icons.ACCENT))
        action.setIconVisibleInMenu(False)
        action.setToolTip(f"{word}: {tip[0].lower()}{tip[1:]}" + f" ({keys})" * bool(keys))
        self.addAction(action)
        if isinstance(button := self.widgetForAction(action), QToolButton):
            button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """A narrow window keeps every button, and drops the words."""
        style = Qt.ToolButtonStyle
        if self.toolButtonStyle() == style.ToolButtonTextBesideIcon:
            self._full_width = self.sizeHint().width()
        fits = self.width() >= self._full_width
        self.setToolButtonStyle(
            style.ToolButtonTextBesideIcon if fits else style.ToolButtonIconOnly
        )
        super().resizeEvent(event)
