"""What a project's paper holds, and in which order. The application writes it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted
from halibut_engine.project.figure_changes import Card

HEADING, SUBHEADING, TEXT, CARD, STANDARD, APPENDIX = KINDS = (
    "heading",
    "subheading",
    "text",
    "card",
    "standard",
    "appendix",
)
# The sections that the program writes, in a reader's order, with their usual headings.
BODY = {
    "advice": "Status and advice",
    "data": "Data",
    "methods": "Methods",
    "results": "Results",
    "checks": "Checks",
    "comparison": "Comparison of runs",
    "reference": "Reference points",
    "performance": "Performance of strategies",
    "references": "References",
}
APPENDED = {
    "estimates": "Estimates in full",
    "surveys": "Fit to each survey",
    "inputs": "Input data",
    "settings": "Settings",
    "provenance": "Provenance",
}

TYPED = re.compile(r"\{\{([^{}\n]+):([^{}:\n]+)\}\}")  # a number that the user's text asks for


def typed(run: str, key: str) -> str:
    """As in {{SAM: ssb 2024}}."""
    return f"{{{{{run}: {key}}}}}"


@dataclass(frozen=True)
class Part:
    """One line of an outline. `text` is a heading, the user's paragraphs, or a card's caption."""

    kind: str
    text: str = ""
    card: Card | None = None
    section: str = ""  # the key of a standard one

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(
                f"A paper has no part {quoted(self.kind)}. It has: {', '.join(KINDS)}."
            )
        if not isinstance(self.text, str) or (self.kind == CARD) != isinstance(self.card, Card):
            raise InputError("A paper's part needs text, or a card if its kind is card.")
        if self.kind == STANDARD and self.section not in (known := BODY | APPENDED):
            raise InputError(
                f"There is no section {quoted(self.section)}. Choose from: {', '.join(known)}."
            )

    @classmethod
    def of_card(cls, runs: str | Iterable[str], title: str, caption: str = "") -> "Part":
        """A figure or table of one run, or of the comparison of several."""
        return cls(CARD, caption, Card.of_runs(runs, title))


def standard(key: str) -> Part:
    return Part(STANDARD, (BODY | APPENDED).get(key, ""), section=key)


USUAL_PARTS = (*map(standard, BODY), Part(APPENDIX, "Appendix"), *map(standard, APPENDED))


@dataclass(frozen=True)
class Outline:
    title: str = ""  # the project's name, if blank
    authors: str = ""
    abstract: str = ""  # written from the results, if blank
    runs: tuple[str, ...] = ()  # of the standard sections; if none, the advice and its assessment
    parts: tuple[Part, ...] = USUAL_PARTS
    left_out: tuple[Card, ...] = ()  # the cards and passages that the standard sections skip
    # Old and new names, in order, so that a paper which was written earlier finds its runs.
    renamings: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        for key in ("runs", "parts", "left_out"):
            given = getattr(self, key)
            object.__setattr__(self, key, (given,) if isinstance(given, str) else tuple(given))
        texts = self.title, self.authors, self.abstract, *self.runs
        if not all(isinstance(one, str) for one in texts):
            raise InputError("A paper's title, authors, abstract and runs must be text.")
        if not all(isinstance(one, Part) for one in self.parts):
            raise InputError("Each of a paper's parts must be a Part.")

    def with_part(self, part: Part, after: str | int | None = None) -> "Outline":
        """After a position, or at the end of the section with this key or heading.

        By default it ends the main text, before the references.
        """
        at = after + 1 if isinstance(after, int) else self.end_of(after)
        return replace(self, parts=(*self.parts[:at], part, *self.parts[at:]))

    def end_of(self, section: str | None) -> int:
        starts = [at for at, one in enumerate(self.parts) if one.kind not in (TEXT, CARD)]
        if section is None:
            closing = (
                at
                for at in starts
                if self.parts[at].kind == APPENDIX or self.parts[at].section == "references"
            )
            return next(closing, len(self.parts))
        for at, end in zip(starts, [*starts[1:], len(self.parts)], strict=False):
            if section in (self.parts[at].section, self.parts[at].text):
                return end
        names = ", ".join(self.parts[at].section or self.parts[at].text for at in starts)
        raise InputError(f"The paper has no section {quoted(section)}. It has: {names}.")

    def with_cards(self, followed: Callable[[Card], Card]) -> "Outline":
        parts = (replace(one, card=one.card and followed(one.card)) for one in self.parts)
        return replace(self, parts=tuple(parts), left_out=tuple(map(followed, self.left_out)))

    def with_run_renamed(self, old: str, new: str) -> "Outline":
        def followed(text: str) -> str:
            return TYPED.sub(
                lambda one: typed(new, one[2].strip()) if one[1].strip() == old else one[0], text
            )

        renamed = self.with_cards(lambda card: card.renamed(old, new))
        return replace(
            renamed,
            abstract=followed(self.abstract),
            parts=tuple(replace(one, text=followed(one.text)) for one in renamed.parts),
            runs=tuple(new if one == old else one for one in self.runs),
            renamings=(*self.renamings, (old, new)),
        )

    def card_now(self, card: Card, renamings_then: int) -> Card:
        for old, new in self.renamings[renamings_then:]:
            card = card.renamed(old, new)
        return card
