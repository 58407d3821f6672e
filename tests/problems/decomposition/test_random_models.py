"""Random block models against a direct solve, and against the convex hull of each block's listed points."""

import itertools

import highspy
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

import cgcore
from cgcore.decomposition import Decomposition
from cgcore.problems import Gap
from cgcore.testing import check_pricer


def draw(seed, kind):
    """`kind`: "lp" has free and unbounded variables; "integer" has small boxes; "mixed" has both sorts."""
    random = np.random.default_rng(seed)
    links, parts = random.integers(1, 4), []
    for _ in range(random.integers(1, 4)):
        size, rows = random.integers(1, 4), random.integers(1, 3)
        integer = random.random(size) < {"lp": 0, "mixed": 0.6, "integer": 1}[kind]
        lower = np.where(integer, -random.integers(0, 2, size), random.choice([0, 0, -2, -np.inf], size))
        upper = np.where(integer, random.integers(1, 3, size), random.choice([3, 5, np.inf], size))
        point = np.clip(random.integers(-1, 3, size), lower, upper)
        inner = random.choice([-3, -2, 1, 2, 3, 5], (rows, size))
        sides = random.choice(4, rows, p=[0.5, 0.3, 0.1, 0.1])
        low = np.where(sides == 0, -np.inf, inner @ point - (sides != 2) * random.integers(0, 3, rows))
        high = np.where(sides == 1, np.inf, inner @ point + (sides != 2) * random.integers(0, 3, rows))
        part = (
            random.integers(-6, 7, size),
            random.integers(-2, 4, (links, size)),
            inner,
            low,
            high,
            lower,
            upper,
            integer,
            point,
        )
        parts += [part] * random.choice([1, 1, 2, 3])
    costs, linking, inner, low, high, lower, upper, integer, point = zip(*parts, strict=True)
    costs, low, high, lower, upper, integer, point = map(
        np.concatenate, (costs, low, high, lower, upper, integer, point)
    )
    matrix = np.vstack((np.hstack(linking), sparse.block_diag(inner).toarray()))
    blocks = np.concatenate((np.full(links, -1), np.repeat(np.arange(len(parts)), [len(rows) for rows in inner])))
    if seed % 3 == 0:  # a variable of the linking rows alone, and one that the first and the last block share
        extra = np.zeros((len(matrix), 2))
        extra[:links] = random.integers(-2, 3, (links, 2))
        extra[[links, -1], 1] = 1
        matrix, costs, point = (
            np.hstack((matrix, extra)),
            np.append(costs, random.integers(-3, 4, 2)),
            np.append(point, [0, 0]),
        )
        lower, upper, integer = (
            np.append(lower, [-1, 0]),
            np.append(upper, [2, 1]),
            np.append(integer, [kind != "lp"] * 2),
        )
    activity = matrix[:links] @ point + random.integers(-4, 5, links) * (seed % 4 == 0)
    sides = random.integers(0, 3, links)
    low, high = (
        np.append(np.where(sides == 0, -np.inf, activity), low),
        np.append(np.where(sides == 1, np.inf, activity), high),
    )
    return Decomposition(costs, matrix, low, high, blocks, lower, upper, integer, bool(seed % 2), offset=seed % 5)


def direct(instance):
    def solve(costs):
        rows = LinearConstraint(instance.matrix, instance.row_lower, instance.row_upper)
        bounds = Bounds(instance.lower, instance.upper)
        return milp(
            costs,
            constraints=rows,
            bounds=bounds,
            integrality=instance.integer,
            options={"mip_rel_gap": 0, "presolve": False},
        )

    if solve(0 * instance.costs).status == 2:
        return "infeasible", None
    sign = -1 if instance.maximize else 1
    answer = solve(sign * instance.costs)
    return ("optimal", sign * answer.fun + instance.offset) if answer.status == 0 else ("unbounded", None)


