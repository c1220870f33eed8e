"""The kinds of rule, and when the settings of an evaluation apply."""

from halibut_engine.data.roles import Role
from halibut_engine.management.mse.setup.search_settings import OPERATING_MODEL, PROCEDURE
from halibut_engine.settings.conditions import Condition, Scope
from halibut_engine.settings.declaring import SURVEY, owner

COMBINED, TARGET, SLOPE = INDEX_RULES = ("combined", "target", "slope")
ICES_RULE, NAFO_LEAF, DFO_RAMP = ADVICE_RULES = ("ICES", "NAFO leaf", "DFO ramp")
CONSTANT_CATCH, CONSTANT_F = "constant catch", "constant F"
HARVEST_RATE, MODEL_BASED = "harvest rate", "model-based"
RULES = (*INDEX_RULES, HARVEST_RATE, *ADVICE_RULES, MODEL_BASED, CONSTANT_CATCH, CONSTANT_F)
REFITTED = "refitted"


def _either(rules: tuple[str, ...]) -> str:
    return " or ".join(filter(None, [", ".join(rules[:-1]), rules[-1]]))


def for_rules(*rules: str) -> Condition:
    """The first procedure's setting also counts for each later one that takes it from there."""

    def holds(run: Scope) -> bool:
        names, field = run["procedures"], run.key.rpartition(".")[2]
        heirs = names[1:] if owner(run.key) == names[0] else ()
        taking = [name for name in heirs if run.given.get(f"{PROCEDURE}{name}.{field}") is None]
        return any(run[f"{PROCEDURE}{name}.rule"] in rules for name in (owner(run.key), *taking))

    return Condition(f"to the {_either(rules)} rule", holds)


def with_any_rule(*rules: str) -> Condition:
    return Condition(
        f"if a procedure has the {_either(rules)} rule",
        lambda run: set(run.of_all(PROCEDURE, "rule")) & set(rules),
    )


def _lacks_a_reference(run: Scope) -> bool:
    both = zip(run.of_all(SURVEY, "use"), run.of_all(SURVEY, "reference"), strict=True)
    return any(used and reference is None for used, reference in both)


def _has_an_open_effect(run: Scope) -> bool:
    for name in run["operating_models"]:
        prefix = f"{OPERATING_MODEL}{name}."
        if any(
            run[prefix + effect] not in (None, ()) and run[prefix + years] is None
            for effect, years in (
                ("m", "m_years"),
                ("recruitment_factor", "recruitment_years"),
                ("gap_surveys", "gap_years"),
                ("catch_factor", "catch_years"),
                ("q_drift", "drift_years"),
                ("q_drift_sd", "drift_years"),
                ("discard_share", "discard_years"),
            )
        ) or any(
            run[prefix + key] for key in ("numbers_factor", "unfished_plus_group", "index_factor")
        ):
            return True
    return False


READS_DATA = Condition(
    "if a procedure reads surveys or an assessment",
    lambda run: set(run.of_all(PROCEDURE, "rule")) - {CONSTANT_CATCH, CONSTANT_F},
)
REFITS = Condition(
    "if a procedure refits the assessment",
    lambda run: any(
        run[f"{PROCEDURE}{name}.rule"] in (*ADVICE_RULES, MODEL_BASED)
        and run[f"{PROCEDURE}{name}.assessed_by"] == REFITTED
        for name in run["procedures"]
    ),
)
AT_LENGTH = Condition("to an assessment at length", lambda run: run.stock.of_role(Role.FLEET))
TWO_SURVEYS = Condition(
    "if the rules read two surveys or more", lambda run: sum(run.of_all(SURVEY, "use")) > 1
)
REFERENCE_FROM_DATA = Condition("if a survey has no reference level", _lacks_a_reference)
OPEN_EFFECT = Condition(
    "if an operating model has an effect without years of its own", _has_an_open_effect
)
RANDOM = Condition("if noise or uncertainty is yes", lambda run: run["noise"] or run["uncertainty"])
