"""An import under review. Each answer is applied to the tables as they were read.

Parts and discards are then added up afresh, just as if the answer had been given with `--role`.
"""

from dataclasses import replace
from typing import Any

from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.formats.importing.drafts import Draft, FileReading
from halibut_engine.formats.importing.guessing import with_role
from halibut_engine.formats.importing.reconciling import reconcile
from halibut_engine.formats.importing.updating import with_known_details

_Identity = tuple[tuple[int, ...], bool]
_Corrections = dict[_Identity, dict[str, Any]]


def _identity(draft: Draft) -> _Identity:
    return draft.origins, draft.derived


class Review:
    """An answer that cannot hold raises an InputError, and changes nothing."""

    def __init__(self, reading: FileReading, stock: Stock) -> None:
        self.reading, self._stock = reading, stock
        # Spare columns and hidden sheets are listed, so that they too can be given a role.
        self._first_spare = len(reading.as_read)
        self._order: dict[int, int] = {}
        self._settle(reading.as_read + reading.spare, {})

    def give_role(self, draft: Draft, role: Role | None) -> None:
        """Another table that was given this role gives way."""
        if draft.derived and role in (None, draft.role or draft.proposal):
            # The tables that it was made from stay as they are.
            reason = "" if role else "you chose to skip it"
            proposal = draft.role or draft.proposal
            self._correct(draft, {"role": role, "reason": reason, "proposal": proposal})
            return
        as_read = list(self._as_read)
        for at, one in enumerate(as_read):
            is_sibling = draft.part and one.part and one.whole == draft.whole
            if role and not role.is_named and one.role is role and one.is_chosen and not is_sibling:
                as_read[at] = replace(one, is_chosen=False).set_aside(
                    f"{role.label} was read from {draft.source}"
                )
        is_sum = len({self._as_read[at].share for at in draft.origins}) > 1
        for at in draft.origins:
            one = self._as_read[at]
            if is_sum and role is draft.role:  # landings and discards, which stay added
                as_read[at] = one.corrected(role=role)
            else:
                as_read[at] = with_role(one, role, "" if draft.origins[1:] else draft.name)
        corrections = dict(self._corrections)
        if role is not draft.role:
            corrections.pop(_identity(draft), None)
        self._settle(as_read, corrections)

    def correct(self, draft: Draft, changes: dict[str, Any]) -> None:
        as_read = list(self._as_read)
        # The parts of a sum keep their own units, but one fleet's unit bears on the sum.
        if len(draft.origins) == 1 and not (draft.derived and draft.role is Role.PRECISION):
            as_read[draft.origins[0]] = as_read[draft.origins[0]].corrected(**changes)
        self._correct(draft, changes, as_read)

    def place_of(self, before: Draft) -> int:
        """Where what was this table now stands in the list."""
        drafts = self.reading.drafts
        holding = [at for at, one in enumerate(drafts) if before.origins[0] in one.origins]
        return min(holding, key=lambda at: drafts[at].derived != before.derived)

    def _correct(
        self, draft: Draft, changes: dict[str, Any], as_read: list[Draft] | None = None
    ) -> None:
        own = self._corrections.get(_identity(draft), {}) | changes
        self._settle(as_read or self._as_read, self._corrections | {_identity(draft): own})

    def _settle(self, as_read: list[Draft], corrections: _Corrections) -> None:
        # What an idle spare column says of discards must not count.
        idle = {at for at, one in enumerate(as_read) if at >= self._first_spare and not one.role}
        given = [Draft("") if at in idle else one for at, one in enumerate(as_read)]
        reading = replace(self.reading, drafts=given, spare=[])
        reconcile(reading)
        drafts = []
        for one in reading.drafts:
            if one.origins[0] in idle:
                one = replace(as_read[one.origins[0]], origins=one.origins)
            known = with_known_details(one, self._stock)
            drafts.append(known.corrected(**corrections.get(_identity(one), {})))
        if not self._order:  # it is then kept, so that an answer does not shuffle the list
            first = sorted(drafts, key=lambda one: not (one.role or one.question or not one.reason))
            self._order = {at: n for n, one in enumerate(first) for at in one.origins}
        reading.drafts = sorted(drafts, key=lambda one: self._order[one.origins[0]])
        self.reading, self._as_read, self._corrections = reading, as_read, corrections
