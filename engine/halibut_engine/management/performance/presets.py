"""Ready-made sets of objectives. Each is rows that a user could have typed, by plain name."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from halibut_engine.management.performance.statistic_settings import (
    ABOVE,
    ALL_YEARS,
    ANY_YEAR,
    AT_MSY,
    BASE_YEAR,
    BIOMASS_QUANTITIES,
    CATCH,
    LARGEST,
    LOWEST,
    NOT_BELOW,
    ON_AVERAGE,
    PLAIN,
    STOCK_POINTS,
    VARIATION,
    YEARS_FROM,
    YEARS_OVER,
    F,
    StatisticSettings,
)
from halibut_engine.management.rules.reference_points import DFO, ICES, NAFO
from halibut_engine.models.base import Values
from halibut_engine.settings.kinds import Span

Rows = dict[str, StatisticSettings]
Fields = dict[str, Any]
PAPER, NO_PRESET = "paper", "none"


def _under(objective: str, rows: dict[str, Fields], **shared: Any) -> Rows:
    return {name: replace(PLAIN, objective=objective, **shared | own) for name, own in rows.items()}


def _in(year: int) -> Fields:
    return {"years": Span(year, year)}


def _first(values: Values, term: str) -> Fields:
    return {"years": Span(values["base_year"], values["base_year"] + values[term] - 1)}


def _paper(values: Values) -> Rows:
    """Regular et al. (2024), Table 6."""
    interim, last = _in(values["interim_year"]), _in(values["last_year"])
    moderate, very_low = values["risk_moderate"], values["risk_very_low"]
    chance, to_msy = {"summary": ON_AVERAGE}, {"relative_to": AT_MSY}
    growth = {"relative_to": BASE_YEAR}
    near = chance | {"threshold": values["near_target"], "criterion": moderate}
    limit = to_msy | {"threshold": values["limit"]}
    counted = {"criterion": values.get("most_risky_years")}
    whole = values["last_year"] - values["base_year"] + 1
    short, medium = values["short_term"], values["medium_term"]
    early = {"Short-term risk of being well below BMSY": interim | near} if interim != last else {}
    catches = {"Short-term catch": _first(values, "short_term")} if short != whole else {}
    if medium not in (short, whole):
        catches["Medium-term catch"] = _first(values, "medium_term")
    changes = {"Short-term change in catch": _first(values, "short_term")} if short != whole else {}
    return {
        **_under(
            "Restore to or keep at BMSY",
            {
                "Final biomass against BMSY": last,
                "Risk of ending below BMSY": last | chance | {"criterion": values["risk_target"]},
                **early,
                "Risk of ending well below BMSY": last | near,
            },
            **to_msy,
        ),
        **_under(
            "Moderately low risk of missing targets",
            {
                "Lowest biomass against BMSY": to_msy | {"summary": LOWEST},
                "Risk of a short-term decline": interim | chance | growth | {"criterion": moderate},
            },
        ),
        **_under(
            "Low risk of exceeding FMSY",
            {
                "Years at risk of overfishing": {},
                "Years at risk of overfishing below BMSY": {"while_below": AT_MSY},
            },
            **to_msy | counted,
            quantity=F,
            summary=YEARS_OVER,
            side=ABOVE,
            risk=values["risk_f"],
        ),
        **_under(
            "Very low risk of going below the limit",
            {
                "Growth of SSB": last | growth | {"quantity": "SSB"},
                "Growth of biomass": last | growth,
                "Years at risk of being below the limit": limit
                | counted
                | {"summary": YEARS_FROM, "risk": very_low},
                "Risk of ever being below the limit": limit
                | {"summary": ANY_YEAR, "criterion": very_low},
            },
        ),
        **_under("Maximise yield", catches | {"Catch over all years": {}}, quantity=CATCH),
        **_under(
            "Moderately low risk of steep decline",
            {"Risk of a steep decline": interim | chance | growth},
            threshold=values["decline"],
            criterion=moderate,
            depleted_criterion=very_low,
        ),
        **_under(
            "Keep the catch steady",
            changes | {"Yearly change in catch": {}},
            quantity=CATCH,
            summary=VARIATION,
            criterion=values.get("most_variation"),
        ),
    }


def _terms(values: Values) -> dict[str, Fields]:
    """Those that the projection is long enough for. They do not overlap."""
    first, last = values["base_year"], values["last_year"]
    medium, long = (first + values[key] for key in ("short_term", "medium_term"))
    spans = {
        "Short-term": Span(first, medium - 1),
        "Medium-term": Span(medium, long - 1),
        "Long-term": Span(max(medium, long), last),
    }
    return {name: {"years": one} for name, one in spans.items() if one.first <= (one.last or 0)}


def _measured(values: Values) -> str:
    return BIOMASS_QUANTITIES[values.get("reference_biomass") or "SSB"]


def _point(values: Values, quantity: str, *choices: tuple[str, float]) -> Fields:
    """A share of the first of these that the stock has, or else of the MSY level."""
    name, share = next(
        (one for one in choices if values.get(STOCK_POINTS[one[0]]) is not None),
        (AT_MSY, choices[-1][1]),
    )
    return {"quantity": quantity, "relative_to": name, "threshold": None if share == 1 else share}


def _fishery(values: Values, **summary: str) -> Rows:
    catches = {f"{term} catch": years for term, years in _terms(values).items()}
    return _under("Maximise yield", catches, quantity=CATCH, **summary) | _under(
        "Keep the catch steady", {"Yearly change in catch": {}}, quantity=CATCH, summary=VARIATION
    )


def _ices(values: Values) -> Rows:
    terms, biomass = _terms(values), _measured(values)
    term, latest = list(terms.items())[-1]
    risk_3 = {"summary": LARGEST, "criterion": 0.05}
    risks = {"Risk 3: worst year's risk below Blim": risk_3}
    risks |= {f"{name} risk 3": risk_3 | years for name, years in terms.items() if len(terms) > 1}
    risks["Risk 1: average risk below Blim"] = {"summary": ON_AVERAGE}
    risks["Risk 2: risk of ever being below Blim"] = {"summary": ANY_YEAR}
    state: dict[str, Fields] = {f"{term} biomass": {}, f"{term} F": {"quantity": F}}
    if values.get("btrigger") is not None:
        state[f"{term} risk below Btrigger"] = {"summary": ON_AVERAGE, "relative_to": "Btrigger"}
    return {
        **_under("Be precautionary", risks, quantity=biomass, relative_to="Blim"),
        **_under("Keep the stock productive", state, quantity=biomass, summary=ALL_YEARS, **latest),
        **_fishery(values, summary=ALL_YEARS),
    }


def _nafo(values: Values) -> Rows:
    biomass, last = _measured(values), _in(values["last_year"])
    limit = _point(values, biomass, ("Blim", 1), ("agreed BMSY", 0.3))
    trigger = _point(values, biomass, ("Btrigger", 1), ("agreed BMSY", 0.75))
    most_f = _point(values, F, ("Flim", 1), ("agreed FMSY", 1)) | {"side": ABOVE}
    return {
        **_under(
            "Stay within the limits",
            {
                "Worst year's risk of the Critical zone": limit | {"criterion": 0.1},
                "Worst year's risk of F above Flim": most_f | {"criterion": 0.3},
            },
            summary=LARGEST,
        ),
        **_under(
            "Be in the Healthy zone",
            {
                "Share of years in the Healthy zone": {},
                "Chance of ending in the Healthy zone": last,
            },
            **trigger,
            summary=ON_AVERAGE,
            side=NOT_BELOW,
        ),
        **_fishery(values),
    }


def _dfo(values: Values) -> Rows:
    biomass, last = _measured(values), _in(values["last_year"])
    critical = _point(values, biomass, ("LRP", 1), ("Blim", 1), ("agreed BMSY", 0.4))
    upper = _point(values, biomass, ("USR", 1), ("Btrigger", 1), ("agreed BMSY", 0.8))
    healthy = upper | {"side": NOT_BELOW}
    cautious = critical | {"side": NOT_BELOW, "while_below": upper["relative_to"]}
    cautious["while_threshold"] = upper["threshold"]
    most_f = _point(values, F, ("Removal reference", 1), ("agreed FMSY", 1)) | {"side": ABOVE}
    return {
        **_under(
            "The zones through the years",
            {
                "Share of years in the Critical zone": critical | {"criterion": 0.05},
                "Share of years in the Cautious zone": cautious,
                "Share of years in the Healthy zone": healthy,
            },
            summary=ON_AVERAGE,
        ),
        **_under(
            "The zone in the last year",
            {
                "Risk of ending in the Critical zone": critical | {"criterion": 0.05},
                "Chance of ending in the Cautious zone": cautious,
                "Chance of ending in the Healthy zone": healthy | {"criterion": 0.5},
            },
            summary=ON_AVERAGE,
            **last,
        ),
        **_under(
            "Avoid overfishing",
            {"Share of years above the removal reference": most_f | {"criterion": 0.5}},
            summary=ON_AVERAGE,
        ),
        **_fishery(values),
    }


PRESETS: dict[str, Callable[[Values], Rows]] = {
    PAPER: _paper,
    ICES: _ices,
    NAFO: _nafo,
    DFO: _dfo,
    NO_PRESET: lambda values: {},
}
TITLES = {
    PAPER: "The 18 of NAFO's Greenland halibut MSE",
    ICES: "ICES: risk 3, yield and variability",
    NAFO: "NAFO: the 2024 framework's zones",
    DFO: "DFO: the three zones",
    NO_PRESET: "Only my own",
}


def suited_to(defined: Values) -> str:
    """The preset for a stock with these definitions."""
    has = {key for key in STOCK_POINTS.values() if defined.get(key) is not None}
    body = defined.get("framework")
    if has and body in (NAFO, DFO):
        return str(body)
    if has & {"lrp", "usr"} and not body:
        return DFO
    return ICES if "blim" in has else PAPER
