"""The closed loop, for one block of iterations.

Iterations are the last axis of every array and the innermost loop, so that they run in the
processor's vector lanes.

For that speed it has its own survival, catch equation and recruitment curves. The tests hold them
to those of `population`.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from halibut_engine.basics.arrays import Flags, Floats, Ints

_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
Normals = NDArray[np.float32]
QUANTITIES = ("biomass", "exploitable_biomass", "ssb", "recruitment", "fbar", "catch", "tac")
_BIOMASS, _EXPLOITABLE, _SSB, _RECRUITS, _FBAR, _CATCH, _TAC = range(len(QUANTITIES))
DISCARDING = ("landings", "discards")  # they are reported where there are discards
RECORDED = (*QUANTITIES, "abundance", "plus_biomass_share", "plus_catch_share", *DISCARDING)
_ABUNDANCE, _PLUS_BIOMASS, _PLUS_CATCH, _LANDINGS, _DISCARDS = range(len(QUANTITIES), len(RECORDED))
_HOCKEY_STICK, _BEVERTON_HOLT, _RICKER = 1, 2, 3  # as in population.recruitment.Shape
_BY_CALLER = -1.0  # in a plan: each iteration's TAC is already in the record
_NOT_AT_AGE = np.empty((0, 0, 0, 0))
# The rows of a schedule, in the order of population.totals.Schedule.
_SELECTIVITY, _M, _CATCH_WEIGHT, _STOCK_WEIGHT, _MATURITY, _F_BEFORE, _M_BEFORE = range(7)
_WHOLE_WEIGHT, _LANDED_WEIGHT = 7, 8  # with discards, _CATCH_WEIGHT is what counts against the TAC


class Dynamics(NamedTuple):
    """An operating model, as the arrays that the loop reads."""

    schedules: Floats  # (7, ages, years to draw from)
    plus: bool
    exploitable: Floats  # (ages,), 1 or 0
    fbar_ages: Floats
    fbar_by_numbers: bool
    most_f: float
    recruitment_shape: int
    recruitment_bend: float
    earlier_ssb: Floats  # of the years whose recruits are still to come, oldest first
    m: Floats  # (years,); NaN where the schedule's applies
    recruitment_factor: Floats  # (years,)
    numbers_factor: Floats
    plus_fished: Flags
    catch_factor: Floats
    has_discards: bool
    landed: Floats  # (ages, years to draw from): kg landed for each fish caught
    discarded: Floats  # (years, ages): the share of that which is thrown back, unreported
    tac_on_landings: Flags  # (years,)
    timing: Floats  # (surveys,)
    by_weight: Flags
    error_age: Ints  # (surveys, ages)
    counts: Floats  # (surveys, ages): the part of `Future.q` that is not catchability
    is_at_age: Flags  # (surveys,)
    is_curved: Flags  # it has a power or a variance link
    power: Floats  # (surveys, ages)
    variance_link: Floats  # (3, surveys, ages): a and b of `SurveyState`, and the typical SD
    index_factor: Floats  # (surveys, years)
    index_scale: Floats  # (surveys,): from the fit's index to the one that the rules read
    observed: Floats  # (surveys, earlier years + years); NaN where missing
    simulate_from: int


class Future(NamedTuple):
    """One block's parameters and errors."""

    numbers: Floats  # (ages, block), at the start
    recruits: Floats  # (block,), the most that the curve gives
    sd_recruitment: Floats
    sd_process: Floats  # (ages, block)
    q: Floats  # (2, surveys, ages, block): the old vessel's, and the new one's
    sd_index: Floats  # (surveys, ages, block)
    process: Normals  # (years, ages, block). Errors are in SDs, with their correlations and tails.
    observation: Normals  # (surveys, years, ages, block)
    selectivity_year: Ints  # (years, block)
    biology_year: Ints
    recruit_error: Normals  # (years, block)
    catch_error: Floats  # (years, block): the catch over the TAC. It has no years if that is 1.
    drift: Normals  # (surveys, years, ages, block): factors on q. It has no surveys if they are 1.


