"""One figure as it will be exported, beside the choices that shape it."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QImage, QPixmap, QResizeEvent
from PySide6.QtWidgets import QCheckBox, QDialog, QLabel, QScrollArea, QWidget

from halibut_desktop.export.options import FORMATS, STYLE_LIMITS, FigureStyle
from halibut_desktop.figures.description import Figure
from halibut_desktop.jobs.runner import Job, JobRunner
from halibut_desktop.views.common import widgets
from halibut_desktop.views.common.preferences import preferences
from halibut_desktop.views.exhibits.style_form import StyleForm

_MM_PER_INCH = 25.4


def picture(figure: Figure, style: FigureStyle, caution: str) -> QImage:
    from halibut_desktop.export.drawing import render

    return QImage.fromData(render(figure, style, "png", caution))


class FigureDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        runner: JobRunner,
        figure: Figure,
        caution: str,
        copy: Callable[[], None],
        save: Callable[[str, bool], bool],
    ) -> None:
        """`save` is given the format and whether to add the data, and says if it went ahead."""
        super().__init__(parent)
        self.setWindowTitle("Export the figure")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._runner, self._figure, self._caution = runner, figure, caution
        self._copy, self._save = copy, save
        self._drawing: Job | None = None
        self.look, self.kind = StyleForm(), widgets.Choices()
        self.kind.offer([one.upper() for one in FORMATS], str(preferences().value("figures/kind")))
        self.look.form.addRow("Format", self.kind)
        self.with_data = QCheckBox("Save its data too, as CSV")
        self.size_text, self.problem = widgets.label(quiet=True), widgets.Banner()
        self.preview = QLabel("Drawing…")
        self.preview.setAccessibleName("Preview")
        self.preview.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._scroll = QScrollArea(widgetResizable=True)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._scroll.setWidget(self.preview)
        self.save_button = widgets.button("Save…", self._save_and_close)
        self.save_button.setDefault(True)
        self.copy_button = widgets.button("Copy", self._copy_and_close)
        buttons = widgets.row(
            self.copy_button, self.save_button, widgets.button("Close", self.reject)
        )
        side = widgets.holder(
            widgets.column(
                self.look, self.with_data, self.size_text, self.problem, None, buttons, spacing=10
            )
        )
        self.setLayout(widgets.row((self._scroll, 1), side, margin=12, spacing=12))
        self._timer = QTimer(self, singleShot=True, interval=150)
        self._timer.timeout.connect(self._draw)
        self.look.changed.connect(self._timer.start)
        self.resize(parent.window().size() * 0.85)

    @property
    def is_drawn(self) -> bool:
        return self._drawing is None and not self._timer.isActive()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._timer.start()

    def _draw(self) -> None:
        """The layout does not depend on the resolution, so the preview takes the screen's."""
        if self._drawing:
            self._timer.start()
            return
        style, figure, caution = self.look.chosen, self._figure, self._caution
        inches, (_, _, least, most) = style.width_mm / _MM_PER_INCH, STYLE_LIMITS["dpi"]
        room = min(self._scroll.width() - 36, 1.5 * self.logicalDpiX() * inches)
        dpi = min(max(room * self.devicePixelRatioF() / inches, least), most)

        def show(image: QImage) -> None:
            height = image.height() / dpi
            self.size_text.setText(
                f"{style.width_mm:.0f} × {height * _MM_PER_INCH:.0f} mm"
                + (", which is taller than a page." if height * _MM_PER_INCH > 260 else "")
            )
            image.setDevicePixelRatio(image.width() / room)
            self.preview.setPixmap(QPixmap.fromImage(image))
            self._say("")

        def ended() -> None:
            self._drawing = None

        self._drawing = self._runner.start(
            Job(
                "Preview",
                lambda _: picture(figure, replace(style, dpi=dpi), caution),
                show,
                failed=self._say,
                ended=ended,
                quiet=True,
            )
        )

    def _say(self, problem: str) -> None:
        self.problem.say(problem)
        self.size_text.setVisible(not problem)
        for part in (self.preview, self.copy_button, self.save_button):
            part.setEnabled(not problem)

    def _copy_and_close(self) -> None:
        self.look.remember()
        self._copy()
        self.accept()

    def _save_and_close(self) -> None:
        self.look.remember()
        preferences().setValue("figures/kind", self.kind.currentText())
        if self._save(self.kind.currentText().lower(), self.with_data.isChecked()):
            self.accept()

    def done(self, outcome: int) -> None:
        self._timer.stop()
        if self._drawing:  # it would come back to widgets that have gone
            self._drawing.done = self._drawing.failed = lambda _: None
        super().done(outcome)
