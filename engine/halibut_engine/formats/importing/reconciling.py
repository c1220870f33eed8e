"""Making one set of tables of all that was read: parts added up, rivals and copies set aside."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import counted, listed, quoted, spans
from halibut_engine.data import limits
from halibut_engine.data.checks.finding import SLIP
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing import catch_parts
from halibut_engine.formats.importing.blocks import TOTAL
from halibut_engine.formats.importing.drafts import FILE_SETS, ROLE, Draft, FileReading, Share
from halibut_engine.formats.importing.error_columns import with_precision
from halibut_engine.formats.importing.magnitudes import (
    LARGE_FISH,
    LARGEST_FISH,
    are_proportional,
    grams_doubt,
    heaviest,
)
from halibut_engine.formats.importing.sums import can_combine, combined, on_grid
from halibut_engine.formats.importing.vocabulary import plain

_AMOUNTS = (Role.CATCH, Role.LANDINGS)
_OF_THE_CATCH = (*_AMOUNTS, Role.CATCH_WEIGHTS)
_STALE = re.compile(r"\b(old|draft|copy|backup|bak|prev\w*|orig\w*)\b")


def reconcile(reading: FileReading) -> None:
    found = reading.drafts + [one for one in reading.spare if one.errors_of]
    reading.spare = [one for one in reading.spare if not one.errors_of]
    reading.as_read = [replace(one, origins=(at,)) for at, one in enumerate(found)]
    drafts = by_share = catch_parts.with_fleets_named(_with_parts_added(reading.as_read))
    for step in (
        _with_whole_catch,
        _with_stock_weights,
        _without_rivals,
        _with_grams,
        _with_units_doubted,
        _without_copies,
        _with_distinct_names,
    ):
        drafts = step(drafts)
    drafts += catch_parts.fleets_of(drafts, reading.as_read)
    reading.drafts = with_precision(catch_parts.with_landed(drafts, by_share))


def _sound(drafts: list[Draft], role: Role, *shares: Share | None) -> list[Draft]:
    return [
        d for d in drafts if d.role is role and not d.error and d.share in (shares or [d.share])
    ]


def _swapped(drafts: list[Draft], old: list[Draft], new: Draft) -> list[Draft]:
    gone = {id(one) for one in old[1:]}
    new = replace(new, origins=tuple(at for one in old for at in one.origins))
    return [new if one is old[0] else one for one in drafts if id(one) not in gone]


def _with_parts_added(drafts: list[Draft]) -> list[Draft]:
    """Catches by season, area or fleet add up, and their weights are averaged over the fish."""
    wholes: dict[tuple[Role, str, Share | None, bool], list[Draft]] = defaultdict(list)
    for draft in drafts:
        if draft.part and draft.role in _OF_THE_CATCH:
            wholes[draft.role, draft.whole, draft.share, draft.is_chosen].append(draft)
    numbers = {(one.part, one.share): one for one in _sound(drafts, Role.CATCH) if one.part}
    for (role, whole, share, _), parts in wholes.items():
        if len(parts) < 2 or not can_combine(parts):
            continue
        if totals := [part for part in parts if any(map(TOTAL.fullmatch, part.part))]:
            if len(totals) == 1:
                note = "Its total was read, and not the parts that add up to it."
                drafts = _swapped(drafts, parts, replace(totals[0], notes=(*totals[0].notes, note)))
            continue
        named = f"{counted(len(parts), 'part')} ({listed(' '.join(p.part) for p in parts)})"
        if role in _AMOUNTS:
            total, said = combined(parts), f"Its {named} were added together."
        elif all((part.part, share) in numbers for part in parts):
            total = combined(parts, [numbers[part.part, share] for part in parts])
            said = f"Its {named} were averaged, by the numbers caught in each."
        else:
            continue
        total = replace(total, source=whole, guesses=total.guesses | {"parts": said})
        drafts = _swapped(drafts, parts, total)
    return drafts


def _with_whole_catch(drafts: list[Draft]) -> list[Draft]:
    """The models take the whole catch: landings stand in for it only where there is no other."""
    some_discarded = any(
        not one.error
        and (
            (one.share is Share.FRACTION and ((one.values > 0) & (one.values < 1)).any())
            or (one.share is Share.DISCARDED and one.role in _AMOUNTS and (one.values > 0).any())
        )
        for one in drafts
    )
    for role in _AMOUNTS:
        drafts = _with_discards_added(drafts, role)
    whole = _sound(drafts, Role.CATCH, None, Share.WHOLE)
    landed = _sound(drafts, Role.CATCH, Share.LANDED)
    landed_only = bool(landed) and not whole
    settled = []
    for draft in drafts:
        if draft.role not in _OF_THE_CATCH:
            settled.append(draft)
            continue
        wholes = _sound(drafts, draft.role, None, Share.WHOLE)
        parts = _sound(drafts, draft.role, Share.LANDED)
        # The totals and weights must be of the same fish as the catch at age.
        wants_landed = landed_only and bool(parts) and draft.role is not Role.CATCH
        if draft.share is Share.WHOLE or (draft.share is None and draft.role in _AMOUNTS):
            exceeds = not draft.error and any(_exceeds(draft, part) for part in parts)
            at_age = draft.role is Role.CATCH or draft.layout not in FILE_SETS
            shown = draft.share is Share.WHOLE or exceeds or (some_discarded and at_age)
            draft = replace(draft, includes_discards=shown and draft.role in _AMOUNTS)
        if draft.is_chosen:
            pass
        elif draft.share is Share.DISCARDED:
            draft = draft.set_aside("it is of the discards alone, not of the whole catch")
        elif draft.share is Share.LANDED and wholes and not wants_landed:
            draft = draft.set_aside("it is of the landings alone, and the whole catch was read")
        elif draft.share is not Share.LANDED and wants_landed:
            draft = draft.set_aside("the catch at age is of the landings alone")
        elif draft.share is Share.LANDED and draft.ages:
            draft = _standing_in(draft, some_discarded, bool(whole))
        settled.append(draft)
    return settled


def _exceeds(whole: Draft, part: Draft) -> bool:
    both = on_grid([whole, part], whole.years, whole.ages)
    return bool((both[0] > 1.001 * both[1]).any())


def _standing_in(draft: Draft, some_discarded: bool, has_whole_catch: bool) -> Draft:
    said = "It is of the landings alone, and stands in for the whole catch."
    if some_discarded:
        return draft.asking(f"{said} The discards that were found are not in it.")
    if draft.layout in FILE_SETS and not has_whole_catch:
        return draft
    return replace(draft, guesses=draft.guesses | {"landed": said})


def _with_discards_added(drafts: list[Draft], role: Role) -> list[Draft]:
    def pair(of: Role) -> list[Draft]:
        found = [_sound(drafts, of, share) for share in (Share.LANDED, Share.DISCARDED)]
        is_pair = [len(one) for one in found] == [1, 1] and not _sound(
            drafts, of, None, Share.WHOLE
        )
        both = [one[0] for one in found] if is_pair else []
        return both if both and can_combine(both) and not both[0].is_chosen else []

    parts = pair(role)
    at_age = _sound(drafts, Role.CATCH, None, Share.WHOLE)
    if not parts or not (parts[1].values > 0).any() or (role is Role.LANDINGS and not at_age):
        return drafts
    landed, discarded = (
        ~np.isnan(one).all(axis=1) for one in on_grid(parts, parts[0].years, parts[0].ages)
    )
    if lacking := np.array(parts[0].years)[landed & ~discarded].tolist():
        reason = f"the discards were not added to the landings, as they lack {spans(lacking)}"
        return _swapped(drafts, parts[1:], replace(parts[1], role=None, reason=reason))
    sums = [(parts, combined(parts), "The landings and the discards were added together.")]
    if role is Role.CATCH and (weights := pair(Role.CATCH_WEIGHTS)):
        said = "The weights of landings and discards were averaged, by their numbers."
        sums.append((weights, combined(weights, parts), said))
    for old, total, said in sums:
        source = " and ".join(dict.fromkeys(one.source for one in old))
        guesses = total.guesses | {"discards": said}
        total = replace(total, source=source, share=Share.WHOLE, guesses=guesses)
        drafts = _swapped(drafts, old, total)
    return drafts


def _format(draft: Draft) -> str:
    return draft.layout if draft.layout in FILE_SETS else PurePath(draft.names[0]).suffix.lower()


def _preferred(rivals: list[Draft], usual: str) -> list[Draft]:
    """One format is kept to, so that two copies of a stock are not mixed."""
    return sorted(
        rivals,
        key=lambda draft: (
            not draft.is_chosen,
            bool(draft.question),
            bool(_STALE.search(plain(" ".join(draft.names)))),
            draft.share is not Share.WHOLE,
            _format(draft) != usual,
            len(PurePath(draft.names[0]).stem),
        ),
    )


def _usual_format(drafts: list[Draft]) -> str:
    catches = _preferred([one for one in drafts if one.role is Role.CATCH], "")
    return _format(catches[0]) if catches else ""


def _are_equal(one: Draft, other: Draft) -> bool:
    alike = (one.years, one.ages, one.unit) == (other.years, other.ages, other.unit)
    return alike and np.array_equal(one.values, other.values, equal_nan=True)


def _with_stock_weights(drafts: list[Draft]) -> list[Draft]:
    """Of two tables of weights, one that does not say whose it is may be the stock's."""
    weights = _sound(drafts, Role.CATCH_WEIGHTS)
    unsure = [one for one in weights if one.proposal is Role.STOCK_WEIGHTS and not one.is_chosen]
    if len(weights) != 2 or not unsure or _sound(drafts, Role.STOCK_WEIGHTS):
        return drafts
    (other,) = (one for one in weights if one is not unsure[-1])
    said = f"It holds weights, as does {other.source}: it was taken for Stock weights."
    guesses = unsure[-1].guesses | {ROLE: said}
    return _swapped(
        drafts, unsure[-1:], replace(unsure[-1], role=Role.STOCK_WEIGHTS, guesses=guesses)
    )


