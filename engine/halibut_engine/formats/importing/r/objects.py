"""Finding the assessment among a file's objects, and accounting for the others."""

from collections.abc import Iterator
from typing import NamedTuple

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.data import limits
from halibut_engine.formats.importing.choices import Choices
from halibut_engine.formats.importing.drafts import FileReading
from halibut_engine.formats.importing.r import flr, sam_fit
from halibut_engine.formats.importing.r.packing import Packed
from halibut_engine.formats.importing.r.parsing import parsed
from halibut_engine.formats.importing.r.values import RValue

_FIT, _STOCK, _INDEX = "a SAM fit", "an FLStock", "an FLIndex"
_KINDS = {_FIT: sam_fit.is_sam_fit, _STOCK: flr.is_stock, _INDEX: flr.is_index}
_USUAL_NAME = "fit"  # on stockassessment.org, and in ICES's TAF
_DEEPEST_LIST = 3
_MOST_NAMED = 50
# What a whole file can give if an object only looks like one that we know.
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


class _Found(NamedTuple):
    value: RValue
    kind: str | None
    name: str = ""  # in the list that holds it

    def __str__(self) -> str:
        return f"{self.value.path or 'one object'} ({self.kind or self.value.description})"


def read_objects(packed: Packed, file: str, choices: Choices, monitor: Monitor) -> FileReading:
    root = RValue(parsed(packed, file, monitor), "")
    try:
        objects = [value for _, value in root.parts] if packed.is_workspace else [root]
        return _read([one for value in objects for one in _search(value)], file, choices)
    except InputError as error:
        raise InputError(str(error) if file in str(error) else f"{file}: {error}") from None
    except _MALFORMED:
        raise InputError(
            f"{file} holds an object that is damaged, or is not as SAM or FLR makes it. Check it "
            "in R, and save it again."
        ) from None


def _search(value: RValue, name: str = "", depth: int = 0) -> Iterator[_Found]:
    kind = next((kind for kind, is_one in _KINDS.items() if is_one(value)), None)
    parts = value.parts if kind is None and value.is_list and depth < _DEEPEST_LIST else []
    within = [one for own, part in parts for one in _search(part, own, depth + 1)]
    yield from within if any(one.kind for one in within) else [_Found(value, kind, name)]


def _read(found: list[_Found], file: str, choices: Choices) -> FileReading:
    """One stock is taken: a SAM fit if there is one, since it has all that the others have."""
    skipped = [one for one in found if one.value.path and choices.skips(file, one.value.path)]
    known = [one for one in found if one.kind and one not in skipped]
    if not known:
        raise InputError(
            f"{file} has no SAM fit, FLStock or FLIndex to import. It holds "
            f"{listed(map(str, found), 10) or 'nothing'}."
        )
    stocks = sorted(
        (one for one in known if one.kind != _INDEX),
        key=lambda one: (one.kind != _FIT, one.value.path != _USUAL_NAME),
    )
    taken = stocks[:1]
    if stocks and stocks[0].kind == _FIT:
        reading = sam_fit.read_sam_fit(stocks[0].value, file)
    else:
        reading = flr.read_stock(stocks[0].value, file) if stocks else FileReading()
        indices = [one for one in known if one.kind == _INDEX]
        if len(indices) > limits.MOST_SURVEYS:
            raise InputError(f"{file} has over the limit of {limits.MOST_SURVEYS} indices.")
        for index in indices:
            flr.read_index(index.value, index.name, file, reading)
        taken += indices
    if rivals := [one for one in known if one not in taken]:
        first = quoted(taken[0].value.path, limits.LONGEST_NAME)
        reading.omissions.append(
            f"{file} also holds {listed(map(str, rivals), _MOST_NAMED)}. Only {first} was read. "
            f"For another, save that one alone in R, or give {first} the role skip."
        )
    for group, why in (
        (skipped, "you chose to skip it"),
        (
            [one for one in found if not one.kind and one not in skipped],
            "no SAM fit, FLStock or FLIndex",
        ),
    ):
        if group:
            reading.passed_over.append(f"{file}, {listed(map(str, group), _MOST_NAMED)}: {why}.")
    return reading
