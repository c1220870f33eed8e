"""Shared by the tests and the benchmarks."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import halibut_engine as engine
from halibut_engine import Project, import_project
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.data.roles import TAG_COLUMNS, Measure, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.management.mse import evaluation
from halibut_engine.models import state_space as ssm
from halibut_engine.models.base import Context
from halibut_engine.models.scal import settings as scal_settings
from halibut_engine.models.scal.fit import build as build_scal
from halibut_engine.numerics.curvature import marginal_hessian
from halibut_engine.result import Remarks

SAMPLE = "sample:greenland-halibut-2015"
ATLANTIC = "sample:atlantic-halibut-2013"
ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("HALIBUT_SHARED", ROOT.parent / "shared"))
_FITS = {}


def shared(relative):
    """Other people's data stay outside the repository."""
    if not (SHARED / relative).exists():
        pytest.skip(f"needs the reference file {relative}; see docs/development.md")
    return SHARED / relative


def shared_fit(project, name):
    """A run's result, made once for all tests. Not for a test of running, or of remarks."""
    key = name, project.fingerprint(project.find_run(name))
    if key not in _FITS:
        _FITS[key] = engine.run(project, name)
    return _FITS[key]


def simulate(n_years=30, n_ages=6, n_surveys=2, seed=1, noise=1.0, first_year=1990):
    """A project drawn from the model, and its true numbers and F. Surveys run a year longer."""
    random = np.random.default_rng(seed)
    ages = np.arange(1, n_ages + 1)
    weights, maturity = 0.1 * ages**1.5, np.clip((ages - 1) / 3, 0, 1)
    shape = (n_years + 1, n_ages)
    level = 0.35 * np.exp(0.4 * np.sin(np.arange(n_years + 1) / 4))[:, None]
    wobble = np.exp(0.1 * random.normal(size=shape))
    wobble[:, -1] = wobble[:, -2]
    f = level * wobble / (1 + np.exp(2.5 - np.minimum(ages, n_ages - 1)))
    z = f + 0.2
    numbers = np.empty(shape)
    numbers[0] = 1e5 * np.exp(-0.4 * (ages - 1))
    for year in range(1, n_years + 1):
        alive = numbers[year - 1] * np.exp(-z[year - 1])
        numbers[year] = [1e5 * np.exp(0.4 * random.normal()), *alive[:-2], alive[-2:].sum()]
        numbers[year, 1:] *= np.exp(0.1 * noise * random.normal(size=n_ages - 1))
    catch = (numbers * f / z * (1 - np.exp(-z)))[:-1]

    def table(role, values, sd=0.0, **details):
        values = values * np.exp(sd * noise * random.normal(size=values.shape))
        years = range(first_year, first_year + len(values))
        own_ages = tuple(ages) if values.shape[1] > 1 else ()
        return Table(role, tuple(years), own_ages, values, plus=True, **details)

    tables = [
        table(Role.CATCH, catch, 0.15),
        table(Role.LANDINGS, (catch @ weights)[:, None], 0.05),
        table(Role.CATCH_WEIGHTS, np.broadcast_to(weights, shape)),
        table(Role.MATURITY, np.broadcast_to(maturity, shape)),
        table(Role.NATURAL_MORTALITY, np.full(shape, 0.2)),
    ]
    for number in range(n_surveys):
        timing = (number + 1) / (n_surveys + 1)
        index = 1e-3 * numbers * np.exp(-timing * z)
        tables.append(
            table(Role.SURVEY, index, 0.2 + 0.1 * number, name=f"S{number + 1}", timing=timing)
        )
    return Project("Simulated", Stock(tuple(tables))).with_run("SSM"), numbers, f


def without_zeros():
    """A simulated stock, with settings that the reference TMB model shares."""
    settings = {"last_year": 2004, "f_correlated_from": 3, "f_flat_from": 9, "last_age": 9}
    return simulate(15, 9, 1)[0].with_run("SSM", settings | {"survey.S1.sd": 0.2})


def changed(project, key, where, value):
    table = project.stock[key]
    values = table.values.copy()
    values[where] = value
    return replace(project, stock=project.stock.with_tables([replace(table, values=values)]))


def objective(project, name=None):
    """A run's Laplace objective, its start values, and what it was built from."""
    run = project.find_run(name) if name else project.runs[0]
    form = {"ssm": ssm.m1_formulation, "sam": ssm.sam_formulation}[run.model](
        project.stock, project.values(run)
    )
    model = form.build(form.prepare(project.stock, Remarks()), 0.3, Remarks())
    laplace = model.laplace(UNWATCHED)
    return laplace, model.variables.start()[laplace.free], model