class Controls(NamedTuple):
    target_share: float  # 1 for the target rule, 0 for the slope rule
    gamma: float
    lambda_up: float
    lambda_down: float
    slope_target: float
    mu: float
    most_up: float
    most_down: float


class Plan(NamedTuple):
    """A procedure. A year has a given TAC, a given F, or else the rule's TAC."""

    tac: Floats  # (years,), or NaN
    f: Floats
    level: Floats  # (years, surveys, earlier years + years): weights on the indices
    slope: Floats  # weights on their logs
    controls: Controls


class Projected(NamedTuple):
    out: Floats  # RECORDED, as (years, quantities, block)
    simulated: Floats  # the indices, as (surveys, years, block)
    short: Flags  # (years, block): where the cap on F kept the catch short


class _Carried(NamedTuple):
    """From one year to the next."""

    read: Floats  # (surveys, earlier years + years, block): the indices that the rule sees
    logs: Floats
    numbers: Floats  # (ages, block), at the start of the last year that was run
    z: Floats
    f: Floats


def given_tacs(tac: Floats) -> Plan:
    unread = np.zeros((len(tac), 0, 0))
    return Plan(tac, np.full(len(tac), np.nan), unread, unread, Controls(*[0.0] * 8))


@_kernel
def rule_parts(
    controls: Controls, tac: float, level: float, slope: float
) -> tuple[float, float, float]:
    """The target rule's TAC, the slope rule's, and the advice (the manual's eq. 1-3).

    A signal that is NaN has no data, and its part leaves the TAC as it is.
    """
    by_level = tac if math.isnan(level) else tac * (1.0 + controls.gamma * (level - 1.0))
    response = controls.lambda_up if slope > 0 else controls.lambda_down
    by_slope = (
        tac if math.isnan(slope) else tac * (1.0 + response * (slope - controls.slope_target))
    )
    mixed = controls.mu * (
        controls.target_share * by_level + (1.0 - controls.target_share) * by_slope
    )
    limited = min(max(mixed, tac * (1.0 - controls.most_down)), tac * (1.0 + controls.most_up))
    return by_level, by_slope, limited


@njit(inline="always")
def vector_exp(x: float) -> float:
    """exp(x) to 13 digits for |x| < 25, in arithmetic that vectorises; the C library's does not."""
    y = max(x, -200.0) * (1.0 / 256.0)
    tail = 1 / 120 + y * (1 / 720 + y * (1 / 5040 + y * (1 / 40320 + y * (1 / 362880))))
    e = y * (1.0 + y * (0.5 + y * (1 / 6 + y * (1 / 24 + y * tail))))  # exp(y) - 1
    e *= 2.0 + e
    e *= 2.0 + e
    e *= 2.0 + e
    e = 1.0 + e * (2.0 + e)
    e *= e
    e *= e
    e *= e
    return e * e


@_kernel
def _draw_schedule(dynamics: Dynamics, future: Future, year: int, now: Floats) -> None:
    for row in range(len(dynamics.schedules)):
        drawn = future.selectivity_year[year] if row == _SELECTIVITY else future.biology_year[year]
        for age in range(now.shape[1]):
            source, target = dynamics.schedules[row, age], now[row, age]
            if row == _M and not math.isnan(dynamics.m[year]):
                target.fill(dynamics.m[year])
            elif row == _SELECTIVITY and age == now.shape[1] - 1 and not dynamics.plus_fished[year]:
                target.fill(0.0)
            elif source.min() == source.max():
                target.fill(source[0])
            else:
                for i in range(len(target)):
                    target[i] = source[np.uint64(drawn[i])]


@_kernel
def _draw_discards(dynamics: Dynamics, future: Future, year: int, now: Floats) -> None:
    drawn = future.biology_year[year]
    for age in range(now.shape[1]):
        kept, counted = 1.0 - dynamics.discarded[year, age], now[_CATCH_WEIGHT, age]
        for i in range(len(drawn)):
            whole, landed = counted[i], kept * dynamics.landed[age, drawn[i]]
            now[_WHOLE_WEIGHT, age, i], now[_LANDED_WEIGHT, age, i] = whole, landed
            counted[i] = landed if dynamics.tac_on_landings[year] else kept * whole