def over_convex_hulls(instance):
    """The Dantzig-Wolfe bound of a pure integer model: x lies in the hull of each block's points."""
    matrix, count = instance.matrix.toarray(), len(instance.costs)
    hulls = []
    for block in set(instance.blocks.tolist()) - {-1}:
        rows = instance.blocks == block
        own = np.flatnonzero(matrix[rows].any(axis=0))
        grid = np.array(
            list(itertools.product(*(range(int(instance.lower[j]), int(instance.upper[j]) + 1) for j in own)))
        )
        activity = grid @ matrix[rows][:, own].T
        points = grid[((activity >= instance.row_lower[rows]) & (activity <= instance.row_upper[rows])).all(axis=1)]
        hulls.append((np.vstack((-np.eye(count)[own], np.zeros(count))), np.vstack((points.T, np.ones(len(points))))))
    weights = sparse.block_diag([points for _, points in hulls]).toarray()
    equalities = np.hstack((np.vstack([picked for picked, _ in hulls]), weights))
    ones = np.concatenate([np.arange(len(points)) == len(points) - 1 for _, points in hulls])
    rows, sides = np.vstack((matrix, -matrix)), np.concatenate((instance.row_upper, -instance.row_lower))
    rows, sign = np.pad(rows, ((0, 0), (0, weights.shape[1]))), -1 if instance.maximize else 1
    bounds = [*zip(instance.lower, instance.upper, strict=True), *[(0, None)] * weights.shape[1]]
    costs = np.pad(sign * instance.costs, (0, weights.shape[1]))
    answer = linprog(costs, rows[np.isfinite(sides)], sides[np.isfinite(sides)], equalities, ones, bounds)
    return ("optimal", sign * answer.fun + instance.offset) if answer.status == 0 else ("infeasible", None)


