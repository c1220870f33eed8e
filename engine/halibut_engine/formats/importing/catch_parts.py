"""What is kept beside the whole catch: its fleets, its share landed, and their weights."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from halibut_engine.data.checks.finding import SLIP
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing.blocks import TOTAL
from halibut_engine.formats.importing.drafts import ROLE, Draft, Share
from halibut_engine.formats.importing.magnitudes import heaviest
from halibut_engine.formats.importing.sums import combined, on_grid
from halibut_engine.formats.importing.vocabulary import plain, share_of

_BY_FLEET = {Role.CATCH: Role.FLEET_CATCH, Role.CATCH_WEIGHTS: Role.FLEET_WEIGHTS}
_WEIGHTS = {Share.LANDED: Role.LANDING_WEIGHTS, Share.DISCARDED: Role.DISCARD_WEIGHTS}
_FLEET = re.compile(r"(?<![a-z])(?<!by[ _])(?<!all[ _])fleet[ _.-]?(?!s\b)([^\W_]+)", re.IGNORECASE)
_MOST_FLEETS = 20  # more are sampling strata, as in InterCatch
_ROUNDING = 1.01


def _live(drafts: list[Draft], role: Role) -> Draft | None:
    return next((one for one in drafts if one.role is role and not one.error), None)


def with_fleets_named(drafts: list[Draft]) -> list[Draft]:
    """Files or sheets that each name another fleet are no rivals for the catch at age."""
    drafts = list(drafts)
    for role, own in _BY_FLEET.items():
        names = {
            at: match[1]
            for at, one in enumerate(drafts)
            if one.role is role and one.share in (None, Share.WHOLE)
            if not (one.part or one.is_chosen)
            if (match := _FLEET.search(" ".join([PurePath(one.names[0]).stem, *one.names[1:]])))
        }
        if len(set(names.values())) == len(names) > 1:
            for at, name in names.items():
                drafts[at] = replace(drafts[at], role=own, name=name)
    if _live(drafts, Role.CATCH):
        return drafts
    said = "The catch at age is the sum of the fleets."
    return [
        replace(one, notes=(*one.notes, said)) if one.role is Role.FLEET_CATCH else one
        for one in drafts
    ]


def fleets_of(drafts: list[Draft], as_read: list[Draft]) -> list[Draft]:
    """Each fleet's part of the catch at age and weights that were added up."""

    def parts_of(role: Role) -> dict[str, list[Draft]]:
        whole, found = _live(drafts, role), defaultdict(list)
        for part in (as_read[at] for at in whole.origins) if whole else ():
            if whole and not any(map(TOTAL.fullmatch, part.part)):
                found[part.fleet].append(replace(part, unit=part.unit or whole.unit))
        return found

    caught, catch = parts_of(Role.CATCH), _live(drafts, Role.CATCH)
    is_by_fleet = "" not in caught and 1 < len(caught) <= _MOST_FLEETS
    if catch is None or not is_by_fleet or _live(drafts, Role.FLEET_CATCH):
        return []
    fleets = [_of_fleet(combined(parts), parts, Role.FLEET_CATCH) for parts in caught.values()]
    for name, parts in parts_of(Role.CATCH_WEIGHTS).items():
        numbers = {(one.part, one.share): one for one in caught.get(name, ())}
        if all((one.part, one.share) in numbers for one in parts):
            mean = combined(parts, [numbers[one.part, one.share] for one in parts])
            fleets.append(_of_fleet(mean, parts, Role.FLEET_WEIGHTS))
    return [one for one in fleets if not np.isnan(one.values).all()]


def _of_fleet(draft: Draft, parts: list[Draft], role: Role) -> Draft:
    source = draft.source if len(parts) == 1 else f"{draft.whole}, fleet {draft.fleet}"
    origins = tuple(at for part in parts for at in part.origins)
    return replace(_made(draft, role), name=draft.fleet, source=source, origins=origins)


