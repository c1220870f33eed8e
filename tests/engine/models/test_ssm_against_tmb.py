"""The sample's runs against the same likelihood fitted by TMB."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import SAMPLE, objective, shared

import halibut_engine as engine
from halibut_engine.numerics.optimiser import minimise

CHECK_FIGURES = {
    "M1_base": (808.2263, 59),
    "M1_O1": (1435.7164, 89),
    "M1_O2": (1370.0912, 79),
    "M1_O3": (1157.5745, 79),
    "M1_O4": (1222.7708, 89),
    "M1_O3_A14": (1488.3080, 107),
    "M1_O3_nm_0.20": (1157.7837, 79),
    "M1_O3_nm_0.30": (1159.3580, 79),
    "M1_O3_sigmaC_0.20": (1143.2182, 79),
    "M1_O3_pe_0.01": (1181.8124, 78),
    "M1_O3_pe_0.05": (1175.4498, 78),
    "M1_O3_pe_0.10": (1164.1390, 78),
    "M1_O3_pe_0.15": (1158.0488, 78),
    "M1_O3_pe_0.20": (1159.1649, 78),
}
STORED = [name for name in CHECK_FIGURES if "_pe_" not in name or name.endswith("0.05")]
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


@cache
def fitted(name):
    return engine.run(engine.open_project(SAMPLE), name)


def our_name(key):
    kind, *rest = key.split(":")
    if kind == "log_q":
        return f"q:{SERIES[rest[0]]}:{int(rest[1])}"
    return SCALARS.get(kind) or f"first_n:{rest[0]}"


def tmb(name, part):
    return pd.read_csv(shared(f"peers/tmb/results/{name}_{part}.csv"), index_col=0)


@pytest.mark.parametrize("name", CHECK_FIGURES)
def test_nll_and_parameter_count(name):
    result, (nll, count) = fitted(name), CHECK_FIGURES[name]
    assert result.converged
    assert result.statistics["nll"] == pytest.approx(nll, abs=0.01)
    assert result.statistics["parameters"] == count
    assert result.tables["likelihood"]["nll"].sum() == pytest.approx(nll, abs=0.01)


@pytest.mark.parametrize("name", STORED)
def test_summary_and_its_standard_errors(name):
    ours, theirs = fitted(name).tables["summary"], tmb(name, "summary")
    for our, their in (
        ("recruitment", "recruitment"),
        ("exploitable_biomass", "biomass_5_9"),
        ("fbar", "f_5_9"),
    ):
        np.testing.assert_allclose(ours[our], theirs[their], rtol=0.002)
        np.testing.assert_allclose(ours[f"{our}_se_log"], theirs[f"se_log_{their}"], rtol=0.02)


@pytest.mark.parametrize("name", STORED)
def test_parameters_and_their_standard_errors(name):
    tables = fitted(name).tables
    ours = tables["parameters"].set_index("parameter").rename(index=lambda key: key.rstrip("+"))
    sds = tables["survey_sd"].set_index(["survey", "ages"])["sd"]
    for key, (estimate, error) in tmb(name, "parameters").iterrows():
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
def test_n_and_f_at_age(name, part):
    ours = fitted(name).tables[part].pivot(index="year", columns="age", values=part)
    # TMB reports F as Z - M, which loses anything below rounding.
    np.testing.assert_allclose(ours, tmb(name, part), rtol=0.002, atol=1e-15)


def test_the_flat_likelihood_is_no_worse_than_tmbs():
    result = fitted("M1_O3_sigmaC_0.30")
    assert result.converged
    assert result.statistics["nll"] <= 1134.3249


def test_tmbs_answer_to_the_flat_likelihood_is_a_local_optimum_here_too(sample):
    """Its biomass differs by up to 5% from that of the better optimum that our starts reach."""
    name = "M1_O3_sigmaC_0.30"
    laplace, _, model = objective(sample, name)
    theirs = tmb(name, "parameters").dropna()["estimate"].rename(index=our_name)
    start = theirs[[one.name.rstrip("+") for one in model.variables.free.values()]].to_numpy()
    found = minimise(laplace, start, (start - 9, start + 9))
    assert found.nll == pytest.approx(1134.3249, abs=0.001)
    assert found.theta == pytest.approx(start, abs=0.002)


def test_almost_no_process_error_converges_near_a_small_one():
    tiny, small = fitted("M1_O3_pe_0.0001"), fitted("M1_O3_pe_0.01")
    assert tiny.converged
    assert tiny.statistics["nll"] == pytest.approx(small.statistics["nll"], abs=0.5)
    for column in ("exploitable_biomass", "exploitable_biomass_se_log"):
        np.testing.assert_allclose(
            tiny.tables["summary"][column], small.tables["summary"][column], rtol=0.05
        )


def test_a_second_optimum_is_reported_and_can_be_chosen(sample):
    assert "second optimum, with nll 1435.08" in fitted("M1_O1").warnings[0]
    other = engine.run(sample.with_run("M1_O1", {"start": "light fishing"}), "M1_O1")
    assert other.converged
    assert other.statistics["nll"] == pytest.approx(1435.0766, abs=0.01)


def test_mohns_rho(sample):
    rho = engine.run(sample, "M1_O3", retro=5).tables["mohns_rho"].set_index("quantity")["rho"]
    assert rho[["exploitable_biomass", "recruitment", "fbar"]].tolist() == pytest.approx(
        [0.0292, 0.0865, -0.0144], abs=0.002
    )
