"""SAM fits saved from R, and the verdict on repeating them."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from r_writing import Having, save
from support import shared

import halibut_engine as engine
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing.sam_configuration import Configuration
from halibut_engine.project import edits
from halibut_engine.project.imported_fit import judged, verdict_on

SAITHE = "north-sea-saithe-2025.RData"
BIOLOGY = {
    "propMat": "maturity",
    "stockMeanWeight": "stock_weights",
    "natMor": "natural_mortality",
    "propM": "m_before_spawning",
    "propF": "f_before_spawning",
    "catchMeanWeight": "catch_weights",
}


def imported(path, **options):
    said = []
    return engine.import_project(path, warn=said.append, **options), "\n".join(said)


@cache
def refitted(name):
    project, _ = imported(shared(f"data/r-objects/{name}"))
    return project, engine.run(project, "SAM")


@pytest.mark.parametrize(
    "name, nll, within",
    [
        (SAITHE, 240.4017, 1e-4),
        ("western-baltic-herring-2026.RData", 414.8587, 1e-4),
        ("north-sea-cod-2021.rds", -680.6024, 1e-3),  # one correlation stops at our bound
    ],
)
def test_a_saved_fit_refits_to_its_stored_nll(name, nll, within):
    project, result = refitted(name)
    assert result.converged and result.statistics["nll"] == pytest.approx(nll, abs=within)
    assert project.find_run("SAM").imported_fit.nll == pytest.approx(nll, abs=1e-4)
    digits = result.statistics["digits_agreed"]
    assert digits >= 4 and verdict_on(result).endswith(f"the imported fit to {digits} digits.")
    assert verdict_on(result).startswith("It agrees")


def test_a_difference_is_a_warning_that_says_where():
    project, result = refitted(SAITHE)
    result, fit = replace(result, verdict="Converged."), project.find_run("SAM").imported_fit
    ssb = (*fit.estimates["ssb"][:-1], fit.estimates["ssb"][-1] / 1.002)
    other = judged(result, replace(fit, estimates={**fit.estimates, "ssb": ssb}))
    assert "differs from the imported fit, with the data and settings as" in other.verdict
    assert "SSB in 2024 is" in other.warnings[0] and "(+0.20%)." in other.warnings[0]
    assert "240.4017 against 240.4217" in judged(result, replace(fit, nll=240.4217)).warnings[0]
    later = replace(fit, years=tuple(year + 100 for year in fit.years))
    assert "years are 1967-2024 against 2067-2124" in judged(result, later).warnings[0]


def test_the_fit_outlives_renaming_and_saving_and_a_change_makes_only_a_note(tmp_path):
    project, _ = refitted(SAITHE)
    project = edits.rename_run(project, "SAM", "Base").with_run("Base", {"fbar_ages": "4-5"})
    engine.save_project(project, tmp_path)
    opened = engine.open_project(tmp_path)
    assert opened.find_run("Base").imported_fit == project.find_run("Base").imported_fit
    result = engine.run(opened, "Base")
    assert "have been changed since: mean F in" in result.verdict
    assert "Where it differs" in result.notes[0] and "Where it" not in "".join(result.warnings)

    manifest, said = json.loads((tmp_path / "project.json").read_text("utf-8")), []
    manifest["runs"][-1]["imported_fit"]["nll"] += 1
    (tmp_path / "project.json").write_text(json.dumps(manifest))
    assert engine.open_project(tmp_path, warn=said.append).find_run("Base").imported_fit is None
    assert "imported fit of Base has been altered" in said[0]


def as_saved(name, is_new):
    """A folder of SAM's files in the form of a saved fit, and the project that the folder gives."""
    folder = shared(f"data/sam/{name}")
    project, _ = imported(folder)
    extra = {path.stem: pd.read_csv(path) for path in folder.glob("extra/*.csv")}
    stock, parts = project.stock, []
    catches = stock.of_role(Role.FLEET_CATCH) or [stock["catch_at_age"]]
    fleets = [*catches, *stock.of_role(Role.SURVEY)]
    types = [0 if one in catches else 2 if one.ages else 3 for one in fleets]
    for fleet, table in enumerate(fleets, 1):
        cells = pd.MultiIndex.from_product([table.years, table.ages or [-1]], names=["year", "age"])
        logs = np.log(np.where(table.values > 0, table.values, np.nan)).ravel()
        parts.append(cells.to_frame(index=False).assign(fleet=fleet, log=logs))
    for fleet in extra["components"].fleet if "components" in extra else ():
        types[fleet - 1] = 6
    if (tags := extra.get("tags")) is not None:
        types.append(5)
        age = tags.ReleaseY - tags.Yearclass
        parts.append(tags.assign(year=tags.ReleaseY, fleet=len(types), age=age, log=tags.r))
    rows = pd.concat(parts).sort_values(["year", "fleet"], kind="stable")
    rows = rows.merge(extra["weights"], how="left") if "weights" in extra else rows
    aux = rows[["year", "fleet", "age"]].to_numpy(float)
    more = rows.reindex(columns=["RecaptureY", "Yearclass", "Nscan", "R", "Type"]).to_numpy(float)
    times = [one.timing or 0 for one in fleets] + [0]
    ends = [1] * len(catches) + times[len(catches) :]
    data = {
        "fleetTypes": types,
        "years": rows.year.unique(),
        "maxAgePerFleet": rows.groupby("fleet").age.max().to_numpy(),
        "logobs": rows.log.to_numpy(),
        "weight": rows.reindex(columns=["weight"]).weight.to_numpy(),
    }
    if is_new:
        data |= {"aux": aux, "auxData": more, "sampleTimesStart": times, "sampleTimesEnd": ends}
    else:
        data |= {"aux": np.hstack([aux, more]), "sampleTimes": times}
    for own, key in BIOLOGY.items():
        values = stock[key].values
        by_fleet = is_new and own in ("propF", "catchMeanWeight")
        data[own] = np.dstack([values] * len(catches)) if by_fleet else values
    conf = {}
    for own, words in Configuration.read((folder / "model.cfg").read_text(), "").options.items():
        try:
            conf[own] = [[float(word.replace("NA", "nan")) for word in row] for row in words]
        except ValueError:
            conf[own] = words[0]
    names = {"fleetNames": [one.name or "Catch" for one in fleets]}
    return project, {"data": Having(data, names), "conf": conf}


