"""From the graphs that users state to the networks of branch-cut-and-price."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from cgcore.blocks._assembly import Brought, Member
from cgcore.blocks.paths._arcs import Arcs
from cgcore.blocks.paths._network import ArcEntries, Network, progress_resource
from cgcore.blocks.paths._pricer import RoutePricer
from cgcore.blocks.paths._rank_one import RankOneCut
from cgcore.blocks.paths._rules import path_rules
from cgcore.errors import InputError
from cgcore.integer import Rules
from cgcore.kernels.labeling import PathGraph
from cgcore.methods import CleanUp, Method
from cgcore.model import Model
from cgcore.stabilization import Wentges
from cgcore.toolkit import MAX_PLACES, Flags, Floats, Ints, decimal_places, gather_segments

# A path remembers a row while it is among this many nearest of every row that it visits.
_NEIGHBOURS = 8
_MAX_UNITS = 2**48
# Columns in a round, over all blocks and at least for each.
_COLUMNS, _COLUMNS_A_BLOCK = 100, 5


class Resource(NamedTuple):
    use: Floats
    earliest: Floats
    latest: Floats
    least: float
    most: float


class Digraph(NamedTuple):
    tails: Ints
    heads: Ints
    costs: Floats
    rows: Ints
    arc_rows: Ints
    source: int
    sink: int
    resources: list[Resource]


def join_paths(model: Model, members: list[Member], graphs: list[Digraph], at_most_once: Flags, alone: bool) -> Brought:
    """All graphs of a model go to one pricer, since cuts span them."""
    covered = np.concatenate([rows for graph in graphs for rows in (graph.rows, graph.arc_rows)])
    rows = np.intersect1d(covered, np.flatnonzero(at_most_once))
    places = np.full(model.row_count + 1, -1)  # the last serves the row -1
    places[rows] = np.arange(len(rows))
    networks = [_network(graph, m.block.originals.start, places) for graph, m in zip(graphs, members, strict=True)]
    pricer = RoutePricer(networks, model.originals, rows=rows, maximize=model.maximize)
    fewest, most = (np.concatenate(limits) for limits in zip(*(member[1:] for member in members), strict=True))
    # A user's pricer may yet give a column that takes away from a row, which counts and cuts would hide.
    is_known = not model.block_count
    model._single_rows = frozenset(rows.tolist())
    visits = [is_known * _fewest_visits(network) for network in networks]
    # A count that the rows imply gives a bound in every round.
    most = np.maximum(fewest, np.minimum(most, [len(rows) // count if count else math.inf for count in visits]))
    model.add_blocks(pricer, len(networks), fewest, most, feasibility_pricing=True)

    def rules() -> Rules:
        others = np.concatenate(
            [model.variables.rows, *(network.entries.rows for network in networks if network.entries)]
        )
        exact = alone and not model.start_column_count and not np.isin(rows, others).any()
        arcs = Arcs(pricer, partition=bool(exact and (model.row_lower[rows] > 0).all()))
        by_row = np.concatenate([_first_entry_rows(network) for network in networks])
        keys = np.where(by_row < 0, -1, by_row * len(networks) + arcs.blocks)
        made = path_rules(arcs, branching=[arcs.on_sums(lambda: keys)] if (keys >= 0).any() else [])
        return made if is_known else dataclasses.replace(made, relaxation=None)  # type: ignore[call-arg]

    columns = max(_COLUMNS_A_BLOCK, _COLUMNS // len(networks))
    return Brought(
        rules, Method(stabilizers=[Wentges()], columns=columns, heuristic_pricing=True, clean_up=CleanUp()), RankOneCut
    )


def _first_entry_rows(network: Network) -> Ints:
    if network.entries is None:
        return np.full(len(network.costs), -1)
    starts, rows, _ = network.entries
    return np.where(np.diff(starts) > 0, np.append(rows, -1)[starts[:-1]], -1).astype(np.int64)


def _fewest_visits(network: Network) -> int:
    """1 if every path is seen to visit a row that is covered at most once, and else 0."""
    graph = network.graph
    return int(
        (graph.rows[graph.heads[graph.tails == graph.source]] >= 0).all()
        or (graph.rows[graph.tails[graph.heads == graph.sink]] >= 0).all()
    )


def _network(given: Digraph, first_original: int, places: Ints) -> Network:
    """The source becomes node 0 and the sink the last, and a node in its middle carries an arc's row."""
    nodes, count = len(given.rows), len(given.tails)
    usable = ((given.heads != given.source) & (given.tails != given.sink)) | (given.source == given.sink)
    halves = count + np.cumsum(given.arc_rows >= 0) - 1
    split = np.flatnonzero(usable & (places[given.arc_rows] >= 0))
    arcs, middles, sink = np.flatnonzero(usable), 1 + nodes + np.arange(len(split)), 1 + nodes + len(split)
    tails = np.where(given.tails == given.source, 0, given.tails + 1)
    heads = np.where(given.heads == given.sink, sink, given.heads + 1)
    first_heads = heads.copy()
    first_heads[split] = middles
    tails, heads = np.append(tails[arcs], middles), np.append(first_heads[arcs], heads[split])
    rows = np.concatenate(([-1], places[given.rows], places[given.arc_rows[split]], [-1]))
    rows[[1 + given.source, 1 + given.sink]] = -1  # those nodes have no arcs any more

    def on_first_halves(values: Floats) -> Floats:
        return np.append(values[arcs], np.zeros(len(split)))

    ends, is_end = given.heads[arcs], given.heads[arcs] == given.sink
    entry_rows = np.column_stack(
        (
            np.where((places[given.rows[ends]] < 0) | is_end, given.rows[ends], -1),
            np.where(places[given.arc_rows[arcs]] < 0, given.arc_rows[arcs], -1),
            np.where((tails[: len(arcs)] == 0) & (given.source != given.sink), given.rows[given.source], -1),
        )
    )
    starts = np.cumsum(np.concatenate(([0], (entry_rows >= 0).sum(axis=1), np.zeros(len(split), np.int64))))
    entries = (
        ArcEntries(starts, entry_rows[entry_rows >= 0].astype(np.int32), np.ones(starts[-1])) if starts[-1] else None
    )

    order = _topological_levels(tails, heads, sink + 1)
    limits = []
    for resource in given.resources:
        start = resource.earliest[given.source]
        earliest = np.concatenate(
            ([start], resource.earliest, np.full(len(split), start), [resource.earliest[given.sink]])
        )
        latest = np.concatenate(([start], resource.latest, np.full(len(split), np.inf), [resource.latest[given.sink]]))
        shifted = np.maximum(_since(start, earliest), 0), np.minimum(_since(start, latest), resource.most)
        own = Resource(on_first_halves(resource.use), *shifted, resource.least, resource.most)
        if order is None or _can_bind(own, tails, heads, order):
            limits.append(own)
    use, lower, upper, least = _in_units(limits, tails, heads, rows, order)
    # A node that cannot be reached in time loses its arcs.
    is_open = np.asarray((lower <= upper).all(axis=1))
    costs, row_count = on_first_halves(given.costs), int(places.max()) + 1
    use[~is_open[tails] | ~is_open[heads]] = upper.max(initial=0) + 1
    neighbours = (
        [[]] * row_count if order is not None else _nearest_rows(rows[tails], rows[heads], costs, use[:, 0], row_count)
    )
    graph = PathGraph(
        *(tails, heads, use, np.minimum(lower, upper.clip(0)), upper.clip(0)),
        at_least=least,
        rows=rows,
        row_count=row_count,
        neighbours=neighbours,
    )
    return Network(graph, costs, (first_original + np.append(arcs, halves[split])).astype(np.int32), entries)


