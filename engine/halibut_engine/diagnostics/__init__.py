"""Checks on a fit, written against the result that all models share.

This module is light, since the window and the command line read it as they start.
"""

from dataclasses import dataclass, field

RETROSPECTIVE, LEAVE_ONE_OUT, JITTER, PROFILE = (
    "retrospective",
    "leave_one_out",
    "jitter",
    "profile",
)
SELF_TEST, RESIDUALS, HINDCAST = "self_test", "residuals", "hindcast"
CHECKS = {
    RETROSPECTIVE: "Retrospective",
    LEAVE_ONE_OUT: "Leave one survey out",
    JITTER: "Jitter",
    PROFILE: "Profile",
    SELF_TEST: "Self-test",
    RESIDUALS: "Residual tests",
    HINDCAST: "Hindcast",
}
PEELS, JITTERS, SIMULATIONS, SEED = 5, 20, 30, 1
FEWEST_YEARS = 5  # that a peel may leave
PASSED, LOOK, NOT_JUDGED = "passed", "look closer", "not judged"


@dataclass(frozen=True)
class Options:
    peels: int = PEELS
    jitters: int = JITTERS
    simulations: int = SIMULATIONS
    profile: dict[str, list[float] | None] = field(default_factory=dict)  # empty for M
    seed: int = SEED
