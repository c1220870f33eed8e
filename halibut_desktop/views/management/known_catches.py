"""The catches that are settled before any procedure sets a TAC, in a grid by year."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QWidget

from halibut_desktop.views.common import widgets
from halibut_desktop.views.management import setting_fields
from halibut_desktop.views.management.design import Changes, Design
from halibut_desktop.views.management.setting_fields import AnyField, SeveralField
from halibut_engine.basics.wording import exact_text

CATCHES, ASSUMED = KEYS = ("known_catches", "assumed_years")
_FEWEST_YEARS = 4


class KnownCatches(QWidget):
    def __init__(
        self, change: Callable[[str, Changes], object], refuse: Callable[[str], object]
    ) -> None:
        super().__init__()
        self._change, self._refuse = change, refuse
        self.grid: SeveralField | None = None
        self._assumed: AnyField | None = None
        self.about = widgets.label(quiet=True)
        self._row = widgets.row(spacing=10)
        self.setLayout(self._row)

    def commit(self) -> None:
        for field in (self.grid, self._assumed):
            if field is not None:
                field.commit()

    def show_design(self, design: Design) -> None:
        self._design, source = design, design.source("")
        self.setVisible(source is not None and CATCHES in design.known)
        if source is None or CATCHES not in design.known:
            return
        if self.grid is None or self._assumed is None:
            self.grid, self._assumed = self._build(design)
        first, count = source.values["last_year"], len(design.values[CATCHES] or ())
        years = range(first, first + max(count + 1, _FEWEST_YEARS))
        self.grid.show_columns({str(year): "" for year in years})
        self.grid.show_value(design)
        self.grid.setMaximumWidth(self.grid.horizontalHeader().length() + 4)
        self._assumed.show_value(design)
        self.about.setText(f"The procedures set the TAC from {first + max(count, 1)}.")

    def _take_catches(self, catches: Any) -> None:
        """A catch that stood in for the first year's is still assumed when later ones are added."""
        design, changes = self._design, {CATCHES: catches}
        if catches and [catches[0]] == list(map(exact_text, design.values[CATCHES] or ()))[:1]:
            changes[ASSUMED] = design.text(ASSUMED) or None
        self._change("change the known catches", changes)

    def _take_years(self, years: Any) -> None:
        self._change("change the years of assumed catches", {ASSUMED: years})

    def _build(self, design: Design) -> tuple[SeveralField, AnyField]:
        setting = design.known[CATCHES]
        grid = SeveralField(setting, self._take_catches, [])
        grid.setToolTip(setting_fields.tip_of(setting))
        grid.refused.connect(self._refuse)
        assumed = setting_fields.field_for(design, ASSUMED, self._take_years, self._refuse)
        self._row.addWidget(widgets.label(setting_fields.label_of(setting), bold=True, wrap=False))
        self._row.addWidget(grid, 10)
        self._row.addWidget(widgets.label(design.known[ASSUMED].label, wrap=False))
        self._row.addWidget(assumed)
        self._row.addWidget(self.about, 1)
        return grid, assumed
