"""Vertex coloring: cover a graph's vertices by the fewest stable sets."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike

from cgcore.columns import Column, Columns
from cgcore.errors import InputError
from cgcore.integer import Rules, RyanFoster
from cgcore.kernels.stable_set import MAX_VERTICES, StableSetSolver
from cgcore.model import Model
from cgcore.problems.base import TOLERANCE, Flag, Instance, Solution, require, table
from cgcore.problems.certificate import Certificate
from cgcore.problems.coloring import _heuristics as heuristics
from cgcore.problems.coloring._pricer import StableSetPricer
from cgcore.problems.coloring._search import Searches
from cgcore.toolkit import Floats, Indices, Ints, checks

_KINDS = ("random", "geometric")
_MAX_GENERATED = 4000


@dataclass(frozen=True)
class ColorClass:
    """Vertices, from 1, that share `amount` of a color."""

    amount: float
    vertices: list[int]


@dataclass(frozen=True)
class ColorClasses(Solution):
    """`color_count` is the sum of the amounts. If all are integers, `colors` has each vertex's color, from 1."""

    color_count: float
    classes: list[ColorClass]
    colors: list[int] | None

    def __str__(self) -> str:
        rows = [(k, one.amount, " ".join(map(str, one.vertices))) for k, one in enumerate(self.classes, 1)]
        return table(("color", "amount", "vertices"), rows)


