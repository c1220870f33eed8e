"""Result tables' names and columns in the scientist's words, for sheets and for the screen."""

from halibut_engine.data.roles import CATCH_TITLE, Role
from halibut_engine.models.common.settings import FROM_CATCH
from halibut_engine.project.registry import MODELS
from halibut_engine.result import Result

TABLE_TITLES = {
    "summary": "Summary",
    "n": "N at age",
    "f": "F at age",
    "catch": "Fitted catch",
    "survey_sd": "Survey SDs",
    "biology": "Biology used",
    "mohns_rho": "Mohn's rho",
    "mase": "Hindcast skill",
    "self_test": "Self-test",
    "profile_parts": "Profile by source",
    "scorecard": "Scorecard in full",
    "performance": "Performance in full",
    "fleet_f": "F by fleet",
    "fleet_at_age": "Fleets at age",
    "correlations": "Correlations between ages",
    "tags": "Fitted tags",
    "components": "Spawning components",
    "forecast_inputs": "Forecast inputs at age",
    "stock_recruitment": "Stock and recruitment",
    "survivor_estimates": "Survivors by source",
    "terminal_draws": "Draws of the last year",
    "advice": "Next TAC",
    "estimates": "Estimates in the loop",
    "estimated_over_true": "Estimated over true biomass",
    "f_points": "Yield and SSB at each F",
    "recruitment_fits": "Fitted curves",
    "proposed_points": "Values and their basis",
    "fmsy_range": "FMSY range",
    "fleet_catch": "Catch by fleet",
    "bridge_same_year": "Bridge in the same year",
    "trade_offs": "Trade-offs",
    "steps": "Steps of the suggestion",
    "advice_steps": "Next TAC step by step",
    "procedure_values": "Control parameters",
    "procedure_shapes": "Shapes of the rules",
    "advice_working": "Next TAC by survey",
    "status_quo_catch": "Status-quo catch",
    "f_biomass_correlations": "Correlation of F and biomass",
}
_QUANTITIES = {
    "recruitment": ("Recruitment", "thousands"),
    "abundance": ("Abundance", "thousands"),
    "biomass": ("Total biomass", "t"),
    "exploitable_biomass": ("Exploitable biomass", "t"),
    "ssb": ("SSB", "t"),
    "fbar": ("Mean F", "per year"),
    "landings": ("Catch", "t"),
    "predicted_landings": ("Predicted catch", "t"),
    "n": ("N", "thousands"),
    "f": ("F", "per year"),
    "q": ("q", "index per thousand fish or per t"),
    "sd": ("SD of log index", ""),
    "natural_mortality": ("M", "per year"),
    "catch_weights": ("Catch weight", "kg"),
    "stock_weights": ("Stock weight", "kg"),
    "f_before_spawning": ("F before spawning", "proportion"),
    "m_before_spawning": ("M before spawning", "proportion"),
    "low": ("Lower 95%", ""),
    "high": ("Upper 95%", ""),
    "link_estimate": ("Estimate on that scale", ""),
    "link_se": ("SE on that scale", ""),
    "residual": ("Standardised residual", ""),
    "nll": ("Negative log-likelihood", ""),
    "aic": ("AIC", ""),
    "bic": ("BIC", ""),
    "max_gradient": ("Largest gradient", ""),
    "length": ("Length", "cm"),
    "sd_length": ("SD of length", "cm"),
    "retained": ("Retained in the last year", "proportion"),
    "residual_sd": ("SD of log residuals", ""),
    "r_hat": ("R-hat", ""),
    "max_r_hat": ("Largest R-hat", ""),
    "min_effective_draws": ("Fewest effective draws", ""),
    "effective_tail_draws": ("Effective draws in the tails", ""),
    "min_effective_tail_draws": ("Fewest effective draws in the tails", ""),
    "prior_sd": ("Prior SD of log", ""),
    "limit_ssb": ("Limit SSB", "t"),
    "upper_ssb": ("Upper SSB", "t"),
    "target_f": ("Target F", ""),
    "om": ("Operating model", ""),
    "catch": ("Catch", "t"),
    "tac": ("TAC", "t"),
    "current_tac": ("TAC the year before", "t"),
    "target_tac": ("By the target rule", "t"),
    "slope_tac": ("By the slope rule", "t"),
    "advised_tac": ("Advised TAC", "t"),
    "rule_f": ("F by the rule", "per year"),
    "past_note": ("How past advice is found", ""),
    "x_label": ("What the rule reads", ""),
    "y_label": ("What it sets", ""),
    "is_mark": ("A named point", ""),
    "unlimited_tac": ("Before the limits", "t"),
    "spr": ("SPR", "share of unfished"),
    "yield_per_recruit": ("Yield per recruit", "kg"),
    "ssb_per_recruit": ("SSB per recruit", "kg"),
    "biomass_per_recruit": ("Total biomass per recruit", "kg"),
    "exploitable_biomass_per_recruit": ("Exploitable biomass per recruit", "kg"),
    "next_ssb": ("SSB a year later", "t"),
    "next_biomass": ("Total biomass a year later", "t"),
    "next_exploitable_biomass": ("Exploitable biomass a year later", "t"),
    "biomass_change": ("Biomass change", "%"),
    "catch_change": ("Catch change", "%"),
    "discards": ("Discards", "t"),
    "landed_share": ("Share landed", "proportion"),
    "fbar_landings": ("Mean F of landings", "per year"),
    "fbar_discards": ("Mean F of discards", "per year"),
    "tac_change": ("TAC change", "%"),
    "advice_change": ("Advice change", "%"),
    "advised_catch": ("Advised catch", "t"),
    "advised_landings": ("Advised landings", "t"),
    "advised_fbar": ("Advised mean F", "per year"),
    "f_year": ("Year of F", ""),
    "fbar_year": ("Year of F", ""),
    "risk_limit": ("Risk of biomass below Blim or the LRP", ""),
    "risk_trigger": ("Risk of biomass below the trigger or the USR", ""),
    "risk_target_f": ("Risk of F above the rule's target", ""),
    "risk_most_f": ("Risk of F above FMSY (ICES), Flim (NAFO) or the removal reference (DFO)", ""),
    "risk_biomass": ("Risk of biomass below its limit", ""),
    "risk_f": ("Risk of F above its limit", ""),
    "risk_out_of_reach": ("Risk that the TAC is out of reach", ""),
    "selected_biomass": ("Biomass times selection", "t"),
    "survivors": ("Survivors", "thousands"),
    "se_internal": ("Internal SE", ""),
    "se_external": ("External SE", ""),
    "ssq": ("Sum of squares", ""),
    "is_proxy": ("FMSY proxy", ""),
    "mc_error": ("Monte Carlo error", ""),
    "criterion": ("Criterion", ""),
    "worst_om": ("Worst operating model", ""),
    "failing_models": ("Operating models that fail", ""),
    "models": ("Operating models", ""),
    "combined_index": ("Combined index", ""),
    "better": ("Better if", ""),
    "p5": ("5%", ""),
    "p25": ("25%", ""),
    "p75": ("75%", ""),
    "p95": ("95%", ""),
    "status_quo_catch": ("Status-quo catch", "t"),
    "biomass_year": ("Year of biomass", ""),
    "plus_biomass_share": ("Plus group's share of biomass", "proportion"),
    "plus_catch_share": ("Plus group's share of catch", "proportion"),
    "p2_5": ("2.5%", ""),
    "p10": ("10%", ""),
    "p90": ("90%", ""),
    "p97_5": ("97.5%", ""),
    "true_biomass": ("True biomass", "t"),
    "estimated_biomass": ("Estimated biomass", "t"),
    "true_fbar": ("True mean F", "per year"),
    "estimated_fbar": ("Estimated mean F", "per year"),
    "estimated_bmsy": ("Estimated BMSY", "t"),
    "estimated_fmsy": ("Estimated FMSY", "per year"),
    "b_ratio": ("B / BMSY", ""),
    "f_ratio": ("F / FMSY", ""),
    "rho": ("Mohn's rho", ""),
    "peels": ("Peels used", ""),
    "rho_year": ("Taken in each peel's", ""),
    "sam_name": ("SAM's name", ""),
    "one_step": ("One-step-ahead residual", ""),
    "mase": ("MASE", ""),
    "naive": ("Last value before", ""),
    "naive_error": ("Mean error of the last value", ""),
    "sd_residuals": ("SD", ""),
    "runs_p": ("p of the runs test", ""),
    "normality_p": ("p of normality", ""),
    "bias": ("Median relative error", ""),
    "mean_bias": ("Mean relative error", ""),
    "aic_group": ("AIC group", ""),
    "delta_aic": ("ΔAIC", ""),
}
_IN_TABLE = {
    ("advice", "biomass"): ("Biomass read", "t"),
    ("advice", "q"): ("q", ""),
    ("catch", "observed"): ("Observed catch", "thousands"),
    ("catch", "predicted"): ("Predicted catch", "thousands"),
    ("fleet_at_age", "observed"): ("Observed catch", "thousands"),
    ("fleet_at_age", "predicted"): ("Predicted catch", "thousands"),
    ("tags", "year"): ("Release year", ""),
    ("tags", "age"): ("Age at release", ""),
    ("tags", "observed"): ("Recaptured", "fish"),
    ("tags", "predicted"): ("Expected", "fish"),
    ("steps", "ssb_change"): ("SSB change", "%"),
    ("steps", "fbar_change"): ("Mean F change", "%"),
    ("steps", "rho_ssb"): ("Mohn's rho of SSB", ""),
    ("steps", "rho_biomass"): ("Mohn's rho of total biomass", ""),
    ("steps", "rho_fbar"): ("Mohn's rho of mean F", ""),
    ("steps", "rho_recruitment"): ("Mohn's rho of recruitment", ""),
    ("components", "share"): ("Share of SSB", ""),
    **{("status_quo_catch", f"p{point}"): (f"{point}%", "t") for point in (5, 25, 75, 95)},
    **{("status_quo_catch", name): (name.capitalize(), "t") for name in ("mean", "median")},
}
_AGE_SETTINGS = {
    "fbar": "fbar_ages",
    "exploitable_biomass": "exploitable_ages",
    "recruitment": "first_age",
}
_ENDINGS = {"_low": "lower 95%", "_high": "upper 95%", "_se_log": "SE of log"}
LABEL_COLUMNS = {
    "year",
    "first_year",
    "last_year",
    "year_class",
    "recapture_year",
    "other_age",
    "f_year",
    "biomass_year",
    "fbar_year",
    "advice_year",
    "age",
    "peel",
    "seed",
    "iteration",
    "chain",
    "draw",
}  # whole numbers, never grouped


