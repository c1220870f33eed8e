"""The closed loop in plain NumPy, vectorised over iterations: a check and a baseline."""

import numpy as np


def joined(blocks):
    return type(blocks[0])(*(np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True)))


def solve_f(numbers, selectivity, m, weights, wanted, most, f):
    biomass = numbers * weights * selectivity
    for _ in range(50):
        fishing = f * selectivity
        z = fishing + m
        alive = np.exp(-z)
        share = (1 - alive) / z
        caught = f * (biomass * share).sum(axis=0)
        step = (wanted - caught) / (biomass * (share + fishing * (alive - share) / z)).sum(axis=0)
        before, f = f, np.clip(f + step, 0, most)
        if (np.abs(f - before) <= 1e-5 * f).all():
            break
    return f


def project(dynamics, future, plan):
    """The same arguments and first two results as the kernel, for an index rule."""
    n_years, size, rule = len(plan.tac), future.numbers.shape[1], plan.controls
    earlier, lag = dynamics.observed.shape[1] - n_years, len(dynamics.earlier_ssb)
    out, simulated = np.zeros((n_years, 7, size)), np.zeros((len(dynamics.timing), n_years, size))
    read = np.repeat(np.nan_to_num(dynamics.observed, nan=1.0)[:, :, None], size, axis=2)
    logs = np.log(read)
    numbers, f, z = future.numbers, np.zeros(size), None
    for year in range(n_years):
        if year:
            alive = numbers * np.exp(-z)
            numbers = np.roll(alive, 1, axis=0)
            numbers[-1] += dynamics.plus * alive[-1]
            numbers[1:] *= np.exp(future.sd_process[1:] * future.process[year, 1:])
            ssb = out[year - lag, 2] if year >= lag else dynamics.earlier_ssb[year]
            bend = dynamics.recruitment_bend or 1.0
            share = [1, np.minimum(1, ssb / bend), ssb / (ssb + bend)][dynamics.recruitment_shape]
            numbers[0] = future.recruits * share * dynamics.recruitment_factor[year]
            numbers[0] *= np.exp(future.sd_recruitment * future.recruit_error[year])
        numbers = numbers * dynamics.numbers_factor[year]
        selectivity = dynamics.schedules[0].take(future.selectivity_year[year], axis=1)
        selectivity[-1] *= dynamics.plus_fished[year]
        m, catch_weights, weights, maturity, f_before, m_before = dynamics.schedules[1:].take(
            future.biology_year[year], axis=2
        )
        m = m if np.isnan(dynamics.m[year]) else dynamics.m[year]
        tac = np.full(size, plan.tac[year])
        if np.isnan(plan.tac[year]):
            level, slope = (
                w[w != 0] @ x[w != 0]
                for w, x in ((plan.level[year], read), (plan.slope[year], logs))
            )
            by_slope = np.where(slope > 0, rule.lambda_up, rule.lambda_down) * (
                slope - rule.slope_target
            )
            change = (
                1
                + rule.target_share * rule.gamma * (level - 1)
                + (1 - rule.target_share) * by_slope
            )
            tac = out[year - 1, 6] * np.clip(rule.mu * change, 1 - rule.most_down, 1 + rule.most_up)
        f = solve_f(
            numbers,
            selectivity,
            m,
            catch_weights,
            tac * dynamics.catch_factor[year],
            dynamics.most_f,
            f,
        )
        fishing, biomass = f * selectivity, numbers * weights
        z = fishing + m
        counts = numbers if dynamics.fbar_by_numbers else np.ones_like(numbers)
        out[year] = [
            biomass.sum(axis=0),
            dynamics.exploitable @ biomass,
            (biomass * maturity * np.exp(-f_before * fishing - m_before * m)).sum(axis=0),
            numbers[0],
            dynamics.fbar_ages @ (counts * fishing) / (dynamics.fbar_ages @ counts),
            (numbers * catch_weights * fishing / z * (1 - np.exp(-z))).sum(axis=0),
            tac,
        ]
        for at, timing in enumerate(dynamics.timing):
            errors = future.sd_index[at] * future.observation[at, year, dynamics.error_age[at]]
            fish = biomass if dynamics.by_weight[at] else numbers
            seen = (
                future.q[int(year >= dynamics.simulate_from), at]
                * fish
                * np.exp(errors - timing * z)
            )
            simulated[at, year] = dynamics.index_factor[at, year] * seen.sum(axis=0)
        if year >= dynamics.simulate_from:
            read[:, earlier + year], logs[:, earlier + year] = (
                simulated[:, year],
                np.log(simulated[:, year]),
            )
    return out, simulated
