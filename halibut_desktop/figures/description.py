"""The vocabulary in which figures are described."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Literal

from halibut_desktop.figures.intervals import Spread
from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.data.table import Cell
from halibut_engine.project.figure_changes import Card, Changes

if TYPE_CHECKING:
    import pandas as pd

# After Okabe and Ito, whose colours stay apart for colour-blind readers. INK follows the theme.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#8C7A00", "#7B61C9")
BLUE, ORANGE, GREEN, RED, GREY, INK = (
    PALETTE[0],
    PALETTE[1],
    PALETTE[2],
    PALETTE[5],
    "#8A8A8A",
    "ink",
)
Symbol = Literal["circle", "ring", "below", "cross", "square"]


def colour_of(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def shades(count: int) -> list[str]:
    """Colours for an ordered series, such as ages or years."""
    stops = [(84, 58, 183), (0, 114, 178), (0, 158, 115), (230, 159, 0), (213, 60, 0)]
    colours = []
    for number in range(count):
        at = number / max(count - 1, 1) * (len(stops) - 1)
        low = min(int(at), len(stops) - 2)
        mixed = (a + (b - a) * (at - low) for a, b in zip(stops[low], stops[low + 1], strict=True))
        colours.append("#" + "".join(f"{round(part):02x}" for part in mixed))
    return colours


def shown(value: float) -> str:
    """A number for reading, not for copying."""
    if value != value:
        return ""
    if 1000 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.4g}"


@dataclass(frozen=True)
class Mark:
    """What one point stands for."""

    text: str
    cell: Cell | None = None
    cohort: int | None = None
    left_out: bool = False


@dataclass(frozen=True)
class Line:
    x: Floats
    y: Floats
    colour: str = BLUE
    label: str = ""
    low: Floats | None = None  # with `high`, a band around the line
    high: Floats | None = None
    band_label: str = "95% interval"
    width: float = 2.0
    dashed: bool = False
    name: str = ""  # for the hover readout of a line that is not in the legend
    spread: Spread | None = None  # gives the band at other levels
    is_interval: bool = True  # and not a zone or a bar that the band only fills
    outlined: bool = False  # the band is two dashed lines, which others do not hide


@dataclass(frozen=True)
class Points:
    x: Floats
    y: Floats
    colour: str = INK
    label: str = ""
    symbol: Symbol = "circle"
    low: Floats | None = None  # with `high`, a bar through each point
    high: Floats | None = None
    marks: Sequence[Mark] = ()
    size: float = 6.0
    spread: Spread | None = None
    is_interval: bool = True


@dataclass(frozen=True)
class Bubbles:
    """Area is proportional to the value; positive ones are filled and negative ones hollow."""

    x: Floats
    y: Floats
    value: Floats
    censored: Flags
    marks: Sequence[Mark]
    full: float  # the value whose bubble fills a cell
    key: Sequence[float]
    key_label: str


@dataclass(frozen=True)
class Guide:
    value: float
    label: str = ""
    vertical: bool = False
    colour: str = GREY
    setting: str = ""  # the key of the run's setting that dragging this line changes


Layer = Line | Points | Bubbles | Guide


@dataclass(frozen=True)
class Axis:
    label: str
    whole: bool = False  # years and ages
    log: bool = False
    from_zero: bool = False
    limits: tuple[float, float] | None = None  # in place of the data's range
    names: dict[int, str] = field(default_factory=dict)  # in place of these ticks' numbers
    least: float | None = None  # the user's own ends, as the ticks read
    most: float | None = None
    scale: float = 1.0  # how many of the result's units make one of the axis's


YEARS = Axis("Year", whole=True)


@dataclass(frozen=True)
class Panel:
    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    quantity: str = ""  # the summary's column, if the panel shows one by year
    name: str = ""  # by which the user's changes know it, once it has been changed


@dataclass(frozen=True)
class Figure:
    panels: Sequence[Panel]
    caption: str = ""
    columns: int = 2
    least_height: int = 165  # of a panel, in pixels
    legend: str = "top"  # or "bottom", or "off"


@dataclass(frozen=True)
class Listing:
    frame: "pd.DataFrame"
    headings: Sequence[str]
    caption: str = ""
    figures_from: int | None = None  # columns from here on are numbers, written out as text
    section_column: bool = False  # the first column names the section of each row
    # What to say when the mouse is over a heading or a cell that holds one of these names.
    tips: Mapping[str, str] = field(default_factory=dict)

    def tip(self, text: str) -> str:
        """For a name alone, one that comes before a comma, or one in brackets at the end."""
        own = text.partition(", ")[0], text.removesuffix(" (t)"), text[:-1].partition(" (")[2]
        return next((self.tips[one] for one in (text, *own) if one in self.tips), "")


class Judged(str):
    """A report's heading that the window colours, and links to a page and an exhibit."""

    passed: bool | None = None
    link: tuple[str, str] | None = None


@dataclass(frozen=True)
class Report:
    sections: Sequence[tuple[str, Sequence[str]]]


Content = Figure | Listing | Report
_TABLE = "Table: "


@dataclass(frozen=True)
class Choice:
    """Something that the user may choose of an exhibit, such as its operating models."""

    key: str  # of the keyword argument that takes it
    label: str
    options: Sequence[str]
    default: str | tuple[str, ...]  # a tuple if several may be chosen

    @property
    def is_many(self) -> bool:
        return not isinstance(self.default, str)

    def taken(self, wanted: Sequence[str]) -> str | tuple[str, ...]:
        """The default, if none of those wanted is on offer."""
        found = tuple(one for one in self.options if one in wanted)
        return self.default if not found else found if self.is_many else found[0]


@dataclass(frozen=True)
class Exhibit:
    """One thing to look at. It is built only when it comes into view."""

    title: str  # its address among the run's exhibits, so it should outlast a refit
    build: Callable[..., Content]  # needs no arguments, and takes each choice as a keyword
    alias: str = ""  # another title by which a script may ask for it
    how: str = ""  # a line on how to read it
    choices: Sequence[Choice] = ()
    parts: Sequence["Exhibit"] = ()  # its cases one by one, which only a folder of figures has
    # The rest are filled in by `cards`.
    card: Card | None = None
    changes: Changes = field(default_factory=dict)
    original: Callable[..., Content] | None = None  # `build` without the changes

    @property
    def is_table(self) -> bool:
        """Whether it is one of the result's tables in full."""
        return self.title.startswith(_TABLE)

    @property
    def heading(self) -> str:
        """The title for a reader, which may be the user's own."""
        return str(self.changes.get("title") or self.title.removeprefix(_TABLE))


def with_choices(exhibits: Sequence[Exhibit], *choices: Choice) -> list[Exhibit]:
    return [choosing(one.title, one.build, *choices, how=one.how) for one in exhibits]


def choosing(title: str, build: Callable[..., Content], *choices: Choice, how: str = "") -> Exhibit:
    """An exhibit whose `build` takes each of these choices as a keyword."""
    defaults = {one.key: one.default for one in choices}
    return Exhibit(title, partial(build, **defaults), how=how, choices=choices)
