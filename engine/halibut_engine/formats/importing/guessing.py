"""Guessing what a table is from the words around it."""

import re
from dataclasses import replace

from halibut_engine.data.roles import Measure, Role
from halibut_engine.formats.importing.drafts import Draft
from halibut_engine.wording import quoted

# The first that matches wins. Two-letter names are those of SAM's files, and must stand alone.
_WORDS: list[tuple[Role | None, str]] = [
    (None, r"^(lf|lw|dw)$|discard|landing.*(weight|fraction|at age)|residual|expected|predicted"),
    (None, r"^[nf]$|fishing mortality|\bf at age|stock numbers|selectivity|\beffort$|conversion"),
    (
        Role.F_BEFORE_SPAWNING,
        r"^pf$|fprop|prop\w* (of )?f\b|\bf before|fishing.*before|harvest spwn",
    ),
    (Role.M_BEFORE_SPAWNING, r"^pm$|mprop|prop\w* (of )?m\b|\bm before|natural.*before|\bm spwn"),
    (Role.MATURITY, r"^mo$|matur|matprop|ogive|\bmat\b"),
    (Role.NATURAL_MORTALITY, r"^(nm|m)$|natural mort|natmor|\bm at age|^mortality"),
    (Role.RULE_INDEX, r"^rule ind"),
    (Role.FLEET, r"^fleet\b"),
    (Role.LENGTHS, r"^lengths?\b|length (comp|freq)|at length"),
    (Role.SURVEY, r"survey|\bindex\b|indices|cpue|lpue|tuning|ibts|per tow|\brv\b|acoustic"),
    (Role.STOCK_WEIGHTS, r"^(sw|west)$|stock (mean )?(weight|wt)|(weight|wt).*\bstock"),
    (Role.LANDINGS, r"^la$|caton|catch (in )?(weight|tonnes)$|total (catch|landings)|yield"),
    (Role.CATCH_WEIGHTS, r"^cw$|weca|weight|\bwt\b|\bwaa\b"),
    (Role.CATCH, r"^(cn|caa)$|canum|catch"),
    (Role.LANDINGS, r"landing"),
]
_UNITS = {
    "millions": r"million|10\^?6|000 000",
    "thousands": r"thousand|\b000s?\b|\b1000s?\b|10\^?3",
    "individuals": r"individuals|\bones\b",
    "kt": r"\bkt\b|kiloton|(000s?|thousands?)( of)? (t|tonnes|tons)\b",
    "kg": r"\bkgs?\b|kilogram",
    "g": r"\bg\b|\bgram",
    "t": r"\bm?t\b|tonnes|tons",
}
# Labelled cells above a table, as our own workbooks write them.
STATED = ("Table", "Name", "Unit", "Timing", "Duration", "Measures", "Simulated")


def _plain(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    return " ".join(re.sub(r"[^\w^]+|_", " ", spaced).split())


def role_named(text: str, at_age: bool) -> tuple[bool, Role | None]:
    """Whether the text names a kind of table, and its role if it is one that we import."""
    for words in (_plain(text), _plain(re.sub(r"\(.*?\)", "", text))):
        for role, pattern in _WORDS:
            if not re.search(pattern, words):
                continue
            if not at_age and role in (Role.CATCH, Role.CATCH_WEIGHTS) and "catch" in words:
                return True, Role.LANDINGS
            if at_age and role is Role.LANDINGS:
                return True, Role.CATCH_WEIGHTS if "weight" in words else Role.CATCH
            return True, role if at_age or (role and (role.is_series or role.is_named)) else None
    return False, None


def unit_named(texts: list[str], role: Role) -> str:
    for words in map(_plain, texts):
        for unit, pattern in _UNITS.items():
            if unit in role.units and re.search(pattern, words):
                return unit
    return ""


def with_guesses(draft: Draft, clues: list[str], stated: dict[str, str]) -> Draft:
    """`clues` are the table's heading, titles, sheet and file name, the most telling first."""
    clues = [clue for clue in clues if clue]
    by_label = {role.label.lower(): role for role in Role}
    role = by_label.get(stated.get("Table", "").lower())
    guesses = dict(draft.guesses)
    if role is None and len(draft.ages) > 1 and draft.ages[1] - draft.ages[0] > 1:
        role = Role.LENGTHS
    if role is None:
        verdicts = [(clue, *role_named(clue, bool(draft.ages))) for clue in clues]
        clue, known, role = next((one for one in verdicts if one[1]), ("", False, None))
        if known and role is None:
            guesses["role"] = f"Not imported: {quoted(clue)} is no input that the models use."
        elif not known and draft.years:
            role = Role.SURVEY
            guesses["role"] = "Nothing says what this table is: it was taken for a survey."
        elif not known:
            guesses["role"] = "Not imported: it has no years, and nothing says what it is."
    name = stated.get("Name") or _survey_name(clues)
    draft = replace(
        draft,
        role=role,
        name=name,
        guesses=guesses,
        simulated=stated.get("Simulated", "").lower() == "yes",
    )
    if role is None:
        return draft
    unit = stated.get("Unit", "")
    if role.units and unit not in role.units:
        unit = unit_named([unit, *clues], role)
    draft = replace(draft, unit=unit)
    return _with_survey_details(draft, clues, stated) if role is Role.SURVEY else draft


def _survey_name(clues: list[str]) -> str:
    generic = r"(surveys?|index|indices|values?|data|numbers?|n|sheet ?\d*|ages?)"
    telling = [clue for clue in clues if not re.fullmatch(generic, clue, re.IGNORECASE)]
    name = next((clue for clue in telling if len(clue) <= 40), (telling or clues or ["Survey"])[0])
    return (
        re.sub(r"^(survey|rule[_ ]index|fleet|lengths)[_: -]+", "", name, flags=re.IGNORECASE)
        or name
    )


def _with_survey_details(draft: Draft, clues: list[str], stated: dict[str, str]) -> Draft:
    for label in filter(stated.__contains__, ("Timing", "Duration")):
        try:
            draft = draft.corrected(**{label.lower(): float(stated[label].replace(",", "."))})
        except ValueError:
            what = f"{label.lower()} {quoted(stated[label])}"
            return replace(draft, error=f"{draft.source}: the {what} is not a number.")
    if draft.ages:
        return draft
    for measure in Measure:
        if measure.label.lower() == stated.get("Measures", "").lower():
            return replace(draft, measure=measure)
    words = _plain(" ".join(clues[:2]))
    if re.search(r"\bssb\b|spawning|\begg", words):
        return replace(draft, measure=Measure.SSB)
    if re.search(r"numbers?\b|abundance", words):
        return replace(draft, measure=Measure.NUMBERS)
    if "biomass" in words:
        return draft
    guess = {"measure": "Nothing says what this index measures: biomass assumed."}
    return replace(draft, guesses=draft.guesses | guess)
