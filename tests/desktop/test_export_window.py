import docx
import pandas as pd
import pytest
from PySide6.QtWidgets import QApplication
from support import simulate

import halibut_engine as engine
from halibut_desktop.document.document import Document
from halibut_desktop.views.common import messages
from halibut_desktop.views.exhibits.figure_dialog import FigureDialog
from halibut_desktop.views.paper.paper_dialog import FolderDialog, PaperDialog


@pytest.fixture
def fitted(app, sample, base_fit, monkeypatch):
    monkeypatch.setattr(messages, "offer", lambda _, text, *__: app.told.append(text))
    app.window.show_document(Document(sample.with_result(base_fit)))
    app.workspace.tree.go_to(sample.runs[0].identity)
    return app


def make_stale(app):
    app.document.edit("", app.document.project.with_run("M1_O3", {"last_year": 2014}))


def test_a_figure_is_previewed_saved_and_copied_at_its_size(fitted, qtbot, tmp_path):
    make_stale(fitted)
    card = fitted.show("Fit", "Landings")
    card.buttons["export"].click()
    dialog = fitted.window.findChild(FigureDialog)
    dialog.look.sizes["width_mm"].setValue(60)
    dialog.look.sizes["font_size"].setValue(24)
    qtbot.waitUntil(lambda: dialog.is_drawn, timeout=60_000)
    assert "too narrow" in dialog.problem.text() and not dialog.save_button.isEnabled()
    dialog.look.sizes["font_size"].setValue(7)
    qtbot.waitUntil(lambda: dialog.is_drawn, timeout=60_000)
    assert dialog.size_text.text().startswith("60 ×") and not dialog.preview.pixmap().isNull()
    dialog.kind.setCurrentText("SVG")
    dialog.with_data.setChecked(True)
    fitted.answers.append(tmp_path / "f.svg")
    dialog.save_button.click()
    fitted.settle()
    for name in ("f.svg", "f.csv"):
        assert "out of date" in (tmp_path / name).read_text("utf-8").lower()

    card.buttons["copy"].click()
    fitted.settle()
    image = QApplication.clipboard().image()
    assert image.width() / image.dotsPerMeterX() == pytest.approx(0.060, abs=2e-4)
    assert "60 mm" in fitted.window.statusBar().currentMessage()


def test_tables_copy_as_tables_and_export(fitted, base_fit, sample, tmp_path):
    listing = fitted.show("Summary", "Table: Summary").listing
    listing.copy(everything=True)
    copied, ssb = QApplication.clipboard().mimeData(), base_fit.tables["summary"]["ssb"]
    assert "<th>SSB (t)</th>" in copied.html() and f">{ssb[0]:.0f}</td>" in copied.html()
    assert repr(float(ssb[0])) in copied.text()
    listing.copy()
    assert f">{float(ssb[0])!r}</td>" in QApplication.clipboard().mimeData().html()
    fitted.answers += [tmp_path / "summary.csv", tmp_path / "catch.xlsx"]
    listing.export(".csv")
    fitted.workspace.tree.go_to("catch_at_age")
    fitted.grid.export(".xlsx")
    fitted.settle()
    read = pd.read_csv(tmp_path / "summary.csv")
    assert read["SSB (t)"].tolist() == ssb.tolist()
    read, catch = pd.read_excel(tmp_path / "catch.xlsx", header=3), sample.stock["catch_at_age"]
    assert read.to_numpy()[:, 1:] == pytest.approx(catch.values, nan_ok=True)


@pytest.mark.parametrize("refit", [True, False])
def test_a_stale_run_is_refitted_for_the_paper_or_marked(fitted, refit, tmp_path):
    make_stale(fitted)
    fitted.do("paper")
    dialog = fitted.window.findChild(PaperDialog)
    assert dialog.runs.ticked == ["M1_O3"]
    dialog.parts.tick([])
    dialog.go.click()
    assert "at least one" in dialog.problem.text()
    dialog.parts.tick(["settings"])
    dialog.refit.setChecked(refit)
    fitted.answers.append(tmp_path / "p.docx")
    dialog.go.click()
    fitted.settle()
    text = " ".join(one.text for one in docx.Document(tmp_path / "p.docx").paragraphs)
    assert ("OUT OF DATE" in text, fitted.state == "out of date") == (not refit, not refit)
    assert fitted.told == [f"Written to {tmp_path / 'p.docx'}."]


def test_a_long_run_is_started_only_if_it_is_ticked(fitted):
    fitted.workspace.tree.go_to(fitted.document.project.find_run("MSE-SSM").identity)
    dialog = PaperDialog(fitted.window, fitted.document, fitted.workspace.chosen_runs())
    assert dialog.runs.ticked == []
    dialog.runs.tick(["MSE-SSM"])
    assert "fits: about" in dialog.problem.text()


def test_the_paper_can_check_the_fit_first(fitted, tmp_path):
    project = engine.Project("Small", simulate(16, 5)[0].stock).with_run("XSA", model="xsa")
    fitted.window.show_document(Document(project))
    fitted.do("paper")
    dialog = fitted.window.findChild(PaperDialog)
    dialog.parts.tick(["settings"])
    dialog.diagnose.setChecked(True)
    fitted.answers.append(tmp_path / "p.docx")
    dialog.go.click()
    fitted.settle()
    assert "mohns_rho" in fitted.document.project.result("XSA").tables


def test_export_all_writes_figures_until_it_is_cancelled(fitted, qtbot, tmp_path):
    fitted.do("figures")
    fitted.answers.append(tmp_path)
    fitted.window.findChild(FolderDialog).go.click()
    qtbot.waitUntil(lambda: any(tmp_path.glob("data/*.csv")), timeout=60_000)
    fitted.window.runner.wait()
    assert any(tmp_path.glob("data/*.png")) and not (tmp_path / "M1_O3").exists()
    assert fitted.told == []