def _without_rivals(drafts: list[Draft]) -> list[Draft]:
    usual, changed = _usual_format(drafts), {}
    for role in (role for role in Role if not role.is_named):
        rivals = _preferred([draft for draft in drafts if draft.role is role], usual)
        if len(rivals) < 2:
            continue
        first, *others = rivals
        if others[0].is_chosen:
            raise InputError(_chosen_twice(first, others[0]))
        for other in others:
            changed[id(other)] = other.set_aside(f"{role.label} was read from {first.source}")
            if other.error:
                changed[id(other)] = replace(other, role=None, guesses={})
            elif other.question and not first.question:  # it may be something else altogether
                asked = f"{other.question} But {role.label} was read from {first.source}."
                changed[id(other)] = replace(changed[id(other)], guesses={ROLE: asked})
        differing = [one.source for one in others if not (one.question or _are_equal(one, first))]
        if differing and not first.is_chosen:
            changed[id(first)] = first.asking(
                f"It was taken for {role.label}, but so could be {listed(differing, 3, '; ')}."
            )
    return [changed.get(id(draft), draft) for draft in drafts]


def _with_grams(drafts: list[Draft]) -> list[Draft]:
    """Only where all the weights agree. Where they do not, the data checks tell which slipped."""
    sizes = list(filter(None, map(heaviest, drafts)))
    if not sizes or max(sizes) < LARGEST_FISH or min(sizes) < LARGE_FISH:
        return drafts
    said = {"unit": "No unit is given, and no fish is so heavy in kg: grams assumed."}
    return [
        replace(one, unit="g", guesses=one.guesses | said)
        if heaviest(one) and not one.unit
        else one
        for one in drafts
    ]


