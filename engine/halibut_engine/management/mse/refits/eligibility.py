"""Whether a procedure's assessment can be refitted to the data of every operating model."""

from halibut_engine.basics.errors import InputError
from halibut_engine.management.mse.setup.procedure_settings import prefix_of
from halibut_engine.management.mse.setup.search_settings import OPERATING_MODEL
from halibut_engine.models.base import SOURCE, Context, Detail, Source, Values

_OR_SHORT_CUT = "or choose the short-cut (assessed_by)."


def check_refittable(procedure: str, context: Context, values: Values) -> None:
    key = prefix_of(procedure) + SOURCE
    name = values.get(key) or values[SOURCE]
    refitted, who = context.source({SOURCE: name}), f"Procedure {procedure} refits {name}"
    bases = [values.get(f"{OPERATING_MODEL}{om}.{SOURCE}") for om in values["operating_models"]]
    sources = {one: context.source({SOURCE: one}) for one in (b or values[SOURCE] for b in bases)}
    for basis, source in sources.items():
        if Detail.AT_AGE not in source.model.gives:
            raise InputError(
                f"{who}, which needs a catch at age, but {basis} simulates none. Rest the "
                f"operating models on an assessment at age, {_OR_SHORT_CUT}"
            )
    if refitted.model.refitter is None:
        raise InputError(
            f"{who}, but only a state-space model (M1 or SAM) can be refitted in a simulation. "
            f"Name such a run as its Run to refit ({key}), {_OR_SHORT_CUT}"
        )
    for basis, source in sources.items():
        if basis != name and (reason := _mismatch(refitted, source, basis)):
            raise InputError(f"{who}, {reason}")


def _mismatch(refitted: Source, truth: Source, basis: str) -> str:
    own, true = refitted.values, truth.values
    if own["last_year"] != true["last_year"]:
        return (
            f"which ends in {own['last_year']}, but the simulation from {basis} starts in "
            f"{true['last_year']}. Give both runs the same last year (last_year)."
        )
    older = own["last_age"] - true["last_age"]
    ends_alike = own["plus_group"] == true["plus_group"] or (older < 0 and true["plus_group"])
    if own["first_age"] < true["first_age"] or older > 0 or not ends_alike:
        return (
            f"whose ages are {_ages(own)}, but {basis} simulates only ages {_ages(true)}. Keep "
            "its ages within those (first_age, last_age, plus_group)."
        )
    if own.get("by_fleet") and not true.get("by_fleet"):
        return (
            f"which needs the catch of each fleet, but {basis} has one fishery. Refit a run "
            "without fleets (by_fleet), or rest every operating model on a run with them."
        )
    return ""


def _ages(values: Values) -> str:
    return f"{values['first_age']}-{values['last_age']}{'+' * values['plus_group']}"
