import re
from dataclasses import replace
from xml.etree import ElementTree

import docx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from support import changed, shared, shared_fit, simulate, stocks

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_desktop.document.document import Document
from halibut_desktop.export import FigureStyle, export_advice_sheet, export_sag, export_taf
from halibut_desktop.figures.description import Guide
from halibut_desktop.figures.diagnostics import comparison
from halibut_desktop.figures.pages import pages
from halibut_desktop.figures.reference_lines import on_pages
from halibut_desktop.views.common import messages
from halibut_desktop.views.paper import handing_in
from halibut_engine import InputError
from halibut_engine.formats.exporting.taf import write_taf
from halibut_engine.project.standing import standing

POINTS = {"blim": 30_000, "bpa": 42_000, "btrigger": 42_000, "fmsy": 0.3, "flim": 0.9}
COARSE = FigureStyle(dpi=72)


@pytest.fixture(scope="module")
def project():
    """Half of age 1 is discarded."""
    made = simulate(14, 5, 1)[0]
    share = made.table("maturity") * 0 + [0.5, 1, 1, 1, 1]
    made = replace(made, stock=made.stock.without_table("landings"))
    made = made.with_table("landed_share", share).with_definitions(
        POINTS | {"framework": "ices", "fbar_ages": "2-4", "past_tacs": "2003:21000, 2004:20500"}
    )
    fit = engine.diagnose(made, shared_fit(made, "SSM"), "retrospective", peels=2)
    return made.with_result(fit).with_run("Advice", {"iterations": 100}, model="forecast")


def lines(exhibit):
    return {
        panel.quantity: {one.label: one.value for one in panel.layers if isinstance(one, Guide)}
        for panel in exhibit.build().panels
    }


def words(path):
    body = docx.Document(path).element.body
    return " | ".join(
        "".join(t.text or "" for t in p.xpath(".//w:t")) for p in body.xpath(".//w:p")
    )


def test_the_points_are_drawn_only_on_what_they_measure(project):
    fit = project.result("SSM")
    found = on_pages(pages(fit, project.stock), project, fit)
    retrospective = next(one for one in found["Diagnostics"] if one.title == "Retrospective")
    for exhibit in (found["Summary"][0], retrospective):
        assert lines(exhibit) == {
            "recruitment": {},
            "exploitable_biomass": {},
            "ssb": {"Blim": 30_000, "MSY Btrigger = Bpa": 42_000},
            "fbar": {"FMSY": 0.3, "Flim": 0.9},
        }
    f = fit.tables["summary"].set_index("year")["fbar"]
    assert f"F in 2003 was {f[2003]:.2f}" in standing(project, fit).status

    # Its result is of the old ages, although the run now has the new ones.
    moved = project.with_definitions({"fbar_ages": "3-4"}).with_run("SSM", {"fbar_ages": None})
    assert list(standing(moved, fit).points) == ["ssb"]
    assert "mean F is not defined as the stock's" in standing(moved, fit).status
    assert "F in" not in standing(moved, fit).status
    other = replace(fit, name="Other", settings={**fit.settings, "fbar_ages": "3-4"})
    both = lines(comparison.exhibits([fit, other], project)[0])
    assert both["ssb"] and not both["fbar"]
    assert not standing(project, replace(fit, converged=False)).status


