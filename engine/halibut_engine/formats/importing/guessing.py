"""Weighing the evidence for what a table is: the words around it, and its values."""

import re
from dataclasses import dataclass, field, replace

from halibut_engine.basics.wording import quoted
from halibut_engine.data.roles import Measure, Role
from halibut_engine.formats.importing import magnitudes, vocabulary
from halibut_engine.formats.importing.drafts import ROLE, Draft, Share
from halibut_engine.formats.importing.vocabulary import Claim, claim_of, plain

UNNAMED = "Nothing says what this table is: it was taken for a survey."
INCLUDED = "included"  # what our own workbooks write beside Discards


@dataclass(frozen=True)
class Clues:
    """Each list has the nearest first."""

    own: list[str]  # about this table alone
    shared: list[str] = field(default_factory=list)  # also about its neighbours
    stated: dict[str, str] = field(default_factory=dict)
    of_lengths: bool = False


def label_of(role: Role | None) -> str:
    return "no input of the models" if role is None else role.label


def with_guesses(draft: Draft, clues: Clues) -> Draft:
    stated = clues.stated
    texts = [text for text in (*clues.own, *clues.shared) if text]
    draft = replace(
        draft,
        name=stated.get("Name") or draft.name or _name(texts),
        clues=(stated.get("Unit", ""), *texts),
        simulated=stated.get("Simulated", "").lower() == "yes",
    )
    by_label = {role.label.lower(): role for role in Role}
    by_label["catch"] = Role.CATCH if draft.ages else Role.LANDINGS
    del by_label[Role.TAGS.label.lower()]  # those are known by their headings
    if role := by_label.get(stated.get("Table", "").lower()):
        whole = stated.get("Discards", "").lower() == INCLUDED
        draft = replace(draft, role=role, share=Share.WHOLE if whole else None)
    elif clues.of_lengths or (len(draft.ages) > 1 and draft.ages[1] - draft.ages[0] > 1):
        draft = replace(draft, role=Role.LENGTHS)
    else:
        draft = _weighed(draft, clues)
    if draft.role is None:
        return draft
    if unit := stated.get("Unit"):
        draft = replace(draft, unit=unit if unit in (draft.role.units or [unit]) else "")
    return _with_stated_details(with_details(draft), stated)


def _claims(texts: list[str], at_age: bool) -> list[Claim]:
    return [claim for text in texts if text and (claim := claim_of(text, at_age))]


def _weighed(draft: Draft, clues: Clues) -> Draft:
    own, shared = (_claims(texts, bool(draft.ages)) for texts in (clues.own, clues.shared))
    if errors := next(filter(vocabulary.names_errors, clues.own), ""):
        return draft.asking(f"{quoted(errors)} suggests errors or sample sizes, not data.")
    if not own and not shared:
        return _by_values_alone(draft)
    first, *others = sorted(own, key=lambda claim: not claim.customary) or shared[:1]
    roles, dissent = first.roles, None
    for claim in others:
        agreed = tuple(role for role in roles if role in claim.roles)
        if roles == (Role.SURVEY,) and claim.roles[0] is Role.CATCH:
            dissent = dissent or claim
        elif agreed:
            roles = agreed
        elif len(claim.roles) == 1 and claim.roles != (Role.FLEET,) and roles != (Role.FLEET,):
            dissent = dissent or claim
    if Role.STOCK_WEIGHTS in roles and "stock" in map(plain, clues.own[:2]):
        roles = (Role.STOCK_WEIGHTS,)
    like = magnitudes.likeness(draft)
    if like and like.role in roles[1:] and any(claim.roles[0] is like.role for claim in shared):
        roles = (like.role,)
    speaking = [claim.clue for claim in own or shared[:1]]
    shares = filter(None, map(vocabulary.share_of, speaking))
    either = Role.STOCK_WEIGHTS if Role.STOCK_WEIGHTS in roles[1:] else None
    draft = replace(draft, role=roles[0], proposal=either, share=next(shares, None))
    is_estimate = re.search(
        r"\b(ssb|tsb|biomass|rec\w*|abundance)\b", plain(" ".join(clues.own[:1]))
    )
    if draft.role is Role.LANDINGS and not own and is_estimate:
        return replace(draft, role=None).asking("It may be an index, or an assessment's estimate.")
    if draft.role is None:
        return replace(draft, reason=f"{quoted(first.clue)} is no input that the models use")
    if dissent:
        return draft.asking(
            f"{quoted(first.clue)} says {draft.role.label}, but {quoted(dissent.clue)} says "
            f"{label_of(dissent.roles[0])}. It was taken for the first."
        )
    of_survey = draft.role is Role.SURVEY or (
        either and shared and Role.SURVEY is shared[0].roles[0]
    )
    if of_survey and draft.ages and re.search(r"weight|\b(waa|wt)\b", plain(first.clue)):
        doubt = "It may be a survey's mean weights, which are no index."
        return replace(draft, role=None, proposal=Role.STOCK_WEIGHTS).asking(doubt)
    has_unit = bool(vocabulary.unit_named(speaking, Role.CATCH))
    return tested(draft, quoted(first.clue), is_firm=len(own) > 1 or has_unit)


