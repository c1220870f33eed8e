"""A forecast's tables as people read them, with the years and limits in the headings."""

import pandas as pd

from halibut_engine.formats.exporting.advice_tables import framework_of, scenarios_text
from halibut_engine.formats.exporting.headings import quantity
from halibut_engine.formats.exporting.performance import FAIL
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.result import Result

CHANGES = "Changes are from the year before."
_TONNES, _F, _CHANGE = "{:,.0f}", "{:.3f}", "{:+z.1f}"


def biomass_column(result: Result) -> str:
    return BIOMASSES[result.settings["biomass"]]


def risk_names(result: Result) -> dict[str, str]:
    """Those of the risks that the forecast has, and that can arise."""
    rows, settings = result.tables["forecast"], result.settings
    names = {}
    if "risk_biomass" in rows:
        biomass = "SSB" if biomass_column(result) == "ssb" else "biomass"
        names["risk_biomass"] = f"P({biomass} < {settings['biomass_limit']:,.12g} t)"
    if "risk_f" in rows:
        names["risk_f"] = f"P(F > {settings['f_limit']:g})"
    if "risk_out_of_reach" in rows and (rows["risk_out_of_reach"] > 0).any():
        names["risk_out_of_reach"] = "P(out of reach)"
    return names


def _text(values: pd.Series, form: str) -> pd.Series:
    if form == _TONNES and values.max() < 100:
        form = "{:.3g}"
    return values.map(lambda value: "" if pd.isna(value) else form.format(value))


def _risk(values: pd.Series) -> pd.Series:
    """Rounding never makes a risk look like none, or like a certainty."""
    texts = _text(values, "{:.1%}").mask(values.between(0, 0.001, "neither"), "<0.1%")
    return texts.mask(values.between(0.999, 1, "neither"), ">99.9%")


def _catch(rows: pd.DataFrame) -> pd.Series:
    texts = _text(rows["catch"], _TONNES)
    return texts.mask(rows["out_of_reach"], f"{FAIL} " + texts)


def _parts(rows: pd.DataFrame, when: str) -> dict[str, pd.Series]:
    names = ("landings", "discards") if "discards" in rows and rows["discards"].any() else ()
    return {f"{name.title()}{when} (t)": _text(rows[name], _TONNES) for name in names}


def options_text(result: Result, intervals: bool = False) -> pd.DataFrame:
    """The columns are named by their headings."""
    if framework_of(result) and not intervals:
        return scenarios_text(result)
    rows, biomass = result.tables["catch_options"], biomass_column(result)
    year, name = rows["year"].iloc[0], quantity(biomass)[0]

    def with_ends(column: str, texts: pd.Series) -> pd.Series:
        low, high = (_text(rows[column + end], _TONNES) for end in ("_low", "_high"))
        return texts.mask(intervals & (low != high), texts + " (" + low + "-" + high + ")")

    left = f"next_{biomass}"
    columns = {
        "Option": rows["option"],
        f"Catch, {year} (t)": with_ends("catch", _catch(rows)),
        **({} if intervals else _parts(rows, f", {year}")),
        f"Mean F, {year}": _text(rows["fbar"], _F),
        f"{name}, {year + 1} (t)": with_ends(left, _text(rows[left], _TONNES)),
    }
    if not intervals:
        columns |= {
            f"{'SSB' if biomass == 'ssb' else 'Biomass'} change (%)": _text(
                rows["biomass_change"], _CHANGE
            ),
            "Catch change (%)": _text(rows["catch_change"], _CHANGE),
        }
    for column, risk in risk_names(result).items():
        columns[f"{risk}, {year + (column == 'risk_biomass')}"] = _risk(rows[column])
    return pd.DataFrame(columns)


def years_text(result: Result) -> pd.DataFrame:
    rows, biomass = result.tables["forecast"], biomass_column(result)
    columns = {
        "Option": rows["option"],
        "Year": rows["year"].astype(str),
        "Catch (t)": _catch(rows),
        **_parts(rows, ""),
        "Mean F": _text(rows["fbar"], _F),
        f"{quantity(biomass)[0]} (t)": _text(rows[biomass], _TONNES),
    }
    risks = {name: _risk(rows[column]) for column, name in risk_names(result).items()}
    return pd.DataFrame(columns | risks)


def footnote(result: Result) -> str:
    """The intermediate years, which every option shares."""
    rows, biomass = result.tables["forecast"], biomass_column(result)
    catch, level = (_text(rows[column], _TONNES) for column in ("catch", biomass))
    year = result.tables["catch_options"]["year"].iloc[0]
    first = year - rows["year"][0]  # the first option's row of that year
    taken = ", then ".join(
        f"{catch[at]} t in {rows['year'][at]} (mean F {rows['fbar'][at]:.3f})"
        for at in range(first)
    )
    text = f"From {result.settings['assessment']}, with a catch of {taken}."
    if level[rows["year"] == year].nunique() == 1:  # unless fishing precedes spawning
        text += f" {quantity(biomass)[0]} in {year} is then {level[first]} t."
    short = rows[rows["out_of_reach"]]
    if (short["fbar"] > 0).any():
        most, what = result.settings["most_f"], "TAC"
        if framework_of(result) or result.settings.get("targets"):
            what = "target"
        text += f" {FAIL} The {what} is out of reach: this is what a mean F of {most:g} would take."
    if (short["fbar"] == 0).any():
        text += f" {FAIL} Even F = 0 cannot reach this biomass: the row gives what F = 0 leaves."
    return text