def gradients(laplace, theta, size=1e-4):
    """The exact gradient and then the Hessian, in one vector; and those by central differences."""
    _, gradient = laplace.evaluate(theta)
    laplace.accept()
    hessian = marginal_hessian(laplace, laplace.tangents(), np.zeros(len(theta), bool), UNWATCHED)
    rises = np.array(
        [
            np.hstack(laplace.evaluate(theta + step)) - np.hstack(laplace.evaluate(theta - step))
            for step in size * np.eye(len(theta))
        ]
    )
    return np.append(gradient, hessian), rises.T.ravel() / (2 * size)


names = st.one_of(
    st.sampled_from(
        ["=1+1", "+x", "-1", "@a", "<b>b</b>", "NA", "Año 3Ł", "a.b", "a:1", "2001", "A&B", "a, b"]
    ),
    st.text("abcXYZ 019_-./é", min_size=1, max_size=40)
    .map(lambda text: " ".join(text.split()))
    .filter(bool),
)


@st.composite
def tables(draw, role):
    first_year, first_age = draw(st.integers(1900, 2050)), draw(st.integers(0, 5))
    years = sorted(draw(st.sets(st.integers(first_year, first_year + 12), min_size=1, max_size=6)))
    is_survey = role is Role.SURVEY
    n_ages = 0 if role.is_series else draw(st.integers(0 if is_survey else 1, 5))
    step = draw(st.integers(1, 5)) if role is Role.LENGTHS else 1
    cell = st.one_of(st.just(np.nan), st.just(0.0), st.integers(1, 2100), st.floats(0, 1e12))
    size = len(years) * max(n_ages, 1)
    values = np.array(draw(st.lists(cell, min_size=size, max_size=size)), dtype=float)
    values[0] = np.nan_to_num(values[0])
    if role is Role.TAGS:
        rows = np.resize(values, (2 * len(years), len(TAG_COLUMNS)))
        return Table(role, tuple(years * 2), (), rows, simulated=draw(st.booleans()))
    return Table(
        role,
        tuple(years),
        tuple(range(first_age, first_age + n_ages * step, step)),
        values.reshape(len(years), -1),
        draw(st.booleans()),
        draw(st.sampled_from(list(role.units) or ["", "kg per tow", "=n"])),
        Role.CATCH.value if role is Role.PRECISION else draw(names),
        draw(st.one_of(st.none(), st.floats(0, 1))),
        Measure.NUMBERS if n_ages else draw(st.sampled_from(Measure)),
        draw(st.booleans()),
    )


@st.composite
def stocks(draw):
    roles = [Role.CATCH, *draw(st.lists(st.sampled_from(Role), max_size=4))]
    return Stock().with_tables([draw(tables(role)) for role in roles])


def study(project, name="MSE"):
    """An evaluation, conditioned and ready to simulate."""
    run = project.find_run(name)
    return evaluation.prepare(project.context(run), project.values(run), Remarks(), UNWATCHED)


def scal_objective(project, name="SCAL"):
    chosen = scal_settings.typed(project.stock, project.values(project.find_run(name)))
    return build_scal(Context(project.stock), chosen, Remarks())


def original_scal():
    """The published Atlantic halibut inputs, with the runs SCAL and Replay."""
    return import_project(shared("data/found/atlantic-halibut-scal-2014"), warn=lambda _: None)


def assert_posterior_starts_hal(project, result):
    """SCAL's chains have mixed and agree with its standard errors, and HAL starts from them."""
    ssb = result.tables["chains"].set_index("parameter").loc["ssb:2013"]
    assert result.converged, result.verdict
    assert ssb["r_hat"] < 1.01
    assert ssb["effective_draws"] > 400
    posterior, best = (
        result.tables[name].iloc[-1][["ssb_low", "ssb_high"]].tolist()
        for name in ("posterior_summary", "summary")
    )
    assert posterior == pytest.approx(best, rel=0.15)
    settings = {
        "assessment": result.name,
        "start": "posterior",
        "target_fs": "0.14",
        "tacs": "none",
    }
    hal = engine.run(project.with_result(result).with_run("HAL", settings), "HAL")
    first = hal.tables["projections"].query("quantity == 'ssb'").iloc[0]
    assert [first["p2_5"], first["p97_5"]] == pytest.approx(posterior, rel=0.04)