def tested(draft: Draft, witness: str, is_firm: bool) -> Draft:
    """Hold the role against the values. They overrule one word that says catch, but no more."""
    against = magnitudes.objection(draft, draft.role)
    if against is None or draft.role is None:
        return draft
    said = f"{witness} says {draft.role.label}, but its values {against.because}."
    if draft.role is Role.CATCH and against.role and not is_firm:
        draft = replace(draft, role=against.role)
    assert draft.role is not None
    return draft.asking(f"{said} It was taken for {draft.role.label}.")


def _by_values_alone(draft: Draft) -> Draft:
    if (like := magnitudes.likeness(draft)) and like.role:
        either = Role.STOCK_WEIGHTS if like.role is Role.CATCH_WEIGHTS else None
        return replace(draft, role=like.role, proposal=either).asking(
            f"Nothing names this table. Its values {like.because}, so it was taken for "
            f"{like.role.label}."
        )
    if not draft.years:
        return draft.asking("It has no years, and nothing says what it is.")
    if against := magnitudes.objection(draft, Role.SURVEY):
        return draft.asking(f"Nothing names this table, and its values {against.because}.")
    return replace(draft, role=Role.SURVEY).asking(UNNAMED)


def _name(clues: list[str]) -> str:
    telling = [clue for clue in clues if not vocabulary.is_generic(clue)]
    name = next((clue for clue in telling if len(clue) <= 40), (telling or clues or ["Survey"])[0])
    return (
        re.sub(r"^(survey|rule[_ ]index|fleet|lengths)[_: -]+", "", name, flags=re.IGNORECASE)
        or name
    )


def with_role(draft: Draft, role: Role | None, name: str = "") -> Draft:
    """The user's own answer, which no evidence overrules."""
    same = role is draft.role
    guesses = {about: text for about, text in draft.guesses.items() if same or about != "unit"}
    keeps_unit = same or (role is not None and draft.unit in role.units)
    draft = replace(
        draft,
        role=role,
        name=name or draft.name,
        unit=draft.unit if keeps_unit else "",
        guesses={about: text for about, text in guesses.items() if about != ROLE},
        reason="" if role else "you chose to skip it",
        is_chosen=True,
    )
    return draft if same else with_details(draft)


def with_details(draft: Draft) -> Draft:
    """The unit and measure that the clues and values give, for the role that it has."""
    if draft.role is None:
        return draft
    unit = draft.unit or vocabulary.unit_named(list(draft.clues), draft.role)
    guesses = dict(draft.guesses)
    if not unit and magnitudes.heaviest(draft) > magnitudes.LARGE_FISH:
        guesses["unit"] = magnitudes.grams_doubt(draft)
    measure = draft.measure
    if draft.role is Role.SURVEY and not draft.ages and draft.clues:
        words = plain(" ".join(draft.clues[:4]))
        if re.search(r"\bssb\b|spawning|\begg", words):
            measure = Measure.SSB
        elif re.search(r"numbers?\b|abundance", words):
            measure = Measure.NUMBERS
        elif "biomass" not in words:
            guesses["measure"] = "Nothing says what this index measures: biomass assumed."
    return replace(draft, unit=unit, measure=measure, guesses=guesses)


def _with_stated_details(draft: Draft, stated: dict[str, str]) -> Draft:
    if draft.role is not Role.SURVEY:
        return draft
    for label in filter(stated.__contains__, ("Timing", "Duration")):
        try:
            draft = draft.corrected(**{label.lower(): float(stated[label].replace(",", "."))})
        except ValueError:
            what = f"{label.lower()} {quoted(stated[label])}"
            return replace(draft, error=f"{draft.source}: the {what} is not a number.")
    for measure in Measure:
        if measure.label.lower() == stated.get("Measures", "").lower():
            return draft.corrected(measure=measure)
    return draft
