"""The table of built-in problems. Modules load only when their problem is used."""

import importlib
from typing import Any, NamedTuple


class Entry(NamedTuple):
    module: str  # its folder in cgcore.problems
    instance: str
    reader: str
    summary: str

    def instance_type(self) -> Any:
        return getattr(importlib.import_module(f"cgcore.problems.{self.module}"), self.instance)

    def read_function(self) -> Any:
        return getattr(importlib.import_module(f"cgcore.problems.{self.module}._reader"), self.reader)

    def picture(self) -> Any:
        return importlib.import_module(f"cgcore.problems.{self.module}._picture").PICTURE


PROBLEMS = {
    "cutting-stock": Entry("packing", "CuttingStock", "read_cutting_stock", "cut pieces from the least stock"),
    "bin-packing": Entry("packing", "BinPacking", "read_bin_packing", "pack items into the fewest bins"),
    "gap": Entry("gap", "Gap", "read_gap", "generalized assignment of jobs to agents"),
    "facility-location": Entry(
        "facility_location", "FacilityLocation", "read_facility_location", "single-source capacitated facilities"
    ),
    "cvrp": Entry("cvrp", "Cvrp", "read_cvrp", "capacitated vehicle routing"),
    "vrptw": Entry("vrptw", "Vrptw", "read_vrptw", "vehicle routing with time windows"),
    "vrp": Entry("vrp", "Vrp", "read_vrp", "routing with depots, limits, mixed fleets and optional customers"),
    "orienteering": Entry("orienteering", "Orienteering", "read_orienteering", "routes that collect the most prizes"),
    "carp": Entry("carp", "Carp", "read_carp", "capacitated arc routing"),
    "coloring": Entry("coloring", "Coloring", "read_coloring", "vertex coloring"),
    "tardiness": Entry("tardiness", "Tardiness", "read_tardiness", "weighted tardiness on identical machines"),
    "lot-sizing": Entry("lot_sizing", "LotSizing", "read_lot_sizing", "capacitated lot sizing with setup times"),
    "multi-echelon": Entry("multi_echelon", "MultiEchelon", "read_multi_echelon", "multi-echelon lot sizing"),
    "shift-scheduling": Entry(
        "shift_scheduling", "ShiftScheduling", "read_shift_scheduling", "multi-activity shift scheduling"
    ),
    "mcf": Entry("mcf", "Mcf", "read_mcf", "multi-commodity flow"),
    "decomposition": Entry("decomposition", "Decomposition", "read_decomposition", "any MPS or LP model with blocks"),
}
