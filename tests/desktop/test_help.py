import json
import os
import re
import subprocess
import sys

import pytest
from PySide6.QtCore import QUrl

import halibut_engine as engine
from halibut_desktop import selftest
from halibut_desktop.cli import main
from halibut_desktop.views.common.messages import TextDialog
from halibut_desktop.views.help import equations, pages
from halibut_desktop.views.help.manual import Manual
from halibut_engine.models.base import Model
from halibut_engine.project.registry import MODELS
from halibut_engine.version import PROGRAM

SHIPPED = json.loads(selftest.REFERENCE.read_bytes())


def test_every_link_and_picture_in_the_manual_leads_somewhere():
    html = {name: pages.as_html(name) for name in pages.texts()}
    links = [
        (name, link)
        for name, text in html.items()
        for link in re.findall(r'(?:href|src)="(?!https?:)([^"]+)"', text)
    ]
    links += [("", model.help_page) for model in MODELS.values()]
    links += [("", link) for link in (pages.PAGE_OF_TAB | pages.PAGE_OF_VIEW).values()]
    for name, link in links:
        page, _, heading = link.partition("#")
        assert (pages.FOLDER / (page or name)).is_file(), (name, link)
        assert not heading or f'id="{heading}"' in html[page or name], (name, link)


def test_equations_are_shown_as_equations():
    for name in pages.texts():
        assert "$" not in re.sub(r"(?s)<code.*?</code>", "", pages.as_html(name)), name
    shown = equations.as_html(r"\log \frac{a - 1}{2} = \sigma_{a,y}^2 \tag{3}")
    plain = " ".join(re.sub("</?i>", "", shown).replace("&nbsp;", " ").split())
    assert plain == "log [(a − 1) / 2] = σ<sub>a,y</sub><sup>2</sup> (3)"


def test_the_manual_opens_at_the_page_for_the_view(app):
    app.do("manual")
    manual = app.window.findChild(Manual)
    assert manual.page == "tutorial.md"
    app.open()
    app.do("manual")
    assert manual.page == "state-space-model.md"
    app.workspace.tree.go_to("catch_at_age")
    app.do("manual")
    assert manual.page == "window.md"
    manual.text.anchorClicked.emit(QUrl("python.md#result-tables"))
    assert manual.page == "python.md" and manual.text.verticalScrollBar().value() > 0
    manual.back()
    assert manual.page == "window.md"
    manual.search.setText("takahashi")
    assert manual.text.textCursor().selectedText() == "Takahashi"
    rows = map(manual.contents.item, range(manual.contents.count()))
    assert [one.text() for one in rows if not one.isHidden()][-2:] == [
        "For developers",
        "Architecture",
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have fonts")
def test_a_system_without_fonts_still_shows_text(tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig/>")
    code = (
        "from halibut_desktop.views.shell.app import *; app = QApplication([]); "
        "print(QFontInfo(make_window(app).font()).family(), flush=True); os._exit(0)"
    )
    bare = os.environ | {"FONTCONFIG_FILE": str(tmp_path / "fonts.conf")}
    assert subprocess.check_output([sys.executable, "-c", code], env=bare).strip() == b"DejaVu Sans"


def test_about_gives_versions_and_citations(app):
    app.do("about")
    text = app.window.findChild(TextDialog).log.toPlainText()
    assert PROGRAM in text and re.search(r"numba \d", text) and "NAFO SCR Doc. 17-010" in text


@pytest.fixture
def references(tmp_path, monkeypatch):
    """Puts these reference values in place of the shipped ones."""
    monkeypatch.setattr(selftest, "warm_up", lambda: None)  # which test_window.py runs
    monkeypatch.setattr(selftest, "REFERENCE", tmp_path / "values.json")
    return lambda values: selftest.REFERENCE.write_text(json.dumps(values))


def test_every_model_has_reference_values_and_a_page():
    kinds = set()
    for sample, runs in SHIPPED.items():
        models = {run.name: run.model for run in engine.open_project(f"sample:{sample}").runs}
        kinds |= {models.get(name, name) for name, values in runs.items() if values}
    assert set(MODELS) <= kinds
    assert Model.help_page not in {model.help_page for model in MODELS.values()}


def test_the_self_test_passes(capsys, references):
    """On one run. test_recorded.py compares the others, with the fits that it has made."""
    references({"greenland-halibut-2007": {"XSA": SHIPPED["greenland-halibut-2007"]["XSA"]}})
    assert main(["selftest"]) == 0, capsys.readouterr().out


def test_the_self_test_catches_a_wrong_number(app, references, monkeypatch):
    monkeypatch.setattr(selftest, "_write_and_read", lambda _: "")
    references({"greenland-halibut-2007": {"XSA": {"ssq": 143.5}}})
    app.do("selftest")
    dialog = app.window.findChild(TextDialog)
    assert "FAILED" in dialog.heading.text() and "not 143.5" in dialog.log.toPlainText()
