"""The kernels that no pricer stands for, on the very calls that a short solve makes to them."""

import copy
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import pytest

import cgcore
from bench import kernel_calls
from cgcore.problems import Coloring, CuttingStock, Cvrp, Gap, LotSizing

_ROUNDS = 10


class Call(NamedTuple):
    """`owner` is the identity of the object that the call makes, or whose method it is."""

    owner: int
    target: Any
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]


def record(module: str, work: Callable[[], Any]) -> list[Call]:
    calls, made = [], {}

    def listener(compiled: Any, /, *arguments: Any, **keywords: Any) -> Any:
        given = copy.deepcopy((arguments, keywords))
        result = compiled(*arguments, **keywords)
        if isinstance(compiled, type):
            made[id(result)] = result  # kept alive, so that no identity is used twice
        owner = id(result if isinstance(compiled, type) else getattr(compiled, "__self__", None))
        is_method = owner in made and not isinstance(compiled, type)
        calls.append(Call(owner, compiled.__name__ if is_method else compiled, *given))
        return result

    stop = kernel_calls.listen(listener, [module])
    try:
        work()
    finally:
        stop()
    return calls


def replay(calls: list[Call]) -> None:
    made = {}
    for owner, target, arguments, keywords in calls:
        if isinstance(target, str):
            getattr(made[owner], target)(*arguments, **keywords)
        else:
            made[owner] = target(*arguments, **keywords)


def assignment(jobs: int) -> cgcore.Model:
    return Gap.generate(agents=jobs // 10, jobs=jobs).model()


# Kernel -> a model of a given size, the method that uses the kernel on it, and three sizes.
KERNELS = {
    "_assignment": (assignment, "family", (50, 100, 200)),
    "_coloring": (lambda size: Coloring.generate(vertices=size).model(), "auto", (60, 100, 150)),
    "_interior": (assignment, "pdcgm", (100, 200, 400)),
    "_lagrangian": (assignment, "volume", (100, 200, 400)),
    "_patterns": (lambda size: CuttingStock.generate(items=size).model(), "auto", (50, 100, 200)),
    "_route_search": (lambda size: Cvrp.generate(customers=size).model(), "auto", (25, 50, 100)),
    "_store": (assignment, "volume", (100, 200, 400)),
}


@pytest.mark.parametrize(("module", "size"), [(name, size) for name, (*_, sizes) in KERNELS.items() for size in sizes])
def test_calls(benchmark: Any, module: str, size: int) -> None:
    build, method, _ = KERNELS[module]
    calls = record(module, lambda: cgcore.solve(build(size), method, max_iterations=_ROUNDS))
    assert calls
    # Some kernels write to their arguments, so each round gets fresh ones.
    benchmark.pedantic(replay, setup=lambda: ((copy.deepcopy(calls),), {}), rounds=5)


# The same for the kernels that only an integer solve reaches.
INTEGER_KERNELS = {
    "_assignment_tree": (lambda size: Gap.generate(agents=5, jobs=size).model(), (60, 80, 100)),
    "_partition_tree": (lambda size: Gap.generate(agents=size // 4, jobs=size).model(), (48, 56, 64)),
    "_rank_one": (lambda size: Cvrp.generate(customers=size).model(), (30, 50, 60)),
    "_route_bound": (lambda size: Cvrp.generate(customers=size).model(), (150, 200, 300)),
    "_setup_tree": (lambda size: LotSizing.generate(items=6, periods=size).model(), (12, 15, 18)),
    "_simplex": (lambda size: Cvrp.generate(customers=size).model(), (30, 40, 50)),
}


@pytest.mark.parametrize("module", INTEGER_KERNELS)
@pytest.mark.parametrize("step", range(3))
def test_time_in_integer_solves(record_property: Any, module: str, step: int) -> None:
    """These kernels keep state that cannot be copied, so their calls are timed where they happen."""
    build, sizes = INTEGER_KERNELS[module]
    seconds = []

    def listener(compiled: Any, /, *arguments: Any, **keywords: Any) -> Any:
        started = time.perf_counter()
        result = compiled(*arguments, **keywords)
        seconds.append(time.perf_counter() - started)
        return result

    stop = kernel_calls.listen(listener, [module])
    try:
        cgcore.solve_integer(build(sizes[step]), max_nodes=20)
    finally:
        stop()
    assert seconds
    record_property("seconds", sum(seconds))
    print(f"{module} at {sizes[step]}: {len(seconds)} calls, {sum(seconds):.3f} s")


def test_every_kernel_has_a_benchmark(request: pytest.FixtureRequest) -> None:
    with_files = {path.stem.removeprefix("test") for path in request.path.parent.glob("test_*.py")}
    assert set(kernel_calls.compiled_modules()) <= with_files | KERNELS.keys() | INTEGER_KERNELS.keys()
