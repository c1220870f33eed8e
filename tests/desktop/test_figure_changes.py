"""A user's changes to a figure: their arithmetic, their keeping, and their way into exports."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import shared_fit, simulate

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_desktop.export import FigureStyle, change_figure, export_figures
from halibut_desktop.export.drawing import render
from halibut_desktop.figures import cards, editing, scales
from halibut_desktop.figures.changing import changed
from halibut_desktop.figures.description import (
    YEARS,
    Axis,
    Choice,
    Figure,
    Guide,
    Line,
    Mark,
    Panel,
    Points,
    choosing,
)
from halibut_desktop.figures.headlines import headlines
from halibut_desktop.figures.intervals import Quantiles, behind
from halibut_engine import InputError
from halibut_engine.project import accepting, edits
from halibut_engine.project.figure_changes import Card

TRENDS = "Recruitment, biomass and F"
YEAR = np.arange(2000.0, 2004)


@pytest.fixture(scope="module")
def fitted():
    project = simulate(16, 5)[0].with_definitions({"blim": 20000, "btrigger": 40000, "fmsy": 0.3})
    return project.with_result(shared_fit(project, "SSM"))


def built(project, runs="SSM", title=TRENDS):
    return cards.find(project, Card.of_runs(runs, title)).build()


def one_line(**look):
    line = Line(YEAR, np.full(4, 10.0), label="Median", **look)
    return Figure(
        [Panel("B", YEARS, Axis("tonnes", from_zero=True), [line])], "With 95% intervals."
    )


def test_kilotonnes_rescale_values_intervals_reference_lines_and_the_range(fitted):
    project = change_figure(fitted, "SSM", TRENDS, {"panel.ssb.y_max": 90000})
    project = change_figure(project, "SSM", TRENDS, {"panel.ssb.y_title": "Spawners (t)"})
    project = change_figure(project, "SSM", TRENDS, {"unit": "kt"})
    recruits, _, ssb, _ = built(project).panels
    summary = fitted.result("SSM").tables["summary"]
    assert ssb.layers[0].y == pytest.approx(summary["ssb"] / 1000)
    assert ssb.layers[0].high == pytest.approx(summary["ssb_high"] / 1000)
    assert [one.value for one in ssb.layers if isinstance(one, Guide)] == [20, 40]
    assert (ssb.y.label, scales.extent(ssb, True)[1]) == ("Spawners (kt)", 90)
    assert recruits.layers[0].y == pytest.approx(summary["recruitment"])
    assert project.is_current(project.result("SSM"))


def test_another_level_comes_from_the_standard_errors(fitted):
    line = built(change_figure(fitted, "SSM", TRENDS, {"interval": 80})).panels[2].layers[0]
    summary = fitted.result("SSM").tables["summary"]
    low, high = stats.lognorm.interval(0.8, summary["ssb_se_log"], scale=summary["ssb"])
    assert np.r_[line.low, line.high] == pytest.approx(np.r_[low, high])
    assert line.band_label == "80% interval"


def test_quantiles_give_only_the_levels_that_were_kept():
    low, high = np.full(4, 4.0), np.full(4, 13.0)
    assert behind(np.full(4, 10.0), low, high) is None
    figure = one_line(low=low, high=high, spread=Quantiles({95: (low, high), 80: (low + 2, high)}))
    exhibit = choosing("B", lambda: figure)
    with pytest.raises(InputError, match="can be 80 or 95 or off"):
        editing.edited(exhibit, {"interval": 90})
    narrow, bare = changed(figure, {"interval": 80.0}), changed(figure, {"interval": "off"})
    assert (narrow.panels[0].layers[0].low[0], narrow.caption) == (6, "With 80% intervals.")
    assert (bare.panels[0].layers[0].low, bare.caption) == (None, "")


@pytest.mark.parametrize(
    ("low", "high", "changes", "side"),
    [
        (9, 5000, {}, "up"),
        (9, np.inf, {}, "up"),
        (9, 12, {"y_max": 11}, "up"),
        (0, 12, {"y_log": True}, "down"),
    ],
)
def test_no_interval_is_clipped_without_a_mark(low, high, changes, side):
    ends = {"low": np.array([9.0, low, 9, 9]), "high": np.array([10.5, high, 10.5, 10.5])}
    figure = changed(one_line(**ends), changes | {"legend": "off"})
    panel = figure.panels[0]
    (mark,) = scales.overruns(panel, scales.extent(panel, False), scales.extent(panel, True))
    assert (mark.x.tolist(), mark.side) == ([2001], side)
    assert scales.OVERRUN in render(figure, FigureStyle(), "svg").decode()
    assert not scales.has_overruns(one_line(low=np.full(4, 9.0), high=np.full(4, 12.0)))


def test_a_run_that_has_not_converged_still_says_so(fitted):
    project = edits.duplicate_run(fitted, "SSM", "B")
    project = project.with_result(replace(project.result("B"), converged=False))
    changes = {"series.B.label": "Mine", "series.SSM.colour": "#000000", "legend": "off"}
    figure = built(change_figure(project, ["B", "SSM"], TRENDS, changes), ["SSM", "B"])
    assert {one.label for one in scales.in_legend(figure)} == {"Mine (not converged)"}
    assert figure.panels[0].layers[0].colour == "#000000"


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"units": "kt"}, "unit"),
        ({"panel.SSB.y_max": 1}, "It has: recruitment"),
        ({"series.Fit.show": False}, "no series"),
        ({"y_min": 5, "y_max": 1}, "must start below"),
        ({"y_log": True, "y_min": 0}, "above zero"),
        ({"x_log": True}, "years"),
        ({"y_max": "nan"}, "a number"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(fitted, changes, said):
    with pytest.raises(InputError, match=said):
        change_figure(fitted, "SSM", TRENDS, changes)


def test_choices_reach_the_builder_and_pass_over_options_that_have_gone():
    exhibit = choosing("B", lambda oms: Figure([], "+".join(oms)), Choice("oms", "", "ABC", ("A",)))
    changes = editing.edited(exhibit, {"choose.oms": "C, B"})
    assert cards.with_changes(exhibit, changes).build().caption == "B+C"
    assert cards.with_changes(exhibit, {"choose.oms": ["Z"]}).build().caption == "A"


def test_changes_follow_their_run_and_are_saved(fitted, tmp_path):
    project = change_figure(fitted, "SSM", TRENDS, {"unit": "kt"})
    project = change_figure(project, "SSM", "Survey S1", {"y_log": False})
    project = edits.duplicate_run(project, "SSM", "B")
    project = change_figure(project, ["SSM", "B"], TRENDS, {"series.SSM.show": False})
    project = accepting.accept(edits.rename_run(project, "SSM", "A"), "A", "Frozen")
    project = change_figure(project, "Frozen", TRENDS, {"count_unit": "millions"})
    for path in (tmp_path / "p.halibut", tmp_path):
        engine.save_project(project, path)
        again = engine.open_project(path)
        labels = [
            [one.y.label for one in built(again, run).panels[:2]] for run in ("A", "B", "Frozen")
        ]
        assert labels == [["thousands", "kt"], ["thousands", "kt"], ["millions", "kt"]]
        assert [one.label for one in built(again, ["A", "B"]).panels[0].layers] == ["B"]
        assert again.is_current(again.result("Frozen"))
    project = edits.delete_runs(project, ["B"])
    project = edits.replace_table(
        project, "survey_S1", replace(project.stock["survey_S1"], name="X")
    )
    assert set(project.figures) == {Card.of_runs("A", TRENDS), Card.of_runs("A", "Survey X")}


def test_the_command_changes_a_figure_and_exports_follow(fitted, tmp_path, capsys):
    engine.save_project(fitted, file := str(tmp_path / "p.halibut"))
    command = ["figure", file, "SSM", "--title", TRENDS]
    assert main([*command, "--set", "unit=kt", "panel.fbar.show=no", "panel.ssb.title=F=0"]) == 0
    assert "panel.fbar.show=no" in capsys.readouterr().out
    project = engine.open_project(file)
    result = project.result("SSM")
    (svg,) = export_figures(project, [result], tmp_path, formats=["svg"], only="biomass-and-f")
    points = pd.read_csv(svg.with_suffix(".csv")).rename(columns=str.lower)
    drawn = points.query("panel == 'F=0' and series == 'Estimate'")["y"]
    assert drawn.tolist() == pytest.approx(result.tables["summary"]["ssb"] / 1000)
    assert "Mean F" not in svg.read_text("utf-8")
    assert main([*command, "--reset"]) == 0 and not engine.open_project(file).figures
    assert main(["figure", file, "SSM", "--title", "Trends", "--set", "unit=kt"]) == 2


def test_headlines_take_f_from_the_last_year_with_a_catch(fitted):
    result = fitted.result("SSM")
    found = {one.key: one for one in headlines(fitted, result)}
    summary, last = (
        result.tables["summary"].set_index("year"),
        fitted.stock["catch_at_age"].years[-1],
    )
    assert found["fbar"].value == summary.loc[last, "fbar"] and str(last) in found["fbar"].label
    assert found["ssb"].against.startswith(f"{summary['ssb'].iloc[-1] / 40000:.2f} ×")
    assert list(found)[-1] == "nll"


def test_every_card_says_how_to_read_it(sample, base_fit):
    found = cards.result_pages(sample, base_fit)
    assert [one.title for own in found.values() for one in own if not one.how] == []


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("2003: observed 1,500, predicted 980.5", "2003: observed 1.5 kt, predicted 0.9805 kt"),
        ("Class 2001: 4,000 thousand from 1,500 t", "Class 2001: 4,000 thousand from 1.5 kt"),
        ("New data: +300, to 1,500", "New data: +300, to 1,500 (in t)"),
    ],
)
def test_what_is_hovered_over_follows_the_unit(text, read):
    points = Points(YEAR[:1], np.array([1500.0]), marks=[Mark(text)])
    figure = Figure([Panel("Catch", YEARS, Axis("tonnes"), [points])])
    assert changed(figure, {"unit": "kt"}).panels[0].layers[0].marks[0].text == read


def test_a_biomass_below_its_limit_is_set_against_the_limit(fitted):
    ssb = headlines(fitted, fitted.result("SSM"))[0].value
    for blim, against in ((2 * ssb, "0.50 × Blim"), (ssb / 2, "0.25 × Btrigger")):
        project = fitted.with_definitions({"blim": blim, "btrigger": 4 * ssb})
        assert headlines(project, project.result("SSM"))[0].against == against
