"""What the rest of the program needs from a kind of run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, Flag, auto
from typing import TYPE_CHECKING, Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.memory import Demand
from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.result import Result
from halibut_engine.settings.declaring import Setting
from halibut_engine.settings.kinds import Choice

if TYPE_CHECKING:
    import pandas as pd
    from numpy.random import Generator

    from halibut_engine.models.common.refitting import Observer, Refitter
    from halibut_engine.models.common.stepwise import Fitter
    from halibut_engine.models.common.structure import Structure
    from halibut_engine.population.state import StockState

Values = Mapping[str, Any]
# Simulates one set of data from a fit. Returns the true summary, and the fit to those data.
Trial = Callable[["Generator", Monitor], tuple["pd.DataFrame", Result]]
SOURCE = "assessment"  # the setting that names the run which a management run builds on


class SettingsNeeded(InputError):
    """The data suit the model, but some of its settings have no default."""


@dataclass(frozen=True)
class Source:
    """The assessment that a management run builds on."""

    model: "Model"
    values: Values
    fingerprint: str
    result: Result | None  # its stored result, if that is current


@dataclass(frozen=True)
class Context:
    stock: Stock
    candidates: tuple[str, ...] = ()  # the runs that this one could build on
    find: Callable[[str], Source] | None = field(default=None, compare=False)
    start: Result | None = field(default=None, compare=False)  # an earlier fit to start from
    quick: bool = False  # estimates alone will do: no intervals, bootstrap or posterior
    held: Mapping[str, float] = field(default_factory=dict)  # parameters fixed for a profile
    cluster: str | None = None  # the address of a Dask scheduler, for refits in the loop

    def source(self, values: Values) -> Source:
        if self.find is None or not self.candidates:
            raise InputError(
                "This run builds on an assessment, and the project has none that suits."
            )
        return self.find(values.get(SOURCE) or self.candidates[0])


def source_keys(values: Values) -> list[str]:
    """The settings that name an assessment: a run's own, and those like `om.NAME.assessment`."""
    return [key for key, name in values.items() if name and key.rpartition(".")[2] == SOURCE]


def source_names(values: Values) -> list[str]:
    return list(dict.fromkeys(values[key] for key in source_keys(values)))


def source_setting(context: Context, group: str) -> Setting:
    return Setting(
        SOURCE,
        "Assessment",
        Choice(context.candidates),
        "The fit that the simulation starts from.",
        group,
    )


@dataclass(frozen=True)
class Methods:
    """For a paper. A model always gives the same number of paragraphs, so that each has a place."""

    paragraphs: tuple[str, ...]
    references: tuple[str, ...] = ()


class CatchFit(Enum):
    """What a model's residuals of the catch at age are of."""

    NUMBERS = auto()  # each age is fitted as an index is, and the total is only derived
    SHARES = auto()  # each age's share of the catch of that age and older


class Detail(Flag):
    """What a model's `StockState` holds, and so what a management run may ask of it."""

    NONE = 0
    AT_AGE = auto()  # one sex, with its weights and maturity at age
    AT_LENGTH = auto()  # growth, with selectivity and retention at length
    MEDIAN_RECRUITS = auto()  # random recruits around one median, and random survival


@dataclass(frozen=True)
class Model:
    """A kind of run. Other code reads what it declares here, and never asks which kind it is.

    Only `fit` may load numba: the window uses the rest as it opens a project.
    """

    kind: str
    label: str
    describe: Callable[[Context, Values], list[Setting]]  # given the settings as stored
    complete: Callable[[Context, Values], dict[str, Any]]  # typed values, with defaults
    tables_used: Callable[[Stock, Values], list[Table]]
    fit: Callable[[Context, Values, Monitor], Result]
    help_page: str = "adding-a-model.md"
    when: str = ""  # a sentence on when to choose it
    run_name: str = ""  # of a new run; by default, the kind in capitals
    # Raises InputError, quickly, if the data cannot be fitted with these settings.
    vet: Callable[[Stock, Values], object] = lambda stock, values: None
    closed_loop: bool = False  # it tests management procedures by simulation
    headings: Mapping[str, str] = field(default_factory=dict)  # its own names for result columns
    objective_symbol: str = "nll"
    catch_fit: CatchFit | None = None  # None where the residuals need no explaining
    warm_up: Values | None = None  # settings that reach all its kernels quickly on a toy stock
    # The name of a newly imported stock's first run, if this is the model for such a stock.
    first_run: Callable[[Stock], str | None] = lambda stock: None
    # What a new run starts with, given the stock's definitions and the settings asked for.
    first_settings: Callable[[Values, Values], Values] = lambda defined, given: {}
    biology: tuple[Setting, ...] = ()  # the settings that a workbook's Biology sheet gives
    tunable: bool = False  # its procedures can be tuned, and searched for trade-offs
    # The stock that a fit has found, from the settings and the result, which may be a stored one.
    state: Callable[[Context, Values, Result], "StockState"] | None = None
    gives: Detail = Detail.NONE  # in that state
    # The surveys that it fits but leaves out of that state, each with a reason to follow its name.
    unsimulated: Callable[[Stock, Values], Mapping[str, str]] = lambda stock, values: {}
    refitter: Callable[[Stock, Values, Result], "Refitter"] | None = None  # for a simulation's loop
    # Makes a refit's data for this many years, where the state alone does not say how they arise.
    observer: Callable[[Stock, Values, Result, int], "Observer"] | None = None
    needs: Detail = Detail.NONE  # of the assessment that it builds on, if it is not one itself
    or_needs: Detail = Detail.NONE  # another kind of assessment that will do
    prefers: Detail = Detail.NONE  # by default it builds on the first assessment with this, if any
    caveats: Callable[[Stock, Values], list[str]] = lambda stock, values: []
    # Changes to the stored settings, with any shorthand among them spelled out.
    spelled_out: Callable[[Values, Values], Values] = lambda settings, changes: changes
    methods: Callable[[Values], Methods] | None = None  # from a result's settings, as stored
    # A result with the labels that its run's stored settings now have; itself if none has changed.
    relabelled: Callable[[Values, Result], Result] = lambda settings, result: result
    # Not 0 where a correction has changed this run's numbers. It outdates earlier results.
    revision: Callable[[Context, Values], int] = lambda context, values: 0
    estimates_plus_f: bool = True  # a VPA only assumes the plus group's F
    memory: Callable[[Context, Values], Demand | None] = lambda context, values: None
    # Roughly the seconds that a fit takes, and a sentence on how to shorten it.
    expected_time: Callable[[Stock, Values], tuple[float, str]] = lambda stock, values: (0.0, "")
    warm_starts: bool = False  # from the table `parameters` of `Context.start`
    holds_parameters: bool = False  # those of `Context.held`
    trial: Callable[[Context, Values, Monitor], Trial] | None = None  # from `Context.start`
    # The changes that leave its observations the same, given each parameter's name and alias.
    structure: Callable[[Stock, Values, Mapping[str, str]], "Structure"] | None = None
    fitter: Callable[[Stock, Values, Result, Monitor], "Fitter"] | None = None  # to search them
    # The settings with this many years peeled off. Windows of years move with the last one.
    peeled: Callable[[Values, int], dict[str, Any]] = lambda values, years: {
        **values,
        "last_year": values["last_year"] - years,
    }

    def can_build_on(self, assessment: "Model") -> bool:
        return any(one and one in assessment.gives for one in (self.needs, self.or_needs))
