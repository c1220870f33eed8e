import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from support import changed, stocks

import halibut_engine as engine
from halibut_engine.project import edits


def imported(path):
    return engine.import_project(path, warn=lambda _: None)


def cells(path):
    return [
        cell for sheet in openpyxl.load_workbook(path) for row in sheet.iter_rows() for cell in row
    ]


@given(stocks())
def test_an_input_workbook_imports_back_unchanged(stock):
    with tempfile.TemporaryDirectory() as folder:
        engine.export_inputs(engine.Project("x", stock), Path(folder) / "inputs.xlsx")
        assert imported(Path(folder) / "inputs.xlsx").stock == stock


def test_the_results_workbook(sample, base_fit, tmp_path):
    path = tmp_path / "résultats 1.xlsx"
    engine.export_workbook(sample, base_fit, path)
    book = openpyxl.load_workbook(path)
    headings, *rows = book["Summary"].iter_rows(min_row=4, values_only=True)
    assert [row[headings.index("SSB (t)")] for row in rows] == base_fit.tables["summary"][
        "ssb"
    ].tolist()
    about = {row[0]: row[1] for row in book["About"].iter_rows(values_only=True)}
    assert about["Verdict"] == base_fit.verdict
    assert about["Program version"] == engine.__version__
    assert ("Fishery", "SD of log total catch", 0.1, "sd_landings") in book["Settings"].iter_rows(
        values_only=True
    )
    said = []
    assert engine.import_project(path, warn=said.append).stock == sample.stock
    assert said == []


def test_every_result_sheet_says_when_its_numbers_are_unsafe(sample, base_fit, tmp_path):
    edited = changed(sample, "landings", np.s_[0], 1)
    engine.export_workbook(edited, replace(base_fit, converged=False), tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    for name in book.sheetnames[: book.sheetnames.index("Settings") + 1]:
        assert "HAS NOT CONVERGED" in book[name]["A3"].value
        assert "OUT OF DATE" in book[name]["A4"].value


def test_users_text_stays_text(sample, tmp_path):
    key = "survey_EU_SUMR_3M"
    project = edits.replace_table(
        sample, key, replace(sample.stock[key], name="=SUM(A1)", unit="#REF!")
    )
    project = replace(
        edits.rename_run(project, "M1_O3", "@run"), name="=cmd|x", description="-2\x07+3"
    )
    engine.export_workbook(
        project, [engine.run(project), engine.run(project, "M1_base")], tmp_path / "r.xlsx"
    )
    written = cells(tmp_path / "r.xlsx")
    assert {cell.data_type for cell in written} <= {"s", "n"}
    assert {"=SUM(A1)", "#REF!", "@run", "=cmd|x"} <= {cell.value for cell in written}


def test_the_template_imports_once_it_is_filled_in(tmp_path):
    engine.export_template(tmp_path / "t.xlsx")
    with pytest.raises(engine.InputError, match="No table was found"):
        imported(tmp_path / "t.xlsx")
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    book["Catch at age"]["C5"] = 12
    book["Survey B"]["B9"] = 0
    book.save(tmp_path / "t.xlsx")
    project = imported(tmp_path / "t.xlsx")
    assert project.table_names == ["catch_at_age", "survey_B"]
    assert project.table("catch_at_age").iloc[0].fillna(-1).tolist()[:3] == [-1, 12, -1]


def test_the_index_links_every_sheet_that_was_chosen(sample, base_fit, tmp_path):
    checked = engine.diagnose(sample, base_fit, "residuals")
    engine.export_workbook(sample, checked, path := tmp_path / "r.xlsx", contents="summary, checks")
    book = openpyxl.load_workbook(path)
    assert book.sheetnames[:3] == ["Index", "About", "Summary"] and "Checks" in book.sheetnames
    assert not {"Residuals", "Parameters", "Settings", "Landings"} & set(book.sheetnames)
    links = {cell.value: cell.hyperlink.location for cell in book["Index"]["A"] if cell.hyperlink}
    assert links == {name: f"'{name}'!A1" for name in book.sheetnames[1:]}
    with pytest.raises(engine.InputError, match='cannot hold "gossip"'):
        engine.export_workbook(sample, base_fit, path, contents=["gossip"])
