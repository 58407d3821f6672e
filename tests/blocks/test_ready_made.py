"""Blocks that users state, alone and mixed, against a MIP over all their columns."""

import itertools
from typing import NamedTuple

import highspy
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import cgcore
from cgcore.blocks import Knapsack, Mip, Paths
from tests.explicit import ListPricer

ROWS = 6


class Stated(NamedTuple):
    """A block, its count bounds, and for each of its knapsacks (or itself) every column as (cost, entries)."""

    block: object
    fewest: int
    most: int
    columns: list


def entries_of(rows):
    return np.bincount([row for row in rows if row >= 0], minlength=ROWS)


def draw_paths(random, once):
    nodes, cyclic = 8, random.random() < 0.5 and once.all()
    pairs = itertools.permutations(range(nodes), 2) if cyclic else itertools.combinations(range(nodes), 2)
    tails, heads = np.array([pair for pair in pairs if random.random() < (0.45 if cyclic else 0.6)] + [(0, 7)]).T
    costs, use = random.integers(-3, 12, len(tails)), random.integers(0, 30, (2, len(tails)))
    covers = np.array([-1, *random.permutation(ROWS), -1]) if cyclic else random.integers(-1, ROWS, nodes)
    arc_covers = np.where(
        random.random(len(tails)) < 0.1 * random.integers(3), random.integers(0, ROWS, len(tails)), -1
    )
    sink = 0 if cyclic and random.random() < 0.4 else nodes - 1
    covers[nodes - 1] = random.integers(ROWS) if sink == 0 else covers[nodes - 1]
    block = Paths(tails, heads, costs, covers=covers, arc_covers=arc_covers, sink=sink)
    most, least = random.choice([45, 70, 9999]), random.choice([0, 0, 25])
    opens = random.integers(0, 40, nodes) * (np.arange(nodes) > 0) - 3
    windows = np.column_stack((opens, opens + random.choice([35, 80, np.inf], nodes)))
    limited, timed = random.random(2) < 0.6
    if limited:
        block.add_resource(use[0] / 10, at_most=most / 10, at_least=least / 10)
    if timed:
        block.add_resource(use[1] / 10, windows=windows / 10)

    def walks(node, arcs, clock, rows):
        for arc in np.flatnonzero(tails == node):
            head, more = heads[arc], [*rows, covers[heads[arc]], arc_covers[arc]]
            arrival = max(clock + use[1, arc], windows[head, 0])
            if (timed and arrival > windows[head, 1]) or (entries_of(more)[once] > 1).any() or head == 0 != sink:
                continue
            if head != sink:
                yield from walks(head, [*arcs, arc], arrival, more)
            elif not limited or least <= use[0, [*arcs, arc]].sum() <= most:
                yield costs[[*arcs, arc]].sum(), entries_of(more)

    return Stated(block, random.integers(2), random.integers(1, 4), [list(walks(0, [], windows[0, 0], [covers[0]]))])


def draw_knapsack(random, once):
    count, items, alike = random.integers(1, 3), 6, random.random() < 0.5
    weights, capacities = random.integers(0, 9, (count, items)), random.integers(8, 18, count)
    costs, fixed = random.integers(-4, 9, (count, items)), random.integers(0, 9, count)
    covers = random.permutation(ROWS) if alike else random.integers(-1, ROWS, items)
    copies, counts_in = (1, -1) if alike else (random.integers(1, 3, items), random.integers(-1, 2))
    conflicts = [pair for pair in itertools.combinations(range(items), 2) if random.random() < 0.1]
    block = Knapsack(
        weights / 10,
        capacities / 10,
        costs,
        covers=covers,
        copies=copies,
        fixed_cost=fixed,
        counts_in=counts_in,
        conflicts=conflicts,
    )
    fillings = np.array(list(itertools.product(*(range(most + 1) for most in np.broadcast_to(copies, items)))))
    fillings = fillings[[not any(filling[a] and filling[b] for a, b in conflicts) for filling in fillings]]
    columns = [
        [
            (fixed[k] + costs[k] @ one, entries_of([*np.repeat(covers, one), counts_in]))
            for one in fillings[fillings @ weights[k] <= capacities[k]]
        ]
        for k in range(count)
    ]
    return Stated(block, random.integers(2), 3 if alike and once.all() else 1, columns)


