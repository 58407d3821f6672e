"""From a model with ready-made blocks to one with pricers and rules."""

from __future__ import annotations

import copy
import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from cgcore.columns import Columns
from cgcore.errors import InputError, PricerError, SolutionError
from cgcore.hints import Hints
from cgcore.integer import Node, OnOriginals, Rules
from cgcore.integer.rules import Solution
from cgcore.methods import Method
from cgcore.model import Model
from cgcore.pricing import Pricer
from cgcore.result import Result
from cgcore.toolkit import Flags, Floats, Ints, objective_step

# Two sums of the same terms differ by less than this share of those.
_SAME = 1e-11


class Member(NamedTuple):
    block: Any
    min_count: Floats
    max_count: Floats


class Brought(NamedTuple):
    """What the blocks of one kind bring: rules, a method if one suits them, and the class of their own rows."""

    rules: Callable[[], Rules]
    method: Method | None = None
    own_rows: type | None = None


class Block(ABC):
    """A ready-made block. It only holds data; each solve makes its own pricers."""

    # Kinds join a model in this order.
    _rank: ClassVar[int]
    _first: int | None = None

    @property
    def originals(self) -> range:
        """The numbers of its original variables, once a model has it; for `Solver.add_row` and branching rules."""
        if self._first is None:
            raise InputError("this block is in no model yet; see Model.add")
        return range(self._first, self._first + self._size()[0])

    @abstractmethod
    def _size(self) -> tuple[int, int]:
        """The number of its originals, and of its blocks."""

    @abstractmethod
    def _rows(self) -> Ints:
        """The rows in which its columns may have entries."""

    @abstractmethod
    def _costs(self) -> Floats | None:
        """The numbers of which each column's cost is a sum with integer weights; None if there are none."""

    @abstractmethod
    def _stated(self, block: int, originals: Ints, values: Floats) -> tuple[Floats, Ints, Floats]:
        """The cost's terms, rows and entries of the column with these originals; SolutionError if there is none.

        Blocks and originals count from its first, and a row of -1 is none.
        """

    def _negative_rows(self) -> Ints:
        return np.empty(0, np.int64)

    @classmethod
    @abstractmethod
    def _join(cls, model: Model, members: list[Member], at_most_once: Flags, *, alone: bool) -> Brought:
        """Add these blocks to the model. `alone` says that it has no other kind of block."""

    def _place(self, model: Model) -> tuple[int, int]:
        if (beyond := self._rows().max(initial=-1)) >= model.row_count:
            raise InputError(f"the block covers row {beyond}, but the model has {model.row_count} rows, from 0")
        if self._first not in (None, model.originals):
            raise InputError("this block has another place in another model; make a new one")
        self._first = model.originals
        return self._size()

    def _own(self, result: Result) -> tuple[Columns, Floats]:
        """Its columns in a result, with their originals counted from its first, and their values."""
        if not isinstance(result, Result):
            raise InputError(f"a Result is needed, not {type(result).__name__}")
        own, columns = self.originals, result.columns
        if columns is None or result.values is None:
            return Columns.of([]), np.empty(0)
        firsts = np.append(columns.originals, -1)[columns.original_starts[:-1]]
        mine = (
            (np.diff(columns.original_starts) > 0) & (firsts >= own.start) & (firsts < own.stop) & (columns.blocks >= 0)
        )
        chosen = columns.take(np.flatnonzero(mine))
        chosen.originals -= own.start
        return chosen, result.values[mine]

    def _assemble(self, model: Model) -> Model:
        return _assembled(model)


def _assembled(given: Model) -> Model:
    model, members = copy.copy(given), [Member(*placed) for placed in given._ready_made]
    model._ready_made, model._groups, own_groups = [], list(given._groups), len(given._groups)
    variables, at_most_once = given._all_variables(), _rows_covered_at_most_once(given, members)
    costs = [member.block._costs() for member in members]
    if model.objective_step is None and not own_groups and not given.start_column_count:
        has_steps = all(part is not None for part in costs) and not variables.columns.costs[~variables.integer].any()
        model.objective_step = objective_step(variables.columns.costs, *costs) if has_steps else None

    kinds, brought = sorted({type(m.block) for m in members}, key=lambda kind: kind._rank), []
    own_rows: list[type | None] = []
    for kind in kinds:
        mine = [member for member in members if type(member.block) is kind]
        brought.append(kind._join(model, mine, at_most_once, alone=len(kinds) == 1 and not own_groups))
        own_rows += [brought[-1].own_rows] * (len(model._groups) - own_groups - len(own_rows))
    if own_groups or len(kinds) > 1:
        foreign = {part.own_rows for part in brought if part.own_rows is not None}
        for at, (group, own) in enumerate(zip(model._groups, [None] * own_groups + own_rows, strict=True)):
            originals = given._own_originals if at < own_groups else model.originals
            concerns = partial(_concerning, originals, tuple(foreign - {own}))
            pricer = _Watched(group.pricer, at_most_once) if at < own_groups else group.pricer
            model._groups[at] = dataclasses.replace(group, pricer=pricer, concerns=concerns)
    if model.hints is None and len(kinds) == 1 and not own_groups:
        model.hints = Hints(method=brought[0].method)
    ordered = sorted(members, key=lambda member: member.block._rank)
    owners = [(member.block, own) for member in ordered for own in range(member.block._size()[1])]
    model._check_columns = partial(_check_columns, owners, given.block_count, bool(given.start_column_count))
    model.integer_rules = lambda: _combined([*(part.rules() for part in brought), _own_rules(given)])
    return model


