"""Bringing the tagged items of a Word file up to date, where they stand."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import cache, partial
from pathlib import Path

from docx.oxml.ns import qn

from halibut_desktop.export.options import FigureStyle
from halibut_desktop.export.paper import numbers, preparing, tags
from halibut_desktop.export.paper.passages import Said
from halibut_desktop.export.paper.pictures import Likeness, code_in
from halibut_desktop.export.paper.report import OtherProject, Refresh
from halibut_desktop.export.paper.sources import VALUES, Sources, title_of
from halibut_desktop.export.paper.tags import Tag
from halibut_desktop.export.paper.writing import grid_digest, rendered, tagged_png
from halibut_desktop.export.tables import NOTHING, bare
from halibut_desktop.export.word import fields, grids, table_editing
from halibut_desktop.export.word.fields import Element, Field
from halibut_desktop.export.word.package import Package, Picture, refuse_if_open
from halibut_desktop.figures.description import Listing
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import counted, in_words, listed, quoted
from halibut_engine.formats.exporting.workbook import alarms
from halibut_engine.project.figure_changes import TABLE, Card
from halibut_engine.project.outline import TYPED

_STALE = "OUT OF DATE: this could not be refreshed."


@dataclass(eq=False)
class _Found:
    tag: Tag
    place: Field | Picture
    table_title: str = ""  # of the input table that it shows


def _shortened(text: str) -> str:
    return f"“{text if len(text) <= 400 else text[:400] + '…'}”"


def _differences(old: str, new: str) -> str:
    def phrase(words: list[str]) -> str:
        text = " ".join(words).rstrip(".,;:")
        is_paired = text.count("(") == text.count(")")
        return (text if is_paired else text.strip("()")) or "(nothing)"

    before, after = old.split(), new.split()
    changes = [
        f"{phrase(before[a:b])} → {phrase(after[c:d])}"
        for kind, a, b, c, d in SequenceMatcher(None, before, after, False).get_opcodes()
        if kind != "equal" and phrase(before[a:b]) != phrase(after[c:d])
    ]
    said = listed((one if len(one) < 130 else f"{one[:130]}…" for one in changes), 6, "; ")
    return said if changes else "its punctuation changed"


def _name(found: _Found) -> str:
    """As the user would look for it."""
    tag, card = found.tag, found.tag.card
    if card.kind == TABLE and card.title == VALUES and tag.role == tags.TABLE:
        return f"The input table “{found.table_title or card.names[0]}”"
    of = (
        f" of {in_words(card.runs)}"
        if card.runs
        else f" of {found.table_title or in_words(card.names)}" * bool(card.names)
    )
    if tag.role in (tags.NUMBER, tags.CELL):
        return f"The number “{tag.details.get('label', card.title)}”{of}"
    kind = {tags.PASSAGE: "text", tags.SOURCE: "caption of", tags.CAPTION: "caption of"}
    title = tag.details.get("title") or title_of(card)
    return f"The {kind.get(tag.role, tag.role)} “{title}”{of}"


def _tagged(package: Package, report: Refresh) -> Iterator[_Found]:
    """Figures and tables come before the text, which holds their captions."""
    coded: list[tuple[str, Field | Picture]] = [
        (code, one)
        for one in package.pictures()
        if tags.CODE in (code := one.about.get("descr", "")) or (code := code_in(one.content))
    ]
    for root in package.stories.values():
        coded += [(one.code, one) for one in fields.fields_in(root, tags.CODE)]
    found = []
    for code, place in coded:
        tag = Tag.read(code) or (
            Tag.read(code_in(place.content)) if isinstance(place, Picture) else None
        )
        if tag and isinstance(place, Picture) == (tag.role == tags.FIGURE):
            found.append(_Found(tag, place))
        else:
            what = "A picture" if isinstance(place, Picture) else _shortened(bare(place.text))
            report.problems.append(f"{what} has a damaged tag, or one from a later version.")
    yield from sorted(found, key=lambda one: one.tag.role not in (tags.FIGURE, tags.TABLE))


def _typed(package: Package) -> Iterator[tuple[Element, re.Match[str]]]:
    """Each paragraph's last first, so that making one a field does not move the others."""
    for root in package.stories.values():
        for paragraph in list(root.iter(qn("w:p"))):
            if paragraph.find(f".//{qn('w:p')}") is None:  # a text box's are met on their own
                text = fields.text_of(fields.pieces_in(paragraph))
                yield from ((paragraph, one) for one in reversed(list(TYPED.finditer(text))))


