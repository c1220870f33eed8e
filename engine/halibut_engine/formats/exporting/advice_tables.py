"""The tables of a forecast under a body's framework, as people read them. Columns are text."""

from functools import partial

import pandas as pd

from halibut_engine.formats.exporting.performance import FAIL
from halibut_engine.management.rules.reference_points import (
    ICES,
    NAFO,
    ROLES,
    YEARLY,
    Point,
    points_of,
)
from halibut_engine.management.rules.rounding import chance_text, ices_rounded, tonnes_text
from halibut_engine.management.rules.status import BIOMASS_NAMES
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.result import Result


def framework_of(result: Result) -> str | None:
    framework = result.settings.get("framework")
    return framework if framework in ROLES else None


def status_text(result: Result) -> str:
    return str(result.tables["status"]["in_words"].iloc[0])


def advice_text(result: Result) -> str:
    row = result.tables["catch_options"].iloc[0]
    rule = f"Under the {result.settings['framework'].upper()} framework ({row['option']}),"
    if pd.isna(row["catch"]):
        return f"{rule} no catch for {row['year']} could be calculated."
    if not row["catch"] > 0:
        return f"{rule} there should be no catch in {row['year']}."
    landed = f", of which {tonnes_text(row['landings'])} t would be landed"
    return (
        f"{rule} the catch in {row['year']} should not exceed {tonnes_text(row['catch'])} t"
        f"{landed * bool(row['discards'] > 0)}. That is an F of {ices_rounded(row['fbar'])}."
    )


def change_text(result: Result) -> str:
    """The change from last year's advice, if that is recorded, and the biomass behind it."""
    row, (column, name), said = result.tables["catch_options"].iloc[0], _biomass(result), ""
    year = row["year"]
    if pd.notna(row["advice_change"]):
        last = tonnes_text(past_values(result, "past_advice")[year - 1])
        change = ices_rounded(row["advice_change"], sign=True)
        said = f"The advice for {year - 1} was {last} t, so the change is {change}%. "
    biomass = result.tables["forecast"].set_index("year").loc[year, column].iloc[0]
    return (
        f"{said}{name} in {year}, which the rule acts on, is forecast at {tonnes_text(biomass)} t."
    )


def points_text(points: dict[str, Point]) -> pd.DataFrame:
    """The values are as they were given, since they were rounded when they were agreed."""
    rows = [(one.name, one.shown, one.basis) for one in points.values()]
    return pd.DataFrame(rows, columns=["Reference point", "Value", "Basis"])


def _biomass(result: Result) -> tuple[str, str]:
    column = BIOMASSES[result.settings["biomass"]]
    return column, BIOMASS_NAMES[column]


def _marked(rows: pd.DataFrame, texts: pd.Series) -> pd.Series:
    return texts.mask(rows["out_of_reach"], f"{FAIL} " + texts)


def scenarios_text(result: Result, table: str = "catch_options") -> pd.DataFrame:
    """The first row is the advice. Columns that would be empty or repeat another are left out."""
    rows, (column, name) = result.tables[table], _biomass(result)
    year, has_discards = rows["year"].iloc[0], rows["discards"].any()
    tonnes = {"catch": "Catch", "landings": "Landings", "discards": "Discards"}
    fs = {"fbar": "F", "fbar_landings": "F landings", "fbar_discards": "F discards"}
    changes = {"biomass_change": name, "tac_change": "TAC", "advice_change": "Advice"}
    columns = {"Basis": _marked(rows, rows["option"])}
    for key in list(tonnes)[: 3 if has_discards else 1]:
        columns[f"{tonnes[key]}, {year} (t)"] = rows[key].map(tonnes_text)
    for key in list(fs)[: 3 if rows["fbar_discards"].any() else 1]:
        columns[f"{fs[key]}, {year}"] = rows[key].map(ices_rounded)
    columns[f"{name}, {year + 1} (t)"] = rows[f"next_{column}"].map(tonnes_text)
    for key in filter(lambda key: rows[key].notna().any(), changes):
        columns[f"{changes[key]} change (%)"] = rows[key].map(partial(ices_rounded, sign=True))
    if "risk_limit" in rows:
        columns[f"{_risk_names(result)['risk_limit']}, {year + 1}"] = _chances(rows["risk_limit"])
    return pd.DataFrame(columns)


def scenarios_caption(result: Result) -> str:
    rows, name = result.tables["catch_options"], _biomass(result)[1]
    year, counted = rows["year"].iloc[0], result.settings["tac_of"]
    said = [f"{name} change is from {year} to {year + 1}."]
    for key, what, quantity, past in (
        ("tac_change", "TAC", counted, "past_tacs"),
        ("advice_change", "advice", "catch", "past_advice"),
    ):
        if rows[key].notna().any():
            last = past_values(result, past)[year - 1]
            said.append(
                f"{what[0].upper()}{what[1:]} change compares the {quantity} with the {what} "
                f"for {year - 1} ({tonnes_text(last)} t)."
            )
    return " ".join(said)


def discards_remark(result: Result) -> str:
    """Empty if the advised landings and discards sum to the catch."""
    row = result.tables["catch_options"].iloc[0]
    if abs(row["landings"] + row["discards"] - row["catch"]) > 1:
        return "Landings and discards are estimated apart, and need not sum to the catch."
    return ""