@pytest.mark.parametrize(
    "name, is_new",
    [
        ("nea-mackerel-2019", False),
        ("nea-mackerel-2019", True),
        ("north-sea-herring-2021", True),
        ("western-baltic-herring-fleets", True),
    ],
)
def test_tags_components_and_fleets_give_the_run_that_their_folder_does(name, is_new, tmp_path):
    twin, fit = as_saved(name, is_new)
    if "mackerel" in name:  # its tie is told by the map, or else by the optimiser's answer
        fit["pl"] = {"logitRecapturePhi": [0.3, 0.3]}
        fit["opt"] = {"par": Having([0.3], {"names": ["logitRecapturePhi"]})}
        fit |= {"obj": {"env": {"map": {"logitRecapturePhi": [1, 1]}}}} if is_new else {}
    project, said = imported(save(tmp_path / "fit.RData", fit=fit))
    assert project.find_run("SAM").settings == twin.find_run("SAM").settings
    assert "holds no whole result" in said
    for table in project.stock.tables:
        other = twin.stock[table.key]
        assert (table.years, table.ages, table.unit) == (other.years, other.ages, other.unit)
        ours, theirs = (np.nan_to_num(one.values) for one in (table, other))
        np.testing.assert_allclose(ours, theirs, rtol=1e-12, err_msg=table.key)


def test_fleets_keep_their_own_weights_and_what_we_lack_is_refused_by_name(tmp_path):
    twin, fit = as_saved("western-baltic-herring-fleets", is_new=True)
    data = fit["data"].value
    data["catchMeanWeight"][:, :, 0] *= 2
    data["corList"] = (np.eye(2),)
    project, said = imported(save(tmp_path / "fit.RData", fit=fit))
    usual, first = twin.stock["catch_weights"].values, twin.stock["catch_of_A"].values
    np.testing.assert_allclose(project.stock["weights_of_A"].values, 2 * usual)
    share = np.nan_to_num(first) / twin.stock["catch_at_age"].values
    np.testing.assert_allclose(project.stock["catch_weights"].values, usual * (1 + share))
    assert "SAM" not in project.run_names and "given correlation matrices" in said


def test_a_folders_results_serve_as_the_imported_fit():
    fit = imported(shared("data/sam/north-sea-saithe-2025"))[0].find_run("SAM").imported_fit
    assert judged(refitted(SAITHE)[1], fit).statistics["digits_agreed"] >= 4
