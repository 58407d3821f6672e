"""Ready-made blocks, which bring their own pricing, branching, fixing and cuts. `Model.add` takes them."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cgcore.blocks._graph import Path, Paths
    from cgcore.blocks._knapsack import Filling, Knapsack
    from cgcore.blocks._mip import Mip

__all__ = ["Filling", "Knapsack", "Mip", "Path", "Paths"]
# Loaded on first use, since `Mip` needs SciPy, which takes longer to import than most solves take.
_MODULES = {"Path": "_graph", "Paths": "_graph", "Filling": "_knapsack", "Knapsack": "_knapsack", "Mip": "_mip"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