def _since(start: float, times: Floats) -> Floats:
    """The differences of the decimals, not of the doubles that stand for them."""
    places = decimal_places([start], times[np.isfinite(times)])
    return times - start if places is None else np.round(times - start, places)


def _topological_levels(tails: Ints, heads: Ints, nodes: int) -> list[Ints] | None:
    """The arcs in groups, each of whose tails only earlier groups lead to; None if there is a cycle."""
    by_tail = np.argsort(tails, kind="stable")
    starts, waiting = np.searchsorted(tails[by_tail], np.arange(nodes + 1)), np.bincount(heads, minlength=nodes)
    levels, ready = [], np.flatnonzero(waiting == 0)
    while len(ready):
        levels.append(arcs := by_tail[gather_segments(starts, ready)[1]])
        np.subtract.at(waiting, heads[arcs], 1)
        ready = np.unique(heads[arcs][waiting[heads[arcs]] == 0])
    return None if waiting.any() else levels


def _extremes(resource: Resource, tails: Ints, heads: Ints, levels: list[Ints]) -> tuple[Floats, Floats]:
    """At each node of a graph without cycles: the least use of a path to it, and the most that a path has there."""
    least, most = np.full(len(resource.earliest), np.inf), np.full(len(resource.earliest), -np.inf)
    least[0] = most[0] = 0
    for arcs in levels:
        np.minimum.at(least, heads[arcs], least[tails[arcs]] + resource.use[arcs])
        np.maximum.at(
            most, heads[arcs], np.maximum(most[tails[arcs]] + resource.use[arcs], resource.earliest[heads[arcs]])
        )
    return least, most


