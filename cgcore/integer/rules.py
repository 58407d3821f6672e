"""What a model may tell `solve_integer`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats
from cgcore.columns import Column, Columns
from cgcore.errors import InputError
from cgcore.integer.branching import BranchingRule, Node
from cgcore.methods import Method
from cgcore.result import Result
from cgcore.solver import Solver

# Columns and their values, and perhaps the values of all fixed variables.
Solution = tuple[Columns, Floats] | tuple[Columns, Floats, Floats]
Heuristic = Callable[[Node | None, float], Solution | None]
Search = Callable[[float, float], tuple[float | None, Solution | None]]


class Cut(NamedTuple):
    """The arguments of `Solver.add_row` for a row that every integer solution meets."""

    originals: ArrayLike | Callable[[Column], float]
    coefficients: ArrayLike | None = None
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True, kw_only=True)
class Rules:
    """Every field is optional. A solution is integer when its columns' values and its integer variables are.

    A solution is `(columns, values)`, with the values of all fixed variables as a third part if it uses any.

    branching:  rules in order of priority; a node branches by the first that has a candidate. None branches on the
                original variables, if the model has any. Integer variables are always branched on last.
    whole_originals: True for each original that must be integer. If given, that alone makes a solution integer, and
                columns may be mixed.
    recombine:  turns a `Node` whose columns are fractional into `(columns, values)` with integer values and the same
                originals, or returns None.
    cuts:       a function of a `Node` that returns violated cuts.
    heuristic:  `heuristic(node, seconds)` returns `(columns, values)` or None. It is called with None for the node
                before the root is solved, then with the root, and now and then with later nodes.
    search:     an exact search of the problem's own, which takes turns with the tree. `search(root)` returns None or a
                function `turn(cutoff, seconds)`. That works a little on solutions better than the cutoff, and returns
                a bound on all solutions and a new solution, either of which may be None.
    second_solver: a `turn` function like that, for a solver that needs no root. It is called before the root and after
                every master round, and decides for itself when it is time to work. While it has an attribute
                `replaces_root` that is true, it gets turn after turn before the root.
    narrow:     `narrow(solver, columns, amounts)` tells a dive's solver what else follows from its latest fixings.
    max_listed: once at most this many columns can be in a better solution, a node enumerates them and solves that MIP
                in place of branching. Pricers need the ability `list_columns`.
    method:     a `Method` that suits the tree's many solves better than the one that "auto" takes for the LP alone.
    repair:     `repair(columns, values, variable_values)` gets every candidate for a new best solution before its rows
                are checked, and returns it, a corrected solution or None.
    check:      recomputes the objective of a result's solution, or raises; every new best solution goes through it.
    """

    branching: Sequence[BranchingRule] | None = None
    whole_originals: ArrayLike | None = None
    recombine: Callable[[Node], Solution | None] | None = None
    cuts: Callable[[Node], Iterable[Cut]] | None = None
    heuristic: Heuristic | None = None
    search: Callable[[Node], Search | None] | None = None
    narrow: Callable[[Solver, Columns, Floats], object] | None = None
    max_listed: int = 0
    method: Method | None = None
    check: Callable[[Result], float] | None = None
    repair: Callable[[Columns, Floats, Floats], Solution | None] | None = None
    second_solver: Search | None = None

    def __post_init__(self) -> None:
        rules = () if self.branching is None else self.branching
        if not isinstance(rules, Sequence) or not all(map(callable, rules)):
            raise InputError("branching must be a list of branching rules")
        checks.integer(self.max_listed, "max_listed", low=0)
        if not isinstance(self.method, Method | None):
            raise InputError("method must be a Method or None")
        for name in ("recombine", "cuts", "heuristic", "search", "narrow", "check", "repair", "second_solver"):
            checks.function(getattr(self, name), name)