@dataclass(frozen=True, eq=False)
class Coloring(Instance[ColorClasses]):
    """`edges` are pairs of vertices, which count from 1 as in DIMACS files. They are kept sorted, each once."""

    names = ("coloring",)

    vertex_count: int
    edges: Ints
    effort: Annotated[float, Flag("multiplies the work of the tabu search for a first coloring")] = 1.0

    def __post_init__(self) -> None:
        size = checks.integer(self.vertex_count, "vertex_count", low=1, high=MAX_VERTICES)
        first, second = checks.integers(self.edges, "edges", (None, 2), low=1, high=size).T
        if (loops := first == second).any():
            raise InputError(f"vertex {first[loops.argmax()]} is joined to itself, so no color fits it")
        keys = np.sort(np.minimum(first, second) * (size + 1) + np.maximum(first, second))
        self._set(
            vertex_count=size,
            edges=np.column_stack(np.divmod(keys[np.diff(keys, prepend=0) > 0], size + 1)),
            effort=checks.number(self.effort, "effort", low=0, high=10**6),
        )

    def _graph(self) -> tuple[int, Indices]:
        """As the kernels take it, with vertices from 0."""
        return self.vertex_count, (self.edges - 1).astype(np.int32)

    def model(self) -> Model:
        solver = StableSetSolver(*self._graph())
        colorings = heuristics.Colorings(solver, *self._graph(), self.effort)

        def rules() -> Rules:
            searches = Searches(solver, *self._graph(), colorings)
            return Rules(
                branching=[RyanFoster()],
                heuristic=colorings,
                search=searches.after_root,
                second_solver=searches.during_root,
            )

        model = Model(
            np.ones(self.vertex_count),
            objective_step=1,
            row_names=lambda row: f"vertex {row + 1}",
            hints=colorings.hints,
            integer_rules=lambda: self._verified(rules()),
        )
        model.add_block(StableSetPricer(solver), min_cost=1, feasibility_pricing=True)
        return model

    def _solution(self, columns: Columns, values: Floats) -> ColorClasses:
        classes = [
            ColorClass(float(value), sorted((column.rows + 1).tolist()))
            for column, value in zip(columns, values, strict=True)
            if value > 0
        ]
        classes.sort(key=lambda one: (-round(one.amount, 9), one.vertices))
        if np.abs(values - np.rint(values)).max(initial=0) > 1e-3 * TOLERANCE:
            return ColorClasses(float(values.sum()), classes, None)
        # The sets may overlap; a vertex keeps the first of its colors.
        colors = np.zeros(self.vertex_count, np.int64)
        used = []
        for one in classes:
            if one.amount > 0.5 and (own := [vertex for vertex in one.vertices if not colors[vertex - 1]]):
                used.append(ColorClass(1.0, own))
                colors[np.array(own) - 1] = len(used)
        count = float(np.rint(values).sum())
        if count > len(used):  # a cover that is not optimal may pay for colors that no vertex needs
            used.append(ColorClass(count - len(used), []))
        return ColorClasses(count, used, colors.tolist())

    def _columns(self, solution: ColorClasses) -> list[Column]:
        return [Column(1, np.array(one.vertices) - 1) for one in solution.classes if one.amount and one.vertices]

    def check(self, solution: ColorClasses, *, integer: bool = False) -> float:
        size, edges = self._graph()
        covered = np.zeros(size)
        for number, one in enumerate(solution.classes, 1):
            require(0 <= one.amount < math.inf, f"color {number} has the amount {one.amount}")
            require(not integer or abs(one.amount - round(one.amount)) <= TOLERANCE, f"color {number} is fractional")
            require(all(v in range(1, size + 1) for v in one.vertices), f"color {number} has an unknown vertex")
            inside = np.zeros(size, np.bool_)
            inside[np.array(one.vertices, np.int64) - 1] = True
            clashes = self.edges[inside[edges[:, 0]] & inside[edges[:, 1]]]
            require(not len(clashes), f"the adjacent vertices {clashes[:1].ravel().tolist()} share color {number}")
            covered += one.amount * inside
        require(covered.min() >= 1 - TOLERANCE, f"vertex {covered.argmin() + 1} is not fully colored")
        if solution.colors is not None:
            listed = [(v, color) for color, one in enumerate(solution.classes, 1) for v in one.vertices]
            require(sorted(listed) == list(enumerate(solution.colors, 1)), "the colors do not match the classes")
        return float(sum(one.amount for one in solution.classes))

    def quick_bound(
        self,
        *,
        colors: Annotated[ArrayLike | None, Flag("your own coloring: an integer for each vertex")] = None,
        time_limit: Annotated[float, Flag("after this many seconds, settle for a weaker bound")] = 10.0,
        clique: Annotated[bool, Flag("let a clique be the certificate if it proves more (the default)")] = True,
    ) -> Certificate:
        """A lower bound from a coloring and one stable-set search (Porumbel, "From the separation to the intersection
        sub-problem in standard column generation").

        Each color spreads a weight of 1 over its vertices. Divided by the weight of the heaviest stable set, or by a
        bound on it when time runs out, these weights are dual feasible.
        """
        seconds = checks.number(time_limit, "time_limit", low=0, infinite=True)
        deadline = time.monotonic() + seconds
        clique = checks.flag(clique, "clique")
        size, edges = self._graph()
        given = None if colors is None else self._proper(colors)
        members = heuristics.large_clique(size, edges)
        used = heuristics.tabu_coloring(size, edges, len(members), self.effort, seconds / 2) if given is None else given
        sizes = np.bincount(used)
        weights = 1 / sizes[used]
        found = StableSetSolver(size, edges).solve(weights, time_limit=max(0.0, deadline - time.monotonic()))
        duals = weights / found.bound
        details = {
            "color_count": len(sizes),
            "bound_from_coloring": float(duals.sum()),
            "search_complete": found.exact,
            "clique_size": len(members),
            "colors": (used + 1).tolist(),
        }
        if clique and len(members) >= duals.sum():
            duals = np.bincount(members, minlength=size).astype(np.float64)
        return Certificate(float(duals.sum()), duals, 1, details)

    def _proper(self, colors: ArrayLike) -> Ints:
        """The user's colors, renumbered from 0."""
        labels = checks.integers(colors, "colors")
        if len(labels) != self.vertex_count:
            raise InputError(f"there are {len(labels)} colors for {self.vertex_count} vertices; each vertex needs one")
        ends = labels[self.edges - 1]
        if len(clashes := self.edges[ends[:, 0] == ends[:, 1]]):
            first, second = clashes[0]
            raise InputError(f"the adjacent vertices {first} and {second} both have color {labels[first - 1]}")
        return np.unique(labels, return_inverse=True)[1]

    @classmethod
    def generate(
        cls,
        *,
        vertices: Annotated[int, Flag("how many vertices")] = 80,
        density: Annotated[float, Flag("the share of all pairs that are edges")] = 0.5,
        kind: Annotated[str, Flag("random: any pairs; geometric: the closest points of a square", _KINDS)] = "random",
        seed: Annotated[int, Flag("the same seed gives the same instance")] = 0,
    ) -> Self:
        """The random and geometric graphs of Johnson, Aragon, McGeoch and Schevon."""
        size = checks.integer(vertices, "vertices", low=1, high=_MAX_GENERATED)
        density = checks.number(density, "density", low=0, high=1)
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        first, second = np.triu_indices(size, 1)
        if checks.choice(kind, "kind", _KINDS) == "random":
            joined = np.flatnonzero(random.random(len(first)) < density)
        else:
            x, y = random.random((2, size))
            distances = np.hypot(x[first] - x[second], y[first] - y[second])
            joined = np.argsort(distances, kind="stable")[: round(density * len(first))]
        return cls(size, np.column_stack((first[joined], second[joined])) + 1)