@_kernel
def set_tac(
    plan: Plan, year: int, indices: Floats, logs: Floats, before: Floats, tac: Floats
) -> None:
    signals = np.zeros((2, len(tac)))
    for part, (weights, values) in enumerate(
        ((plan.level[year], indices), (plan.slope[year], logs))
    ):
        signal = signals[part]
        for survey, earlier in np.ndindex(weights.shape):
            weight = weights[survey, earlier]
            if weight != 0.0:
                for i in range(len(tac)):
                    signal[i] += weight * values[survey, earlier, i]
        if not weights.any():
            signal.fill(math.nan)
    for i in range(len(tac)):
        tac[i] = rule_parts(plan.controls, before[i], signals[0, i], signals[1, i])[2]


@_kernel
def _yield_and_slope(numbers: Floats, now: Floats, f: Floats, total: Floats, slope: Floats) -> None:
    total.fill(0.0)
    slope.fill(0.0)
    for age in range(len(numbers)):
        selectivity, m = now[_SELECTIVITY, age], now[_M, age]
        fish, weight = numbers[age], now[_CATCH_WEIGHT, age]
        for i in range(len(f)):
            z = max(f[i] * selectivity[i] + m[i], 1e-7)
            surviving, inverse = vector_exp(-z), 1.0 / z
            open_to_fishing = fish[i] * weight[i] * selectivity[i] * inverse
            total[i] += open_to_fishing * f[i] * (1.0 - surviving)
            slope[i] += open_to_fishing * (
                (1.0 - surviving) * (1.0 - f[i] * selectivity[i] * inverse)
                + f[i] * selectivity[i] * surviving
            )


@_kernel
def _take_catch(
    numbers: Floats, now: Floats, wanted: Floats, most_f: float, f: Floats, caught: Floats
) -> None:
    """Solve Baranov's equation for F by Newton's method, starting from the F given."""
    slope = np.empty(len(f))
    for _ in range(60):
        _yield_and_slope(numbers, now, f, caught, slope)
        unsettled = 0
        for i in range(len(f)):
            step = (wanted[i] - caught[i]) / max(slope[i], 1e-300)
            moved = min(max(f[i] + step, 0.0), most_f) if wanted[i] > 0.0 else 0.0
            unsettled += abs(moved - f[i]) > 1e-5 * moved
            caught[i] += slope[i] * (moved - f[i])
            f[i] = moved
        if not unsettled:  # the error left is about the square of that last step
            return


@_kernel
def _record(dynamics: Dynamics, numbers: Floats, now: Floats, f: Floats, out: Floats) -> None:
    """`out` is (quantities, block)."""
    weight = np.zeros(len(f))
    biomass, exploitable, ssb, fbar = out[_BIOMASS], out[_EXPLOITABLE], out[_SSB], out[_FBAR]
    abundance, plus_share, last = out[_ABUNDANCE], out[_PLUS_BIOMASS], len(numbers) - 1
    for age in range(len(numbers)):
        fish, selectivity, stock_weight = (
            numbers[age],
            now[_SELECTIVITY, age],
            now[_STOCK_WEIGHT, age],
        )
        is_exploitable, in_fbar = dynamics.exploitable[age], dynamics.fbar_ages[age]
        for i in range(len(f)):
            biomass[i] += fish[i] * stock_weight[i]
            exploitable[i] += is_exploitable * fish[i] * stock_weight[i]
        for i in range(len(f)):
            abundance[i] += fish[i]
        if dynamics.schedules[_MATURITY, age].any():
            maturity, m = now[_MATURITY, age], now[_M, age]
            f_before, m_before = now[_F_BEFORE, age], now[_M_BEFORE, age]
            for i in range(len(f)):
                before = f_before[i] * f[i] * selectivity[i] + m_before[i] * m[i]
                ssb[i] += fish[i] * stock_weight[i] * maturity[i] * vector_exp(-before)
        if in_fbar:
            for i in range(len(f)):
                share = fish[i] + 1e-300 if dynamics.fbar_by_numbers else 1.0
                weight[i] += share
                fbar[i] += share * f[i] * selectivity[i]
    for i in range(len(f)):
        fbar[i] /= weight[i]
        out[_RECRUITS, i] = numbers[0, i]
        plus_share[i] = numbers[last, i] * now[_STOCK_WEIGHT, last, i] / max(biomass[i], 1e-300)