def draw_mip(random, once):
    matrix, upper, costs = random.integers(-2, 6, (2, 4)), random.integers(1, 3, 4), random.integers(-4, 9, 4)
    lower, higher = [-np.inf, random.integers(0, 3)], [random.integers(4, 10), random.integers(6, 12)]
    entries = random.integers(0, 2, (ROWS, 4)) * (random.random((ROWS, 4)) < 0.6)
    block = Mip(costs, matrix, lower, higher, upper=upper, integer=True, entries=entries)
    points = np.array(list(itertools.product(*(range(most + 1) for most in upper))))
    points = points[((points @ matrix.T >= lower) & (points @ matrix.T <= higher)).all(axis=1)]
    return Stated(block, random.integers(2), random.integers(1, 4), [[(costs @ x, entries @ x) for x in points]])


def draw(seed, kinds):
    random = np.random.default_rng(seed)
    maximize, sign = ((False, 1), (True, -1))[random.integers(2)]
    upper = np.where(random.random(ROWS) < random.choice([0, 0, 0.4]), random.choice([2, np.inf], ROWS), 1)
    lower, penalty = (random.random(ROWS) < 0.8) * 1, sign * 15
    model = cgcore.Model(lower, upper, maximize)
    stated = []
    for kind in kinds:
        if kind == "own":  # it knows nothing of originals, cuts or branches, so its columns are few and disjoint
            pricer = ListPricer(sign * np.array([6.0]), np.array([[1, 1, 0, 0, 0, 0]]), maximize)
            model.add_block(lambda request, pricer=pricer: pricer(request), max_count=1, feasibility_pricing=True)
            stated.append(Stated(None, 0, 1, [[(pricer.costs[0], pricer.entries[0])]]))
        else:
            stated.append(DRAW[kind](random, upper < 2))
            model.add(stated[-1].block, *stated[-1][1:3])
    slack_rows = np.flatnonzero(random.random(ROWS) < 0.7)
    model.add_variables((cgcore.Column(penalty, [row]) for row in slack_rows), upper=1, integer=True)
    groups = [(columns, *one[1:3]) for one in stated for columns in one.columns]
    groups += [([(penalty, entries_of([row]))], 0, 1) for row in slack_rows]
    costs = np.array([cost for columns, _, _ in groups for cost, _ in columns] + [0])
    entries = np.array([entries for columns, _, _ in groups for _, entries in columns] + [[0] * ROWS]).T
    owners = np.append(np.repeat(np.arange(len(groups)), [len(group[0]) for group in groups]), -1)
    rows = [
        LinearConstraint(entries, lower, upper),
        LinearConstraint(owners == np.arange(len(groups))[:, None], *np.array([group[1:] for group in groups]).T),
    ]
    found = milp(
        sign * costs,
        constraints=rows,
        bounds=Bounds(0, 9),
        integrality=1,
        options={"mip_rel_gap": 0, "presolve": False},
    )
    return model, stated, None if found.status else sign * found.fun


DRAW = {"paths": draw_paths, "knapsack": draw_knapsack, "mip": draw_mip}
MIXES = [
    "paths",
    "paths paths",
    "knapsack",
    "knapsack knapsack",
    "mip",
    "mip mip",
    "paths knapsack mip",
    "own paths",
    "own knapsack",
]


