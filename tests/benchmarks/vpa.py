"""The VPAs, the separable models and a forecast; and ADAPT's bootstrap beside SciPy's refits."""

import os
import time
from functools import partial

import measuring  # noqa: F401
import numpy as np
from scipy.optimize import least_squares

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.models.base import Context
from halibut_engine.models.vpa import adapt_fit
from halibut_engine.models.vpa.settings import AdaptSettings
from halibut_engine.result import Remarks

MAHE, PATTERSON = (engine.open_project(f"sample:greenland-halibut-{y}") for y in (2007, 1999))


def timed(work):
    """By the processor's clock, which other programs disturb less."""
    start = time.process_time()
    found = work()
    return time.process_time() - start, found


def bootstrap_against_scipy(count=1000):
    """The same resampled data, model and start. Both stop well within the bootstrap's own error."""
    context = Context(MAHE.stock)
    settings = AdaptSettings.typed(MAHE.stock, MAHE.values(MAHE.find_run("NFT2")))
    tuned = adapt_fit.tune(adapt_fit.build(context, settings, Remarks()), context, UNWATCHED)
    targets = np.vstack([tuned.resampled(batch) for batch in range(count // 25)])

    def refit(target):
        def errors(theta):
            return tuned.model.fitted(tuned.root_weight, theta) - target

        return least_squares(errors, tuned.found.theta, method="lm").x

    times, draws = zip(
        timed(lambda: adapt_fit.bootstrap(tuned, count, UNWATCHED)),
        timed(lambda: np.array([refit(target) for target in targets])),
        strict=True,
    )
    print(
        f"{count} bootstrap refits: {times[0]:.2f} s; SciPy {times[1]:.2f} s; "
        f"{times[1] / times[0]:.1f} times as fast. "
        f"Log N differs by at most {np.abs(draws[0] - draws[1]).max():.0e}."
    )


def posterior(name):
    engine.run(PATTERSON.with_run(name, {"iterations": 20}), name)
    seconds, found = timed(lambda: engine.run(PATTERSON, name).statistics)
    print(
        f"{name}: {seconds:.1f} s, R-hat {found['max_r_hat']:.3f}, "
        f"{found['min_effective_draws']:.0f} effective draws"
    )


if __name__ == "__main__":
    os.environ["HALIBUT_THREADS"] = "1"
    for project, name in [
        *((MAHE, name) for name in ("XSA", "NFT2", "NFT1", "B-ADAPT", "Catch options")),
        (PATTERSON, "ML"),
    ]:
        times = [timed(partial(engine.run, project, name))[0] for _ in range(7)]
        print(f"{name}: {np.median(times):.3f} s")
    bootstrap_against_scipy()
    posterior("Bayes")
    posterior("Bayes with catch at age")
