"""A valid call of every public function and class, for tests that spoil one argument at a time.

Arguments that a call leaves out are spoiled too, starting from their defaults.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import cgcore
from cgcore import (
    Column,
    Columns,
    Hints,
    Method,
    Model,
    Priced,
    Request,
    blocks,
    integer,
    masters,
    problems,
    stabilization,
)
from cgcore.intersection import dinkelbach
from cgcore.kernels.arc_ratio import ArcRatios
from cgcore.kernels.arc_time import ScheduleSearch
from cgcore.kernels.capacity_cuts import violated_capacity_cuts, violated_two_path_cuts
from cgcore.kernels.coloring import ColoringSearch, mycielski_bound, tabu_search
from cgcore.kernels.grammar import Grammar
from cgcore.kernels.knapsack import Knapsacks, solve_knapsack
from cgcore.kernels.labeling import PathGraph
from cgcore.kernels.lot_sizing import plan_lots
from cgcore.kernels.multi_echelon import Echelons
from cgcore.kernels.route_bound import RouteBound
from cgcore.kernels.route_search import RoutePlanner, RoutingProblem, Vehicle
from cgcore.kernels.shortest_paths import Network
from cgcore.kernels.stable_set import StableSetSolver
from cgcore.kernels.tardiness import Sequencer
from cgcore.methods import CleanUp
from cgcore.problems._catalog import PROBLEMS
from cgcore.testing import check_pricer


class Size(NamedTuple):
    """Marks an argument that may not be negative."""

    value: Any


class Index(NamedTuple):
    """Marks an argument that holds positions in something small."""

    value: Any


class Call(NamedTuple):
    """`target` gives the function, afresh each time. `then` uses its answer, since some checks wait until then."""

    target: Callable[[], Callable[..., Any]]
    arguments: dict[str, Any]
    then: Callable[[Any], Any]


CALLS: dict[str, Call] = {}


def function(target, then=lambda answer: None, /, **arguments):
    owner = getattr(target, "__self__", None)
    name = f"{owner.__name__}.{target.__name__}" if isinstance(owner, type) else target.__name__
    CALLS[name] = Call(lambda: target, arguments, then)


def method(make, name, then=lambda owner: None, /, **arguments):
    """`then` gets the object whose method was called."""

    def target():
        owner = make()

        @functools.wraps(getattr(owner, name))
        def call(**given):
            getattr(owner, name)(**given)
            then(owner)

        return call

    CALLS[f"{type(make()).__name__}.{name}"] = Call(target, arguments, lambda answer: None)


def valid(arguments):
    return {name: value.value if isinstance(value, Size | Index) else value for name, value in arguments.items()}


def made(kind):
    return lambda: kind(**valid(CALLS[kind.__name__].arguments))


# The engine

PAIRS = [Column(1, rows, originals=rows) for rows in ([0, 1], [1, 2], [0, 2])]
PAIRS += [Column(1.2, [row], originals=[row]) for row in range(3)]


def price(request):
    costs = np.zeros(3) if request.original_costs is None else request.original_costs
    values = [request.cost_weight * c.cost + (costs - request.duals[:3])[c.rows].sum() for c in PAIRS]
    return Priced(PAIRS, min(values))


def with_block(model):
    model.add_block(price, max_count=3, feasibility_pricing=True)
    return model


def model(**options):
    made = with_block(Model([1, 1, 1], [1, 1, 1], originals=3, **options))
    made.add_variable(Column(5, [0]))
    return made


def solver():
    return cgcore.Solver(model(), "plain")


def solved():
    ready = solver()
    ready.solve()
    return ready


def briefly(model, method="auto"):
    return cgcore.solve(model, method, max_iterations=3)


def branch(rule):
    return cgcore.solve_integer(model(), rules=integer.Rules(branching=[rule]), max_nodes=2)


def batch():
    return Columns.of(PAIRS[:2])


def add(columns):
    filled = model()
    filled.add_columns(columns)
    return briefly(filled)


function(Column, lambda c: add([c]), cost=1, rows=Index([0, 1]), values=[1, 1], originals=Index([0]), block=Index(0))
function(Column.from_dense, lambda column: add([column]), cost=1, values=[1, 0, 1])
method(lambda: PAIRS[0], "to_dense", row_count=Size(3))
function(
    Columns,
    add,
    costs=[1, 2],
    starts=Index([0, 1, 3]),
    rows=Index([0, 1, 2]),
    values=[1, 1, 1],
    blocks=Index([0, 0]),
    original_starts=Index([0, 1, 1]),
    originals=Index([2]),
    original_values=[1],
    rays=[False, False],
)
function(Columns.of, columns=PAIRS)
function(Columns.join, batches=[batch(), batch()])
method(batch, "take", positions=Index([1]))
method(batch, "row_totals", weights=[1, 2], row_count=Size(3))
method(batch, "original_totals", weights=[1, 2], original_count=Size(3))
function(
    Model,
    lambda made: cgcore.solve_integer(with_block(made), max_nodes=1),
    row_lower=[1, 1, 1],
    row_upper=[2, 2, 2],
    objective_step=Size(0.2),
    originals=Size(3),
    lazy_rows=[False, False, True],
)
method(model, "add_block", briefly, pricer=price, min_count=Size(0), max_count=Size(2), min_cost=1)
method(model, "add_blocks", pricer=price, count=Size(2), min_count=Size([0, 0]), max_count=Size([1, 2]))
method(model, "add_column", briefly, column=PAIRS[0], block=Index(0))
method(model, "add_columns", briefly, columns=PAIRS)
method(model, "add_variable", briefly, column=Column(1, [0]), upper=1)
method(model, "add_variables", briefly, columns=[Column(1, [0])], lower=[0], upper=[1], integer=[True])
function(Hints, lambda hints: briefly(model(hints=hints)), duals=[0.5, 0.5, 0.5], columns=PAIRS)
function(Request, duals=[1, 2, 3], cost_weight=Size(1.0), max_columns=Size(1), blocks=Size([0]), thresholds=[0.0])
function(Priced, columns=PAIRS, bound=0.0)
function(dinkelbach, pricer=price, request=Request([1, 2, 3]), min_cost=1, max_step=Size(9.0))
function(check_pricer, model=model(), trials=Size(2), seed=Size(0))

LIMITS = {"time_limit": Size(60.0), "max_iterations": Size(2), "gap": Size(1e-6), "cutoff": 9.0}
function(cgcore.solve, model=model(), columns=Size(1), threads=Size(1), seed=Size(0), **LIMITS)
function(cgcore.solve_integer, model=model(), max_nodes=Size(1), **LIMITS)
function(cgcore.Solver, cgcore.Solver.step, model=model(), columns=Size(1), threads=Size(1), seed=Size(0))
method(solver, "solve", **LIMITS)
method(solver, "add_row", cgcore.Solver.step, originals=Index([0, 1]), coefficients=[1, 1], lower=0, upper=5)
method(solver, "row_bounds", row=Index(0))
method(solver, "set_row_bounds", cgcore.Solver.step, row=Index(0), lower=0, upper=1)
method(solver, "count_bounds", block=Index(0))
method(solver, "set_count_bounds", cgcore.Solver.step, block=Index(0), min_count=Size(0), max_count=Size(2))
method(solver, "variable_bounds", variable=Index(0))
method(solver, "set_variable_bounds", cgcore.Solver.step, variable=Index(0), lower=0, upper=1)
method(solver, "add_columns", cgcore.Solver.step, columns=PAIRS)
method(solved, "fix_column", cgcore.Solver.step, column=PAIRS[0], value=Size(1.0))
method(solver, "forbid", originals=Index([0]))
method(solver, "keep_together", first=Index(0), second=Index(1))
method(solver, "keep_apart", first=Index(0), second=Index(1))
method(solver, "switch_off", rule=lambda column: False)
method(solved, "estimate", time_limit=Size(60.0))

function(Method, lambda made: briefly(model(), made), columns=Size(1), candidates=Size(2), partial_pricing=Size(1.0))
function(Method.named, name="plain")
function(CleanUp, lambda made: briefly(model(), Method(clean_up=made)), limit=Size(6.0), keep=Size(3.0))
function(stabilization.Volume, lambda made: briefly(model(), Method(warm_start=made)), steps=Size(5))
for name in set(stabilization.__all__) - {"Stabilizer", "Volume", "Family"}:
    function(getattr(stabilization, name), lambda made: briefly(model(), Method(stabilizers=[made])))
function(stabilization.Family)
for name in set(masters.__all__) - {"Master"}:
    function(getattr(masters, name), lambda made: briefly(model(), Method(master=made)))

function(integer.OnOriginals, branch, sums=[[1, 1, 0]])
function(integer.OnChoices, branch, groups=Index([[0, 1, 2]]))
function(integer.OnCounts, branch, blocks=Size([0]))
function(integer.Rules, lambda rules: cgcore.solve_integer(model(), rules=rules, max_nodes=1))
function(
    integer.Cut,
    lambda cut: cgcore.solve_integer(model(), rules=integer.Rules(cuts=lambda node: [cut]), max_nodes=1),
    originals=Index([0, 1]),
    coefficients=[1, 1],
    lower=0,
    upper=5,
)

# The kernels

TIMED = {"time_limit": Size(60.0)}
COUNTED = {"count": Size(2), **TIMED}

function(
    ArcRatios,
    lambda made: made.least_ratio([4, 16]),
    distances=Size([[0, 2, 5], [2, 0, 3], [5, 3, 0]]),
    ends=Index([[0, 1], [1, 2]]),
    lengths=Size([2, 3]),
    demands=Size([1, 1]),
    capacity=Size(2),
    depot=Index(0),
)
method(made(ArcRatios), "least_ratio", profits=[4, 16], max_labels=Size(1000), **TIMED)
method(made(ArcRatios), "project", duals=[4, 16], max_labels=Size(1000), **TIMED)
function(
    violated_capacity_cuts,
    tails=Index([0, 0, 0, 1, 2, 3]),
    heads=Index([1, 2, 3, 2, 3, 1]),
    flows=[1, 1, 1, 0.5, 0.5, 0.5],
    demands=Size([0, 1, 1, 1]),
    capacity=Size(2),
    **COUNTED,
)
function(
    violated_two_path_cuts,
    tails=Index([0, 1, 2]),
    heads=Index([1, 2, 0]),
    flows=[1, 1, 1],
    legs=Size([[0, 1, 1], [1, 0, 5], [1, 5, 0]]),
    windows=[[0, 9], [1, 2], [1, 2]],
    **COUNTED,
)
ROUTING = {"costs": [[0, 1, 2], [1, 0, 2], [2, 2, 0]], "demands": Size([0, 1, 1]), "vehicles": [Vehicle(2)]}
LENGTHS = Size([[0, 1, 2], [1, 0, 2], [2, 2, 0]])
function(
    RoutingProblem,
    lambda made: RoutePlanner(made).search(60),
    **ROUTING,
    distances=LENGTHS,
    times=LENGTHS,
    windows=[[0, 9], [1, 5], [1, 5]],
    service=Size([0, 1, 1]),
    prizes=Size([0, 5, 5]),
    fewest=Size(1),
    most=Size(2),
)
function(RoutePlanner, problem=RoutingProblem(**valid(ROUTING)), seed=Size(1))
method(made(RoutePlanner), "search", start=((0, [1]),), routes=((0, [2, 1]),), rounds=Size(60), time_limit=Size(0.01))
function(
    RouteBound,
    lambda made: made.advance(10_000),
    costs=ROUTING["costs"],
    demands=ROUTING["demands"],
    capacities=Size([2]),
    fixed_costs=[1],
    counts=Size([2]),
    legs=LENGTHS,
    windows=[[0, 9], [1, 5], [1, 5]],
    prizes=Size([0, 5, 5]),
    fewest=Size(1),
    most=Size(2),
)
method(made(RouteBound), "advance", work=Size(10_000), **TIMED)
method(made(RouteBound), "price", duals=[1, 1], **TIMED)
DAY = {"day": {"options": ["off+ work+"]}}
function(Grammar, alphabet=["off", "work"], rules=DAY, start="day", length=Size(3))
method(made(Grammar), "cheapest", costs=[[0, 1]] * 3, forbidden=[[False, False]] * 3, **COUNTED)
ITEMS = {"weights": Size([2, 3, 4]), "copies": Size([1, 2, 1]), "conflicts": Index([[0, 1]])}
function(solve_knapsack, profits=[3, 5, 4.5], capacity=Size(10), **ITEMS)
SACKS = {**ITEMS, "weights": Size([[2, 3, 4]] * 2), "copies": Size([[1, 2, 1]] * 2), "capacities": Size([5, 6])}
function(Knapsacks, lambda made: made.solve([[3, 5, 4]] * 2), **SACKS)
method(made(Knapsacks), "solve", profits=[[3, 5, 4]], which=Index([1]), floors=[0], **COUNTED)
method(made(Knapsacks), "enumerate", profits=[[3, 5, 4]], which=Index([1]), floors=[0], limit=Size(9), **TIMED)
function(
    PathGraph,
    lambda made: made.search([1] * 5),
    tails=Index([0, 0, 1, 1, 2]),
    heads=Index([1, 2, 2, 3, 3]),
    use=Size([1, 1, 1, 1, 1]),
    lower=[0] * 4,
    upper=[8] * 4,
    source=Index(0),
    sink=Index(3),
    rows=Index([-1, 0, 1, -1]),
    row_count=Size(2),
)
PRICES = {"costs": [1] * 5, "duals": [2, 2]}
method(made(PathGraph), "search", max_labels=Size(99), **PRICES, **COUNTED)
method(made(PathGraph), "useless_arcs", below=0.0, max_labels=Size(99), **PRICES, **TIMED)
method(made(PathGraph), "paths_below", below=0.0, limit=Size(9), ranks=[1] * 5, max_labels=Size(99), **PRICES, **TIMED)
method(made(PathGraph), "best_subpaths", starts=Index([0, 2]), arcs=Index([0, 3]), **PRICES)
function(
    plan_lots,
    demands=Size([[4, 0, 3]]),
    setup_costs=[[9, 9, 9]],
    unit_costs=[[0, 0, 0]],
    holding_costs=[[1, 1, 1]],
    forced_on=[[True, False, False]],
    forced_off=[[False, True, False]],
    thresholds=[99],
    **COUNTED,
)
CHAIN = [[[1, 1], [4, 4]]]
function(Echelons, lambda made: made.plan(CHAIN), demands=Size([[2, 5]]), unit_costs=CHAIN, holding_costs=CHAIN)
method(made(Echelons), "plan", setup_costs=CHAIN, items=Index([0]), thresholds=[99], **COUNTED)
method(made(Echelons), "quantities", item=Index(0), setups=[[True, False], [True, True]])
function(Network, nodes=Size(3), tails=Index([0, 1, 0]), heads=Index([1, 2, 2]))
TRIP = {"origins": Index([0]), "destinations": Index([2])}
PATH = {"offsets": Index([0, 2]), "arcs": Index([0, 1])}
method(made(Network), "shortest_paths", lengths=Size([1, 1, 5]), thresholds=[9], **TRIP, **TIMED)
method(made(Network), "in_travel_order", origins=Index([0]), **PATH)
ARC_VALUES = dict.fromkeys(("costs", "capacities", "tolls", "stiffness"), Size([1, 1, 1]))
method(made(Network), "balance", pairs=[0], amounts=Size([2]), **PATH, **ARC_VALUES)
function(StableSetSolver, vertex_count=Size(4), edges=Index([[0, 1], [1, 2]]))
method(made(StableSetSolver), "solve", weights=[3, 1, 4, 1], together=Index([[0, 3]]), apart=Index([[0, 2]]), **COUNTED)
GRAPH = {"vertex_count": Size(4), "edges": Index([[0, 1], [1, 2]])}
function(tabu_search, **GRAPH, work=Size(100), enough=Size(2), **TIMED)
function(mycielski_bound, **GRAPH, **TIMED)
function(ColoringSearch, lambda made: made.run(1000), **GRAPH, color_count=Size(2), weights=Size([3, 1, 4, 1]))
method(made(ColoringSearch), "run", work=Size(1000), **TIMED)
function(
    ScheduleSearch,
    lambda made: made.run(10, 1000),
    processing_times=Size([1, 1]),
    costs=Size([[0, 1, 2, 3], [0, 0, 2, 4]]),
    machines=Size(1),
    prizes=[2, 1],
    ranks=[1, 0],
)
method(made(ScheduleSearch), "run", below=Size(10), work=Size(1000), **TIMED)
JOBS = {"processing_times": Size([2, 3]), "weights": Size([1, 5]), "due_dates": [5, 3]}
function(Sequencer, lambda made: made.best([4, 6]), horizon=Size(8), **JOBS)
method(made(Sequencer), "best", prizes=[4, 6], **COUNTED)
method(made(Sequencer), "best_through", prizes=[4, 6], **TIMED)
method(made(Sequencer), "schedule", machines=Size(1), ranks=[1, 0], **TIMED)
method(made(Sequencer), "anneal", prizes=[4, 6], machines=Size(1), first_temperature=Size(2), last_temperature=Size(1))

# The problems


def problem(kind, **fields):
    function(kind, lambda instance: briefly(instance.model()), **fields)


GRID = [[1, 2, 3], [3, 2, 1]]
STOCK = {"sizes": Size([3, 5]), "demands": Size([2, 1]), "capacity": Size([9, 11]), "costs": Size([1, 2])}
FLEET = {"demands": Size([0, 1, 2]), "capacity": Size(3), "max_vehicles": Size(2), "ng": Size(2)}
problem(problems.CuttingStock, supplies=Size([5, 5]), kerf=Size(0.5), **STOCK)
problem(problems.BinPacking, **STOCK)
problem(problems.Gap, costs=GRID, weights=Size(GRID), capacities=Size([4, 4]))
problem(problems.FacilityLocation, costs=GRID, demands=Size([1, 2, 1]), capacities=Size([3, 3]), opening_costs=[5, 6])
problem(problems.Cvrp, coordinates=[[0, 0], [3, 4], [5, 0]], node_numbers=[1, 2, 3], vehicles=Size(1), **FLEET)
LEGS = Size([[0, 2, 5], [2, 0, 3], [5, 3, 0]])
problem(
    problems.Vrptw, distances=LEGS, travel_times=LEGS, windows=[[0, 50]] * 3, service_times=Size([0, 1, 1]), **FLEET
)
problem(
    problems.Carp,
    edges=Size([[1, 2], [2, 3]]),
    costs=Size([2, 3]),
    demands=Size([1, 1]),
    capacity=Size(2),
    depot=Size(1),
    required=[True, True],
)
problem(problems.Coloring, vertex_count=Size(3), edges=Index([[1, 2], [2, 3]]))
problem(problems.Tardiness, machines=Size(1), **JOBS)
problem(
    problems.LotSizing,
    demands=Size(GRID),
    capacities=Size([20, 20, 20]),
    **dict.fromkeys(("unit_times", "setup_times", "holding_costs", "setup_costs", "unit_costs"), Size([1, 2])),
)
problem(problems.MultiEchelon, demands=Size([[0, 5]]), setup_costs=CHAIN, holding_costs=CHAIN, unit_costs=CHAIN)
problem(
    problems.ShiftScheduling,
    **dict.fromkeys(("demand", "under_costs", "over_costs"), Size([[1]] * 16)),
    employees=Size(2),
)
problem(
    problems.Mcf,
    nodes=Size(3),
    tails=Index([1, 2, 1]),
    heads=Index([2, 3, 3]),
    costs=Size([1, 1, 5]),
    capacities=Size([1, 1, 9]),
    origins=Index([1]),
    destinations=Index([3]),
    demands=Size([2]),
)
problem(
    problems.Decomposition,
    costs=[-1, -2],
    matrix=[[1, 1], [2, 0], [0, 2]],
    row_lower=[0, 0, 0],
    row_upper=[3, 5, 5],
    blocks=Size([-1, 0, 1]),
    lower=[0, 0],
    upper=[9, 9],
    integer=[True, False],
)
function(problems.Decomposition.from_highs, model=made(problems.Decomposition)()._compact.to_highs(), blocks=[-1, 0, 1])
method(made(problems.Carp), "quick_bound", pricing_calls=Size(2), columns=Size(2), **TIMED)
method(made(problems.Coloring), "quick_bound", colors=[1, 2, 1], **TIMED)
method(made(problems.Cvrp), "first_customers", customers=Index(1))
for entry in PROBLEMS.values():
    function(entry.instance_type().generate)

PLACES = [[0, 0], [3, 4], [6, 0]]
problem(
    problems.Vrp,
    demands=Size([0, 1, 1]),
    vehicle_types=[{"capacity": 2}],
    depots=Index(1),
    coordinates=PLACES,
    windows=[[0, 99]] * 3,
    service_times=Size([0, 1, 1]),
    forbidden=Index([[1, 2]]),
)
problem(problems.Orienteering, prizes=Size([0, 5, 0]), max_length=Size(12), vehicles=Size(1), coordinates=PLACES)


def solved_with(block):
    model = Model([1, 1])
    model.add(block, max_count=2)
    cgcore.solve_integer(model, max_iterations=20)


ARCS = {"tails": [0, 0, 1, 1, 2], "heads": [1, 2, 2, 3, 3]}
function(
    blocks.Paths,
    solved_with,
    **{name: Index(nodes) for name, nodes in ARCS.items()},
    costs=[1] * 5,
    covers=Index([-1, 0, 1, -1]),
    arc_covers=Index([-1] * 5),
    source=Index(0),
    sink=Index(3),
)
method(
    lambda: blocks.Paths(**ARCS, covers=[-1, 0, 1, -1]),
    "add_resource",
    solved_with,
    use=Size([1] * 5),
    at_most=Size(2),
    at_least=Size(1),
    windows=[[0, 9]] * 4,
)
function(
    blocks.Knapsack,
    solved_with,
    weights=Size([2, 3]),
    capacity=Size(4),
    costs=[1, 1],
    covers=Index([0, 1]),
    copies=Size([1, 1]),
    conflicts=Index([[0, 1]]),
)
function(blocks.Mip, solved_with, costs=[1, 1], matrix=[[2, 3]], row_upper=[4], upper=[1, 1], covers=Index([0, 1]))
function(masters.Aggregated, growth=Size(0.1))
