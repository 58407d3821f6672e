"""Small masters whose columns are all listed, so that one direct LP or MIP solve gives the right answer."""

import itertools
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

import cgcore

ROLL_WIDTHS, ROLL_DEMANDS = np.array([45, 36, 31, 14]), np.array([97, 610, 395, 211])
ROLL_PATTERNS = np.array(
    [p for p in itertools.product(*(range(100 // w + 1) for w in ROLL_WIDTHS)) if 0 < np.dot(p, ROLL_WIDTHS) <= 100]
)
TRIO_SETS = np.array([p for p in itertools.product((0, 1), repeat=3) if any(p)])
TRIO_COSTS = np.array([(1.2, 1.0, 1.8)[size - 1] for size in TRIO_SETS.sum(axis=1)])


@dataclass
class ListPricer:
    """Prices a list of columns and rays. Column j carries `originals[j]`, and has j as its payload."""

    costs: np.ndarray
    entries: np.ndarray
    maximize: bool = False
    rays: np.ndarray | None = None
    originals: np.ndarray | None = None
    requests: list = field(default_factory=list)

    def column(self, j):
        carried = () if self.originals is None else np.flatnonzero(self.originals[j])
        amounts = None if self.originals is None else self.originals[j][carried]
        ray = self.rays is not None and bool(self.rays[j])
        return cgcore.Column.from_dense(
            self.costs[j], self.entries[j], int(j), ray=ray, originals=carried, original_values=amounts
        )

    def __call__(self, request):
        self.requests.append(request)
        sign = -1 if self.maximize else 1
        values = request.cost_weight * self.costs - self.entries @ request.duals
        allowed = np.ones(len(values), bool)
        if request.original_costs is not None:
            values = values + self.originals @ request.original_costs
        if request.forbidden is not None:
            allowed &= ~(self.originals[:, request.forbidden] != 0).any(axis=1)
        covers = self.entries != 0
        for first, second in request.together:
            allowed &= covers[:, first] == covers[:, second]
        for first, second in request.apart:
            allowed &= ~(covers[:, first] & covers[:, second])
        values = np.where(allowed, sign * values, np.inf)
        rays = np.zeros(len(values), bool) if self.rays is None else self.rays
        noise = 1e-9 * np.abs(request.cost_weight * self.costs) + 1e-9 * np.abs(self.entries) @ np.abs(request.duals)
        improving = np.flatnonzero(rays & (values < -noise))
        points = [j for j in np.argsort(values, kind="stable") if allowed[j] and not rays[j]]
        bound = -np.inf if len(improving) else values[points[0]] if points else np.inf
        return cgcore.Priced([self.column(j) for j in [*improving, *points[: request.max_columns]]], sign * bound)

    def best_in_family(self, columns, inside_duals, outside_duals):
        """A family is a column and its neighbour in the list."""
        sign, best = -1 if self.maximize else 1, []
        for column in columns:
            j = column.payload
            duals = np.where(self.entries[j] != 0, inside_duals, outside_duals)
            family = [k for k in (j, j ^ 1) if k < len(self.costs) and (self.rays is None or not self.rays[k])]
            best.append(self.column(min(family, key=lambda k: sign * (self.costs[k] - self.entries[k] @ duals))))
        return cgcore.Columns.of(best)


def rolls(**block):
    model = cgcore.Model(row_lower=ROLL_DEMANDS, objective_step=1)
    model.add_block(ListPricer(np.ones(len(ROLL_PATTERNS)), ROLL_PATTERNS), **block)
    return model


def trio(factor=1.0, keep=slice(None), **block):
    model = cgcore.Model(np.ones(3), np.ones(3))
    model.add_block(ListPricer(factor * TRIO_COSTS[keep], TRIO_SETS[keep]), **block)
    return model


@dataclass
class Explicit:
    row_lower: np.ndarray
    row_upper: np.ndarray
    maximize: bool
    blocks: list  # (pricer, min_count, max_count)
    variables: list  # (cost, entries, lower, upper)
    lazy: np.ndarray
    offset: float = 0.0

    @classmethod
    def draw(cls, seed, *, rays=True, originals=0):
        random = np.random.default_rng(seed)
        rows, maximize, positive = random.integers(1, 6), random.random() < 0.4, random.random() < 0.5
        blocks, activity = [], np.zeros(rows)
        for _ in range(random.integers(1, 4)):
            count = random.integers(1, 9)
            entries = random.integers(0 if positive else -2, 4, (count, rows)) * (random.random((count, rows)) < 0.7)
            costs = random.integers(1 if positive else -3, 12, count).astype(float)
            is_ray = (random.random(count) < 0.2) & (np.arange(count) > 0) & (rays and random.random() < 0.25)
            carried = random.integers(0, 2, (count, originals)) if originals else None
            low, high = [(0, np.inf), (0, 1), (1, 1), (0, 3), (2, 4), (1, np.inf)][random.integers(6)]
            blocks.append((ListPricer(costs, entries, maximize, is_ray, carried), low, high))
            activity += max(low, 1) * entries[0]
        variables = []
        for _ in range(random.integers(0, 3)):
            low, high = [(0, np.inf), (0, 2), (-1, 3), (-np.inf, np.inf), (-np.inf, 1), (1, 1)][random.integers(6)]
            variables.append((float(random.integers(-3, 12)), random.integers(-2, 3, rows), low, high))
        activity += random.integers(-3, 4, rows) * (random.random() < 0.4)
        kinds = random.integers(0, 4, rows)
        lower = np.where(kinds == 1, -np.inf, activity - (kinds == 3) * random.integers(0, 3, rows))
        upper = np.where(kinds == 0, np.inf, activity + (kinds == 3))
        lazy = (random.random(rows) < 0.5) & (random.random() < 0.2)
        return cls(lower, upper, maximize, blocks, variables, lazy, float(random.integers(-5, 5) * (seed % 3 == 0)))

    def model(self, *, feasibility_pricing=True, integer=False, **options):
        carried = self.blocks[0][0].originals
        options |= {"originals": 0 if carried is None else carried.shape[1], "lazy_rows": self.lazy}
        model = cgcore.Model(self.row_lower, self.row_upper, self.maximize, offset=self.offset, **options)
        for pricer, low, high in self.blocks:
            cheapest = pricer.costs.min() if not pricer.rays.any() and len(pricer.costs) % 2 else None
            model.add_block(pricer, low, high, cheapest, feasibility_pricing)
        for cost, entries, low, high in self.variables:
            model.add_variable(cgcore.Column.from_dense(cost, entries), low, high, integer=integer)
        return model

    def direct(self, *, integer=False, extra_rows=(), forbidden=()):
        """The status and the value. `extra_rows` holds (coefficients on the originals, lower, upper)."""
        pricers = [pricer for pricer, _, _ in self.blocks]
        costs = np.concatenate([*(p.costs for p in pricers), [v[0] for v in self.variables]])
        matrix = np.vstack([*(p.entries for p in pricers), *(v[1] for v in self.variables)]).T.astype(float)
        generated = sum(len(p.costs) for p in pricers)
        low = np.array([0] * generated + [v[2] for v in self.variables], float)
        high = np.array([np.inf] * generated + [v[3] for v in self.variables])
        lines, lower, upper, first = list(matrix), list(self.row_lower), list(self.row_upper), 0
        for pricer, fewest, most in self.blocks:
            lines.append(np.zeros(len(costs)))
            lines[-1][first : first + len(pricer.costs)] = ~pricer.rays
            lower, upper, first = [*lower, fewest], [*upper, most], first + len(pricer.costs)
        if extra_rows or len(forbidden):
            carried = np.vstack([p.originals for p in pricers])
            high[:generated][carried[:, list(forbidden)].any(axis=1)] = 0
            for coefficients, fewest, most in extra_rows:
                lines.append(np.append(carried @ coefficients, np.zeros(len(self.variables))))
                lower, upper = [*lower, fewest], [*upper, most]
        sign, lines, lower, upper = -1 if self.maximize else 1, np.array(lines), np.array(lower), np.array(upper)

        def solve(objective):
            if integer:
                rows = LinearConstraint(lines, lower, upper)
                return milp(
                    objective,
                    constraints=rows,
                    bounds=Bounds(low, high),
                    integrality=1,
                    options={"mip_rel_gap": 0, "presolve": False},
                )
            sides = np.concatenate((upper, -lower))
            finite = np.isfinite(sides)
            return linprog(objective, np.vstack((lines, -lines))[finite], sides[finite], bounds=np.c_[low, high])

        if solve(0 * costs).status == 2:
            return "infeasible", None
        answer = solve(sign * costs)
        return ("optimal", sign * answer.fun + self.offset) if answer.status == 0 else ("unbounded", None)


def assert_bounds_hold(result, optimum):
    """In every round and at the end, the optimum lies between the bound and the objective."""
    sign, slack = -1 if result.maximize else 1, 1e-6 * abs(optimum) + 1e-6 * min(1, abs(optimum) or 1)
    for state in (*result.history, result):
        assert state.bound is None or sign * (state.bound - optimum) <= slack
        assert state.objective is None or sign * (optimum - state.objective) <= slack
