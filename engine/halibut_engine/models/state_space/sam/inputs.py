"""The observations as SAM takes them."""

from dataclasses import replace

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import spans
from halibut_engine.data.stock import Stock
from halibut_engine.models.state_space.inputs import Inputs, Survey, prepare, zeros_in
from halibut_engine.models.state_space.sam.settings import KeyRow, SamSettings
from halibut_engine.result import Remarks
from halibut_engine.settings.kinds import Span


def keys_of(survey: Survey, inputs: Inputs, row: KeyRow) -> Ints:
    """A row's key for each of the survey's columns."""
    return np.array([row[inputs.ages.index(age)] for age in survey.ages or inputs.ages[:1]])


def prepared(settings: SamSettings, stock: Stock, remarks: Remarks) -> Inputs:
    fished = (settings.first_age + np.flatnonzero(np.array(settings.f_keys) >= 0)).tolist()
    inputs = prepare(stock, settings, Span(fished[0], fished[-1]), None, settings.surveys, remarks)
    keyed = []
    for survey in inputs.surveys:
        own = settings.surveys[survey.table.name]
        fitted = keys_of(survey, inputs, own.sd_keys if own.absolute else own.q_keys) >= 0
        values = np.where(fitted, survey.values, np.nan)
        if not (values > 0).any():
            remarks.warn(
                f"{survey.table.title} has no value at an age with a q, so it is not used."
            )
            continue
        if idle := np.flatnonzero(~fitted & (survey.values > 0).any(axis=0)).tolist():
            ages = spans(survey.ages[column] for column in idle)
            remarks.note(
                f"{survey.table.title} has a key of -1 at age {ages}, which is not fitted."
            )
        keyed.append(replace(survey, values=values))
    if zeros := zeros_in(replace(inputs, surveys=keyed)):
        remarks.note(f"Zeros count as missing, as in SAM: {zeros}.")
    catch = _positive(inputs.catch)
    surveys = [
        replace(s, values=_positive(s.values), left_out=_positive(s.left_out)) for s in keyed
    ]
    if np.isnan(catch).all():
        raise InputError("Catch at age has no positive value in the model's years and ages.")
    if blank := np.array(inputs.years)[np.isnan(catch).all(axis=1)].tolist():
        remarks.note(
            f"There is no catch for {spans(blank)}: F there is predicted from other years and "
            "the surveys."
        )
    return replace(inputs, catch=catch, surveys=surveys)


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)