def assert_agrees(instance, result, expected, integer=False):
    status, value = expected
    assert result.status == status
    if status == "optimal":
        assert (result.objective, result.bound) == pytest.approx((value, value), rel=2e-6, abs=2e-6)
        assert instance.check(instance.solution(result), integer=integer) == pytest.approx(value, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("seed", range(60))
def test_linear_models(seed):
    instance = draw(seed, "lp")
    assert_agrees(
        instance, cgcore.solve(instance.model(), ["auto", "plain", "directional"][seed % 3]), direct(instance)
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_dantzig_wolfe_bound(seed):
    instance = draw(seed, "integer")
    assert_agrees(instance, cgcore.solve(instance.model()), over_convex_hulls(instance))


@pytest.mark.parametrize("kind", ["integer", "mixed"])
@pytest.mark.parametrize("seed", range(30))
def test_integer_optima(seed, kind):
    instance = draw(seed, kind)
    assert_agrees(instance, cgcore.solve_integer(instance.model(), max_nodes=2000), direct(instance), integer=True)


def bin_packing(sizes, capacity, bins, upper=1):
    """Variables go bin by bin: its items, then whether it is used."""
    own = sparse.block_diag([[[*sizes, -capacity]]] * bins)
    once = np.tile(np.eye(len(sizes), len(sizes) + 1), bins)
    lower, blocks = [1] * len(sizes) + [None] * bins, [-1] * len(sizes) + list(range(bins))
    costs = np.tile(np.arange(len(sizes) + 1) == len(sizes), bins)
    return Decomposition(
        costs, sparse.vstack((once, own)), lower, [1] * len(sizes) + [0] * bins, blocks, upper=upper, integer=True
    )


def test_identical_knapsacks_are_merged():
    instance = bin_packing([3, 5, 9], 16, 3)
    assert instance.structure().items() >= {"blocks": 3, "distinct_blocks": 1, "knapsack_blocks": 1}.items()
    check_pricer(instance.model(), trials=40)
    assert_agrees(instance, cgcore.solve(instance.model()), ("optimal", 1.5))


@pytest.mark.parametrize("as_knapsack", [True, False])
def test_merged_blocks_whose_sums_are_whole_but_cannot_be_dealt_out(as_knapsack):
    # Two odd cycles of pairs need 3 bins in the LP, with every sum whole, but 4 in truth.
    conflicts = [np.isin(np.arange(7), (one, other)) * 1.0 for one in range(3) for other in range(3, 6)]
    rows = [[1] * 6 + [-2], *conflicts] if not as_knapsack else [[4, 4, 4, 4, 4, 4, -9]]
    count = 5
    matrix = sparse.vstack((np.tile(np.eye(6, 7), count), sparse.block_diag([np.array(rows)] * count)))
    upper = [1] * 6 + ([0] + [1] * (len(rows) - 1)) * count
    blocks = [-1] * 6 + np.repeat(np.arange(count), len(rows)).tolist()
    instance = Decomposition(
        np.tile([0] * 6 + [1], count), matrix, [1] * 6 + [None] * (len(upper) - 6), upper, blocks, upper=1, integer=True
    )
    assert cgcore.solve(instance.model()).objective == pytest.approx(3)
    assert_agrees(instance, cgcore.solve_integer(instance.model()), direct(instance), integer=True)


def test_an_interior_integer_point_of_a_block():
    # Pricing at the root never yields the middle of the block, which the linking row needs.
    instance = Decomposition([1, 1.5, 1], [[1, 2, 3], [1, 1, 1]], [2, None], [2, 9], [-1, 0], integer=True)
    assert_agrees(instance, cgcore.solve_integer(instance.model()), ("optimal", 1.5), integer=True)


def test_a_structure_is_proposed():
    gap = Gap.generate(agents=3, jobs=12, seed=1)
    matrix = sparse.vstack((np.tile(np.eye(12), 3), sparse.block_diag([[w] for w in gap.weights])))
    instance = Decomposition(
        gap.costs.ravel(), matrix, [1] * 12 + [None] * 3, [1] * 12 + [*gap.capacities], upper=1, integer=True
    )
    assert instance.blocks.tolist() == [-1] * 12 + [0, 1, 2]
    assert cgcore.solve(instance.model()).objective == pytest.approx(cgcore.solve(gap.model()).objective)

    given = Decomposition.generate(blocks=6, variables=8)
    order = np.random.default_rng(0).permutation(len(given.blocks))
    shuffled = Decomposition(given.costs, given.matrix[order], None, given.row_upper[order], upper=1, integer=True)
    assert ((shuffled.blocks < 0) == (given.blocks[order] < 0)).all()
    assert shuffled.structure()["blocks"] == 6


def test_a_model_without_structure_says_so():
    with pytest.raises(cgcore.InputError, match="no block structure"):
        Decomposition(np.ones(8), np.random.default_rng(0).integers(1, 9, (6, 8)), np.ones(6))


def test_from_highspy():
    highs = highspy.Highs()
    highs.silent()
    x, y = highs.addIntegral(ub=4, name="x"), highs.addIntegral(ub=4, name="y")
    for row in (x + y <= 3.5, 2 * x <= 5, 2 * y <= 3):
        highs.addConstr(row)
    highs.maximize(3 * x + 2 * y + 10)
    instance = Decomposition.from_highs(highs, [-1, 0, 1])
    result = cgcore.solve_integer(instance.model())
    assert result.objective == highs.getObjectiveValue() == 18
    assert instance.solution(result).variables == {"x": 2, "y": 1}


@pytest.mark.parametrize(
    "change",
    [
        {"costs": [1, np.nan]},
        {"matrix": [[1, 2, 3]]},
        {"blocks": [0, 0]},
        {"blocks": [-2]},
        {"lower": 3, "upper": 2},
        {"variable_names": ["x", "x"]},
        {"matrix": {"starts": [0, 9], "variables": [0], "values": [1]}},
    ],
)
def test_bad_input(change):
    with pytest.raises(cgcore.InputError):
        Decomposition(**{"costs": [1, 1], "matrix": [[1, 1]], "row_lower": [1], "blocks": [0]} | change)