def test_standard_graphs_has_the_fit_in_the_units_that_it_names(project, tmp_path):
    codes = {"sag_stock": "a&b.<27>", "sag_recruit_unit": "NE9", "sag_weight_unit": "kt"}
    said = export_sag(project.with_definitions(codes), "Advice", tmp_path / "a.xml")
    root, fit = ElementTree.parse(tmp_path / "a.xml").getroot(), project.result("SSM")
    header = {one.tag: one.text for one in root if not len(one)}
    assert header.items() >= {"StockCode": "a&b.<27>", "AssessmentYear": "2004"}.items()
    assert header.items() >= {"Blim": "30", "FMSY": "0.3", "Fage": "2-4"}.items()
    assert "Flim" not in header and any("Flim" in one for one in said)
    cells = [{one.tag: one.text for one in row} for row in root.iter("Fish_Data")]
    assert all(re.fullmatch(r"\d+(\.\d+)?", text) for row in cells for text in row.values())
    rows, summary = pd.DataFrame(cells).astype(float), fit.tables["summary"]
    assert np.allclose(rows["High_StockSize"] * 1e3, summary["ssb_high"])
    assert np.allclose(rows["Recruitment"] * 1e6, summary["recruitment"])
    assert np.allclose(rows["Discards"][:-1] * 1e3, project.table("catch_at_age").iloc[:, 0] * 0.05)
    assert np.allclose((rows["Landings"] + rows["Discards"])[:-1], rows["Catches"][:-1])
    assert cells[-1]["Year"] == "2004" and not {"Catches", "FishingPressure"} & cells[-1].keys()
    bias = {one.tag: one.text for one in root.find("Assessment_retro-bias")}
    rho = fit.tables["mohns_rho"].set_index("quantity")["rho"]
    assert float(bias["SSBrho"]) == pytest.approx(rho["ssb"])
    assert [bias[key] for key in ("TerminalYear", "RetroAssessment", "SSBrhoYear")] == [
        "2003",
        "2",
        "Y",
    ]
    with pytest.raises(InputError, match="cannot be converted"):
        export_sag(project.with_definitions({"sag_weight_unit": "lb"}), "SSM", tmp_path / "b.xml")
    with pytest.raises(InputError, match="has not converged"):
        export_sag(project, replace(fit, converged=False), tmp_path / "b.xml")
    assert not (tmp_path / "b.xml").exists()


def test_standard_graphs_has_the_fields_of_a_real_upload_in_its_order(project, tmp_path):
    example = ElementTree.parse(shared("data/sag/sag-example.xml")).getroot()
    codes = {"sag_stock": "x", "sag_component": "y", "sag_contact": "z"}
    export_sag(project.with_definitions(codes), "SSM", tmp_path / "a.xml")
    ours = ElementTree.parse(tmp_path / "a.xml").getroot()
    assert (ours.tag, ours.attrib) == (example.tag, example.attrib)
    tags = [list(dict.fromkeys(one.tag for one in root)) for root in (ours, example)]
    points = ["MSYBtrigger", "FMSY", "Blim", "Bpa"]
    assert [tag for tag in tags[0] if tag not in points] == tags[1][:-1]  # its chart settings
    assert all(tag in shared("data/sag/SOURCE.md").read_text("utf-8") for tag in points)
    for path in ("Fish_Data[3]", "Assessment_retro-bias"):
        assert [one.tag for one in ours.find(path)] == [one.tag for one in example.find(path)]


def test_taf_tables_are_of_the_present_data(project, tmp_path):
    stale = changed(project, "survey_S1", (-1, 1), 300.0)
    export_taf(stale, "SSM", tmp_path)
    fit = shared_fit(stale, "SSM")
    read = {path.stem: pd.read_csv(path, index_col="Year") for path in tmp_path.glob("*/*.csv")}
    assert list(read["summary"]) == [
        name + end
        for name in ("Rec", "TSB", "SSB", "Removals", "Fbar")
        for end in ("", "_lo", "_hi")
    ]
    assert np.allclose(read["summary"]["SSB_lo"], fit.tables["summary"]["ssb_low"])
    assert np.allclose(read["natage"].to_numpy().ravel(), fit.tables["n"]["n"])
    assert list(read["fatage"]) == list(read["catage"]) == ["1", "2", "3", "4", "5+"]
    assert np.allclose(read["qatage_S1"].loc[2000], fit.tables["catchability"]["q"])
    assert np.allclose(read["latage"]["1"], read["catage"]["1"] / 2)
    (tmp_path / "data" / "natmort.csv").rename(tmp_path / "data" / "m.csv")
    said = []
    engine.import_project(tmp_path, warn=said.append)
    assert "natmort.csv" in " ".join(said) and "m.csv: not read" in " ".join(said)


@settings(max_examples=6)
@given(stock=stocks())
def test_taf_data_import_back_unchanged(project, tmp_path_factory, stock):
    folder, fit = tmp_path_factory.mktemp("taf"), project.result("SSM")
    fit = replace(fit, tables={"summary": fit.tables["summary"]})
    write_taf(engine.Project("Any", stock), fit, folder)
    back = engine.import_project(folder / "data", warn=lambda _: None)
    assert back.stock == stock


