"""The sample's runs against the same likelihood fitted by TMB."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import SAMPLE, objective, shared, shared_fit

import halibut_engine as engine
from halibut_engine.numerics.optimiser import minimise

OWN, STATIONARY = READINGS = ("own", "stationary")
FOLDERS = {OWN: "results", STATIONARY: "results-stationary"}
# TMB's nll under each reading of the young ages' F, and the parameters under `stationary`.
CHECK_FIGURES = {
    "M1_base": (808.2263, 779.8544, 58),
    "M1_O1": (1435.7164, 1410.2190, 88),
    "M1_O2": (1370.0912, 1344.5571, 78),
    "M1_O3": (1157.5745, 1133.4290, 78),
    "M1_O4": (1222.7708, 1199.0026, 88),
    "M1_O3_A14": (1488.3080, 1476.1399, 106),
    "M1_O3_nm_0.20": (1157.7837, 1134.0477, 78),
    "M1_O3_nm_0.30": (1159.3580, 1135.9129, 78),
    "M1_O3_sigmaC_0.20": (1143.2182, 1112.9493, 78),
    "M1_O3_sigmaC_0.30": (1134.3249, 1104.5508, 78),
    "M1_O3_pe_0.01": (1181.8124, 1152.9274, 77),
    "M1_O3_pe_0.05": (1175.4498, 1146.9283, 77),
    "M1_O3_pe_0.10": (1164.1390, 1137.2145, 77),
    "M1_O3_pe_0.15": (1158.0488, 1133.4309, 77),
    "M1_O3_pe_0.20": (1159.1649, 1136.9755, 77),
    "S1_O1": (1318.56, 1282.18, 91),
    "S1_O2": (1251.32, 1215.79, 81),
    "S1_O4": (1165.66, 1134.29, 91),
}
# Where our starts reach a better optimum than TMB's one start did.
LOWER = {("M1_O3_sigmaC_0.30", OWN): 1134.3057, ("M1_O3_A14", STATIONARY): 1473.9632}
RUNS = [(name, reading) for name in CHECK_FIGURES for reading in READINGS]
STORED = [
    (name, reading)
    for name, reading in RUNS
    if name.startswith("M1")
    and (name, reading) not in LOWER
    and (reading == STATIONARY or "_pe_" not in name or name.endswith("0.05"))
]
SCALARS = {
    "r": "median_recruitment",
    "log_sd_r": "sd_recruitment",
    "log_sd_process": "sd_process",
    "log_sd_F": "sd_f",
    "log_sd_F_young": "sd_f_young",
    "logit_phi_F_age": "phi_f_age",
    "logit_phi_F_year": "phi_f_year",
    "log_sd_crl": "sd_composition",
    "log_sd_main": "sd_survey",
    "log_sd_spread": "sd_survey_spread",
}
SERIES = {
    "fall_2J3K": "CAN_FALL_2J3K",
    "fall_3LNO": "CAN_FALL_3LNO",
    "spring_3LNO": "CAN_SPRN_3LNO",
    "eu_3NO": "EU_SPRN_3NO",
    "eu_3L": "EU_SUMR_3L",
    "eu_3M_early": "EU_SUMR_3M:1995-2003",
    "eu_3M_late": "EU_SUMR_3M:2004-2015",
    "eu_3M_shallow": "EU_SUMR_3M_lt700",
    "eu_3M_deep": "EU_SUMR_3M_gt700",
}


def read_as(name, reading):
    return engine.open_project(SAMPLE).with_run(name, {"f_young": reading})


@cache
def fitted(name, reading):
    return shared_fit(read_as(name, reading), name)


def our_name(key):
    kind, *rest = key.split(":")
    if kind == "log_q":
        return f"q:{SERIES[rest[0]]}:{int(rest[1])}"
    return SCALARS.get(kind) or f"first_n:{rest[0]}"


def tmb(name, reading, part):
    return pd.read_csv(shared(f"peers/tmb/{FOLDERS[reading]}/{name}_{part}.csv"), index_col=0)


def tmb_nll(name, reading):
    return CHECK_FIGURES[name][READINGS.index(reading)]


def test_the_sample_reads_young_f_as_stationary_and_a_new_run_as_its_own(sample):
    assert {run.settings["f_young"] for run in sample.runs if run.model == "ssm"} == {STATIONARY}
    project = sample.with_run("New")
    assert project.values(project.find_run("New"))["f_young"] == OWN


@pytest.mark.parametrize(("name", "reading"), RUNS)
def test_nll_and_parameter_count(name, reading):
    result, nll = fitted(name, reading), LOWER.get((name, reading), tmb_nll(name, reading))
    count = CHECK_FIGURES[name][-1] + (reading == OWN)
    assert result.converged
    assert result.statistics["nll"] == pytest.approx(nll, abs=0.01)
    assert result.statistics["parameters"] == count
    assert result.tables["likelihood"]["nll"].sum() == pytest.approx(nll, abs=0.01)


@pytest.mark.parametrize(("name", "reading"), STORED)
def test_summary_and_its_standard_errors(name, reading):
    ours, theirs = fitted(name, reading).tables["summary"], tmb(name, reading, "summary")
    for our, their in (
        ("recruitment", "recruitment"),
        ("exploitable_biomass", "biomass_5_9"),
        ("fbar", "f_5_9"),
    ):
        np.testing.assert_allclose(ours[our], theirs[their], rtol=0.002)
        np.testing.assert_allclose(ours[f"{our}_se_log"], theirs[f"se_log_{their}"], rtol=0.02)


@pytest.mark.parametrize(("name", "reading"), STORED)
def test_parameters_and_their_standard_errors(name, reading):
    tables = fitted(name, reading).tables
    ours = tables["parameters"].set_index("parameter").rename(index=lambda key: key.rstrip("+"))
    sds = tables["survey_sd"].set_index(["survey", "ages"])["sd"]
    for key, (estimate, error) in tmb(name, reading, "parameters").iterrows():
        kind, *rest = key.split(":")
        if kind == "sd_index":
            assert sds[tuple(rest)] == pytest.approx(estimate, rel=0.002)
            continue
        own = our_name(key)
        if error > 100:  # every index is zero, and TMB's q drifts towards our zero
            assert own not in ours.index
        else:
            assert ours.loc[own, "link_estimate"] == pytest.approx(estimate, abs=0.002), key
            assert ours.loc[own, "link_se"] == pytest.approx(error, rel=0.02), key


@pytest.mark.parametrize("name", ["M1_O3", "M1_O4"])
@pytest.mark.parametrize("part", ["n", "f"])
@pytest.mark.parametrize("reading", READINGS)
def test_n_and_f_at_age(name, part, reading):
    ours = fitted(name, reading).tables[part].pivot(index="year", columns="age", values=part)
    # TMB reports F as Z - M, which loses anything below rounding.
    np.testing.assert_allclose(ours, tmb(name, reading, part), rtol=0.002, atol=1e-15)


@pytest.mark.parametrize(("name", "reading"), LOWER)
def test_where_our_nll_is_lower_tmbs_answer_is_a_local_optimum_here_too(name, reading):
    laplace, _, model = objective(read_as(name, reading), name)
    theirs = tmb(name, reading, "parameters").dropna()["estimate"].rename(index=our_name)
    start = theirs[[one.name.rstrip("+") for one in model.variables.free]].to_numpy()
    found = minimise(laplace, start, (start - 9, start + 9))
    assert found.nll == pytest.approx(tmb_nll(name, reading), abs=0.001)
    assert found.theta == pytest.approx(start, abs=0.002)
    assert fitted(name, reading).statistics["nll"] < found.nll


@pytest.mark.parametrize(
    ("name", "reading"),
    [one for one in RUNS if one[0].startswith("S1") and one != ("S1_O2", STATIONARY)],
)
def test_s1_has_tmbs_biomass(name, reading):
    tables = fitted(name, reading).tables
    np.testing.assert_allclose(tables["area_shares"].groupby(["year", "age"])["share"].sum(), 1)
    np.testing.assert_allclose(
        tables["summary"]["exploitable_biomass"],
        tmb(name, reading, "summary")["biomass_5_9"],
        rtol=0.03,
    )


@pytest.mark.parametrize(
    ("reading", "tmb_stops_at", "count"), [(OWN, 782.9, 62), (STATIONARY, 754.29, 61)]
)
def test_s1_base_converges_with_a_variance_at_its_bound(reading, tmb_stops_at, count):
    result = fitted("S1_base", reading)
    assert result.converged
    assert result.statistics["nll"] < tmb_stops_at
    assert result.statistics["parameters"] == count
    assert any("Process error SD is at its lower bound" in text for text in result.warnings)


def test_almost_no_process_error_converges_near_a_small_one():
    tiny, small = fitted("M1_O3_pe_0.0001", OWN), fitted("M1_O3_pe_0.01", OWN)
    assert tiny.converged
    assert tiny.statistics["nll"] == pytest.approx(small.statistics["nll"], abs=0.5)
    for column in ("exploitable_biomass", "exploitable_biomass_se_log"):
        np.testing.assert_allclose(
            tiny.tables["summary"][column], small.tables["summary"][column], rtol=0.05
        )


def test_with_stationary_f_it_has_two_optima_and_the_better_is_near_the_small_ones():
    name, small = "M1_O3_pe_0.0001", fitted("M1_O3_pe_0.01", STATIONARY)
    assert fitted(name, STATIONARY).converged
    assert "second optimum, with nll 1153.21" in fitted(name, STATIONARY).warnings[0]
    tiny = engine.run(read_as(name, STATIONARY).with_run(name, {"start": "light fishing"}), name)
    assert tiny.converged
    assert tiny.statistics["nll"] == pytest.approx(small.statistics["nll"], abs=0.5)
    np.testing.assert_allclose(
        *(one.tables["summary"]["exploitable_biomass"] for one in (tiny, small)), rtol=0.05
    )


def test_a_second_optimum_is_reported_and_can_be_chosen():
    assert "second optimum, with nll 1435.08" in fitted("M1_O1", OWN).warnings[0]
    other = engine.run(read_as("M1_O1", OWN).with_run("M1_O1", {"start": "light fishing"}), "M1_O1")
    assert other.converged
    assert other.statistics["nll"] == pytest.approx(1435.0766, abs=0.01)


@pytest.mark.parametrize(
    ("reading", "expected"),
    [(OWN, [0.0292, 0.0865, -0.0144]), (STATIONARY, [-0.0011, 0.1051, 0.0476])],
)
def test_mohns_rho(reading, expected):
    table = engine.run(read_as("M1_O3", reading), "M1_O3", retro=5).tables["mohns_rho"]
    rho = table.set_index("quantity")["rho"][["exploitable_biomass", "recruitment", "fbar"]]
    assert rho.tolist() == pytest.approx(expected, abs=0.002)