def _can_bind(resource: Resource, tails: Ints, heads: Ints, levels: list[Ints]) -> bool:
    least, most = _extremes(resource, tails, heads, levels)
    return bool((most > resource.latest).any() or least[-1] < resource.least)


def _in_units(
    resources: list[Resource], tails: Ints, heads: Ints, rows: Ints, levels: list[Ints] | None
) -> tuple[Ints, Ints, Ints, Ints]:
    """The kernel's use, lower and upper limits, and least totals, with the resource that orders the search first."""
    parts = []
    entries = np.ones(len(rows)) if levels is not None else _most_entries(resources, tails, heads, rows)
    for resource in sorted(resources, key=lambda resource: levels is None and np.isinf(resource.latest[1:]).all()):
        if levels is not None:
            reach = _extremes(resource, tails, heads, levels)[1].max()
        else:  # no path needs more than the most expensive way into each node that it enters, from the latest start on
            ways_in = np.zeros(len(rows))
            np.maximum.at(ways_in, heads, resource.use)
            reach = resource.earliest.max() + ways_in @ entries
        latest = np.minimum(resource.latest, np.ceil(max(reach, resource.least)))
        numbers = resource.use, resource.earliest, latest, [resource.least]
        finest = min(
            MAX_PLACES, math.floor(math.log10(_MAX_UNITS / max(1, *(np.abs(part).max(initial=0) for part in numbers))))
        )
        places = decimal_places(*numbers)
        scale = 10.0 ** (finest if places is None else min(places, finest))
        use, least = _down(resource.use * scale), _down(np.array(resource.least * scale))
        if places is None or places > finest:  # rounding favours the path, so that bounds stay valid
            least = np.maximum(0, least - len(rows))
        unit = max(1, int(np.gcd.reduce(np.append(use, lower := _down(resource.earliest * scale)))))
        parts.append((use // unit, lower // unit, -_down(-latest * scale) // unit, -(-least // unit)))
    if levels is not None or not parts or not _orders_search(parts[0][0], tails, heads, len(rows)):
        use, limit = progress_resource(tails, heads, rows)
        progress = use, np.zeros(len(rows), np.int64), np.full(len(rows), limit), np.array(0)
        is_better = (
            _orders_search(use, tails, heads, len(rows)) if levels is None else not parts or not parts[0][0].all()
        )
        if not parts or is_better:
            parts.insert(0, progress)
    use, lower, upper, least = (np.stack(part, axis=-1) for part in zip(*parts, strict=True))
    return use, lower, upper, least


def _most_entries(resources: list[Resource], tails: Ints, heads: Ints, rows: Ints) -> Floats:
    """How often a path can enter each node: once with a row, and else once between two arcs that limit it."""
    limiting, count = rows[heads] >= 0, float(len(np.unique(rows[rows >= 0])))
    for resource in resources:
        # A limit at the sink holds on the whole way.
        latest = np.minimum(resource.latest, resource.latest[-1])
        limits = np.minimum(latest[heads], np.where(tails > 0, latest[tails], np.inf))
        if (own := np.isfinite(limits) & (resource.use > 0) & (tails > 0)).any() and not _orders_search(
            limiting.astype(np.int64), tails, heads, len(rows)
        ):
            limiting, count = limiting | own, count + 1 + max(0, limits[own].max()) // resource.use[own].min() + 1
    if not _orders_search(limiting.astype(np.int64), tails, heads, len(rows)):
        raise InputError("a cycle of the graph neither covers a row of at most 1 nor uses a limited resource")
    entries = np.where(rows >= 0, 1, count + 1)
    entries[-1] = 1
    return entries


def _orders_search(use: Ints, tails: Ints, heads: Ints, nodes: int) -> bool:
    """Whether every cycle uses some of it."""
    return _topological_levels(tails[use == 0], heads[use == 0], nodes) is not None


def _down(amounts: Floats) -> Ints:
    return np.floor(amounts + 4 * np.spacing(np.abs(amounts))).astype(np.int64)


def _nearest_rows(origins: Ints, goals: Ints, costs: Floats, use: Ints, count: int) -> list[list[int]]:
    """For each row, itself and those that are cheapest to go to and come back from."""
    between = (origins >= 0) & (goals >= 0) & (origins != goals)
    lengths = sum((part - part.min(initial=0)) / (np.ptp(part) or 1) for part in (costs, use.astype(np.float64)))
    ones, others = np.append(origins[between], goals[between]), np.append(goals[between], origins[between])
    nearest: list[dict[int, None]] = [{row: None} for row in range(count)]
    order = np.argsort(np.tile(np.asarray(lengths)[between], 2), kind="stable")
    for one, other in zip(ones[order].tolist(), others[order].tolist(), strict=True):
        if len(nearest[one]) < _NEIGHBOURS:
            nearest[one][other] = None
    return [list(rows) for rows in nearest]
