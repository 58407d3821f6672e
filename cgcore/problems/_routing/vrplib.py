"""The VRPLIB layout: `KEY : value` lines and sections of numbers, after TSPLIB."""

from __future__ import annotations

import re
from collections import Counter
from typing import Annotated, Any

import numpy as np

from cgcore.problems._routing.instance import MAX_NODES
from cgcore.problems.base import Flag
from cgcore.toolkit import Floats, Ints, Source, Tokens

FirstCustomers = Annotated[int | None, Flag("keep only the first so many customers")]

_KEYWORD = re.compile(r"([A-Za-z_][A-Za-z_0-9]*)\s*:?\s*(.*)")
_IGNORED = {"NAME", "COMMENT", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION", "NODE_COORD_TYPE"}
_TIMES = {"TIME_WINDOW_SECTION", "SERVICE_TIME", "SERVICE_TIME_SECTION"}
# What only the problem vrp has.
_GENERAL = {
    *("VEHICLES_UNIT_DISTANCE_COST_SECTION", "VEHICLES_DEPOT_SECTION", "PRIZE_SECTION"),
    *(
        "VEHICLES_MAX_DURATION",
        "VEHICLES_MAX_DISTANCE",
        "VEHICLES_MAX_DURATION_SECTION",
        "VEHICLES_MAX_DISTANCE_SECTION",
    ),
}
_TYPES = ("CVRP", "ACVRP", "DCVRP", "VRP", "HFVRP")
_TIMED_TYPES = ("VRPTW", "CVRPTW")
_GENERAL_TYPES = ("MDVRP", "MDVRPTW", "OVRP", "PCVRP", "PCVRPTW", "HFVRPTW")
_KNOWN = {
    *("TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION"),
    *("NODE_COORD_SECTION", "DEMAND_SECTION", "DEPOT_SECTION", "CAPACITY_SECTION", "VEHICLES_FIXED_COST_SECTION"),
    *("DISTANCE", *_TIMES, *_GENERAL),
}
_ROUNDINGS = {"EUC_2D": "nearest", "CEIL_2D": "up", "FLOOR_2D": "down", "EXACT_2D": "none", "EXPLICIT": None}
# Whether the numbers fill the lower triangle row by row (or else the upper), and whether the diagonal is listed.
_TRIANGLES = {
    "LOWER_ROW": (True, False),
    "UPPER_COL": (True, False),
    "UPPER_ROW": (False, False),
    "LOWER_COL": (False, False),
    "LOWER_DIAG_ROW": (True, True),
    "UPPER_DIAG_COL": (True, True),
    "UPPER_DIAG_ROW": (False, True),
    "LOWER_DIAG_COL": (False, True),
}


def is_vrplib(source: Source) -> bool:
    return re.search(r"^[^\S\n]*DIMENSION\b", source.text, re.IGNORECASE | re.MULTILINE) is not None


class Vrplib:
    """A file's entries. One that would change the problem and is not understood is refused, never skipped."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._entries: dict[str, list[tuple[int, str]]] = {}
        key, closed = "", False
        for line, text in source.lines:
            if text.startswith("#"):
                continue
            if closed:
                raise source.error("there is more text after EOF", line)
            match = _KEYWORD.fullmatch(text)
            if match and match[1].upper() not in ("NAN", "INF"):
                key, text = match[1].upper(), match[2]
                closed = key == "EOF"
                if key not in _KNOWN and key not in _IGNORED and not closed:
                    raise source.error(f"the keyword {key!r:.40} is not supported", line)
                if key in self._entries and key in _KNOWN:
                    raise source.error(f"{key} appears twice", line)
                self._entries[key] = []
            elif not key.endswith("_SECTION"):
                raise source.error(f"a keyword is needed, not {text!r:.40}", line)
            self._entries[key].append((line, text))
        if not closed and (key != "DEPOT_SECTION" or self._tokens(key).words[-1:] != ["-1"]):
            raise source.error("the file seems cut short: it ends neither with EOF nor with the -1 after the depot")

    def _tokens(self, key: str) -> Tokens:
        if key not in self._entries:
            raise self.source.error(f"{key} is missing")
        return Tokens(self.source, self._entries[key])

    def _finish(self, tokens: Tokens, key: str) -> None:
        if tokens.remaining:
            raise tokens.error(f"{key} has {tokens.remaining} values too many", tokens.position)

    def _choice(self, key: str, allowed: Any) -> str:
        tokens = self._tokens(key)
        word = tokens.take(1, key)[0].upper()
        if word not in allowed:
            raise tokens.error(f"{key} must be one of {', '.join(allowed)}, not {word!r:.40}")
        return word

    def _number(self, key: str, *, whole: bool = False, **limits: Any) -> Any:
        tokens = self._tokens(key)
        value = tokens.integer(key, **limits) if whole else tokens.number(key, **limits)
        self._finish(tokens, key)
        return value

    def _table(self, key: str, count: int, width: int) -> tuple[Ints, Floats]:
        """The numbers that start a section's `count` lines, and the values behind them."""
        tokens = self._tokens(key)
        table = tokens.numbers(count * (width + 1), f"the end of {key}").reshape(count, width + 1)
        self._finish(tokens, key)
        numbers = table[:, 0].clip(-1e15, 1e15).astype(np.int64)
        if (numbers != table[:, 0]).any() or len(np.unique(numbers)) < count:
            raise tokens.error(f"each line of {key} must start with a whole number of its own", 0)
        return numbers, table[:, 1:]

    def _by_number(self, key: str, numbers: Ints, width: int) -> Floats:
        listed, values = self._table(key, len(numbers), width)
        if not np.array_equal(np.sort(listed), np.sort(numbers)):
            raise self._tokens(key).error(f"{key} lists other numbers than the sections that go with it", 0)
        order = np.argsort(listed)
        return values[order[np.searchsorted(listed[order], numbers)]]

    def _matrix(self, nodes: int) -> Floats:
        layout = self._choice("EDGE_WEIGHT_FORMAT", ("FULL_MATRIX", *_TRIANGLES))
        tokens, what = self._tokens("EDGE_WEIGHT_SECTION"), "the end of EDGE_WEIGHT_SECTION"
        if layout == "FULL_MATRIX":
            matrix = tokens.numbers(nodes * nodes, what, low=0).reshape(nodes, nodes)
        else:
            lower, diagonal = _TRIANGLES[layout]
            weights = tokens.numbers(nodes * (nodes + 2 * diagonal - 1) // 2, what, low=0)
            matrix = np.zeros((nodes, nodes))
            matrix[np.tril_indices(nodes, diagonal - 1) if lower else np.triu_indices(nodes, 1 - diagonal)] = weights
            matrix = np.maximum(matrix, matrix.T)
        self._finish(tokens, "EDGE_WEIGHT_SECTION")
        return matrix

    def _depots(self, numbers: Ints) -> list[int]:
        if "DEPOT_SECTION" not in self._entries:
            return numbers[:1].tolist()
        tokens = self._tokens("DEPOT_SECTION")
        depots = tokens.integers(tokens.remaining, "the depot").tolist()
        depots = depots[: len(depots) - (depots[-1:] == [-1])]
        if not depots or len(set(depots) & set(numbers.tolist())) != len(depots):
            raise tokens.error("DEPOT_SECTION must name nodes, each once")
        return depots

    def _width(self, key: str, count: int) -> int:
        """How many values each of a section's lines has behind its number."""
        return max(1, self._tokens(key).remaining // count - 1)

    def _for_vehicles(self, name: str, vehicles: Ints, default: float | None) -> list[Any]:
        """What a section says of each vehicle, or a keyword of all."""
        if (section := f"{name}_SECTION") in self._entries:
            width = self._width(section, len(vehicles)) if name == "CAPACITY" else 1
            return [row[0] if width == 1 else tuple(row) for row in self._by_number(section, vehicles, width).tolist()]
        return [self._number(name, low=0) if name in self._entries else default] * len(vehicles)

    def _fleet(self) -> dict[str, Any]:
        if not self._entries.keys() & {"CAPACITY_SECTION", "VEHICLES_FIXED_COST_SECTION"}:
            limit = self._number("VEHICLES", whole=True, low=0) if "VEHICLES" in self._entries else None
            return {"capacity": self._number("CAPACITY", low=0), "max_vehicles": limit}
        vehicles = np.arange(1, self._number("VEHICLES", whole=True, low=1, high=1_000_000) + 1)
        if "CAPACITY_SECTION" in self._entries:
            capacities = self._by_number("CAPACITY_SECTION", vehicles, 1)[:, 0]
        else:
            capacities = np.full(len(vehicles), self._number("CAPACITY", low=0))
        fixed_costs = np.zeros(len(vehicles))
        if "VEHICLES_FIXED_COST_SECTION" in self._entries:
            fixed_costs = self._by_number("VEHICLES_FIXED_COST_SECTION", vehicles, 1)[:, 0]
        types = Counter(zip(capacities.tolist(), fixed_costs.tolist(), strict=True))
        return {"vehicle_types": [{"capacity": q, "fixed_cost": f, "count": count} for (q, f), count in types.items()]}

    def _nodes(self) -> tuple[dict[str, Any], list[int]]:
        """The fields that describe nodes and distances, with the depots first; and the depots' numbers."""
        nodes = self._number("DIMENSION", whole=True, low=2, high=MAX_NODES)
        width = self._width("DEMAND_SECTION", nodes)
        listed = np.sort(self._table("DEMAND_SECTION", nodes, width)[0])
        depots = self._depots(listed)
        numbers = np.append(depots, listed[~np.isin(listed, depots)])
        demands = self._by_number("DEMAND_SECTION", numbers, width)
        rounding = _ROUNDINGS[self._choice("EDGE_WEIGHT_TYPE", _ROUNDINGS)]
        fields = {"node_numbers": numbers, "demands": demands[:, 0] if width == 1 else demands, "rounding": rounding}
        if rounding is None:
            order = np.searchsorted(listed, numbers)
            fields["distances"] = self._matrix(nodes)[np.ix_(order, order)]
        elif "EDGE_WEIGHT_SECTION" in self._entries:
            raise self.source.error("EDGE_WEIGHT_SECTION needs the EDGE_WEIGHT_TYPE EXPLICIT")
        if rounding is not None or "NODE_COORD_SECTION" in self._entries:
            fields["coordinates"] = self._by_number("NODE_COORD_SECTION", numbers, 2)
        if "TIME_WINDOW_SECTION" in self._entries:
            fields["windows"] = self._by_number("TIME_WINDOW_SECTION", numbers, 2)
        if "SERVICE_TIME_SECTION" in self._entries:
            fields["service_times"] = self._by_number("SERVICE_TIME_SECTION", numbers, 1)[:, 0]
        elif "SERVICE_TIME" in self._entries:
            fields["service_times"] = self._number("SERVICE_TIME", low=0) * (np.arange(nodes) >= len(depots))
        return fields, depots

    def fields(self, *, timed: bool) -> dict[str, Any]:
        """The fields of a `Vrptw` if `timed`, and else of a `Cvrp`."""
        kind = self._choice("TYPE", (*_TYPES, *_TIMED_TYPES, *_GENERAL_TYPES)) if "TYPE" in self._entries else ""
        fields, depots = self._nodes()
        features = [*sorted(self._entries.keys() & _GENERAL), *["several depots"] * (len(depots) > 1)]
        features += ["several demands a node"] * (fields["demands"].ndim > 1) + [f"the TYPE {kind}"] * (
            kind in _GENERAL_TYPES
        )
        if features:
            raise self.source.error(f"the file has {features[0]}, so its problem is vrp")
        if not timed and ("windows" in fields or kind in _TIMED_TYPES):
            raise self.source.error("the file has time windows, so its problem is vrptw")
        if timed and "windows" not in fields:
            raise self.source.error("TIME_WINDOW_SECTION is missing; without time windows the problem is cvrp")
        return (
            fields
            | self._fleet()
            | {"max_length": self._number("DISTANCE", low=0) if "DISTANCE" in self._entries else None}
        )

    def general_fields(self) -> dict[str, Any]:
        """The fields of a `Vrp`."""
        kind = self._choice("TYPE", (*_TYPES, *_TIMED_TYPES, *_GENERAL_TYPES)) if "TYPE" in self._entries else ""
        fields, depots = self._nodes()
        count = self._number("VEHICLES", whole=True, low=0, high=1_000_000) if "VEHICLES" in self._entries else None
        listed = any(key.endswith("_SECTION") and key.startswith(("VEHICLES", "CAPACITY")) for key in self._entries)
        if listed and not count:
            raise self.source.error("a section with a line for each vehicle needs VEHICLES")
        if len(depots) > 1 and count is not None and "VEHICLES_DEPOT_SECTION" not in self._entries:
            raise self.source.error("with several depots, VEHICLES needs a VEHICLES_DEPOT_SECTION")
        if not self._entries.keys() & {"CAPACITY", "CAPACITY_SECTION"}:
            raise self.source.error("CAPACITY is missing")
        vehicles = np.arange(1, (count if listed and count else len(depots)) + 1)
        homes = self._for_vehicles("VEHICLES_DEPOT", vehicles, depots[0]) if listed else depots
        if not set(homes) <= set(depots):
            raise self._tokens("VEHICLES_DEPOT_SECTION").error("a vehicle's depot must be in DEPOT_SECTION", 0)
        columns = {
            "start": [depots.index(home) for home in homes],
            "capacity": self._for_vehicles("CAPACITY", vehicles, None),
            "fixed_cost": self._for_vehicles("VEHICLES_FIXED_COST", vehicles, 0),
            "distance_cost": self._for_vehicles("VEHICLES_UNIT_DISTANCE_COST", vehicles, 1),
            "max_distance": self._for_vehicles("VEHICLES_MAX_DISTANCE", vehicles, None),
            "max_duration": self._for_vehicles("VEHICLES_MAX_DURATION", vehicles, None),
        }
        alike = Counter(zip(*columns.values(), strict=True))
        types = [
            dict(zip(columns, key, strict=True)) | {"count": size if listed else count} for key, size in alike.items()
        ]
        if "DISTANCE" in self._entries:
            fields["max_length"] = self._number("DISTANCE", low=0)
        if "PRIZE_SECTION" in self._entries:  # by the format's custom, a customer without a prize must be served
            prizes = self._by_number("PRIZE_SECTION", fields["node_numbers"], 1)[:, 0]
            fields["prizes"] = [prize or None for prize in prizes.tolist()]
        return fields | {"depots": len(depots), "vehicle_types": types, "open_routes": kind == "OVRP"}