def check(mix, seed):
    model, stated, best = draw(seed, mix.split())
    result = cgcore.solve_integer(model, max_iterations=5000)
    sign = -1 if model.maximize else 1
    if best is None:
        assert result.status in ("infeasible", "unproven") and result.objective is None, seed
    else:
        assert result.bound is None or sign * result.bound <= sign * best + 1e-9, seed
        assert result.objective is None or sign * result.objective >= sign * best - 1e-9, seed
    if result.objective is not None:
        total = model.variables.costs @ result.variable_values + sum(
            column.cost * value
            for column, value in result.used
            if not len(column.originals) and "own" in mix and column.block == 0
        )
        for block, *_ in stated:
            if isinstance(block, Mip):
                total += sum(block._model.costs @ point * value for point, value in block.solutions(result))
            elif block is not None:
                total += sum(
                    one.cost * one.value
                    for one in (block.paths if isinstance(block, Paths) else block.fillings)(result)
                )
        assert total == pytest.approx(result.objective), seed
    return result.status == "infeasible" or (result.status == "optimal" and result.objective == pytest.approx(best))


@pytest.mark.parametrize(
    "seeds", [range(15), pytest.param(range(15, 300), marks=pytest.mark.sweep)], ids=["few", "many"]
)
@pytest.mark.parametrize("mix", MIXES)
def test_the_optimum_is_that_of_a_mip_over_all_columns(mix, seeds):
    proved = [check(mix, seed) for seed in seeds]
    # No rule is complete for alike knapsacks beside other blocks, or for alike paths on rows that allow repeats.
    assert np.mean(proved) >= (1 if mix.startswith("mip") else 0.9)


def triangle():
    return Paths([0, 0, 1, 1, 2], [1, 2, 2, 3, 3], [1, 4, 1, 5, 1], covers=[-1, 0, 1, -1])


def test_decimals_are_exact_and_paths_come_back():
    block, model = triangle(), cgcore.Model([1, 1], [1, 1])
    model.add(block)
    block.add_resource([0.1, 0, 0.2, 0, 0], at_most=0.3)
    assert block.paths(cgcore.solve_integer(model)) == [([0, 1, 2, 3], [0, 2, 4], 3, 1)]
    block.add_resource([0, 0, 1, 0, 0], at_most=0.999)
    assert [path.nodes for path in block.paths(cgcore.solve_integer(model))] == [[0, 1, 3], [0, 2, 3]]


def test_a_resource_that_cannot_bind_is_dropped():
    block, model = triangle(), cgcore.Model([1, 1], [1, 1])
    block.add_resource(1, at_most=3, at_least=2)
    block.add_resource(7, at_most=14)
    model.add(block)
    (graph,) = model._assembled()._groups[0].pricer.graphs
    assert graph.layout.use.shape[1] == 1
    assert cgcore.solve(model).objective == pytest.approx(11)


def test_a_mip_from_highspy_with_continuous_variables():
    """A lot of 3 to 5 units costs 4 and 1 a unit; 7 units need two."""
    highs = highspy.Highs()
    amount, setup = highs.addVariable(obj=1), highs.addBinary(obj=4)
    highs.addConstrs(amount <= 5 * setup, amount >= 3 * setup)
    lots, model = Mip.from_highs(highs, covers=[0, -1]), cgcore.Model([7], [7])
    model.add(lots, max_count=4)
    result = cgcore.solve_integer(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(15))
    assert sum(point * value for point, value in lots.solutions(result)) == pytest.approx([7, 2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cgcore.Model([1]).add(triangle()), "covers row 1, but the model has 1 rows"),
        (lambda: cgcore.Model([1]).add(lambda request: None), "add_block"),
        (lambda: triangle().add_resource(1), "needs at_most"),
        (lambda: triangle().add_resource(-1, at_most=3), "use must be at least 0"),
        (lambda: triangle().paths(cgcore.Result(status="optimal")), "in no model"),
        (lambda: Knapsack([1, 2], [3, 4, 5], [[1, 2], [3, 4]]), "disagree"),
        (lambda: Mip([1], [[1]], upper=1), "covers or entries"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(cgcore.InputError, match=message):
        make()


def test_a_cycle_that_nothing_limits_is_refused():
    model = cgcore.Model([1])
    model.add(Paths([0, 1, 2, 2], [1, 2, 1, 3], -1, covers=[-1, 0, -1, -1]))
    with pytest.raises(cgcore.InputError, match="a cycle of the graph"):
        cgcore.solve(model)