def table_title(name: str) -> str:
    return TABLE_TITLES.get(name, name.replace("_", " ").capitalize())


def total_title(result: Result) -> str:
    """The total is "Landings" only where the run fitted a table of landings alone."""
    rows = result.tables.get("residuals")
    if rows is not None and result.settings.get("total_catch") != FROM_CATCH:
        for source in rows.loc[rows["table"] == Role.LANDINGS.value, "source"]:
            return str(source)
    return CATCH_TITLE


def quantity(column: str, result: Result | None = None, table: str = "") -> tuple[str, str]:
    """A column's name and unit. Given the result, the name says which ages it covers."""
    if result and (table, column) == ("fleet_f", "f") and "fleet_at_age" in result.tables:
        column = "fbar"  # a fleet with an F at each age has no fully selected one
    plain = (column.replace("_", " ").capitalize(), "")
    if column.startswith("index "):  # before a survey's name
        plain = (f"Index of {column.removeprefix('index ')}", "")
    name, unit = _IN_TABLE.get((table, column)) or _QUANTITIES.get(column, plain)
    own = MODELS[result.model].headings if result and result.model in MODELS else {}
    if column in own:
        name = own[column]
    elif result and column == "landings":
        name = total_title(result)
    ages = result.settings.get(_AGE_SETTINGS.get(column, "")) if result else None
    if ages is not None:
        name += f", age{'s' if '-' in str(ages) else ''} {ages}"
    return name, unit


def heading(column: str, result: Result | None = None, table: str = "") -> str:
    if column.endswith("_step") and column not in _QUANTITIES:  # of a bridge
        return f"{heading(column.removesuffix('_step'), result, table)}: change"
    for ending, words in _ENDINGS.items():
        if column.endswith(ending):
            name, unit = quantity(column.removesuffix(ending), result, table)
            name = name.partition(", age")[0]
            return f"{name}, {words}" + (f" ({unit})" if unit and ending != "_se_log" else "")
    name, unit = quantity(column, result, table)
    return f"{name} ({unit})" if unit else name
