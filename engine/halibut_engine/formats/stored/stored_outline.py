"""The paper's outline, as the project's manifest holds it."""

from typing import Any

from halibut_engine.project.figure_changes import Card
from halibut_engine.project.outline import USUAL_PARTS, Outline, Part


def store_outline(outline: Outline) -> dict[str, Any]:
    """Only what differs from the usual outline."""

    def filled(fields: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in fields.items() if value}

    stored = filled(vars(outline) | {"parts": (), "left_out": [*map(_stored, outline.left_out)]})
    if outline.parts != USUAL_PARTS:
        stored["parts"] = [
            filled(vars(one) | {"card": one.card and _stored(one.card)}) for one in outline.parts
        ]
    return stored


def load_outline(stored: Any) -> Outline:
    def part(entry: Any) -> Part:
        return Part(**{**entry, "card": _card(entry["card"]) if "card" in entry else None})

    return Outline(
        title=stored.get("title", ""),
        authors=stored.get("authors", ""),
        abstract=stored.get("abstract", ""),
        runs=stored.get("runs", ()),
        parts=tuple(map(part, stored["parts"])) if "parts" in stored else USUAL_PARTS,
        left_out=tuple(map(_card, stored.get("left_out", ()))),
        renamings=tuple((str(old), str(new)) for old, new in stored.get("renamings", ())),
    )


def _stored(card: Card) -> dict[str, Any]:
    return {"of": card.kind, "names": list(card.names), "title": card.title}


def _card(entry: Any) -> Card:
    return Card(str(entry["of"]), tuple(map(str, entry["names"])), str(entry["title"]))