def _with_units_doubted(drafts: list[Draft]) -> list[Draft]:
    """A small fish in grams is no heavier than a large one in kg, but for the other weights."""
    in_kg = [heaviest(one) * (0.001 if one.unit == "g" else 1) for one in drafts]
    lightest = min(filter(None, in_kg), default=0)
    return [
        replace(one, guesses=one.guesses | {"unit": grams_doubt(one)})
        if size > SLIP * lightest and not one.unit
        else one
        for one, size in zip(drafts, in_kg, strict=True)
    ]


def _chosen_twice(one: Draft, other: Draft) -> str:
    return (
        f"Only one table can be {quoted(one.key)}, but that role was given to {one.source} and to "
        f"{other.source}. Name the one sheet or column that you mean."
    )


def _without_copies(drafts: list[Draft]) -> list[Draft]:
    """A survey that is read twice would count twice in the fit."""
    surveys = _preferred(_sound(drafts, Role.SURVEY)[: limits.MOST_SURVEYS], _usual_format(drafts))
    kept: list[Draft] = []
    changed = {}
    for draft in surveys:
        # A file set lists its surveys on purpose.
        apart = [
            one for one in kept if one.names[0] != draft.names[0] or one.layout not in FILE_SETS
        ]
        twin = next((one for one in apart if are_proportional(one, draft)), None)
        if twin is None or draft.is_chosen:
            kept.append(draft)
        elif twin.name.lower() == draft.name.lower() or _format(twin) != _format(draft):
            changed[id(draft)] = replace(draft, role=None).asking(
                f"It repeats the survey in {twin.source}, and would count twice."
            )
        else:
            changed[id(draft)] = draft.asking(
                f"It repeats {twin.source}, but for its scale at most. Both were imported, so "
                "the same data would count twice."
            )
    return [changed.get(id(draft), draft) for draft in drafts]


def _with_distinct_names(drafts: list[Draft]) -> list[Draft]:
    holders: dict[str, Draft] = {}
    changed = {}
    for draft in sorted(drafts, key=lambda one: not one.is_chosen):
        if draft.role is None or not draft.role.is_named:
            continue
        renamed, number = draft, 1
        while renamed.key in holders:
            number += 1
            renamed = replace(draft, name=f"{draft.name} ({number})")
        if number > 1:
            first = holders[draft.key]
            if draft.is_chosen:
                raise InputError(_chosen_twice(first, draft))
            renamed = renamed.asking(
                f"It has the same name as {first.source}, and may be another version of it. "
                f"It was imported as {quoted(renamed.name)}."
            )
        holders[renamed.key] = changed[id(draft)] = renamed
    return [changed.get(id(draft), draft) for draft in drafts]
