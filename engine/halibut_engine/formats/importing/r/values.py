"""R's objects, looked into only as far as they are asked for. Functions have no parts here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from rdata.parser import CharFlags, RObject, RObjectType

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import exact_text
from halibut_engine.data import limits

_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)
_KINDS = {
    RObjectType.CLO: "a function",
    RObjectType.BUILTIN: "a function",
    RObjectType.ENV: "an environment",
    RObjectType.VEC: "a list",
    RObjectType.STR: "text",
}


@dataclass(frozen=True, eq=False)
class RValue:
    """What is absent is false, and has no parts, numbers or strings."""

    node: RObject | None
    path: str  # as one would write it in R, such as fit$data$logobs

    def __bool__(self) -> bool:
        return self._kind is not RObjectType.NILVALUE

    @cached_property
    def _plain(self) -> RObject | None:
        """Within the wrappers that R puts around vectors."""
        node = self.node
        while node is not None and _form_of(node).startswith("wrap_"):
            node = node.value[1].value[0][1]
        return node

    @property
    def _kind(self) -> RObjectType:
        return RObjectType.NILVALUE if self._plain is None else self._plain.info.type

    @cached_property
    def _attributes(self) -> dict[str, RObject]:
        node = self.node
        if node is None:
            return {}
        return dict(_tagged(node.value[2] if _form_of(node) else node.attributes))

    def attribute(self, name: str) -> "RValue":
        """Or the slot of an S4 object."""
        return RValue(self._attributes.get(name), f"{self.path}@{name}")

    @property
    def classes(self) -> list[str]:
        return self.attribute("class").strings()

    @property
    def description(self) -> str:
        if self.classes:
            return f"of the class {self.classes[0][: limits.LONGEST_NAME]}"
        return "numbers" if self.is_numeric else _KINDS.get(self._kind, "another kind of object")

    @property
    def is_list(self) -> bool:
        return self._kind is RObjectType.VEC

    @cached_property
    def parts(self) -> list[tuple[str, "RValue"]]:
        """Of a list or an environment, with their names."""
        node, named = self._plain, []
        if node is not None and self.is_list:
            names = self.attribute("names").strings()
            named = list(zip(names or [""] * len(node.value), node.value, strict=True))
        elif node is not None and self._kind is RObjectType.ENV:
            table = node.value.hash_table
            chains = table.value if table.info.type is RObjectType.VEC else [node.value.frame]
            named = [pair for chain in chains for pair in _tagged(chain)]
        elif self._kind is RObjectType.LIST:
            named = _tagged(node)
        return [
            (name, RValue(part, self._path_of(name[: limits.LONGEST_NAME], number)))
            for number, (name, part) in enumerate(named, start=1)
        ]

    def _path_of(self, name: str, number: int) -> str:
        return f"{self.path}${name}".lstrip("$") if name else f"{self.path}[[{number}]]"

    def __getitem__(self, name: str) -> "RValue":
        found = (part for own, part in self.parts if own == name)
        return next(found, RValue(None, self._path_of(name, 0)))

    @property
    def shape(self) -> tuple[int, ...]:
        """Empty if it is no array."""
        return tuple(int(size) for size in self.attribute("dim")._flat())

    @property
    def labels(self) -> list[list[str]]:
        """Along each dimension."""
        return [part.strings() for _, part in self.attribute("dimnames").parts]

    @property
    def _sequence(self) -> Floats | None:
        """The length, start and step of one such as 1:10."""
        node = self._plain
        is_one = node is not None and _form_of(node) in ("compact_intseq", "compact_realseq")
        return node.value[1].value if node is not None and is_one else None

    @property
    def is_numeric(self) -> bool:
        return self._kind in _NUMBERS or self._sequence is not None

    def _flat(self) -> Floats:
        if self._plain is None or not self:
            return np.empty(0)
        if not self.is_numeric:
            raise InputError(f"{self.path} should hold numbers.")
        sequence = self._sequence
        if (len(self._plain.value) if sequence is None else sequence[0]) > limits.MOST_CELLS:
            raise InputError(f"{self.path} is over the limit of {limits.MOST_CELLS:,} values.")
        if sequence is not None:
            return sequence[1] + sequence[2] * np.arange(int(sequence[0]), dtype=float)
        with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
            return np.ma.filled(self._plain.value.astype(float), np.nan) + 0.0

    def numbers(self) -> Floats:
        """In its shape, with NaN for NA. Those of a factor are the places of its levels, from 1."""
        flat = self._flat()
        return flat.reshape(self.shape or len(flat), order="F")

    def strings(self) -> list[str]:
        """Numbers as they would be written, and a factor's levels. NA is "NA"."""
        node = self._plain
        if node is None:
            return []
        if self._kind is RObjectType.STR:
            return [_text(one) for one in node.value]
        if _form_of(node) == "deferred_string":
            return list(map(_written, RValue(node.value[1].value[0][1], self.path)._flat()))
        if not self.is_numeric:
            return []
        if levels := self.attribute("levels").strings():
            return ["NA" if np.isnan(code) else levels[int(code) - 1] for code in self._flat()]
        return list(map(_written, self._flat()))


def _written(number: float) -> str:
    return exact_text(number).replace("inf", "Inf") or "NA"


def _form_of(node: RObject) -> str:
    """The name of its compact form, if it has one."""
    return _text(node.value[0].value[0][1]) if node.info.type is RObjectType.ALTREP else ""


def _tagged(pairs: RObject | None) -> list[tuple[str, RObject]]:
    if pairs is None or pairs.info.type is not RObjectType.LIST:
        return []
    return [(_text(tag) if tag else "", item) for tag, item in pairs.value]


def _text(node: RObject) -> str:
    """Of a string or a symbol, on one line."""
    node = node.value if node.info.type is RObjectType.SYM else node
    if node.value is None:
        return "NA"
    try:
        text = node.value.decode("cp1252" if node.info.gp & CharFlags.LATIN1 else "utf-8")
    except UnicodeDecodeError:  # R on Windows, before version 4.2
        text = node.value.decode("cp1252", "replace")
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
