"""Rank-1 cuts, and pricing, fixing and enumeration under them, against lists of all paths."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgcore import Columns, Request
from cgcore.blocks.paths._network import Network, Steps
from cgcore.blocks.paths._rank_one import Memory, RankOneCut, packed, violated_rank_one_cuts
from cgcore.blocks.paths._spaces import Graph, Table
from cgcore.kernels._label_search import ANY_LABELS, DIRECTIONS, Preference, Prices, Room
from cgcore.kernels.labeling import PathGraph
from tests.small_graphs import Case, listed

seeds = st.integers(0, 2**32)
UNLIMITED = math.inf, ANY_LABELS


def entry(cut, rows):
    """By the definition; `rows` has -1 for a node without a row."""
    total, remainder, numerators = 0, 0, dict(cut.terms)
    for before, row in itertools.pairwise([-1, *rows]):
        if row >= 0 and cut.members is not None:
            lacks_arc = len(cut.pairs) and before >= 0 and before * cut.steps.row_count + row not in cut.pairs
            remainder = 0 if row not in cut.members or lacks_arc else remainder
        whole, remainder = divmod(remainder + numerators.get(row, 0), cut.denominator)
        total += whole
    return total


def random_cut(random, steps, rows):
    denominator = int(random.integers(2, 6))
    own = sorted(random.permutation(rows)[: random.integers(1, 6)].tolist())
    terms = tuple((row, int(random.integers(1, denominator))) for row in own)
    if (memory := random.choice(list(Memory))) == Memory.FULL:
        return RankOneCut(steps, terms, denominator)
    members = np.union1d(own, rows[random.random(len(rows)) < 0.4]).astype(np.int32)
    if memory == Memory.NODES:
        return RankOneCut(steps, terms, denominator, members)
    linked = np.triu(random.random((len(members), len(members))) < 0.6) | np.eye(len(members), dtype=bool)
    pairs = (members[:, None] * steps.row_count + members)[linked | linked.T]
    return RankOneCut(steps, terms, denominator, members, pairs.astype(np.int32))


def columns_of(paths):
    starts = np.cumsum([0, *map(len, paths)])
    originals = np.array([arc for path in paths for arc in path], np.int32)
    return Columns(np.zeros(len(paths)), np.zeros(len(paths) + 1, int), [], original_starts=starts, originals=originals)


class CutCase(Case):
    def __post_init__(self):
        super().__post_init__()
        self.network = Network(self.graph, self.costs, np.arange(len(self.tails), dtype=np.int32))
        self.steps, self.space = Steps([self.network], len(self.tails)), Graph.of(self.network)
        count = self.random.choice([1, 4, 50])
        self.cuts = tuple(random_cut(self.random, self.steps, 37 * np.arange(5)) for _ in range(count))
        self.entries = {path: [entry(cut, self.rows_of(path)) for cut in self.cuts] for path in self.paths}

    def rows_of(self, path):
        return self.rows[self.heads[list(path)]].tolist()

    def prices(self):
        duals, values = self.values()
        charges = self.random.integers(0, 5, len(self.cuts)) / (1 if len(self.cuts) < 10 else 8)
        values = {path: value + charges @ self.entries[path] for path, value in values.items()}
        return Prices(self.costs, duals, (packed(self.cuts), charges)), values


@settings(max_examples=100)
@given(seeds)
def test_entries_and_pricing_in_every_direction(seed):
    case = CutCase(seed)
    if case.paths:
        columns, weights = columns_of(case.paths), case.random.integers(-1, 3, len(case.cuts)).astype(float)
        expected = np.array([case.entries[path] for path in case.paths])
        assert (RankOneCut.entries(case.cuts, columns) == expected).all()
        assert (RankOneCut.charges(case.cuts, weights, columns) == expected @ weights).all()
    for direction in DIRECTIONS:
        (prices, values), below = case.prices(), case.random.choice([math.inf, 0, -8])
        found = case.space.labeling.exactly(prices, below, 4, *UNLIMITED, direction)
        assert (found.exact, found.bound) == (True, min([below, *values.values()]))
        guessed = case.space.labeling.heuristically(prices, below, 4, *UNLIMITED, direction)
        assert all(values[path] == value < below for path, value in listed(found) + listed(guessed))


@settings(max_examples=100)
@given(seeds, st.integers(-10, 20))
def test_fixing_enumeration_and_scans_under_cuts_and_tags(seed, below):
    case = CutCase(seed)
    prices, values = case.prices()
    ranks = case.random.integers(0, 9, len(case.tails)).astype(float) if seed % 2 else np.minimum(case.costs, 99)
    tags = (case.random.random(len(case.tails)) < 0.1 * (seed % 3)).astype(np.uint64)

    def name(path):
        return tuple(sorted(row for row in case.rows_of(path) if row >= 0)), tags[list(path)].sum()

    best, used = {}, np.zeros(len(case.tails), bool)
    for path in (path for path, value in values.items() if value < below):
        used[list(path)] = True
        if len(set(rows := name(path)[0])) == len(rows):
            best[name(path)] = min(best.get(name(path), math.inf), ranks[list(path)].sum())
    useless, found = case.space.labeling.paths_below(
        prices, Preference(ranks, tags), below, Room(999, 9999), *UNLIMITED
    )
    assert not (useless & used).any()
    assert case.near is None or (useless == ~used).all()
    assert all(values[path] == value < below for path, value in listed(found))
    assert sorted((name(path), ranks[list(path)].sum()) for path, _ in listed(found)) == sorted(best.items())

    (prices, values), table = case.prices(), Table.of(case.space, found)
    kept = {path for path, _ in listed(found) if values[path] < 0}
    scanned = table.search(prices, 0, Request([], max_columns=999), None)
    assert dict(listed(scanned)) == {path: values[path] for path in kept}
    assert scanned.bound == min([0, *scanned.values])
    columns = columns_of(case.paths)
    excluded = table.shrunk(prices, 0).excludes(columns.original_starts, columns.originals, case.steps)
    assert excluded.tolist() == [path not in kept for path in case.paths]


@pytest.mark.parametrize("memory", list(Memory))
@pytest.mark.parametrize("seed", range(8))
def test_separated_cuts_are_violated_and_valid_and_no_triple_is_missed(seed, memory):
    random, count = np.random.default_rng(seed), 7
    # An arc is named by its head, which is all that a cut reads.
    graph = PathGraph([0] * count, range(1, count + 1), [1] * count, [0] * (count + 2), [9] * (count + 2))
    steps = Steps([Network(graph, np.zeros(count), np.arange(count, dtype=np.int32))], count)
    paths = [tuple(random.choice(count, random.integers(2, 5), replace=seed % 2 == 0).tolist()) for _ in range(9)]
    values = random.uniform(0.2, 0.4, len(paths))
    cuts = violated_rank_one_cuts(steps, columns_of(paths), values, memory, count=10_000, tolerance=0.01)
    assert cuts
    for cut in cuts:
        entries = [entry(cut, path) for path in paths]
        assert entries == [entry(cut.with_full_memory(), path) for path in paths]
        assert values @ entries > cut.limit + 0.01
        for _ in range(20):
            parts = np.split(random.permutation(count), np.sort(random.integers(0, count, 2)))
            assert sum(entry(cut, part.tolist()) for part in parts) <= cut.limit
    found = {tuple(entry(cut, path) for path in paths) for cut in cuts}
    for rows in itertools.combinations(range(count), 3) if seed % 2 else ():
        entries = tuple(entry(RankOneCut(steps, tuple((row, 1) for row in rows), 2), path) for path in paths)
        assert values @ entries <= 1.01 or entries in found
