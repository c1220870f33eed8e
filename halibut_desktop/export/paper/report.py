"""What a refresh did, and what it leaves to the user."""

from dataclasses import dataclass, field
from pathlib import Path

from halibut_engine import InputError, Result
from halibut_engine.basics.wording import counted, in_words


class OtherProject(InputError):
    """Nothing in the paper comes from this project's stock."""


@dataclass
class Refresh:
    path: Path
    changed: list[str] = field(default_factory=list)
    edited: list[str] = field(default_factory=list)  # by hand, and so kept
    problems: list[str] = field(
        default_factory=list
    )  # what is not up to date, or not to be trusted
    notes: list[str] = field(default_factory=list)
    unchanged: int = 0
    runs: list[str] = field(default_factory=list)  # that the paper's items are of
    backup: Path | None = None  # None if the file needed no change
    results: list[Result] = field(default_factory=list, repr=False)  # of the runs that it made

    @property
    def summary(self) -> str:
        said = (
            f"{self.path.name}: {counted(len(self.changed), 'item')} changed, {self.unchanged} "
            "already up to date"
        )
        said += f", {len(self.edited)} edited by hand and kept" * bool(self.edited)
        return said + f", {counted(len(self.problems), 'problem')}" * bool(self.problems) + "."

    @property
    def details(self) -> str:
        names = in_words(dict.fromkeys(one.name for one in self.results))
        ran = [f"First, {names} had to be brought up to date."] * bool(self.results)
        kept = [f"The paper as it was is kept as {self.backup.name}."] if self.backup else []
        parts = {
            "Problems": self.problems,
            "Edited by hand, and kept": self.edited,
            "Notes": [*self.notes, *ran, *kept],
            "Changed": self.changed,
        }
        return "\n\n".join(
            "\n  ".join([f"{title}:", *lines]) for title, lines in parts.items() if lines
        )

    def __str__(self) -> str:
        return f"{self.summary}\n\n{self.details}".strip()
