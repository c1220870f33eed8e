"""Independent normal draws, turned into the errors that a fit or an effect calls for.

Years are the first axis and a block's iterations the last. Each function works on the draws that
every operating model shares, so that one with an effect meets the futures of one without.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.management.mse.closed_loop.loop import Normals
from halibut_engine.management.mse.setup.recruits import Recruits
from halibut_engine.numerics.random_streams import BLOCK, generator, normals
from halibut_engine.population.state import Field, ProcessErrors, SurveyState

LARGEST = 6.0  # SDs. The exponential of an uncut t has no mean.


@dataclass(frozen=True)
class Streams:
    """A block's random numbers, by name. Without `noise` they are zeros."""

    seed: int
    block: int
    noise: bool

    def __call__(self, what: str, *shape: int) -> Normals:
        if not self.noise:
            return np.zeros((*shape, BLOCK), np.float32)
        return normals(self.seed, self.block, what, *shape)

    def with_tails(self, errors: Normals, share: Floats | float, what: str) -> Normals:
        """This share of them, by age, follows a t with 3 degrees of freedom."""
        if not np.any(share):
            return errors
        chance = generator(self.seed, self.block, f"tails {what}").random(errors.shape)
        spread = generator(self.seed, self.block, f"t {what}").chisquare(3, errors.shape) / 3
        heavy = (errors / np.sqrt(spread)).clip(-LARGEST, LARGEST)
        return np.where(chance < np.reshape(share, (-1, 1)), heavy, errors).astype(np.float32)


def autoregressive(errors: Normals, rho: float, first: Floats | float) -> Normals:
    """With an SD of one in the long run. It goes on from `first`, along the first axis."""
    series, fresh = errors.copy(), np.sqrt(1 - rho**2) if rho < 1 else 1.0
    series[0] = first
    for at in range(1, len(series)):
        series[at] = rho * series[at - 1] + fresh * series[at]
    return series


def field_errors(errors: Normals, field: Field) -> Normals:
    """(years, ages, block), in the field's SDs."""
    by_age = errors.swapaxes(0, 1)
    by_age = autoregressive(by_age, field.phi_age, by_age[0].astype(float))
    return autoregressive(by_age.swapaxes(0, 1), field.phi_year, field.last[:, None] / field.sd)


def survival_errors(errors: Normals, process: ProcessErrors, sd: Floats, draw: Streams) -> Normals:
    """(years, ages, block), in SDs."""
    errors = draw.with_tails(errors, process.heavy_tails, "process")
    if process.survival and draw.noise:
        errors = errors.copy()
        errors[:, 1:] = field_errors(errors[:, 1:], process.survival)
    if np.any(process.shift) and draw.noise:
        errors = errors + (process.shift * sd).astype(np.float32)[:, None]
    return errors


def survey_errors(errors: Normals, survey: SurveyState, name: str, draw: Streams) -> Normals:
    """(years, ages, block), in SDs."""
    errors = draw.with_tails(errors, survey.heavy_tails, f"index {name}")
    if survey.correlation is None:
        return errors
    root = np.linalg.cholesky(survey.correlation + 1e-9 * np.eye(len(survey.correlation)))
    return root.astype(np.float32) @ errors


def recruit_errors(
    errors: Normals, recruits: Recruits, process: ProcessErrors, draw: Streams
) -> Normals:
    """(years, block), in SDs. The first year's is not used."""
    if not draw.noise or not recruits.sd:
        return np.zeros_like(errors)
    if recruits.resampled:
        ranked = np.sort(recruits.residuals) / recruits.sd
        errors = ranked[(ndtr(errors) * len(ranked)).astype(int).clip(max=len(ranked) - 1)]
    elif recruits.is_assessed:
        errors = draw.with_tails(errors, np.ravel(process.heavy_tails)[0], "recruits")
    if recruits.rho:
        errors = autoregressive(errors, recruits.rho, recruits.last / recruits.sd)
    shift = np.ravel(process.shift)[0] * recruits.sd * recruits.is_assessed
    return np.ascontiguousarray(errors + shift, np.float32)


def walk(steps: Normals, sd: float, moves: Flags) -> Normals:
    """Factors whose logs take a random walk in these years."""
    return np.exp(sd * np.cumsum(steps * moves[:, None], axis=0)).astype(np.float32)


def with_mean_one(errors: Normals, sd: float) -> Floats:
    return np.exp(sd * errors.astype(float) - sd**2 / 2)