@_kernel
def _record_catch(
    has_discards: bool, numbers: Floats, now: Floats, f: Floats, z: Floats, out: Floats
) -> None:
    """Without discards, the catch is known already, and only the oldest age is needed."""
    catch, landings, discards, oldest = (
        out[_CATCH],
        out[_LANDINGS],
        out[_DISCARDS],
        out[_PLUS_CATCH],
    )
    if has_discards:
        catch.fill(0.0)
    for age in range(0 if has_discards else len(numbers) - 1, len(numbers)):
        fish, selectivity, mortality = numbers[age], now[_SELECTIVITY, age], z[age]
        weight = now[_WHOLE_WEIGHT if has_discards else _CATCH_WEIGHT, age]
        for i in range(len(f)):
            share = (1.0 - vector_exp(-mortality[i])) / max(mortality[i], 1e-300)
            oldest[i] = fish[i] * f[i] * selectivity[i] * share
        if has_discards:
            for i in range(len(f)):
                catch[i] += oldest[i] * weight[i]
                landings[i] += oldest[i] * now[_LANDED_WEIGHT, age, i]
        for i in range(len(f)):
            oldest[i] *= weight[i]
    for i in range(len(f)):
        oldest[i] /= max(catch[i], 1e-300)
        landings[i] = landings[i] if has_discards else catch[i]
        discards[i] = max(catch[i] - landings[i], 0.0)


@_kernel
def _survey(
    dynamics: Dynamics,
    future: Future,
    survey: int,
    year: int,
    numbers: Floats,
    now: Floats,
    z: Floats,
    index: Floats,
) -> None:
    timing = dynamics.timing[survey]
    factor = dynamics.index_factor[survey, year] * dynamics.index_scale[survey]
    for age in range(len(numbers)):
        q, sd = (
            future.q[int(year >= dynamics.simulate_from), survey, age],
            future.sd_index[survey, age],
        )
        if q[0] == 0.0:
            continue
        error, fish, mortality = (
            future.observation[survey, year, dynamics.error_age[survey, age]],
            numbers[age],
            z[age],
        )
        weight, by_weight = now[_STOCK_WEIGHT, age], dynamics.by_weight[survey]
        for i in range(len(index)):
            seen = factor * q[i] * fish[i] * vector_exp(sd[i] * error[i] - timing * mortality[i])
            index[i] += seen * weight[i] if by_weight else seen


