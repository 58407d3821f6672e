"""`Knapsack`: a block that the user states by weights and a capacity."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cgcore.blocks._assembly import Block, Brought, Member
from cgcore.blocks._knapsack_pricer import FillingPricer, KnapsackData, knapsack_rules
from cgcore.errors import InputError, SolutionError
from cgcore.model import MAX_MAGNITUDE, Model
from cgcore.result import Result
from cgcore.toolkit import Flags, Floats, Ints, checks, to_integers

_MAX_COPIES = 2**31 - 1


class Filling(NamedTuple):
    """A knapsack of a result: which one, its items (each as often as it is packed), its cost, and how often the result
    uses this filling."""

    knapsack: int
    items: list[int]
    cost: float
    value: float


class Knapsack(Block):
    """The ways to fill a knapsack, or each of many. A filling is a column; the empty one is too.

    weights:    of each item; decimals are exact. For many knapsacks it may have an array row for each.
    capacity:   one number, or one for each of many knapsacks. `Model.add` then takes counts for each.
    costs:      of packing an item, shaped like `weights` or one number for all; profits in a maximisation.
    covers:     for each item, the model's row in which a packed copy counts 1, or -1. By default item k covers row k.
    copies:     how often a filling may hold each item.
    fixed_cost: of using a knapsack, one number or one for each.
    counts_in:  a row in which each knapsack that is used counts 1, one for all or one for each; -1 for none.
    conflicts:  pairs of items that no filling may hold together.

    With n items, original variable `originals[k * (n + 1) + i]` counts item i in knapsack k, and i = n the knapsack.
    """

    _rank = 1

    def __init__(
        self,
        weights: ArrayLike,
        capacity: ArrayLike,
        costs: ArrayLike = 0.0,
        *,
        covers: ArrayLike | None = None,
        copies: ArrayLike = 1,
        fixed_cost: ArrayLike = 0.0,
        counts_in: ArrayLike = -1,
        conflicts: ArrayLike = (),
    ) -> None:
        by_item = [_array(*pair) for pair in ((weights, "weights"), (costs, "costs"), (copies, "copies"))]
        by_knapsack = [
            _array(*pair) for pair in ((capacity, "capacity"), (fixed_cost, "fixed_cost"), (counts_in, "counts_in"))
        ]
        if not by_item[0].ndim or not by_item[0].size or any(part.ndim > 1 for part in by_knapsack):
            raise InputError("weights needs an entry for each item; capacity, fixed_cost and counts_in one a knapsack")
        try:
            tables = np.broadcast_arrays(*by_item, *(np.reshape(part, (-1, 1)) for part in by_knapsack))
        except ValueError:
            raise InputError("the arguments disagree on the number of items or of knapsacks") from None
        shape, money = tables[0].shape, {"low": -MAX_MAGNITUDE, "high": MAX_MAGNITUDE}
        checks.integer(shape[0], "the number of knapsacks", low=1)
        sizes, room = (
            checks.floats(tables[0], "weights", shape, low=0),
            checks.floats(tables[3][:, 0], "capacity", low=0),
        )
        _, (sizes_in_units, room_in_units) = to_integers("the weights and capacities", sizes, room)
        self._data = KnapsackData(
            sizes_in_units,
            room_in_units,
            checks.floats(tables[1], "costs", shape, **money).copy(),  # type: ignore[arg-type]
            checks.integers(tables[2], "copies", shape, low=0, high=_MAX_COPIES),
            np.arange(shape[1]) if covers is None else checks.integers(covers, "covers", shape[1:], low=-1).copy(),
            checks.floats(tables[4][:, 0], "fixed_cost", **money).copy(),  # type: ignore[arg-type]
            checks.integers(tables[5][:, 0], "counts_in", low=-1),
            checks.integers(conflicts, "conflicts", (None, 2), low=0, high=shape[1] - 1).copy(),
        )

    def fillings(self, result: Result) -> list[Filling]:
        """This block's fillings in a result; none if it has no solution."""
        width, found = len(self._data.covers) + 1, []
        for column, value in zip(*self._own(result), strict=True):
            items = np.repeat(column.originals[:-1] % width, column.original_values[:-1].astype(np.int64))
            found.append(Filling(int(column.originals[-1]) // width, items.tolist(), column.cost, float(value)))
        return sorted(found)

    def _size(self) -> tuple[int, int]:
        knapsacks, items = self._data.costs.shape
        return knapsacks * (items + 1), knapsacks

    def _rows(self) -> Ints:
        return np.concatenate((self._data.covers, self._data.counts_in))

    def _costs(self) -> Floats:
        return np.append(self._data.costs, self._data.fixed_costs)

    def _stated(self, block: int, originals: Ints, values: Floats) -> tuple[Floats, Ints, Floats]:
        data = self._data
        *packed, used = np.bincount(originals % (len(data.covers) + 1), values, len(data.covers) + 1).tolist()
        counts = np.array(packed)
        if used != 1 or (originals // (len(counts) + 1) != block).any() or (counts != np.rint(counts).clip(0)).any():
            raise SolutionError("a column's originals are no filling of its knapsack")
        one, other = data.conflicts.T
        if (counts > data.copies[block]).any() or ((counts[one] > 0) & (counts[other] > (one == other))).any():
            raise SolutionError("a filling holds too many copies of an item, or items in conflict")
        if (
            sum(int(data.weights[block, item]) * int(counts[item]) for item in np.flatnonzero(counts))
            > data.capacities[block]
        ):
            raise SolutionError("a filling is over its capacity")
        costs = np.append(data.costs[block] * counts, data.fixed_costs[block])
        return costs, np.append(data.covers, data.counts_in[block]), np.append(counts, 1)

    @classmethod
    def _join(cls, model: Model, members: list[Member], at_most_once: Flags, *, alone: bool) -> Brought:
        pricers = []
        for block, fewest, most in members:
            data = block._data
            pricer = FillingPricer(data, block.originals.start, model.block_count, model.originals, model.maximize)
            cheapest = data.fixed_costs + (np.minimum(data.costs, 0) * data.copies).sum(axis=1)
            least = np.where(cheapest > 0, cheapest, -np.inf)
            model.add_blocks(pricer, len(data.capacities), fewest, most, least, feasibility_pricing=True)
            pricers.append((pricer, most))
        return Brought(lambda: knapsack_rules(model, pricers, at_most_once, alone))


def _array(values: Any, name: str) -> Floats:
    try:
        dimensions = min(2, np.ndim(values))
    except ValueError:
        dimensions = 1
    return checks.floats(values, name, (None,) * dimensions) if dimensions else np.array(checks.number(values, name))
