"""The manual's surplus-production model, run from the manual's own text."""

import re
import subprocess
import sys

import docx
import numpy as np
import openpyxl
import pytest
from on_screen import assert_shows

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_desktop.export import FigureStyle, export_paper
from halibut_desktop.figures.description import Figure
from halibut_desktop.figures.diagnostics import comparison
from halibut_desktop.figures.pages import pages
from halibut_desktop.views.help.pages import texts
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.project.registry import MODELS

(SOURCE,) = re.findall(r"(?s)```python\n(.*?)```", texts()["adding-a-model.md"])
YEARS = tuple(range(1975, 2025))
TRUTH = {"r": 0.4, "k": 100_000, "sd_b": 0.1, "q:A": 0.002, "sd:A": 0.1, "q:B": 0.5, "sd:B": 0.15}


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    module = {}
    exec(SOURCE, module)
    monkeypatch.setitem(MODELS, "production", module["MODEL"])


def simulated(seed):
    """A stock that is fished down and recovers, and its true biomass."""
    random, n = np.random.default_rng(seed), len(YEARS)
    f = np.interp(range(n), [0, 20, 32, n], [0.03, 0.4, 0.06, 0.2]) * random.lognormal(0, 0.1, n)
    b, g = np.full(n + 1, 90_000.0), np.zeros(n)
    for y in range(n):
        g[y] = TRUTH["r"] * (1 - b[y] / TRUTH["k"]) - f[y]
        b[y + 1] = b[y] * np.exp(g[y] + random.normal(0, TRUTH["sd_b"]))

    def table(role, factor, time, sd, **details):
        values = factor * b[:-1] * np.exp(time * g + random.normal(0, sd, n))
        return Table(role, YEARS, (), values[:, None], **details)

    surveys = [
        table(Role.SURVEY, q, t, sd, name=name, timing=t, measure=Measure.BIOMASS)
        for name, t in (("A", 0.2), ("B", 0.8))
        for q, sd in [(TRUTH[f"q:{name}"], TRUTH[f"sd:{name}"])]
    ]
    stock = Stock((table(Role.LANDINGS, f, 0.5, 0.05), *surveys))
    return engine.Project("Simulated", stock).with_run("SP", model="production"), b[:-1]


@pytest.fixture
def project():
    return simulated(1)[0]


def test_the_file_is_short_and_loads_no_compiler():
    assert len(SOURCE.splitlines()) < 70
    code = f"{SOURCE}\nimport sys; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_fits_recover_the_truth_and_their_standard_errors_measure_their_errors():
    errors, standard_errors, of_biomass = [], [], []
    for project, biomass in map(simulated, range(20)):
        result = engine.run(project)
        assert result.converged
        rows = result.tables["parameters"].set_index("parameter").loc[list(TRUTH)]
        errors.append(rows["link_estimate"] - np.log(list(TRUTH.values())))
        standard_errors.append(rows["link_se"])
        summary = result.tables["summary"]
        of_biomass.append(np.log(summary["biomass"] / biomass) / summary["biomass_se_log"])
        assert summary["landings"].tolist() == project.table("landings").iloc[:, 0].tolist()
    typical = np.nanmedian(standard_errors, axis=0)
    assert (typical < 0.3).all() and (abs(np.median(errors, axis=0)) < typical).all()
    for in_ses in (np.divide(errors, standard_errors), of_biomass):
        assert 0.7 < np.sqrt(np.nanmean(np.square(in_ses))) < 1.4


def test_a_peel_is_the_fit_to_fewer_years(project):
    tables = engine.run(project, retro=3).tables
    peel = tables["retrospective"].query("peel == 3")
    shorter = engine.run(project.with_run("SP", {"last_year": 2021})).tables["summary"]
    np.testing.assert_allclose(peel["biomass"], shorter["biomass"], rtol=1e-4)
    rho = tables["mohns_rho"].set_index("quantity")["rho"]
    assert list(rho.index) == ["biomass", "fbar"] and (rho.abs() < 0.15).all()


