"""What the operating models take from their assessments, and what they must assume, in words."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from halibut_engine.basics.uncertainty import Draws
from halibut_engine.basics.wording import listed
from halibut_engine.management.mse.setup import effects
from halibut_engine.management.mse.setup.conditioning import Conditioning
from halibut_engine.management.mse.setup.operating_model import OperatingModel
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.management.mse.setup.study import Evaluation
from halibut_engine.population.recruitment import Shape
from halibut_engine.population.state import SurveyState
from halibut_engine.result import Remarks

_UNLIKE = 1.5  # a known catch this many times off the fit's own is queried
_FAR = 3.0  # likewise a BMSY, against the largest biomass that the fit has seen


def _start(base: Conditioning, settings: MseSettings) -> str:
    state, known = base.state, base.state.uncertainty
    numbers = f"The numbers at age in {state.years[-1]}"
    if not settings.uncertainty:
        error = "one draw of process error" if state.process_sd.any() else "no error"
        return f"{numbers} are the fit's, with {error}."
    if known is None:
        return f"{numbers} share one error, with the standard error of that year's biomass."
    others = not isinstance(known, Draws) and len(known.sizes) > 2
    return (
        f"{numbers}{', catchabilities and survey SDs' * others} are drawn from the fit's "
        f"{known.source}."
    )


def _survival(base: Conditioning) -> str:
    sds, field = base.state.process_sd[1:], base.state.process.survival
    sd = f"{sds.min():.2f}" + f" to {sds.max():.2f} by age" * bool(np.ptp(sds) > 0)
    text = f"Survivors have the fit's process error, with an SD of {sd}"
    if field:
        text += f", correlated {field.phi_year:.2f} over years and {field.phi_age:.2f} over ages"
    return text + (", and heavy tails." if np.any(base.state.process.heavy_tails) else ".")


def _surveys(base: Conditioning) -> str:
    surveys = {index.name: index.survey for index in base.indices}
    features: dict[str, Callable[[SurveyState], object]] = {
        "errors correlated between ages": lambda one: one.correlation is not None,
        "heavy tails": lambda one: one.heavy_tails,
        "a power on abundance": lambda one: np.any(one.power != 1),
        "a variance that follows the index": lambda one: one.variance_link is not None,
        "a moving share of the fish in its area": lambda one: one.area,
    }
    found = [
        f"{words} ({listed(names)})"
        for words, has in features.items()
        if (names := [name for name, one in surveys.items() if has(one)])
    ]
    extras = f", with {', '.join(found)}" if found else ""
    return f"Each survey has the fit's latest catchability and its SDs{extras}."


def _of_fit(base: Conditioning, settings: MseSettings) -> dict[str, str]:
    state = base.state
    said = {"Start": _start(base, settings), "Survival": _survival(base)}
    if state.sizes:
        said["Fishery"] = (
            "Each fleet keeps its selectivity and its share of the TAC. The TAC and the catch are "
            "landings, and the fish that die as discards come on top."
        )
    else:
        said["Fishery"] = (
            f"Selectivity and biology are drawn from the last {len(base.recent.selectivity)} years "
            "with a catch at age. The TAC covers the whole catch."
        ) + " The fleets share F as they did in the year drawn." * (len(state.f_by_fleet) > 1)
    if base.indices:
        said["Surveys"] = _surveys(base)
    return said | dict(state.assumptions)


def assumptions(study: Evaluation, remarks: Remarks) -> pd.DataFrame:
    """The table `om_assumptions`. What a fit does not estimate is also told as a note."""
    groups: dict[tuple[str, str, str], list[str]] = {}
    for model in study.models:
        base, own = model.conditioning, study.settings.effects[model.name]
        said = {"Recruitment": model.recruits.words} | _of_fit(base, study.settings)
        if own.process_sd is not None:
            said["Survival"] = f"Survivors have a process error with an SD of {own.process_sd:g}."
        if own.tac_on_landings and base.has_discards:
            said["Fishery"] = said["Fishery"].replace("the whole catch", "only the landings")
        elif own.tac_on_landings:
            remarks.warn(f"{model.name} has a TAC on landings only, but the data have no discards.")
        for subject, text in said.items():
            groups.setdefault((base.name, subject, text), []).append(model.name)
        _query(model, study.settings, remarks)
    for (run, subject, text), names in groups.items():
        model = next(one for one in study.models if one.name == names[0])
        is_assumed = text == model.conditioning.state.assumptions.get(subject)
        if subject == "Recruitment":
            is_assumed = model.conditioning.state.recruitment is None
        if is_assumed and subject != "Catch errors":
            remarks.note(f"Assumed for {listed(names, 4)}, on {run}: {text}")
    for model in study.models:
        own = study.settings.effects[model.name]
        for subject, text in effects.on_top(own, study.settings.effects_from).items():
            groups.setdefault((model.conditioning.name, subject, text), []).append(model.name)
    subjects = [subject for _, subject, _ in groups]
    rows = [(", ".join(names), *key) for key, names in groups.items()]
    rows.sort(key=lambda row: subjects.index(row[2]))
    return pd.DataFrame(rows, columns=["operating_models", "assessment", "subject", "assumption"])


def _query(model: OperatingModel, settings: MseSettings, remarks: Remarks) -> None:
    """Warn of what would make the projection unlike the stock."""
    base, curve = model.conditioning, model.recruits.curve
    history, known = base.state.history, settings.known_catches[0]
    for text in base.state.warnings:
        remarks.warn(text)
    fitted = float(history["predicted_landings"].iloc[-1])
    is_aged = base.state.aged is None or base.state.aged[-1]
    if is_aged and fitted > 0 and not 1 / _UNLIKE < known / fitted < _UNLIKE:
        remarks.warn(
            f"The known catch of {base.state.years[-1]} is {known:,.0f} t, but {base.name} "
            f"estimates {fitted:,.0f} t. Check the Known catches (known_catches)."
        )
    times = model.at_msy["ssb"] / max(float(history["ssb"].max()), 1e-300)
    if curve.shape is not Shape.MEAN and times > _FAR and curve.bend > history["ssb"].max():
        remarks.warn(
            f"The recruitment curve of {model.name} does not level off within the data, and its "
            f"SSB at {model.proxy} is {times:,.0f} times the largest estimated. Try another "
            f"recruitment (om.{model.name}.recruitment)."
        )
