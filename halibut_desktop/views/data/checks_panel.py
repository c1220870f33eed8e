"""The data checks, kept up to date as the tables change."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from halibut_desktop.document.document import State
from halibut_desktop.views.common.icons import state_icon
from halibut_engine.basics.wording import counted
from halibut_engine.data.checks import ERROR, Finding, check_stock
from halibut_engine.data.stock import Stock


class ChecksPanel(QListWidget):
    finding_chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.findings: list[Finding] = []
        self._stock: Stock | None = None
        self.setWordWrap(True)
        self.setSpacing(1)
        self.setIconSize(QSize(16, 16))
        self.setAccessibleName("Data checks")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for signal in (self.itemClicked, self.itemActivated):
            signal.connect(lambda item: self.finding_chosen.emit(self.findings[self.row(item)]))

    @property
    def errors(self) -> int:
        return sum(finding.severity == ERROR for finding in self.findings)

    @property
    def summary(self) -> str:
        counts = {"error": self.errors, "warning": len(self.findings) - self.errors}
        return "Data checks: " + (
            ", ".join(counted(n, word) for word, n in counts.items() if n) or "no problems found"
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.findings:
            with QPainter(self.viewport()) as painter:
                painter.setPen(self.palette().placeholderText().color())
                area = self.viewport().rect()
                painter.drawText(area, Qt.AlignmentFlag.AlignCenter, self.summary)

    def check(self, stock: Stock) -> None:
        if stock == self._stock:
            return
        self._stock, findings = stock, check_stock(stock)
        if findings != self.findings:
            self.findings = findings
            self.clear()
            for finding in findings:
                state = State.NOT_CONVERGED if finding.severity == ERROR else State.WARNING
                self.addItem(QListWidgetItem(state_icon(state), finding.message))