class _Refresher:
    def __init__(
        self, package: Package, project: Project, report: Refresh, overwrite: bool
    ) -> None:
        self.package, self.sources, self.report = package, Sources(project), report
        self.overwrite, self.is_changed = overwrite, False
        self._updated, self._kept = set[Card](), set[Card]()
        self._draw = cache(partial(rendered, self.sources))

    def _say(self, lines: list[str], text: str) -> None:
        if text not in lines or lines is self.report.changed:
            lines.append(text)
        self.is_changed |= lines is self.report.changed

    def update(self, found: _Found) -> None:
        tag, place = found.tag, found.place
        try:
            if isinstance(place, Picture):
                self._figure(found, place)
            elif tag.role == tags.TABLE:
                self._table(found, place)
            else:
                self._text(found, place)
        except InputError as error:
            if tag.role == tags.SOURCE and isinstance(place, Field):
                self._put(found, place, Said(_STALE, True))
            elif tag.role != tags.CAPTION:
                self._say(self.report.problems, f"{_name(found)} was not refreshed. {error}")

    def _is_kept(self, found: _Found, is_edited: bool, remark: str) -> bool:
        is_kept = is_edited and not self.overwrite
        if is_kept:
            self._say(self.report.edited, f"{_name(found)} {remark}")
        (self._kept if is_kept else self._updated).add(found.tag.card)
        return is_kept

    def _text(self, found: _Found, field: Field) -> None:
        tag, card, sources = found.tag, found.tag.card, self.sources
        details = {key: tag.details[key] for key in ("row", "column") if key in tag.details}
        if tag.role in (tags.NUMBER, tags.CELL):
            said, label = sources.cell(card, **details) if details else sources.number(card)
            details["label"] = label
        elif tag.role == tags.PASSAGE:
            content = sources.item(card).content
            if not isinstance(content, Said):
                raise InputError("It is now a table, so add it to the paper again.")
            said = content
        elif card in self._kept - self._updated:
            return  # the caption stays with what the user has edited
        else:
            is_source = tag.role == tags.SOURCE
            said = sources.source(card) if is_source else Said(sources.item(card).details)
        if tag.role not in (tags.SOURCE, tags.CAPTION):
            details["checks"] = sources.recipe(card) or tag.details.get("checks")
        self._put(found, field, said, **details)

    def _put(self, found: _Found, field: Field, said: Said, **details: object) -> None:
        tag, old, new = found.tag, bare(field.text), bare(said.text)
        is_edited = tags.digest(old) != tag.written and old != new
        if not field.pieces or (is_edited and not old):
            return  # the user has deleted its text
        if (
            is_edited
            and tag.role in (tags.CAPTION, tags.SOURCE)
            and tags.digest(new) == tag.written
        ):
            return  # they have reworded a caption, and the program has nothing new to say
        if is_edited and not self.overwrite:
            remark = f"reads {_shortened(old)}. The project gives {_shortened(new)}."
            self._say(self.report.edited, f"{_name(found)} {remark}")
            return
        label = details.get("label")
        if label != tag.details.get("label"):
            self._say(
                self.report.notes, f"{_name(found)} is now “{label}”. Read the words around it."
            )
        if old == new:
            self.report.unchanged += tag.role not in (tags.CAPTION, tags.SOURCE)
            self.is_changed |= tags.digest(old) != tag.written or label != tag.details.get("label")
        else:
            self._say(self.report.changed, f"{_name(found)}: {_differences(old, new)}")
            if said.is_alarm != bool(tag.details.get("alarm")):
                fields.set_alarm({one.getparent() for one in field.pieces}, said.is_alarm)
            fields.set_text(field.pieces, said.text or NOTHING)
        field.set_code(self.sources.field(tag.role, tag.card, said, **details).code)

    def _table(self, found: _Found, field: Field) -> None:
        tag, table = found.tag, next(field.begin.iterancestors(qn("w:tbl")), None)
        if table is None:
            return  # its first heading has been copied into the text
        listing, (number, count) = self.sources.item(tag.card).content, tag.details["part"]
        if not isinstance(listing, Listing):
            raise InputError("It is now too long to print.")
        room, width = tag.details["room"], tag.details["width"]
        if number >= len(parts := grids.grids(listing, room, count)):
            raise InputError("It now has fewer parts, so this one can be deleted.")
        old, written = table_editing.texts_of(table), grid_digest(parts[number].rows)
        is_edited, is_same = grid_digest(old) != tag.written, grid_digest(old) == written
        remark = "is no longer what the program wrote."
        remark += " Its numbers have changed since." * (written != tag.written)
        if self._is_kept(found, is_edited and not is_same, remark):
            return
        if is_same:
            self.report.unchanged += 1
            self.is_changed |= is_edited
        elif not table_editing.is_regular(table, field):
            raise InputError("Its cells have been merged or moved, so add it to the paper again.")
        else:
            needed = parts[number].width(room)
            widen = needed > 1.1 * width  # its text has outgrown it
            table_editing.update_table(table, parts[number], room, widen)
            width = needed if widen else width
            self._say(self.report.changed, f"{_name(found)}: {_cells(old, parts[number].rows)}")
        details = {
            **tag.details,
            "width": width,
            "checks": self.sources.recipe(tag.card) or tag.details.get("checks"),
        }
        field.set_code(Tag.of(self.sources.project, tag.role, tag.card, written, **details).code)

    def _figure(self, found: _Found, picture: Picture) -> None:
        tag, details = found.tag, found.tag.details
        style = FigureStyle(*details["style"])
        png = self._draw(tag.card, tuple(details["panels"]), details["share"], style)
        drawn, shown, new = Likeness(*details["drawn"]), *map(Likeness.of, (picture.content, png))
        assert new is not None
        is_edited = not (shown and shown.is_copy_of(drawn))
        if self._is_kept(found, is_edited, "has been replaced or painted on."):
            return
        if new == drawn and not is_edited:
            self.report.unchanged += 1
            return
        png, code = tagged_png(self.sources, tag.card, png, **details)
        old = shown or drawn
        stretch = new.height / new.width / (old.height / old.width)
        self.package.replace_picture(picture, png, stretch)
        if tags.CODE in (described := picture.about.get("descr", "")):
            picture.about.set("descr", tags.IN_TEXT.sub(code, described))
        self._say(self.report.changed, f"{_name(found)} was redrawn.")

    def make_field(self, paragraph: Element, match: re.Match[str]) -> None:
        try:
            span = self.sources.number_field(numbers.card_of(match))
        except InputError as error:
            self._say(self.report.problems, f"{match[0]} is left as it was typed. {error}")
            return
        runs = fields.make_field(paragraph, *match.span(), span.code, span.text)
        fields.set_alarm(runs if span.is_alarm else (), True)
        self._say(self.report.changed, f"{match[0]} is now a field: {span.text}")


