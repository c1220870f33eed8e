"""What SAM's writer keeps as R code in a data file's comments. Only its numbers are read."""

import re
from dataclasses import replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing.drafts import Draft, FileReading
from halibut_engine.formats.importing.sam_configuration import RUN, add_weights

_ATTRIBUTE = re.compile(r"^[ \t]*#+'[ \t]*@([\w.-]{1,30}).*((?:\n[ \t]*#+'(?![ \t]*@).*)*)", re.M)
_MATRIX = re.compile(r"structure\(c\(([^()]*)\)(,.*)\)|c\(([^()]*)\)")
_SHAPE = re.compile(r"[,.][Dd]im=(?:c\((\d+)L?,(\d+)L?\)|(\d+):(\d+))")
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?L?", re.ASCII)
_WEIGHTS = "weights"  # among a draft's settings, until they are a table of their own
_CORRELATIONS = "correlation matrices"
_MEANINGS = {
    "weight": "observation weights",
    "cor": _CORRELATIONS,
    "cov": _CORRELATIONS,
    "cov-weight": _CORRELATIONS,
    "sumof": "sum fleets",
    "time": "fishing season",
}


def with_attributes(draft: Draft, text: str, reading: FileReading) -> Draft:
    """`text` is that of the draft's own table. What cannot be taken is noted in the reading."""
    for name, code in _ATTRIBUTE.findall(text):
        weights = _weights(re.sub(r"#+'|\s", "", code), draft) if name == "weight" else None
        if weights is not None:
            draft = replace(draft, settings=draft.settings | {RUN: {_WEIGHTS: weights}})
            continue
        what = _MEANINGS.get(name, "attribute")
        reading.unsupported.append(f"the {what} in {draft.source} (#'@{name})")
        reading.omissions.append(
            f"{draft.source}: the {what} for SAM (#'@{name}) "
            + (
                "could not be read as a positive number or NA for each of the table's cells."
                if name == "weight"
                else "cannot be used by this program."
            )
        )
    return draft


def _weights(code: str, draft: Draft) -> Floats | None:
    """R lists a matrix column by column."""
    if not (found := _MATRIX.fullmatch(code)):
        return None
    words, shape = (found[1] or found[3] or "").split(","), _SHAPE.search(found[2] or "")
    if len(words) != draft.values.size:
        return None
    if shape and tuple(map(int, filter(None, shape.groups()))) != draft.values.shape:
        return None
    if not all(_NUMBER.fullmatch(word) or word in ("NA", "NA_real_", "NaN") for word in words):
        return None
    values = np.array([np.nan if word[0] == "N" else float(word.rstrip("L")) for word in words])
    if ((values == 0) | np.isinf(values)).any():
        return None
    return values.reshape(draft.values.shape, order="F")


def add_weight_tables(drafts: list[Draft]) -> None:
    """Once the roles are known. SAM looks at the weights of catches and surveys alone."""
    for at, draft in list(enumerate(drafts)):
        weights = draft.settings.get(RUN, {}).get(_WEIGHTS)
        if weights is not None and draft.role in (Role.CATCH, Role.FLEET_CATCH, Role.SURVEY):
            source = f"{draft.source} (#'@weight)"
            add_weights(drafts, at, Draft(source, draft.years, draft.ages, weights))