@_kernel
def _survey_by_column(
    dynamics: Dynamics,
    future: Future,
    survey: int,
    year: int,
    numbers: Floats,
    now: Floats,
    z: Floats,
    index: Floats,
) -> None:
    """As `_survey`, but slower, with a power, a variance link or a drift."""
    q, columns = future.q[int(year >= dynamics.simulate_from), survey], dynamics.error_age[survey]
    factor = dynamics.index_factor[survey, year] * dynamics.index_scale[survey]
    timing, counts, size = dynamics.timing[survey], dynamics.counts[survey], len(index)
    seen, fish, counted = np.zeros(size), np.zeros(size), np.zeros(size)
    for age in range(len(numbers)):
        if q[age, 0] == 0.0:
            continue
        for i in range(size):
            alive = numbers[age, i] * vector_exp(-timing * z[age, i])
            amount = alive * now[_STOCK_WEIGHT, age, i] if dynamics.by_weight[survey] else alive
            own_q = (
                q[age, i] * future.drift[survey, year, age, i] if len(future.drift) else q[age, i]
            )
            seen[i] += own_q * amount
            counted[i] += own_q * alive
            fish[i] += counts[age] * (alive if dynamics.is_at_age[survey] else amount)
        if ((columns[age + 1 :] == columns[age]) & (q[age + 1 :, 0] != 0.0)).any():
            continue
        power, (level, slope, typical) = (
            dynamics.power[survey, age],
            dynamics.variance_link[:, survey, age],
        )
        for i in range(size):
            bent = max(fish[i], 1e-30) ** (power - 1.0) if power != 1.0 else 1.0
            sd = future.sd_index[survey, age, i]
            if not math.isnan(level):
                log_index = math.log(max(counted[i] * bent, 1e-30))
                sd *= math.sqrt(math.log1p(math.exp(level + slope * log_index))) / typical
            error = sd * future.observation[survey, year, columns[age], i]
            index[i] += factor * seen[i] * bent * vector_exp(error)
            seen[i] = fish[i] = counted[i] = 0.0


@_kernel
def _age_one_year(
    dynamics: Dynamics, future: Future, year: int, z: Floats, ssb: Floats, numbers: Floats
) -> None:
    """Turn `numbers` into those at the start of `year`. `ssb` is that of its recruits' parents."""
    last, size = len(numbers) - 1, numbers.shape[1]
    for age in range(last, 0, -1):
        older, younger, error = numbers[age], numbers[age - 1], future.process[year, age]
        own_z, younger_z, sd = z[age], z[age - 1], future.sd_process[age]
        if age == last and dynamics.plus:
            for i in range(size):
                shock = sd[i] * error[i]
                older[i] = older[i] * vector_exp(shock - own_z[i]) + younger[i] * vector_exp(
                    shock - younger_z[i]
                )
        else:
            for i in range(size):
                older[i] = younger[i] * vector_exp(sd[i] * error[i] - younger_z[i])
    recruits, bend = numbers[0], dynamics.recruitment_bend
    for i in range(size):
        share = dynamics.recruitment_factor[year]
        if dynamics.recruitment_shape == _HOCKEY_STICK:
            share *= min(1.0, ssb[i] / bend)
        elif dynamics.recruitment_shape == _BEVERTON_HOLT:
            share *= ssb[i] / (ssb[i] + bend + 1e-300)
        elif dynamics.recruitment_shape == _RICKER:
            share *= ssb[i] / bend * vector_exp(1.0 - ssb[i] / bend)
        recruits[i] = (
            share
            * future.recruits[i]
            * vector_exp(future.sd_recruitment[i] * future.recruit_error[year, i])
        )


def project(
    dynamics: Dynamics, future: Future, plan: Plan, at_age: Floats | None = None
) -> Projected:
    """`at_age`, which is (3, years, ages, block), is filled with N, F and Z."""
    projected, carried = _begun(dynamics, future)
    at_age = _NOT_AT_AGE if at_age is None else at_age
    _advance(dynamics, future, plan, projected, carried, at_age, 0, len(plan.tac))
    return projected


class Stepper:
    """A projection that is given each year's TAC in turn."""

    def __init__(self, dynamics: Dynamics, future: Future) -> None:
        self._inputs = dynamics, future, given_tacs(np.full(len(dynamics.m), _BY_CALLER))
        self.projected, self._carried = _begun(dynamics, future)
        self._year = 0

    def step(self, tac: Floats) -> tuple[Floats, Floats, Floats]:
        """The year's catch, its simulated indices, and the numbers that it began with."""
        year, (out, simulated, _) = self._year, self.projected
        out[year, _TAC], self._year = tac, year + 1
        _advance(*self._inputs, self.projected, self._carried, _NOT_AT_AGE, year, year + 1)
        return out[year, _CATCH], simulated[:, year], self._carried.numbers.copy()


