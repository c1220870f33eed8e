"""The roles that the user gives to files, sheets and columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import PureWindowsPath

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted, suggestion
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing.drafts import Draft, FileReading
from halibut_engine.formats.importing.guessing import with_role
from halibut_engine.formats.numbers import clean

SKIP = "skip"
_KEYS = [f"{role.value}_NAME" if role.is_named else role.value for role in Role]


@dataclass(frozen=True)
class Choice:
    name: str  # several names joined by colons must all match, as in book.xlsx:Sheet1
    role: Role | None
    table_name: str = ""

    def depth(self, names: tuple[str, ...]) -> int | None:
        """How far in it points, among a table's file, sheet, labels and column; None if not."""
        whole = _position(self.name, names)
        if whole is not None:
            return whole
        found = [_position(part, names) for part in self.name.split(":")]
        return None if None in found else max(at for at in found if at is not None)


def _position(name: str, names: tuple[str, ...]) -> int | None:
    wanted = clean(name).casefold()
    for at in reversed(range(len(names))):
        if wanted and wanted == names[at].casefold():
            return at
    file = PureWindowsPath(names[0].casefold())  # it takes either kind of slash
    return 0 if wanted and PureWindowsPath(wanted).name in (file.name, file.stem) else None


class Choices:
    def __init__(self, roles: Mapping[str, str]) -> None:
        self._all = [_parsed(str(name), str(key).strip()) for name, key in roles.items()]
        self._matched: set[str] = set()

    def of(self, *names: str) -> Choice | None:
        """The choice that points at exactly this file, sheet or column."""
        for choice in self._all:
            if choice.depth(names) == len(names) - 1:
                return choice
        return None

    def skips(self, *names: str) -> bool:
        choice = self.of(*names)
        if choice is None or choice.role is not None:
            return False
        self._matched.add(choice.name)
        return True

    def points_into(self, file: str) -> bool:
        """Whether a choice takes a sheet or column of this file, named as in file:column."""
        return any(
            choice.role
            and ":" in choice.name
            and _position(choice.name.split(":")[0], (file,)) == 0
            for choice in self._all
        )

    def apply(self, reading: FileReading) -> None:
        """Of several choices for one table, the one that points furthest in holds."""
        drafts = reading.drafts + reading.spare
        spare = range(len(reading.drafts), len(drafts))
        held: dict[int, tuple[int, Choice]] = {}
        for choice in self._all:
            depths = {
                at: depth
                for at, draft in enumerate(drafts)
                if draft.names and (depth := choice.depth(draft.names)) is not None
            }
            if not depths and choice.name not in self._matched:
                raise InputError(_unknown(choice.name, drafts))
            # A sheet or column may have the same name as its file.
            entered = {drafts[at].names[0] for at, depth in depths.items() if depth}
            depths = {at: d for at, d in depths.items() if d or drafts[at].names[0] not in entered}
            # A file's name means its data, not the columns that were passed over beside them.
            meant = [at for at in depths if at not in spare] or list(depths)
            for at in meant:
                if at not in held or held[at][0] <= depths[at]:
                    held[at] = depths[at], choice
        for at, (_, choice) in held.items():
            drafts[at] = with_role(drafts[at], choice.role, choice.table_name)
        taken = {at for at in spare if drafts[at].role}
        reading.drafts = [one for at, one in enumerate(drafts) if at not in spare or at in taken]
        reading.spare = [drafts[at] for at in spare if at not in taken]


def _parsed(name: str, key: str) -> Choice:
    if key.lower() == SKIP:
        return Choice(name, None)
    for role in Role:
        if key.lower() == role.value:
            return Choice(name, role)
        if role.is_named and key.lower().startswith(f"{role.value}_"):
            return Choice(name, role, key[len(role.value) + 1 :].strip())
    raise InputError(
        f"{quoted(key)} is no role for {quoted(name)}.{suggestion(key, _KEYS)} "
        f"The roles are {', '.join(_KEYS)} and {SKIP}."
    )


def _unknown(name: str, drafts: list[Draft]) -> str:
    known = list(dict.fromkeys(part for draft in drafts for part in draft.names if part))
    hint = suggestion(name, known) or f" There are: {listed(known, 30) or 'none'}."
    return f"No file, sheet or column of values is named {quoted(name)}.{hint}"


def _candidates(names: tuple[str, ...]) -> Iterator[str]:
    parts = [part for part in names if part]
    for count in range(1, len(parts) + 1):
        yield from map(":".join, combinations(parts, count))


def name_for(draft: Draft, reading: FileReading) -> str:
    """The shortest NAME that points at this table and no other."""
    others = [one.names for one in reading.drafts if one.names and one.names != draft.names]
    for name in _candidates(draft.names[:8]):
        if all(Choice(name, None).depth(names) is None for names in others):
            return name
    return ":".join(filter(None, draft.names))


def without_faults(reading: FileReading) -> FileReading:
    """Where nobody can be asked, a folder's faulty tables are left out and reported."""
    drafts = []
    for draft in reading.drafts:
        try:
            if draft.role and draft.in_folder and not draft.is_chosen:
                draft.table(every_year=(1,))
            drafts.append(draft)
        except InputError as error:
            drafts.append(replace(draft, role=None, error=str(error), guesses={}))
    return replace(reading, drafts=drafts)
