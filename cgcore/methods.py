"""Methods: combinations of a master, stabilizers and pricing rules, and the table of their names."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from cgcore._state.selection import RULES, CleanUp
from cgcore._support import checks
from cgcore.errors import InputError
from cgcore.masters import Aggregated, AnalyticCentre, Barrier, Bundle, InteriorPoint, Master, Simplex
from cgcore.stabilization import (
    Boxstep,
    Curvature,
    Directional,
    DuMerle,
    Family,
    Neame,
    Penalty,
    Stabilizer,
    TrustRegion,
    Volume,
    Weighted,
    Wentges,
)

__all__ = ["METHODS", "CleanUp", "Method"]


@dataclass(frozen=True, kw_only=True)
class Method:
    """How to solve. The defaults are plain column generation; `dataclasses.replace` varies a preset.

    master:            who turns the columns into a dual point.
    stabilizers:       who move that point, in this order.
    warm_start:        improves the first dual point before any master is solved.
    columns:           the most columns that a block gives to the master in one round.
    candidates:        how many to ask each block for, when `selection` should have a choice; None asks for `columns`.
    selection:         ranks a block's columns: "reduced-cost", "per-row" (reduced cost per row covered) or "lambda"
                       (cost over dual value).
    heuristic_pricing: ask pricers for a heuristic answer first, and for an exact one only when that finds nothing.
    partial_pricing:   the share of the blocks that a heuristic round prices, taking turns.
    intersection:      bound blocks that have no count limit by the intersection sub-problem, and centre there.
    clean_up:          when columns leave the master; None keeps them all.
    """

    master: Master = field(default_factory=Simplex)
    stabilizers: Sequence[Stabilizer] = ()
    warm_start: Volume | None = None
    columns: int = 1
    candidates: int | None = None
    selection: str = "reduced-cost"
    heuristic_pricing: bool = False
    partial_pricing: float = 1.0
    intersection: bool = False
    clean_up: CleanUp | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.master, Master):
            raise InputError("master must be one of cgcore.masters")
        if not isinstance(self.stabilizers, Sequence) or not all(isinstance(s, Stabilizer) for s in self.stabilizers):
            raise InputError("stabilizers must be a list of objects from cgcore.stabilization")
        if not isinstance(self.warm_start, Volume | None):
            raise InputError("warm_start must be a Volume or None")
        if not isinstance(self.clean_up, CleanUp | None):
            raise InputError("clean_up must be a CleanUp or None")
        object.__setattr__(self, "stabilizers", tuple(self.stabilizers))
        object.__setattr__(self, "columns", checks.integer(self.columns, "columns", low=1, high=100_000))
        if self.candidates is not None:
            object.__setattr__(self, "candidates", checks.integer(self.candidates, "candidates", low=1, high=100_000))
        checks.choice(self.selection, "selection", RULES)
        checks.flag(self.heuristic_pricing, "heuristic_pricing")
        checks.flag(self.intersection, "intersection")
        checks.number(checks.positive(self.partial_pricing, "partial_pricing"), "partial_pricing", high=1)

    @staticmethod
    def named(name: str) -> Method:
        """The preset behind a name. `auto` is none: it depends on the model."""
        return _PRESETS[checks.choice(name, "method", _PRESETS)]()


_PRESETS: dict[str, Callable[[], Method]] = {
    "plain": Method,
    "wentges": lambda: Method(stabilizers=[Wentges()]),
    "neame": lambda: Method(stabilizers=[Neame()]),
    "weighted": lambda: Method(stabilizers=[Weighted()]),
    "directional": lambda: Method(stabilizers=[Directional()]),
    "boxstep": lambda: Method(stabilizers=[Boxstep()]),
    "trust-region": lambda: Method(stabilizers=[TrustRegion()]),
    "du-merle": lambda: Method(stabilizers=[DuMerle()]),
    "penalty": lambda: Method(stabilizers=[Penalty(segments=5)]),
    "curvature": lambda: Method(stabilizers=[Curvature()]),
    "smooth-penalty": lambda: Method(stabilizers=[Penalty(), Directional()]),
    "smooth-curvature": lambda: Method(stabilizers=[Curvature(), Directional()]),
    "barrier": lambda: Method(master=Barrier()),
    "pdcgm": lambda: Method(master=InteriorPoint()),
    "accpm": lambda: Method(master=AnalyticCentre()),
    "bundle": lambda: Method(master=Bundle()),
    "volume": lambda: Method(warm_start=Volume(), stabilizers=[TrustRegion()]),
    "family": lambda: Method(stabilizers=[Family()]),
    "aggregation": lambda: Method(
        master=Aggregated(), stabilizers=[Wentges()], columns=50, heuristic_pricing=True, clean_up=CleanUp()
    ),
}
METHODS = ("auto", *_PRESETS)
