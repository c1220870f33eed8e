"""An operating model's recruitment: its level or curve, and the errors around that."""

from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import spans
from halibut_engine.management.mse.setup.operating_model_settings import (
    AS_ASSESSED,
    BEVERTON_HOLT,
    FITTED,
    HOCKEY_STICK,
    RANDOM_WALK,
    RECENT_MEAN,
    OperatingModelSettings,
)
from halibut_engine.population.recruitment import (
    Recruitment,
    Shape,
    fitted_curve,
    fitted_with_steepness,
    with_steepness,
)
from halibut_engine.population.state import StockState

RECENT = 20  # years, where the assessment has no level or curve of its own
_UNITS = ((1e6, "billion"), (1e3, "million"), (1.0, "thousand"))
_FEWEST, _MOST_RHO = 4, 0.8
_FITTED = dict(zip(FITTED, (Shape.HOCKEY_STICK, Shape.BEVERTON_HOLT, Shape.RICKER), strict=True))
_CURVES = ("", "a hockey stick", "a Beverton-Holt curve", "a Ricker curve")  # by Shape


@dataclass(frozen=True)
class Recruits:
    curve: Recruitment
    sd: float  # of the logs around it, or of a random walk's steps
    residuals: Floats  # the past's, in the logs; the last is the last year's
    years: str  # those of the residuals
    is_assessed: bool  # the errors are the model's own, with its tails, centre and uncertainty
    rho: float = 0.0  # 1 for a random walk
    last: float = 0.0  # the error that autocorrelated ones go on from
    resampled: bool = False

    @property
    def words(self) -> str:
        curve, level = self.curve, _fish(self.curve.most)
        if self.rho == 1:
            return f"Recruits take a random walk from {level}, with steps of SD {self.sd:.2f}."
        centre = level
        if curve.shape is not Shape.MEAN:
            where = "half its height of" if curve.shape is Shape.BEVERTON_HOLT else "a height of"
            centre = (
                f"{_CURVES[curve.shape]} that reaches {where} {level} at an SSB of "
                f"{curve.bend:,.0f} t"
            )
        errors = f"a log SD of {self.sd:.2f}"
        if self.resampled:
            errors = f"errors resampled from {self.years}"
        elif self.rho:
            errors += f" and an autocorrelation of {self.rho:.2f}"
        regardless = ", whatever the SSB" if curve.shape is Shape.MEAN else ""
        return f"Recruits vary around {centre}{regardless}, with {errors}."


def _fish(thousands: float) -> str:
    size, unit = next((one for one in _UNITS if thousands >= one[0]), _UNITS[-1])
    return f"{float(f'{thousands / size:.3g}'):,g} {unit}"


def recruits_of(
    who: str, own: OperatingModelSettings, state: StockState, unfished_ssb_per_recruit: float
) -> Recruits:
    assessed, lag = state.recruitment, max(state.ages[0], 1)
    years, ssb = np.array(state.years), state.history["ssb"].to_numpy(float)
    past = state.history["recruitment"].to_numpy(float)
    shape = _FITTED.get(own.recruitment)
    if own.recruitment == AS_ASSESSED and assessed and assessed.shape is not Shape.MEAN:
        shape = assessed.shape
    is_fitted = shape is not None or (own.recruitment == BEVERTON_HOLT and not state.sizes)
    if (is_fitted or own.recruitment in (HOCKEY_STICK, BEVERTON_HOLT)) and not (ssb > 0).all():
        raise InputError(f"{who}: its recruitment needs SSB, so add Maturity.")

    has_level = bool(assessed and assessed.shape is Shape.MEAN) and not own.recruitment_basis
    has_level &= own.recruitment not in (RECENT_MEAN, RANDOM_WALK)
    rows = np.arange(lag * is_fitted, len(years))
    if own.recruitment_basis:
        rows = rows[[own.recruitment_basis.holds(year) for year in years[rows].tolist()]]
    elif not (is_fitted or has_level):
        rows = rows[-RECENT:]
    rows = rows[past[rows] > 0]
    if len(rows) < _FEWEST and (own.recruitment_basis or not has_level):
        raise InputError(
            f"{who}: recruitment needs {_FEWEST} of the assessment's years or more, and has "
            f"{len(rows)}. Choose more years (recruitment_basis)."
        )
    parents, born = ssb[(rows - lag).clip(0)], past[rows]
    level = state.recruits if has_level else float(np.exp(np.log(born).mean()))

    is_assessed = has_level and shape is None
    if assessed and own.recruitment == AS_ASSESSED and not own.recruitment_basis:
        curve, is_assessed = assessed, True
    elif shape is not None:
        curve = fitted_curve(shape, parents, born)
    elif own.recruitment == HOCKEY_STICK:
        curve = Recruitment(Shape.HOCKEY_STICK, level, float(own.breakpoint or ssb.min()))
    elif own.recruitment == BEVERTON_HOLT and state.sizes:  # its level is the unfished stock's
        curve = with_steepness(own.steepness, level, level * unfished_ssb_per_recruit)
    elif own.recruitment == BEVERTON_HOLT:
        try:
            curve = fitted_with_steepness(own.steepness, unfished_ssb_per_recruit, parents, born)
        except ValueError as reason:
            raise InputError(f"{who}: the steepness is {reason}. Raise it.") from None
    else:
        curve = Recruitment(Shape.MEAN, level)

    residuals = np.log(born / curve.at(parents))
    sd = state.sd_recruitment if is_assessed else float(residuals.std())
    last = float(np.log(past[-1] / curve.at(ssb[[max(len(ssb) - 1 - lag, 0)]])[0]))
    found = Recruits(curve, sd, residuals, spans(years[rows].tolist()), is_assessed, last=last)
    if own.recruitment == RANDOM_WALK:
        steps = np.diff(np.log(born))
        is_walk = assessed is None and not own.recruitment_basis and state.sd_recruitment > 0
        sd = state.sd_recruitment if is_walk else float(steps.std())
        curve = Recruitment(Shape.MEAN, float(past[-1]))
        found = Recruits(curve, sd, steps - steps.mean(), found.years, is_walk, 1.0)
    elif own.recruitment_rho is not None:
        found = replace(found, rho=own.recruitment_rho)
    elif assessed is None and own.recruitment == AS_ASSESSED:
        rho = residuals[1:] @ residuals[:-1] / max(residuals @ residuals, 1e-300)
        found = replace(found, rho=float(np.clip(rho, 0, _MOST_RHO)))
    if own.recruitment_resampled:
        return replace(found, rho=float(found.rho == 1), resampled=True, is_assessed=False)
    return found if own.recruitment_sd is None else replace(found, sd=own.recruitment_sd)