def _begun(dynamics: Dynamics, future: Future) -> tuple[Projected, _Carried]:
    size, n_years, n_surveys = future.numbers.shape[1], len(dynamics.m), len(dynamics.timing)
    projected = Projected(
        np.zeros((n_years, len(RECORDED), size)),
        np.zeros((n_surveys, n_years, size)),
        np.zeros((n_years, size), np.bool_),
    )
    read, logs = (np.empty((*dynamics.observed.shape, size)) for _ in range(2))
    numbers = future.numbers.copy()
    return projected, _Carried(read, logs, numbers, np.empty(numbers.shape), np.zeros(size))


@_kernel
def _advance(
    dynamics: Dynamics,
    future: Future,
    plan: Plan,
    projected: Projected,
    carried: _Carried,
    at_age: Floats,
    first: int,
    stop: int,
) -> None:
    (n_ages, size), n_years, n_surveys = future.numbers.shape, len(plan.tac), len(dynamics.timing)
    earlier, lag = dynamics.observed.shape[1] - n_years, len(dynamics.earlier_ssb)
    (out, simulated, short), (read, logs, numbers, z, f) = projected, carried
    for survey in range(0 if first else n_surveys):
        for year in range(min(earlier + dynamics.simulate_from, plan.level.shape[2])):
            if not (plan.level[:, survey, year].any() or plan.slope[:, survey, year].any()):
                continue
            read[survey, year].fill(dynamics.observed[survey, year])
            logs[survey, year].fill(math.log(max(dynamics.observed[survey, year], 1e-300)))
    now, wanted, parents = np.empty((9, n_ages, size)), np.empty(size), np.empty(size)

    for year in range(first, stop):
        if year:
            for i in range(size):
                parents[i] = out[year - lag, _SSB, i] if year >= lag else dynamics.earlier_ssb[year]
            _age_one_year(dynamics, future, year, z, parents, numbers)
        if dynamics.numbers_factor[year] != 1.0:
            for age, i in np.ndindex(numbers.shape):
                numbers[age, i] *= dynamics.numbers_factor[year]
        _draw_schedule(dynamics, future, year, now)
        if dynamics.has_discards:
            _draw_discards(dynamics, future, year, now)
        tac, caught = out[year, _TAC], out[year, _CATCH]
        if not math.isnan(plan.f[year]):
            f.fill(plan.f[year])
            _yield_and_slope(numbers, now, f, tac, wanted)
        elif math.isnan(plan.tac[year]):
            set_tac(plan, year, read, logs, out[year - 1, _TAC], tac)
        elif plan.tac[year] != _BY_CALLER:
            tac.fill(plan.tac[year])
        for i in range(size):
            wanted[i] = tac[i] * dynamics.catch_factor[year]
        if len(future.catch_error):
            for i in range(size):
                wanted[i] *= future.catch_error[year, i]
        _take_catch(numbers, now, wanted, dynamics.most_f, f, caught)
        for i in range(size):
            short[year, i] = caught[i] < wanted[i] * (1.0 - 1e-8)
        for age in range(n_ages):
            for i in range(size):
                z[age, i] = f[i] * now[_SELECTIVITY, age, i] + now[_M, age, i]
        _record(dynamics, numbers, now, f, out[year])
        _record_catch(dynamics.has_discards, numbers, now, f, z, out[year])
        if len(at_age):
            for age, i in np.ndindex(numbers.shape):
                at_age[0, year, age, i] = numbers[age, i]
                at_age[1, year, age, i] = f[i] * now[_SELECTIVITY, age, i]
                at_age[2, year, age, i] = z[age, i]
        for survey in range(n_surveys):
            index = simulated[survey, year]
            if dynamics.is_curved[survey] or len(future.drift):
                _survey_by_column(dynamics, future, survey, year, numbers, now, z, index)
            else:
                _survey(dynamics, future, survey, year, numbers, now, z, index)
            if year >= dynamics.simulate_from and plan.level.size:
                for i in range(size):
                    read[survey, earlier + year, i] = index[i]
                    logs[survey, earlier + year, i] = math.log(max(index[i], 1e-300))