def _cells(old: list[list[str]], new: list[list[str]]) -> str:
    before, after = ({bare(row[0]): list(map(bare, row)) for row in rows} for rows in (old, new))
    changed = [key for key in after if key in before and before[key] != after[key]]
    added, gone = [key for key in after if key not in before], [k for k in before if k not in after]
    said = [f"{counted(len(changed), 'row')} changed"] * bool(changed)
    said += [f"added {listed(added, 4)}"] * bool(added) + [f"removed {listed(gone, 4)}"] * bool(
        gone
    )
    return "; ".join(said or ["its rows changed"]) + "."


def _of_this_stock(project: Project, found: list[_Found], report: Refresh) -> list[_Found]:
    marks = {mark for one in (project, *project.accepted) for mark in tags.stock_marks(one, False)}

    def is_own(tag: Tag) -> bool:
        """A project can be renamed, and its data revised, but hardly so that nothing is left."""
        shared = len(marks.intersection(tag.marks))
        if tag.project == project.name[:60]:
            return bool(shared) or not tag.marks
        return is_any_run_known and 2 * shared >= len(tag.marks)

    runs = {name for one in found for name in one.tag.card.runs}
    is_any_run_known = not runs or not runs.isdisjoint(project.all_run_names)
    own = [one for one in found if is_own(one.tag)]
    for one in (one for one in found if one not in own):
        origin = f"from another project, {quoted(one.tag.project, 60)}"
        if not own:
            raise OtherProject(
                f"{report.path.name} was written {origin}, with other data or runs. It was not "
                "changed."
            )
        report.problems.append(f"{_name(one)} was not refreshed. It is {origin}.")
    return own