def _made(draft: Draft, role: Role) -> Draft:
    guesses = {about: text for about, text in draft.guesses.items() if about not in (ROLE, "plus")}
    return replace(draft, role=role, reason="", guesses=guesses, is_chosen=False, derived=True)


def with_landed(drafts: list[Draft], before: list[Draft]) -> list[Draft]:
    """`before` are the drafts before landings and discards were added up or set aside."""
    catch, weights = _live(drafts, Role.CATCH), _live(drafts, Role.CATCH_WEIGHTS)
    if catch and catch.share is Share.LANDED:  # no discards are in it
        return drafts

    def found(role: Role | None, share: Share) -> Draft | None:
        own = [one for one in before if one.role is role and one.share is share and one.ages]
        own = [one for one in own if not (one.error or one.is_chosen)]
        if len({one.part for one in own if one.part}) > 1:  # parts that could not be added up
            return None
        return min(own, key=lambda one: not (catch and _same_format(one, catch)), default=None)

    share = _given_share(found(None, Share.FRACTION), catch) or _share_from_numbers(
        found(Role.CATCH, Share.LANDED), found(Role.CATCH, Share.DISCARDED), catch
    )
    made = [share] if share else []
    for part, role in _WEIGHTS.items():
        draft = found(Role.CATCH_WEIGHTS, part)
        if draft and (share or not weights or draft.origins != weights.origins):
            made.append(_in_unit_of(weights, _made(draft, role)))
    for draft in (one for one in made if one.role and not _live(drafts, one.role)):
        aside = [not one.role and set(one.origins) <= set(draft.origins) for one in drafts]
        drafts = [one for one, is_used in zip(drafts, aside, strict=True) if not is_used] + [draft]
    return drafts


def _same_format(one: Draft, other: Draft) -> bool:
    return len({PurePath(draft.names[0]).suffix.lower() for draft in (one, other)}) == 1


def _in_unit_of(weights: Draft | None, draft: Draft) -> Draft:
    """Where it states none, and its values are of that size."""
    own = heaviest(replace(draft, role=Role.CATCH_WEIGHTS))
    if draft.unit or not (weights and weights.unit and own * SLIP > heaviest(weights)):
        return draft
    return draft.corrected(unit=weights.unit)


def _given_share(draft: Draft | None, catch: Draft | None) -> Draft | None:
    """A rate of discarding may be by weight, or over the landings, so it is not taken."""
    if draft is None or (draft.values > _ROUNDING).any():
        return None
    texts = (PurePath(draft.names[0]).stem, *draft.clues)
    says_so = [plain(text) for text in texts if share_of(text, True) is Share.FRACTION]
    if any("disc" in text for text in says_so) or (catch and draft.ages[0] not in catch.ages):
        return None
    return replace(
        _made(draft, Role.LANDED_SHARE), unit="proportion", values=draft.values.clip(max=1)
    )


def _share_from_numbers(
    landed: Draft | None, discarded: Draft | None, catch: Draft | None
) -> Draft | None:
    part = landed or discarded
    if part is None or catch is None or not part.years or part.ages[-1] != catch.ages[-1]:
        return None
    whole, own = on_grid([catch, part], part.years, catch.ages)
    share = np.divide(own, whole, out=np.full(own.shape, np.nan), where=whole > 0)
    guesses = {}
    if (share > _ROUNDING).any():
        guesses["excess"] = "It exceeds the catch at some ages, where it was taken for all of it."
    share = share.clip(0, 1) if landed else 1 - share.clip(0, 1)
    share[:, np.isnan(share).all(axis=0)] = 1.0  # no fish of that age was ever caught
    said = f"The share landed was worked out from its numbers and those of {catch.source}."
    return replace(
        _made(part, Role.LANDED_SHARE),
        ages=catch.ages,
        plus=catch.plus,
        unit="proportion",
        values=share,
        guesses=guesses,
        notes=(said,),
    )