def past_values(result: Result, key: str) -> dict[int, float]:
    """`past_tacs` or `past_advice`, by year."""
    return dict(YEARLY[key].read(result.settings.get(key)) or ())


def assumptions_text(result: Result) -> pd.DataFrame:
    names = {"fbar": "F", "catch": "Catch", "landings": "Landings", "discards": "Discards"}
    names |= BIOMASS_NAMES | {"recruitment": "Recruits"}

    def shown(quantity: str, value: float) -> str:
        if quantity == "fbar":
            return ices_rounded(value)
        return f"{tonnes_text(value)} {'thousand' if quantity == 'recruitment' else 't'}"

    rows = [
        (f"{names[row.quantity]} ({row.year})", shown(row.quantity, row.value), row.basis)
        for row in result.tables["assumptions"].itertuples()
    ]
    return pd.DataFrame(rows, columns=["Variable", "Value", "Basis"])


def fleets_text(result: Result) -> pd.DataFrame:
    rows, year = result.tables["fleet_catch"], result.tables["catch_options"]["year"].iloc[0]
    rows, columns = rows[rows["year"] == year], {}
    f_text = ices_rounded if framework_of(result) else "{:.3f}".format
    for fleet, own in rows.groupby("fleet", sort=False):
        columns["Option"] = own["option"].tolist()
        columns[f"{fleet}: catch, {year} (t)"] = own["catch"].map(tonnes_text).tolist()
        columns[f"{fleet}: F"] = own["fbar"].map(f_text).tolist()
    return pd.DataFrame(columns)


def _risk_names(result: Result) -> dict[str, str]:
    points, b = points_of(result.settings), "SSB" if framework_of(result) == ICES else "B"
    limit, trigger, target, most = (points[key].name for key in ROLES[result.settings["framework"]])
    names = {"risk_most_f": f"P(F > {most})", "risk_target_f": f"P(F > {target})"}
    names |= {"risk_limit": f"P({b} < {limit})", "risk_trigger": f"P({b} < {trigger})"}
    return {key: name for key, name in names.items() if key != "risk_target_f" or target != most}


def _chances(values: pd.Series, most: float | None = None) -> pd.Series:
    """`most` is the highest percentage that passes."""
    texts = values.map(chance_text)
    return texts if most is None else texts.mask(values > most / 100, f"{FAIL} " + texts)


def _in_years(result: Result, ahead: int) -> list[tuple[int, pd.DataFrame]]:
    """Each year of fishing, or with `ahead` the year after each, with a row for each option."""
    rows, first = result.tables["forecast"], result.tables["catch_options"]["year"].iloc[0] + ahead
    years = range(first, first + result.settings["years"])
    return [(year, rows[rows["year"] == year].reset_index(drop=True)) for year in years]


def risk_text(result: Result) -> pd.DataFrame:
    """A row for each option: each year's yield and risks, and the chance of growth."""
    rows, settings = result.tables["forecast"], result.settings
    columns = {"Option": result.tables["catch_options"]["option"]}
    for year, own in _in_years(result, 0):
        columns[f"Yield, {year} (t)"] = _marked(own, own[settings["tac_of"]].map(tonnes_text))
    if "risk_limit" not in rows:
        return pd.DataFrame(columns)
    most = {"risk_limit": "most_risk_blim", "risk_most_f": "most_risk_flim"}
    for key, name in _risk_names(result).items():
        allowed = settings[most[key]] if key in most and framework_of(result) == NAFO else None
        for year, own in _in_years(result, not key.endswith("_f")):
            columns[f"{name}, {year}"] = _chances(own[key], allowed)
    year, last = _in_years(result, 1)[-1]
    columns[f"P(B {year} > B {rows['year'].iloc[0]})"] = _chances(last["chance_of_growth"])
    return pd.DataFrame(columns)


def risk_caption(result: Result) -> str:
    settings = result.settings
    text = (
        f"Yield is the {settings['tac_of']}, and B the {settings['biomass']}"
        f"{' biomass' * (settings['biomass'] != 'SSB')}. Each year's yield is set from the central "
        "projection and then taken in every iteration, so F is uncertain."
    )
    if framework_of(result) == NAFO:
        text += (
            f" {FAIL} marks a risk above {settings['most_risk_blim']:g}% for Blim, or above "
            f"{settings['most_risk_flim']:g}% for Flim."
        )
    return text


def projections_text(result: Result) -> pd.DataFrame:
    """The median and 80% interval of biomass and yield, by option and year."""
    rows, (column, name) = result.tables["projections"], _biomass(result)
    median, low, high = (rows[key].map(tonnes_text) for key in ("median", "p10", "p90"))
    texts = median.mask(low != high, median + " (" + low + "-" + high + ")")
    keys = pd.MultiIndex.from_frame(rows[["option", "year"]].astype(str), names=["Option", "Year"])
    biomass, yields = (
        texts.set_axis(keys)[(rows["quantity"] == one).to_numpy()]
        for one in (column, result.settings["tac_of"])
    )
    frame = biomass.to_frame(f"{name} (t)").assign(**{"Yield (t)": yields})
    return frame.fillna("").reset_index()