def refresh_paper(
    project: Project,
    path: Path,
    monitor: Monitor,
    *,
    refit: bool = True,
    overwrite: bool = False,
    other_project: bool = False,
    made: Callable[[Result], object] = lambda result: None,
) -> Refresh:
    """The file is changed all at once, at the end, or not at all."""
    refuse_if_open(path)
    package, report = Package(path), Refresh(path)
    found, typed = list(_tagged(package, report)), [match for _, match in _typed(package)]
    if not (found or typed or report.problems):
        raise InputError(
            f"{path.name} has nothing to refresh: no figure, table or number in it has this "
            "program's tag. A paper from an earlier version has none, so write it again."
        )
    for one in found:
        one.tag = replace(one.tag, card=project.paper.card_now(one.tag.card, one.tag.renamings))
        if one.tag.card.kind == TABLE and (table := project.stock.get(one.tag.card.names[0])):
            one.table_title = table.title
    found = found if other_project else _of_this_stock(project, found, report)
    for name in dict.fromkeys(
        one.tag.project for one in found if one.tag.project != project.name[:60]
    ):
        report.notes.append(f"It was written from a project of another name, {quoted(name, 60)}.")
    recipes: dict[str, preparing.Recipe] = {}
    for one in found:
        if recipe := one.tag.details.get("checks"):
            recipes[one.tag.card.names[0]] = preparing.joined(
                recipes.get(one.tag.card.names[0]), recipe
            )
    cards = [one.tag.card for one in found] + [numbers.card_of(one) for one in typed]
    names = [name for name in project.all_run_names if any(name in card.runs for card in cards)]
    report.runs = names
    if refit:
        due = [name for name in names if not preparing.is_long(project, name)]
        recipes = {name: recipe for name, recipe in recipes.items() if name in names}

        def keep(result: Result) -> None:
            report.results.append(result)
            made(result)

        project = preparing.prepared(project, due, recipes, monitor.part(0, 0.6), keep)
    for name in names:
        report.problems += alarms(project, result) if (result := project.result(name)) else []
        if refit and preparing.is_long(project, name):
            report.problems.append(f"{name} has refits in its loop, so run it yourself first.")
    refresher = _Refresher(package, project, report, overwrite)
    for number, one in enumerate(found):
        monitor.report(0.6 + 0.4 * number / len(found), title_of(one.tag.card))
        refresher.update(one)
    for paragraph, match in _typed(package):
        refresher.make_field(paragraph, match)
    report.changed.sort(key=lambda line: ("→" not in line, line.endswith("redrawn.")))
    monitor.report(1, "Saving the paper")
    if refresher.is_changed:
        report.backup = package.save()
    return report
