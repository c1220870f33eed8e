"""What the new year still lacks. It shortens as the cells are filled."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QListWidget, QWidget

from halibut_desktop.views.common import theme, widgets
from halibut_engine import InputError, Project
from halibut_engine.project import new_year


class NewYearPanel(QWidget):
    chosen = Signal(object)  # a ToDo

    def __init__(self) -> None:
        super().__init__()
        self.to_do: list[new_year.ToDo] = []
        self._title, self.list = widgets.label(bold=True), QListWidget()
        self.list.setAccessibleName("What the new year still lacks")
        for signal in (self.list.itemClicked, self.list.itemActivated):
            signal.connect(lambda item: self.chosen.emit(self.to_do[self.list.row(item)]))
        heading = widgets.row((self._title, 1), widgets.button("Hide", self.hide))
        self.setLayout(widgets.column(heading, (self.list, 1), spacing=4))
        self.setContentsMargins(theme.MARGIN, 0, theme.MARGIN, 8)
        self._year = 0
        self.hide()

    def open(self, project: Project) -> None:
        self._year = new_year.newest_year(project)
        self.show()
        self.refresh(project)

    def refresh(self, project: Project) -> None:
        try:
            year, to_do = new_year.newest_year(project), new_year.still_to_do(project)
        except InputError:  # the catch has been removed
            self.hide()
            return
        if year < self._year:  # starting it has been undone
            self.hide()
        self.list.setVisible(bool(to_do))
        self.setMaximumHeight(1000 if to_do else self._title.sizeHint().height() + 24)
        self._title.setText(
            f"Still to do for {year}. Click a line to go there."
            if to_do
            else f"Every yearly table has its values for {year}."
        )
        if to_do != self.to_do:
            self.to_do = to_do
            self.list.clear()
            self.list.addItems([one.text for one in to_do])
