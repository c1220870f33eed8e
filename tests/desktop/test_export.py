"""Figures, tables and papers, read back from the files that were written."""

import csv
import io
import re
import zipfile
from dataclasses import replace
from threading import Event
from xml.etree import ElementTree

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from docx.shared import Mm, Pt
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_desktop.export import FigureStyle, drawing, export_figures, export_paper, tables
from halibut_desktop.export.folder import file_name
from halibut_desktop.export.word import Writer
from halibut_desktop.figures.description import (
    RED,
    YEARS,
    Axis,
    Figure,
    Line,
    Listing,
    Panel,
    Points,
)
from halibut_engine import InputError

SAMPLE = "sample:greenland-halibut-2015"
QUICK = FigureStyle(dpi=72)
ODD_TEXT = "=A1 <b>& $x^2$"
X = np.arange(2000.0, 2010)


def toy(panels=1, title="Catch"):
    layers = [Line(X, X - 1990, label="Fit", low=X - 1992, high=X - 1988), Points(X, X - 1991, RED)]
    return Figure([Panel(title, YEARS, Axis("tonnes"), layers)] * panels)


def cells(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def captions(document):
    return [one.text for one in document.paragraphs if one.style.name == "Caption"]


@pytest.mark.parametrize("width", [85, 170])
def test_each_format_has_the_width_that_was_asked_for(width):
    style = FigureStyle(width_mm=width, dpi=200)
    png, svg, pdf = (drawing.render(toy(4), style, kind) for kind in ("png", "svg", "pdf"))
    image = Image.open(io.BytesIO(png))
    assert image.width / image.info["dpi"][0] * 25.4 == pytest.approx(width, abs=0.2)
    points = ElementTree.fromstring(svg).get("width"), re.search(rb"MediaBox \[ 0 0 (\S+)", pdf)[1]
    for text in (points[0].removesuffix("pt"), points[1]):
        assert float(text) / 72 * 25.4 == pytest.approx(width, abs=0.01)


def test_grey_has_no_colour():
    def colourfulness(grey):
        png = drawing.render(toy(), replace(QUICK, grey=grey), caution="Careful")
        return np.ptp(np.asarray(Image.open(io.BytesIO(png)).convert("RGB")), axis=2).max()

    assert colourfulness(True) == 0 and colourfulness(False) > 100


def test_text_and_cautions_stay_text_in_a_figure():
    svg = drawing.render(toy(title=ODD_TEXT), QUICK, "svg", "NOT CONVERGED")
    assert {ODD_TEXT, "NOT CONVERGED"} <= set(ElementTree.fromstring(svg).itertext())


@pytest.mark.parametrize(("width", "font"), [(60, 8), (170, 14)])
def test_nothing_is_clipped_at_a_figures_edge(width, font):
    style = FigureStyle(width, font, 100)
    png = drawing.render(toy(3, "A very long title " * 4), style, caution="A long caution. " * 9)
    pixels = np.asarray(Image.open(io.BytesIO(png)).convert("L"))
    assert min(pixels[[0, -1]].min(), pixels[:, [0, -1]].min()) == 255


def test_a_tall_figure_is_shared_among_pages():
    parts = drawing.in_pages(toy(21), QUICK, "", 257, 15)
    assert len(parts) > 1 and sum(len(part.panels) for part, _ in parts) == 21
    for part, share in parts:
        image = Image.open(io.BytesIO(drawing.render(part, QUICK, share=share)))
        assert image.height / 72 * 25.4 <= 257 - 15


@given(st.lists(st.floats(-1e15, 1e15, allow_subnormal=False), min_size=1, max_size=20))
def test_rounding_keeps_every_value_in_sight(values):
    for value, text in zip(values, tables.rounded(values), strict=True):
        assert float(text.replace(",", "")) == pytest.approx(value, rel=0.051, abs=0)


def test_rounding_suits_the_column():
    assert tables.rounded([51234.56, 123.456, np.nan]) == ["51,235", "123", ""]
    assert tables.rounded([0.28168, 0.3]) == ["0.282", "0.300"]
    assert tables.rounded([2015.0], "year") == ["2015"]
    assert tables.rounded([1157.5745], "nll") == ["1,157.57"]


def test_tables_keep_every_digit_and_run_no_formula(tmp_path):
    listing = Listing(pd.DataFrame({"name": [ODD_TEXT], "x": [1 / 3]}), ["Name", "X"])
    tables.save_csv(listing, tmp_path / "t.csv", "Careful")
    _, row = csv.reader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines())
    assert row == [f"'{ODD_TEXT}", repr(1 / 3), "Careful"]
    tables.save_sheet(listing, tmp_path / "t.xlsx", "A/B: " + "long " * 9, "Careful")
    rows = list(openpyxl.load_workbook(tmp_path / "t.xlsx").active.rows)
    assert [(one.value, one.data_type) for one in rows[-1]] == [(ODD_TEXT, "s"), (1 / 3, "n")]
    assert rows[1][0].value == "Careful"
    html = tables.to_html([["Name", "X"], [ODD_TEXT, 1 / 3]], ",", True)
    assert "<b>" not in html and ">0,333<" in html and repr(1 / 3) in html


def test_file_names_suit_every_system():
    taken = set()
    names = [file_name(text, taken) for text in ("a/b", "A:B", "../..", "CON", "nul.x")]
    assert names == ["a-b", "A-B-2", "figure", "_CON", "_nul.x"]


