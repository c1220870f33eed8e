"""Whether a fit can be trusted, in plain words, and the covariance of its parameters."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.wording import listed
from halibut_engine.numerics.optimiser import Optimum
from halibut_engine.numerics.parameters import Parameter, Scale

LARGEST_GRADIENT = 1e-3
_FLAT = 1e-6  # an eigenvalue of the Hessian, scaled to a unit diagonal, that counts as zero
_VAGUE = dict.fromkeys(Scale, 2.5) | {Scale.LOGIT: 5.0, Scale.NONE: 5.0}  # SEs on the link scale


@dataclass(frozen=True)
class Verdict:
    converged: bool
    text: str
    warnings: list[str]
    covariance: Floats  # NaN without a positive definite Hessian; zero for parameters at bounds


def judge(parameters: list[Parameter], optimum: Optimum, hessian: Floats | None) -> Verdict:
    inner = np.flatnonzero(~optimum.at_bound)
    flat: list[Parameter] = []
    covariance = np.full((len(parameters),) * 2, np.nan)
    if hessian is not None:
        matrix = hessian[np.ix_(inner, inner)]
        flat = [parameters[i] for i in inner[_flat_directions(matrix)]]
        if not flat:
            covariance[:] = 0.0
            covariance[np.ix_(inner, inner)] = np.linalg.inv(matrix)

    problems = []
    if optimum.max_gradient > LARGEST_GRADIENT:
        steepest = parameters[inner[np.abs(optimum.gradient[inner]).argmax()]]
        problems.append(
            f"The search stopped after {optimum.iterations} iterations with a gradient of "
            f"{optimum.max_gradient:.2g} for {steepest.label}; it should be under "
            f"{LARGEST_GRADIENT:g}. Allow more iterations. If that does not help: {steepest.advice}"
        )
    if flat:
        problems.append(
            "The Hessian is not positive definite, so there are no standard errors. "
            f"The data do not determine: {_named(flat)}"
        )
    warnings = [
        f"{parameter.label} is at its {_side(parameter, value)} bound, "
        f"{parameter.scale.to_natural(value):.3g}. The intervals take it as known. "
        f"{parameter.advice}"
        for parameter, value, held in zip(parameters, optimum.theta, optimum.at_bound, strict=True)
        if held
    ]
    errors = np.sqrt(np.diag(covariance))
    vague = [one for one, error in zip(parameters, errors, strict=True) if is_vague(one, error)]
    if vague:
        warnings.append(f"The data barely determine: {_named(vague)}")
    if problems:
        return Verdict(False, "Not converged. " + " ".join(problems), warnings, covariance)
    bounds = "no parameter is at a bound" if len(inner) == len(parameters) else "see the warnings"
    curved = "" if hessian is None else "the Hessian is positive definite, "
    text = f"Converged. The largest gradient is {optimum.max_gradient:.0e}, {curved}and {bounds}."
    return Verdict(True, text.replace("and see", "but see"), warnings, covariance)


def is_vague(parameter: Parameter, error: float) -> bool:
    return bool(error > _VAGUE[parameter.scale])


def _side(parameter: Parameter, link: float) -> str:
    falling = parameter.scale is Scale.LOG_DISTANCE
    return "lower" if (link <= parameter.low) != falling else "upper"


def _flat_directions(hessian: Floats) -> list[int]:
    """The parameters that lead the directions in which the nll does not curve upwards."""
    diagonal = np.diag(hessian)
    broken = ~np.isfinite(diagonal) | (diagonal <= 1e-8)
    if broken.any() or not np.isfinite(hessian).all():
        return np.flatnonzero(broken).tolist() or list(range(len(hessian)))
    values, vectors = np.linalg.eigh(hessian / np.sqrt(np.outer(diagonal, diagonal)))
    share = (vectors[:, values < _FLAT] ** 2).sum(axis=1)
    leading = np.argsort(-share)
    return [int(i) for i in leading if share[i] > 0.2 * share.max()]


def _named(parameters: list[Parameter]) -> str:
    advice = list(dict.fromkeys(parameter.advice for parameter in parameters))[:3]
    return f"{listed((one.label for one in parameters), separator='; ')}. {' '.join(advice)}"
