"""What a table can stand for, and its units."""

from enum import Enum

# Each unit's size in the units of all results: thousands of fish, kilograms a fish, tonnes.
NUMBER_UNITS = {"thousands": 1.0, "individuals": 1e-3, "millions": 1e3}
WEIGHT_UNITS = {"kg": 1.0, "g": 1e-3}
MASS_UNITS = {"t": 1.0, "kg": 1e-3, "kt": 1e3}
# A weight is one over the variance of the log value, and a CV stands for log(1 + CV squared).
PRECISION_UNITS = {"weight": 1.0, "CV": 1.0, "variance": 1.0}
TAG_COLUMNS = ("recapture_year", "year_class", "scanned", "released", "recaptured", "type")
CATCH_TITLE = "Catch"  # of a total that is not known to be landings alone


class Role(Enum):
    LANDINGS = "landings"
    FLEET = "fleet"  # one fleet's landings
    CATCH = "catch_at_age"
    CATCH_WEIGHTS = "catch_weights"
    LANDED_SHARE = "landed_share"  # of the catch in numbers
    LANDING_WEIGHTS = "landing_weights"
    DISCARD_WEIGHTS = "discard_weights"
    FLEET_CATCH = "catch_of"  # one fleet's catch at age
    FLEET_WEIGHTS = "weights_of"
    STOCK_WEIGHTS = "stock_weights"
    MATURITY = "maturity"
    NATURAL_MORTALITY = "natural_mortality"
    F_BEFORE_SPAWNING = "f_before_spawning"
    M_BEFORE_SPAWNING = "m_before_spawning"
    SURVEY = "survey"
    PRECISION = "precision"  # of each value of the table whose key is its name
    TAGS = "tags"  # rows of TAG_COLUMNS, by the year of release, which may repeat
    LENGTHS = "lengths"
    RULE_INDEX = "rule_index"  # a survey's biomass index, for harvest rules; it is not fitted

    @property
    def label(self) -> str:
        return _ROLES[self][0]

    @property
    def units(self) -> dict[str, float]:
        """The units allowed, the usual one first. Empty if any will do, as for an index."""
        return _ROLES[self][1]

    @property
    def is_named(self) -> bool:
        """Whether a stock can have several, told apart by name."""
        by_fleet = (Role.FLEET, Role.FLEET_CATCH, Role.FLEET_WEIGHTS)
        return self in (*by_fleet, Role.SURVEY, Role.PRECISION, Role.LENGTHS, Role.RULE_INDEX)

    @property
    def in_a_sentence(self) -> str:
        if self.label.endswith(" of"):
            return f"A table of {self.label.removesuffix(' of').lower()}"
        return f"A {self.label.lower()}"

    @property
    def is_series(self) -> bool:
        """Whether it is always one value a year."""
        return self in (Role.LANDINGS, Role.FLEET, Role.RULE_INDEX)

    @property
    def may_include_discards(self) -> bool:
        return self in (Role.LANDINGS, Role.CATCH)

    @property
    def across(self) -> str:
        """What its columns are."""
        return "length" if self is Role.LENGTHS else "age"

    @property
    def is_proportion(self) -> bool:
        return self.units is _PROPORTION

    @property
    def is_observed(self) -> bool:
        """Whether models fit these values, rather than take them as known."""
        fishery = (Role.LANDINGS, Role.FLEET, Role.CATCH, Role.FLEET_CATCH)
        return self in (*fishery, Role.SURVEY, Role.TAGS, Role.LENGTHS)


_PROPORTION = {"proportion": 1.0}
_ROLES: dict[Role, tuple[str, dict[str, float]]] = {
    Role.LANDINGS: ("Landings", MASS_UNITS),
    Role.FLEET: ("Fleet", MASS_UNITS),
    Role.LENGTHS: ("Lengths", {}),
    Role.CATCH: ("Catch at age", NUMBER_UNITS),
    Role.CATCH_WEIGHTS: ("Catch weights", WEIGHT_UNITS),
    Role.LANDED_SHARE: ("Share landed", _PROPORTION),
    Role.LANDING_WEIGHTS: ("Landing weights", WEIGHT_UNITS),
    Role.DISCARD_WEIGHTS: ("Discard weights", WEIGHT_UNITS),
    Role.FLEET_CATCH: ("Catch at age of", NUMBER_UNITS),
    Role.FLEET_WEIGHTS: ("Catch weights of", WEIGHT_UNITS),
    Role.PRECISION: ("Precision of", PRECISION_UNITS),
    Role.TAGS: ("Tags", {}),
    Role.STOCK_WEIGHTS: ("Stock weights", WEIGHT_UNITS),
    Role.MATURITY: ("Maturity", _PROPORTION),
    Role.NATURAL_MORTALITY: ("Natural mortality", {"per year": 1.0}),
    Role.F_BEFORE_SPAWNING: ("F before spawning", _PROPORTION),
    Role.M_BEFORE_SPAWNING: ("M before spawning", _PROPORTION),
    Role.SURVEY: ("Survey", {}),
    Role.RULE_INDEX: ("Rule index", {}),
}


class Measure(Enum):
    """What a survey's values are proportional to."""

    NUMBERS = "numbers"
    BIOMASS = "biomass"
    SSB = "ssb"
    EXPLOITABLE_BIOMASS = "exploitable_biomass"

    @property
    def label(self) -> str:
        return (
            "Spawning biomass" if self is Measure.SSB else self.value.replace("_", " ").capitalize()
        )
