"""Branch-cut-and-price on random networks, against a MIP over all their elementary paths."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import cgcore
from cgcore.blocks.paths import Arcs, _relaxation, path_rules
from cgcore.blocks.paths._branching import _hierarchy
from cgcore.blocks.paths._network import ArcEntries, Network, progress_resource
from cgcore.blocks.paths._pricer import RoutePricer
from cgcore.blocks.paths._relaxation import PathRelaxation
from cgcore.formats import read
from cgcore.integer import _cuts
from cgcore.kernels.labeling import PathGraph
from cgcore.problems.cvrp import Cvrp

SITES, CAPACITY = 9, 9


class Networks:
    """Model row 0 is a budget that arcs draw on, and the sites follow in reverse."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.maximize, self.optional, self.acyclic, self.has_budget = (random.random(4) < 0.35).tolist()
        self.symmetric = not self.acyclic and not self.has_budget and random.random() < 0.6
        self.demands, self.rows = random.integers(2, 5, SITES), np.arange(SITES, 0, -1)
        self.networks, self.paths, self.limits = [], [], random.integers(2, 6, random.integers(1, 3))
        self.limits[0] += 2
        for _ in self.limits:
            self.add_block()

    def add_block(self):
        random, first = self.random, sum(len(network.costs) for network in self.networks)
        rows = np.array([-1, *range(SITES), *[-1] * (1 + (not self.symmetric and random.random() < 0.4))])
        sink, loads = len(rows) - 1, np.append(self.demands, 0)[rows]
        self.mirror = np.array([sink, *range(1, sink), 0])
        present, costs = random.random((len(rows),) * 2) < 0.6, random.integers(1, 30, (len(rows),) * 2)
        present[0] = present[:, sink] = True
        costs[0] += 40
        if self.symmetric:
            image = np.ix_(self.mirror, self.mirror)
            present, costs = present & present[image].T, costs + costs[image].T
        np.fill_diagonal(present, False)
        present[:, 0] = present[sink] = False
        tails, heads = np.nonzero(np.triu(present) if self.acyclic else present)
        costs = (costs[tails, heads] - 25.0 * self.optional * (1 + self.symmetric)) * (-1 if self.maximize else 1)
        use, upper, at_least = [loads[tails] + loads[heads]], [2 * CAPACITY], [random.choice([0, 0, 12])]
        if self.acyclic:
            depths, limit = progress_resource(tails, heads, rows)
            use, upper, at_least = [depths, *use], [limit, *upper], [0, *at_least]
        graph = PathGraph(
            *(tails, heads, np.column_stack(use), np.zeros((len(rows), len(use))), np.tile(upper, (len(rows), 1))),
            at_least=at_least,
            rows=rows,
            neighbours=[[]] * SITES,
            mirror=self.mirror,
        )
        draws = random.integers(0, 3, len(tails)) * self.has_budget
        drawing = np.flatnonzero(draws)
        entries = ArcEntries(np.cumsum([0, *(draws > 0)]), np.zeros(len(drawing), np.int32), draws[drawing] * 1.0)
        originals = np.arange(first, first + len(tails), dtype=np.int32)
        self.networks.append(Network(graph, costs, originals, entries if self.has_budget else None))

        def walk(node, visited, arcs):
            load = self.demands[visited].sum()
            if node == sink and 2 * load >= at_least[-1]:
                self.paths.append((len(self.networks) - 1, costs[arcs].sum(), visited, draws[arcs].sum()))
            for arc in np.flatnonzero((tails == node) & (load + loads[heads] <= CAPACITY)).tolist():
                if (row := rows[heads[arc]]) not in visited:
                    walk(heads[arc], visited + [row] * int(row >= 0), [*arcs, arc])

        walk(0, [], [])

    @property
    def row_bounds(self):
        return [0] + [int(not self.optional)] * SITES, [9] + [1] * SITES

    def model(self):
        count = sum(len(network.costs) for network in self.networks)
        pricer = RoutePricer(self.networks, count, rows=self.rows, maximize=self.maximize)
        arcs = Arcs(pricer, self.mirror if self.symmetric else None, partition=not self.optional)
        rules = path_rules(arcs, loads=(np.append(0, self.demands), CAPACITY))
        model = cgcore.Model(*self.row_bounds, maximize=self.maximize, originals=count, integer_rules=rules)
        model.add_blocks(pricer, len(self.limits), 0, self.limits, feasibility_pricing=True)
        return model

    def optimum(self):
        best, sign = {}, -1 if self.maximize else 1
        for block, cost, visited, draw in self.paths:
            name = block, frozenset(visited), draw
            best[name] = min(best.get(name, math.inf), sign * cost)
        matrix, (lower, upper) = np.zeros((1 + SITES + len(self.limits), len(best))), self.row_bounds
        for place, (block, visited, draw) in enumerate(best):
            matrix[[*self.rows[list(visited)], 1 + SITES + block], place], matrix[0, place] = 1, draw
        rows = LinearConstraint(matrix, [*lower, *0 * self.limits], [*upper, *self.limits])
        found = milp(list(best.values()), constraints=rows, integrality=1, options={"mip_rel_gap": 0})
        return sign * found.fun if found.success else None


