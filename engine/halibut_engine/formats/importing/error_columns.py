"""Standard errors and CVs beside an index, which become its table of precision."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.wording import quoted
from halibut_engine.data.roles import Role
from halibut_engine.data.table import role_and_name, survey_key
from halibut_engine.formats.importing.drafts import Draft
from halibut_engine.formats.importing.sums import on_grid
from halibut_engine.formats.importing.vocabulary import is_generic, is_uncertainty, plain

_LOG = r"\b(log|ln)|(se|sd|var)(log|ln)\b"
_CV, _SE, _SD, _VARIANCE, _LIMIT = _KINDS = (
    r"\b(log|ln)?(cvs?|rse)\b|\brel\w* (se|st\w* err\w*)\b|coef\w* (of )?var\w*",
    r"\b(log|ln)?(se|std?err)(log|ln)?\b|\bst(d|andard)? err\w*",
    r"\b(log|ln)?(sd|sigma|std|std?dev)(log|ln)?\b|\bstandard dev\w*",
    r"\b(log|ln)?var(iances?)?(log|ln)?\b",
    r"\b(low(er)?|upp(er)?|high|lo|hi|lwr|upr|[lu]c[il]|[lu]b|[lu]95)(ci|cl|bound|limit)?\d*\b",
)
_FILLERS = {"log", "ln", "of", "the", "scale", "on", "pct", "percent", "ci", "95", "limit", "bound"}
_LEAST_CV, _MOST_CV = 0.005, 3.0  # typical values beyond these mean that it is something else
_Z = 1.959964  # of a 95% interval


def _kind(heading: str) -> str:
    """Limits first: "lower SE" is no standard error."""
    return next((kind for kind in (_LIMIT, *_KINDS) if re.search(kind, plain(heading))), "")


def owner_of(heading: str, candidates: Sequence[str], to_the_left: int | None) -> int | None:
    """Which of the headings beside it a column of errors is about."""
    if not (is_uncertainty(heading) and _kind(heading)):
        return None
    rest = set(re.sub("|".join(_KINDS), " ", plain(heading)).split()) - _FILLERS
    words = [set(plain(one).split()) for one in candidates]
    named = [at for at, own in enumerate(words) if rest and own == rest]
    named = named or [at for at, own in enumerate(words) if rest and rest < own]
    if len(named) == 1:
        return named[0]
    if not is_generic(" ".join(rest)):
        return None
    return 0 if len(candidates) == 1 else to_the_left


def with_precision(drafts: list[Draft]) -> list[Draft]:
    """All become CVs, which no run uses until it is asked to."""
    observed = [one for one in drafts if one.role in (Role.SURVEY, Role.CATCH, Role.FLEET_CATCH)]
    settled = [_named(one, observed) if one.role is Role.PRECISION else one for one in drafts]
    unused = [at for at, one in enumerate(drafts) if one.errors_of and not one.role]
    for at in sorted(unused, key=lambda at: _kind(drafts[at].names[-1]) != _CV):
        draft, owner = drafts[at], _beside(drafts[at], observed)
        if draft.is_chosen or owner is None:
            continue
        if draft.error:
            fault = draft.error.removeprefix(draft.source).strip(",:. ")
            settled[at] = replace(draft, reason=fault)
        elif owner.ages == draft.ages and not any(
            one.role is Role.PRECISION and one.name == owner.key for one in settled
        ):
            settled[at] = _if_plain(draft, owner)
    return settled


def _beside(draft: Draft, observed: list[Draft]) -> Draft | None:
    whole = (one for one in observed if len(one.origins) == 1 and not one.error)
    return next((one for one in whole if one.names == draft.errors_of), None)


def _if_plain(draft: Draft, owner: Draft) -> Draft:
    heading = draft.names[-1]
    kind, is_log = _kind(heading), re.search(_LOG, plain(heading))
    if kind in (_CV, _SE) or (is_log and kind != _LIMIT):
        made = _as_cv(draft, owner)
        if _LEAST_CV < _typical(made.values) < _MOST_CV:
            return made
        why = "as CVs its values would be implausible"
    else:
        why = "its heading does not say what scale it is on"
    if kind == _LIMIT:
        why = "limits do not say how wide an interval they bound"
    return replace(draft, reason=f"{why}. To use it, give it the role precision_{owner.key}")


def _named(draft: Draft, observed: list[Draft]) -> Draft:
    """One that the user, or a row above it, has called a table of precision."""
    beside = _beside(draft, observed)
    if role_and_name(draft.name)[0] is None:
        is_own_name = any(one.key == survey_key(draft.name) for one in observed)
        draft = replace(
            draft, name=beside.key if beside and not is_own_name else survey_key(draft.name)
        )
    kind = _kind(draft.names[-1]) or _kind(" ".join(draft.clues[:3]))
    if draft.error or not kind or (draft.unit and not draft.errors_of):
        return draft
    owner = next((one for one in observed if one.key == draft.name and not one.error), None)
    made = _as_cv(draft, owner)
    if np.isnan(made.values).all():
        error = f"{draft.source}: to become CVs, it must be imported together with its index."
        return replace(draft, error=error)
    return made


def _typical(values: Floats) -> float:
    return float(np.median(values[values > 0])) if (values > 0).any() else 0.0


def _as_cv(draft: Draft, owner: Draft | None) -> Draft:
    heading = next(one for one in (draft.names[-1], *draft.clues) if _kind(one))
    kind, values = _kind(heading), draft.values
    index = np.full(values.shape, np.nan)
    if owner and owner.ages == draft.ages:
        index = on_grid([owner], draft.years, draft.ages)[0]
    is_log = bool(re.search(_LOG, plain(heading)))
    spread = np.sqrt(values.clip(0)) if kind == _VARIANCE else values
    with np.errstate(all="ignore"):
        if kind == _CV:
            is_percent = _typical(values) > (1 if "%" in heading else _MOST_CV)
            cv, taken = (values / 100, "CVs in percent") if is_percent else (values, "")
        elif kind == _LIMIT:
            cv = np.sqrt(np.expm1((np.log(values / index) / _Z) ** 2))
            taken = "the limits of a lognormal 95% interval"
        elif is_log or (draft.is_chosen and _seems_log(kind, spread, index)):
            cv = np.sqrt(np.expm1(spread**2))
            taken = f"the {'variance' if kind == _VARIANCE else 'SD'} of the log index"
        else:
            cv, taken = spread / index, "errors in the unit of the index"
    said = {"precision": f"{quoted(heading)} was taken for {taken}, and turned into CVs."}
    return replace(
        draft,
        role=Role.PRECISION,
        name=owner.key if owner else draft.name,
        unit="CV",
        values=np.where(np.isfinite(cv), cv, np.nan),
        reason="",
        guesses={k: v for k, v in draft.guesses.items() if k == "decimal"}
        | (said if taken else {}),
        notes=("A run uses these CVs only if you set its weighting.",),
        derived=True,
    )


def _seems_log(kind: str, spread: Floats, index: Floats) -> bool:
    """An SE is in the unit of its index unless it is far too small; a small sigma is not."""
    if kind == _SE:
        return 0 < _typical(spread / index) <= _LEAST_CV
    return _typical(spread) < _MOST_CV