def _check_columns(owners: list[tuple[Block, int]], first: int, has_given: bool, columns: Columns) -> None:
    """Hold a solution's columns against the blocks as they were stated, without their pricers."""
    for column in columns.take(np.flatnonzero(columns.blocks >= first)):
        if has_given and not len(column.originals):  # the user's start columns are believed
            continue
        block, own = owners[(column.block or 0) - first]
        originals = column.originals.astype(np.int64) - block.originals.start
        if ((originals < 0) | (originals >= len(block.originals))).any():
            raise SolutionError("a column has original variables of another block")
        costs, rows, entries = block._stated(own, originals, column.original_values)
        _, places = np.unique(np.append(rows[rows >= 0], column.rows), return_inverse=True)
        terms = np.append(entries[rows >= 0], -column.values)
        if (np.abs(np.bincount(places, terms)) > _SAME * (1 + np.bincount(places, np.abs(terms)))).any():
            raise SolutionError("a column has other entries than its block gives it")
        if abs(costs.sum() - column.cost) > _SAME * np.abs(costs).sum():
            raise SolutionError(f"a column costs {costs.sum():.12g} by its block, not {column.cost:.12g}")


def _rows_covered_at_most_once(model: Model, members: list[Member]) -> Flags:
    """The rows that a solution cannot cover twice: at most 1, with nothing known that takes away from them."""
    variables, once = model._all_variables(), model.row_upper < 2
    owners = np.repeat(np.arange(model.variable_count), np.diff(variables.columns.starts))
    values = variables.columns.values
    once[
        variables.columns.rows[
            (values < 0) & (variables.upper[owners] > 0) | (values > 0) & (variables.lower[owners] < 0)
        ]
    ] = False
    for member in members:
        once[member.block._negative_rows()] = False
    for columns in model._start_columns:
        once[columns.rows[columns.values < 0]] = False
    return once


class _Watched:
    """A user's pricer beside ready-made blocks, which rely on what the rows say."""

    def __init__(self, pricer: Pricer, at_most_once: Flags) -> None:
        self._pricer, self._at_most_once = pricer, at_most_once
        for ability in ("intersect", "best_in_family", "useless_originals", "list_columns"):
            if hasattr(pricer, ability):
                setattr(self, ability, getattr(pricer, ability))

    def __call__(self, request: Any) -> Any:
        answer = self._pricer(request)
        if isinstance(columns := getattr(answer, "columns", None), Columns):
            rows = columns.rows[(columns.values < 0) & (columns.rows < len(self._at_most_once))]
            for row in rows[self._at_most_once[rows]].tolist():
                raise PricerError(
                    f"a column has a negative entry in row {row}, but ready-made blocks take a row whose upper limit "
                    "is below 2 to be covered at most once; say otherwise with a start column that has such an entry"
                )
        return answer


def _concerning(originals: int, foreign_rows: tuple[type, ...], decisions: dict[str, Any]) -> dict[str, Any]:
    """Without what is about other blocks alone: their originals, and their rows, in which other columns have 0."""
    kept = dict(decisions)
    for name in kept.keys() & {"original_costs", "forbidden"}:
        if (own := kept.pop(name)[:originals]).any():
            kept[name] = own
    if row_duals := tuple(pair for pair in kept.pop("row_duals", ()) if not isinstance(pair[0], foreign_rows)):
        kept["row_duals"] = row_duals
    return kept


def _own_rules(model: Model) -> Rules:
    rules = model.integer_rules() if callable(model.integer_rules) else model.integer_rules or Rules()
    if not isinstance(rules, Rules):
        raise InputError("rules must be a cgcore.integer.Rules")
    if rules.whole_originals is not None:
        raise InputError("whole_originals cannot be used with ready-made blocks, whose columns may not be mixed")
    if rules.branching is None and model._own_originals:
        return dataclasses.replace(rules, branching=[OnOriginals(np.arange(model._own_originals)[:, None])])
    return rules


def _combined(parts: Sequence[Rules]) -> Rules:
    """The first part keeps its class. The last is the user's: its branching comes first, and its single fields win."""

    def all_of(name: str) -> list[Any]:
        return [given for part in parts if (given := getattr(part, name))]

    def cuts(node: Node) -> Iterable[Any]:
        return [cut for separate in all_of("cuts") for cut in separate(node)]

    def narrow(*arguments: Any) -> None:
        for tell in all_of("narrow"):
            tell(*arguments)

    def recombine(node: Node) -> Solution | None:
        # Each kind makes its own columns integer, and leaves the others as they are.
        for step in all_of("recombine"):
            if (solution := step(node)) is not None:
                node = Node(node.solver, node.result, Columns.of(solution[0]), np.asarray(solution[1], np.float64))
        return node.columns, node.values

    def repair(columns: Columns, values: Floats, variables: Floats) -> Solution | None:
        for step in all_of("repair"):
            if (solution := step(columns, values, variables)) is None:
                return None
            columns, values, variables = solution[0], solution[1], solution[2] if len(solution) == 3 else variables
        return columns, values, variables

    joint = {"cuts": cuts, "narrow": narrow, "recombine": recombine, "repair": repair}
    single = ("heuristic", "search", "second_solver", "check", "method", "max_listed")
    fields: dict[str, Any] = {name: function for name, function in joint.items() if all_of(name)}
    fields |= {name: given[-1] for name in single if (given := all_of(name))}
    branching = [rule for part in (parts[-1], *parts[:-1]) for rule in part.branching or ()]
    return dataclasses.replace(parts[0], branching=branching, **fields)