def hold_back(monkeypatch, way):
    """Small models end at the root's first enumeration, unless some of the means are withheld."""
    if way == "labels only":
        monkeypatch.setattr(PathRelaxation, "_halves_allowed", lambda *_: 0)
    if way == "tables below branches":
        monkeypatch.setattr(PathRelaxation, "_halves_allowed", lambda _, round_, fixing: 9999 * bool(fixing.branches))
    if way in ("tables below branches", "branches on tables"):
        monkeypatch.setattr(_cuts, "_ROOT_ROUNDS", 0)
        monkeypatch.setattr(_cuts, "_NODE_ROUNDS", 0)
    if way == "rounds taken back":
        monkeypatch.setattr(_relaxation, "_HARMLESS_LABELS", 1)
        monkeypatch.setattr(_relaxation, "_TOLERATED_GROWTH", 1)


WAYS = ("all means", "labels only", "tables below branches", "branches on tables", "rounds taken back")


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(10, 200))]
)
def test_the_optimum_is_that_of_a_mip_over_all_paths(seed):
    case = Networks(seed)
    model, optimum = case.model(), case.optimum()
    relaxed = cgcore.solve(model).objective
    for way in WAYS:
        with pytest.MonkeyPatch.context() as monkeypatch:
            hold_back(monkeypatch, way)
            result = cgcore.solve_integer(model)
        assert result.status == ("infeasible" if optimum is None else "optimal"), way
        assert result.objective == pytest.approx(optimum), way
    assert cgcore.solve(model).objective == pytest.approx(relaxed)


def test_clusters_merge_the_nearest_on_average_first():
    points = np.array([0.0, 1, 10, 12, 15, 40])
    clusters = _hierarchy(np.abs(points[:, None] - points))
    expected = [[0, 1], [2, 3], [2, 3, 4], [0, 1, 2, 3, 4], [0, 1, 2, 3, 4, 5]]
    assert sorted(np.flatnonzero(cluster).tolist() for cluster in clusters) == sorted(expected)


def test_a_roomy_van_drives_the_shortest_tour_of_two_villages():
    """On a line, no tour is shorter than twice the way to the farthest stop."""
    places = [0, *range(50, 57), *range(300, 307)]
    instance = Cvrp([0] + [1] * 14, capacity=1000, coordinates=[[place, 0] for place in places])
    result = cgcore.solve_integer(instance.model(), max_iterations=1000)
    assert (result.status, result.objective) == ("optimal", 2 * 306)


@pytest.mark.parametrize(
    ("name", "vehicles", "optimum"),
    [("B-n45-k6", 6, 678), pytest.param("B-n68-k9", 9, 1272, marks=pytest.mark.sweep)],
)
def test_published_optima_are_proved(data, name, vehicles, optimum):
    result = cgcore.solve_integer(read("cvrp", data / f"cvrp/{name}.vrp", vehicles=vehicles).model())
    assert (result.status, result.objective) == ("optimal", optimum)
