"""Small LPs and MIPs whose rows, columns and costs each have a scale of their own, against exact arithmetic."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest

import cgcore
from cgcore.problems import Decomposition, LotSizing
from tests import rational
from tests.explicit import ListPricer


def decimal(values):
    """Products of short decimals, without the debris of their binary form."""
    return np.vectorize(lambda value: float(f"{value:.14g}"), otypes=[float])(values)


def scales(random, count):
    return 10.0 ** (random.integers(-4, 11, count) * (random.random(count) < 0.5))


class Drawn(NamedTuple):
    costs: np.ndarray
    matrix: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    upper: np.ndarray
    integer: np.ndarray


def draw_rows(random, entries, point):
    """Sides around a hidden point. Some rows have large entries, and are tight or short by one unit."""
    large = random.random((len(entries), 1)) < 0.25
    entries = np.where(
        large, entries * 10.0 ** random.integers(5, 10) + (entries != 0) * random.integers(0, 2, entries.shape), entries
    )
    activity, kinds = entries @ point, random.integers(0, 5, len(entries))
    slack = random.integers(-1, 3, (2, len(entries))) * (kinds != 4)
    lower = np.where(kinds < 2, -np.inf, activity - np.abs(slack[0]) * (kinds > 2) - slack[0] * (kinds == 2))
    upper = np.where((kinds == 2) | (kinds == 3), np.inf, activity + slack[1])
    factors = np.where(large[:, 0], 1, scales(random, len(entries)))
    return entries * factors[:, None], lower * factors, upper * factors


def with_penalties(random, drawn, rows):
    """Expensive ways around some of these rows."""
    chosen = [row for row in rows if random.random() < 0.4]
    columns = np.zeros((len(drawn.matrix), len(chosen)))
    for at, row in enumerate(chosen):
        columns[row, at] = 1 if drawn.row_lower[row] > -np.inf else -1
    return drawn._replace(
        costs=np.append(drawn.costs, 10.0 ** random.integers(5, 11, len(chosen))),
        matrix=np.hstack((drawn.matrix, columns)),
        upper=np.append(drawn.upper, np.full(len(chosen), np.inf)),
        integer=np.append(drawn.integer, np.zeros(len(chosen), bool)),
    )


def in_own_units(random, drawn):
    """Each continuous variable in a unit of its own."""
    units = np.where(
        drawn.integer, 1, 10.0 ** (random.integers(-4, 5, len(drawn.costs)) * (random.random(len(drawn.costs)) < 0.4))
    )
    units[np.abs(drawn.matrix * units).max(axis=0) > 1e14] = 1
    return Drawn(
        *map(
            decimal, (drawn.costs * units, drawn.matrix * units, drawn.row_lower, drawn.row_upper, drawn.upper / units)
        ),
        drawn.integer,
    )


def decomposition(random, integer):
    count, links = 5, int(random.integers(1, 3))
    kinds, upper = (random.random(count) < 0.6) & integer, random.integers(1, 3, count).astype(float)
    point = np.rint(random.uniform(0, upper))
    owners = np.array([-1] * links + [0, 1])
    entries = random.integers(-2, 8, (len(owners), count)) * (random.random((len(owners), count)) < 0.8)
    entries[links, 3:] = entries[links + 1, :3] = 0
    matrix, lower, higher = draw_rows(random, entries, point)
    upper[~kinds & (random.random(count) < 0.3)] = np.inf
    if integer and random.random() < 0.5:  # variable 2 switches variable 0 on
        kinds[2], upper[2] = True, 1
        matrix = np.vstack((matrix, [1, 0, -(10.0 ** random.integers(3, 11)), 0, 0]))
        lower, higher, owners = (
            np.append(lower, -np.inf),
            np.append(higher, 0),
            np.append(owners, random.choice([0, -1])),
        )
    drawn = Drawn(random.integers(-9, 10, count) * scales(random, count), matrix, lower, higher, upper, kinds)
    drawn = in_own_units(random, with_penalties(random, drawn, range(links + 1)))
    instance = Decomposition(*drawn[:4], blocks=owners, upper=drawn.upper, integer=drawn.integer)
    return instance.model(), drawn, lambda result: np.array(list(instance.solution(result).variables.values()))


def user_model(random, integer):
    count, rows = 5, int(random.integers(1, 4))
    most = 3 if integer else random.choice([1, 3, np.inf])
    point = np.bincount(random.integers(0, count, 1 if most == 1 else 3), minlength=count)
    entries = random.integers(-1, 6, (rows, count)) * (random.random((rows, count)) < 0.7)
    costs = random.integers(-3, 12, count) * scales(random, count)
    drawn = Drawn(
        costs, *draw_rows(random, entries, point), np.full(count, 3 if integer else np.inf), np.full(count, integer)
    )
    drawn = in_own_units(random, with_penalties(random, drawn, range(rows)))
    model = cgcore.Model(drawn.row_lower, drawn.row_upper, originals=count)
    pricer = ListPricer(drawn.costs[:count], drawn.matrix.T[:count], originals=np.eye(count))
    least = drawn.costs[:count].min() if random.random() < 0.3 else None
    model.add_block(pricer, 0, most, least, feasibility_pricing=True)
    for cost, column in zip(drawn.costs[count:], drawn.matrix.T[count:], strict=True):
        model.add_variable(cgcore.Column.from_dense(cost, column))
    drawn = drawn._replace(
        matrix=np.vstack((drawn.matrix, np.arange(len(drawn.costs)) < count)),
        row_lower=np.append(drawn.row_lower, -np.inf),
        row_upper=np.append(drawn.row_upper, most),
    )
    return (
        model,
        drawn,
        lambda result: np.append(result.columns.original_totals(result.values, count), result.variable_values),
    )


def lot_sizing(random, integer):
    items, periods = ((1, 3), (2, 2))[random.integers(2)]
    demands = random.integers(0, 4, (items, periods)) * 10.0 ** random.integers(0, 10, (items, 1))
    demands[:, -1] += 1
    setup_times = random.integers(0, 3, (items, 1)) * np.ones(periods)
    need = (demands + setup_times * (demands > 0)).sum(axis=0)
    capacities = need + random.choice([0, 1, need[-1], need[-1] + 1], periods)
    capacities[-1] = need[-1] - random.integers(0, 2)
    holding, setups = decimal(
        random.integers(1, 9, (2, items, 1)) * scales(random, 2 * items).reshape(2, items, 1) * np.ones(periods)
    )
    instance = LotSizing(demands, capacities, np.ones((items, periods)), setup_times, holding, setups)
    size, by_period = demands.size, np.tile(np.eye(periods), items)
    eye, none = np.eye(size), np.zeros((size, size))
    matrix = np.block(  # setups, quantities, stocks
        [
            [none, eye, np.kron(np.eye(items), np.eye(periods, k=-1)) - eye],
            [-eye * np.repeat(demands.sum(axis=1), periods), eye, none],
            [by_period * setup_times.ravel(), by_period, 0 * by_period],
        ]
    )
    is_setup = np.arange(3 * size) < size
    lower, upper = (
        np.append(demands, np.full(size + periods, -np.inf)),
        np.concatenate((demands.ravel(), np.zeros(size), capacities)),
    )
    drawn = Drawn(
        np.concatenate((setups.ravel(), np.zeros(size), holding.ravel())),
        matrix,
        lower,
        upper,
        np.where(is_setup, 1, np.inf),
        is_setup,
    )

    def values(result):
        plan = instance.solution(result)
        return np.concatenate(
            (plan.setups.ravel(), plan.quantities.ravel(), np.cumsum(plan.quantities - demands, axis=1).ravel())
        )

    return instance.model(), drawn, values


KINDS = {
    "user LP": (user_model, False),
    "user MIP": (user_model, True),
    "decomposed LP": (decomposition, False),
    "decomposed MIP": (decomposition, True),
    "lot sizing": (lot_sizing, True),
}


def solve_and_judge(kind, seed):
    """Whether the true status was reached; anything false is an assertion."""
    make, integer = KINDS[kind]
    random = np.random.default_rng([seed, list(KINDS).index(kind)])
    model, drawn, values_of = make(random, integer)
    best = rational.optimum(*drawn)
    method = "auto" if seed % 3 else str(random.choice(["plain", "wentges", "du-merle", "pdcgm", "bundle"]))
    result = (cgcore.solve_integer if integer else cgcore.solve)(model, method, max_iterations=3000)
    truth = "infeasible" if best == math.inf else "unbounded" if best == -math.inf else "optimal"
    told = f"{kind}, seed {seed}, {method}: {result!r} {result.message}, but the optimum is {best}"
    assert result.status in (truth, "unproven", "iteration_limit"), told
    for bound in (state.bound for state in (result, *result.history)):
        assert (
            bound is None or bound <= best + 1e-12 * abs(best) + 1e-15
            if math.isfinite(best)
            else bound is None or best > 0
        ), told
    if result.objective is not None:
        values = values_of(result)
        activity, terms = drawn.matrix @ values, np.abs(drawn.matrix) @ np.abs(values)
        missed = np.maximum(drawn.row_lower - activity, activity - drawn.row_upper)
        assert (missed <= (2e-11 * terms if integer else 1e-6 * terms + 1e-12)).all(), told
        assert (values[drawn.integer] == np.rint(values[drawn.integer])).all(), told
        slack = 2e-6 * max(
            abs(best),
            min(1, np.abs(drawn.costs[drawn.costs != 0]).min(initial=1), 1),
            min(1, np.abs(drawn.costs) @ np.abs(values)),
        )
        assert result.objective >= best - slack and best < math.inf, told
        assert result.status != "optimal" or result.objective <= best + slack, told
    return result.status == truth


@pytest.mark.parametrize(
    "seeds", [range(40), pytest.param(range(40, 1000), marks=pytest.mark.sweep)], ids=["few", "many"]
)
@pytest.mark.parametrize("kind", KINDS)
def test_nothing_is_wrong_and_nearly_all_is_proved(kind, seeds):
    settled = Counter(solve_and_judge(kind, seed) for seed in seeds)
    assert settled[True] >= 0.9 * len(seeds)


def test_the_exact_oracle_agrees_with_a_published_value():
    """Chvatal's cutting example, as an LP over its patterns."""
    from tests.explicit import ROLL_DEMANDS, ROLL_PATTERNS

    count = len(ROLL_PATTERNS)
    rows = ROLL_PATTERNS.T, ROLL_DEMANDS, np.full(4, np.inf)
    assert rational.optimum(np.ones(count), *rows, np.full(count, np.inf), np.zeros(count, bool)) == 452.25
