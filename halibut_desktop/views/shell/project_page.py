"""The page of the tree's heading Data: the project's name and description, and its tables."""

from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLineEdit, QTreeWidgetItem, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.views.common import icons, theme, widgets
from halibut_desktop.views.common.fields import GrowingText
from halibut_engine.basics.wording import spans
from halibut_engine.data.stock import Stock


class ProjectPage(QWidget):
    command_wanted = Signal(str)  # one of the menus' actions, by name
    table_chosen = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._stock: Stock | None = None
        hint = "Where the data come from, and what is assumed. It goes into exports."
        self.name = QLineEdit()
        self.name.setAccessibleName("Stock")
        self.description = GrowingText("Description", hint, range(3, 8), is_inline=False)
        self.name.editingFinished.connect(self._take_name)
        self.description.edited.connect(self._take_description)
        self.tables = widgets.listing("Tables", ["Table", "Years with data", "Columns", "Unit"])
        for signal in (self.tables.itemClicked, self.tables.itemActivated):
            signal.connect(
                lambda one: self.table_chosen.emit(one.data(0, Qt.ItemDataRole.UserRole))
            )
        self.empty = widgets.EmptyState(
            "table",
            "No tables yet",
            "The catch, surveys and biology go here, each as a table of years and ages.",
            self._button("Import files…", "import", "import", "primary"),
        )
        heading = widgets.row(
            (widgets.title("Data"), 1),
            self._button("Import files…", "import", "import"),
            self._button("Add a survey or table…", "add_table", "add"),
            self._button("Add year", "add_next_year", "add-year"),
        )
        about = widgets.column(
            widgets.label("Stock", bold=True),
            self.name,
            widgets.label("Description", bold=True),
            self.description,
            margin=theme.MARGIN,
        )
        tables = widgets.Card(widgets.column(self.tables, self.empty, margin=8))
        self.setLayout(
            widgets.column(
                heading, widgets.Card(about), (tables, 1), margin=theme.MARGIN, spacing=theme.GAP
            )
        )

    def _button(self, text: str, command: str, icon: str, kind: str = "") -> QWidget:
        return widgets.button(text, lambda: self.command_wanted.emit(command), icon, kind)

    def refresh(self) -> None:
        project = self._document.project
        if not self.name.isModified():
            self.name.setText(project.name)
        self.description.show_text(project.description)
        self.tables.setVisible(bool(project.stock.tables))
        self.empty.setVisible(not project.stock.tables)
        if project.stock is not self._stock:
            self._stock = project.stock
            self._list_tables(project.stock)

    def _list_tables(self, stock: Stock) -> None:
        self.tables.clear()
        for table in stock.tables:
            across = table.role.across.capitalize()
            columns = f"{across}s {table.headings[0]}-{table.headings[-1]}" if table.ages else ""
            years = spans(table.years_with_data()) or "None yet"
            item = QTreeWidgetItem(self.tables, [table.title, years, columns, table.unit])
            item.setIcon(0, icons.icon("table", icons.QUIET))
            item.setData(0, Qt.ItemDataRole.UserRole, table.key)
        widgets.fit_columns(self.tables)

    def commit(self) -> None:
        self._take_name()
        self.description.commit()

    def _take_name(self) -> None:
        if self.name.isModified():
            self.name.setModified(False)
            project = self._document.project
            name = self.name.text().strip() or project.name
            self._document.edit("rename the project", replace(project, name=name))

    def _take_description(self, text: str) -> None:
        project = replace(self._document.project, description=text)
        self._document.edit("describe the project", project)