def test_a_figures_csv_holds_the_results_numbers(sample, base_fit, tmp_path):
    (written,) = export_figures(sample, base_fit, tmp_path, only="recruitment-bio", style=QUICK)
    assert written == tmp_path / "M1_O3" / "summary-recruitment-biomass-and-f.png"
    drawn = pd.read_csv(written.with_suffix(".csv"))
    drawn, summary = drawn[drawn["panel"] == "SSB"], base_fit.tables["summary"]
    wanted = summary[["year", "ssb", "ssb_low", "ssb_high"]]
    np.testing.assert_array_equal(drawn[["x", "y", "low", "high"]], wanted)


def test_a_bad_or_stale_fit_says_so_under_every_caption(sample, base_fit, tmp_path):
    changed, bad = sample.with_run("M1_O3", {"last_year": 2014}), replace(base_fit, converged=False)
    export_paper(changed, bad, tmp_path / "p.docx", sections="diagnostics", style=QUICK)
    found = captions(docx.Document(tmp_path / "p.docx"))
    assert found and all("HAS NOT CONVERGED" in one and "OUT OF DATE" in one for one in found)
    (written,) = export_figures(changed, bad, tmp_path, formats="svg", only="fit-landings")
    for path in (written, written.with_suffix(".csv")):
        assert "HAS NOT CONVERGED" in path.read_text("utf-8")


def test_a_wide_table_is_split_and_loses_nothing(tmp_path):
    headings = ["Year", *(text for n in range(14) for text in (f"Q{n}", tables.INTERVAL))]
    row = ["2001", *(text for n in range(14) for text in (f"{n}00,000", f"{n}0,000–999,999"))]
    writer = Writer(None, ODD_TEXT + "\x00", "")
    writer.table(Listing(pd.DataFrame([row]), headings), "Wide.")
    writer.save(tmp_path / "p.docx")
    paper = docx.Document(tmp_path / "p.docx")
    assert paper.paragraphs[0].text.strip() == ODD_TEXT and len(paper.tables) > 1
    assert [text for table in paper.tables for text in cells(table)[1][1:]] == row[1:]
    for table in paper.tables:
        assert cells(table)[0][0] == "Year" and cells(table)[0][-1] == tables.INTERVAL
        assert sum(column.width for column in table.columns) <= Mm(170.1)


def test_the_template_gives_its_styles_page_and_header(sample, base_fit, tmp_path):
    own = docx.Document()
    own.sections[0].left_margin, own.styles["Heading 1"].font.size = Mm(50), Pt(31)
    own.sections[0].header.paragraphs[0].text = "The Institute"
    own.styles["Caption"].delete()
    own.add_paragraph("Not to be cited")
    own.save(template := tmp_path / "own.docx")
    path = tmp_path / "p.docx"
    export_paper(sample, base_fit, path, sections="data", template=template, style=QUICK)
    paper = docx.Document(path)
    page = paper.sections[0]
    assert paper.paragraphs[0].text == "Not to be cited" and captions(paper)
    assert page.header.paragraphs[0].text == "The Institute"
    assert paper.styles["Heading 1"].font.size == Pt(31)
    room = page.page_width - page.left_margin - page.right_margin
    assert paper.inline_shapes[0].width == pytest.approx(room, rel=0.01)
    with pytest.raises(InputError, match="is the template"):
        export_paper(sample, base_fit, template, template=template)
    with zipfile.ZipFile(template, "w") as archive:
        archive.writestr("other.txt", "")
    with pytest.raises(InputError, match="cannot be the template"):
        export_paper(sample, base_fit, path, template=template)


def test_a_cancelled_paper_leaves_the_old_one(sample, base_fit, tmp_path):
    (path := tmp_path / "p.docx").write_text("old")
    cancel = Event()
    with pytest.raises(engine.Cancelled):
        export_paper(sample, base_fit, path, progress=lambda *_: cancel.set(), cancel=cancel)
    assert path.read_text() == "old"


def test_the_command_line_writes_a_paper_and_figures(tmp_path):
    stock, paper = "sample:greenland-halibut-2007", tmp_path / "p.docx"
    flags = ["--sections", "comparison,forecast", "--dpi", "72", "-o", str(paper)]
    assert main(["export", stock, "XSA", "NFT2", "Catch options", *flags]) == 0
    firsts = {row[0] for one in docx.Document(paper).tables for row in cells(one)}
    assert {"Zero catch", "NFT2", "Setting"} <= firsts
    flags = ["--format", "svg,pdf", "--only", "xsa/summary-sel", "-o", str(tmp_path / "figures")]
    assert main(["export", stock, *flags]) == 0
    assert sorted(one.suffix for one in tmp_path.glob("figures/*/*")) == [".csv", ".pdf", ".svg"]


@pytest.mark.parametrize(
    ("output", "flags", "message"),
    [
        ("p.docx", ["--sections", "gossip"], "no section"),
        ("p.docx", ["--width", "80"], "--width is for a folder"),
        ("p.docx", ["--template", "none.docx"], "no file"),
        ("figures", ["--dpi", "5"], "72 to 1200"),
        ("p.pdf", [], "must end in"),
    ],
)
def test_bad_flags_are_refused_before_any_run(output, flags, message, tmp_path, capsys):
    assert main(["export", SAMPLE, "-o", str(tmp_path / output), *flags]) == 2
    said = capsys.readouterr().err
    assert message in said and "Running" not in said and not (tmp_path / output).exists()


def test_a_paper_says_once_that_a_stored_run_differs_from_later_definitions(
    sample, base_fit, tmp_path
):
    project = sample.with_result(base_fit).with_definitions({"fbar_ages": "6-8"})
    export_paper(project, base_fit, tmp_path / "p.docx", sections="settings", style=QUICK)
    text = " ".join(one.text for one in docx.Document(tmp_path / "p.docx").paragraphs)
    assert text.count("differs from the stock's definitions") == 1