@pytest.mark.parametrize(
    ("framework", "heading"),
    [("ices", "TAC change (%)"), ("nafo", "P(B < Blim), 2006"), ("dfo", "P(B < LRP), 2006")],
)
def test_a_sheet_gives_the_advice_and_its_cautions(project, tmp_path, framework, heading):
    made = project.with_definitions({"blim_basis": "Illustrative <b>"})
    made = made.with_run("Advice", {"framework": framework, "fmsy": 0.25})
    forecast = engine.run(made, "Advice")
    if framework == "dfo":
        forecast = replace(forecast, converged=False, caveats=("These data are simulated.",))
    export_advice_sheet(made, forecast, tmp_path / "a.docx", style=COARSE)
    text = words(tmp_path / "a.docx")
    assert f"in 2005 should not exceed {forecast.statistics['advised_catch']:,.0f} t" in text
    assert f"not advice issued by {framework.upper()}" in text
    assert text.index("0.25, not 0.3") < text.index("should not exceed")
    assert heading in text and "20,500" in text and "points are illustrative" in text
    assert ("HAS NOT CONVERGED" in text) == ("are simulated" in text) == (framework == "dfo")
    assert len(docx.Document(tmp_path / "a.docx").sections) == 1  # no page is turned


def test_an_accepted_run_is_exported_as_it_stood(tmp_path):
    sample = engine.open_project("sample:greenland-halibut-advice")
    sample = sample.with_definitions({"past_tacs": "2010:12345", "sag_stock": "ghl"})
    export_advice_sheet(sample, "SSM to 2014", tmp_path / "a.docx", style=COARSE)
    text = words(tmp_path / "a.docx")
    assert "Advice for 2016:" in text and "accepted on" in text and "12,345" not in text
    engine.save_project(sample, path := tmp_path / "p.halibut")
    xml = tmp_path / "a.xml"
    assert main(["export", str(path), "SSM to 2014", "--retro", "1", "-o", str(xml)]) == 0
    root = ElementTree.parse(xml)
    assert (root.findtext("StockCode"), root.findtext(".//TerminalYear")) == ("ghl", "2014")


def test_the_command_line(project, tmp_path, capsys):
    engine.save_project(project, path := tmp_path / "p.halibut")

    def halibut(command, *arguments):
        return main([command, str(path), *map(str, arguments)]), "".join(capsys.readouterr())

    assert "Status: SSB in 2004 is" in halibut("run", "SSM")[1]
    assert halibut("export", "SSM", "--taf", "-o", tmp_path / "taf")[0] == 0
    assert (tmp_path / "taf" / "output" / "summary.csv").exists()
    status, said = halibut("export", "SSM", "--retro", 1, "-o", tmp_path / "a.xml")
    assert status == 0 and "no stock code" in said
    assert "<RetroAssessment>1<" in (tmp_path / "a.xml").read_text("utf-8")
    for arguments, refusal in (
        (["--advice-sheet", "-o", tmp_path / "a.xlsx"], "must end in .docx"),
        (["--taf", "-o", path], "is a file"),
        (["--grey", "-o", tmp_path / "a.xml"], "--grey is for"),
        (["SSM", "Advice", "-o", tmp_path / "a.xml"], "only one run"),
    ):
        status, said = halibut("export", *arguments)
        assert status and refusal in said


def test_the_window_follows_the_points_and_refits_for_the_sheet(
    app, project, tmp_path, monkeypatch
):
    monkeypatch.setattr(messages, "offer", lambda _, text, *__: app.told.append(text))
    app.window.show_document(Document(project))
    app.window.show_run(project.runs[0].identity)
    app.document.edit("", project.with_definitions({"btrigger": 43_000}))
    assert "MSY Btrigger (43,000 t)" in app.workspace.run_page.standing.text()
    app.document.edit("", changed(app.document.project, "survey_S1", (-1, 1), 300.0))
    app.answers.append(tmp_path / "a.docx")
    handing_in.write_advice_sheet(app.window)
    app.settle()
    assert all(map(app.document.is_current, app.document.project.runs))
    advised = app.document.project.result("Advice").statistics["advised_catch"]
    assert f"{advised:,.0f} t" in words(tmp_path / "a.docx")
    app.document.edit("", app.document.project.with_definitions({"blim": None}))
    handing_in.write_advice_sheet(app.window)
    assert "Blim" in app.told[-1]