def test_the_shared_settings_choose_the_data(project):
    chosen = {"first_year": 1980, "survey.B.use": False, "left_out": "survey_A:1990"}
    rows = engine.run(project.with_run("SP", chosen)).tables["residuals"]
    assert rows.groupby("table").size().to_dict() == {"landings": 45, "survey_A": 44}
    for wrong, said in [
        ({"survey.A.use": False, "survey.B.use": False}, "needs a survey of biomass"),
        ({"last_year": 2030}, "1975-2024, not 2030"),
        ({"first_year": 2022}, "needs 5 years"),
    ]:
        with pytest.raises(engine.InputError, match=said):
            engine.run(project.with_run("SP", wrong))


def test_every_check_runs_and_every_exhibit_is_drawn(project):
    result = engine.diagnose(
        project, engine.run(project), peels=2, jitters=2, simulations=2, profile={"r": [0.3, 0.5]}
    )
    outcomes = result.tables["checks"].set_index("check")["outcome"]
    assert set(outcomes[["Jitter", "Retrospective", "Leave one survey out", "Profile"]]) == {
        "passed"
    }
    project = project.with_run("Other", {"sd_catch": 0.1}, model="production")
    found = [one for page in pages(result, project.stock).values() for one in page]
    found += comparison.exhibits([result, engine.run(project, "Other")], project)
    built = {one.title: one.build() for one in found}
    assert {"Jitter", "Self-test", "Profile: Intrinsic growth rate", "With intervals"} <= set(built)
    assert all(one.panels for one in built.values() if isinstance(one, Figure))
    assert not any(re.search(r"\bage\b|Recruitment|SSB", title) for title in built)


def test_the_window_fits_it_and_shows_its_pages(app, project, tmp_path):
    engine.save_project(project, tmp_path / "stock.halibut")
    app.open(tmp_path / "stock.halibut")
    app.do("run")
    result, cards = app.workspace.current_run.result, app.workspace.run_page.exhibits.cards
    shown = pages(result, project.stock)
    assert list(dict.fromkeys(slot.section for slot in cards.slots)) == list(shown)
    assert list(shown) == ["Summary", "Fit", "Residuals", "Parameters", "Diagnostics"]
    assert [one.title for one in shown["Summary"]] == [
        "Biomass and F",
        "Chosen series",
        "Exploitation rate",
        "Table: Summary",
    ]
    assert [one.title for one in shown["Summary"][0].build().panels] == ["Total biomass", "F"]
    for page, exhibits in shown.items():
        assert_shows(app.show(page, exhibits[0].title), exhibits[0].build())
    assert app.told == []


def test_the_command_line_reports_it_and_writes_its_workbook(project, tmp_path, capsys):
    path, book = str(tmp_path / "stock.halibut"), str(tmp_path / "stock.xlsx")
    engine.save_project(project, path)
    assert main(["run", path, "--model", "production", "--retro", "2", "--xlsx", book]) == 0
    last = engine.run(project).tables["summary"].iloc[-1]
    said = capsys.readouterr().out
    assert re.search(rf"2024 +{last['biomass']:,.0f} +{last['fbar']:.3f}\n", said)
    sheets = openpyxl.load_workbook(book)
    assert {"Parameters", "Residuals", "Mohn's rho", "Settings"} <= set(sheets.sheetnames)
    assert list(sheets["Summary"].values)[-1][:2] == pytest.approx((2024, last["biomass"]))


def test_it_has_a_paper(project, tmp_path):
    result = engine.run(project, retro=2)
    export_paper(project, result, tmp_path / "paper.docx", style=FigureStyle(dpi=72))
    text = "\n".join(one.text for one in docx.Document(tmp_path / "paper.docx").paragraphs)
    for caption in ("The stock at a glance", "Observed and predicted: Survey A", "Retrospective"):
        assert f". {caption}" in text
