import contextlib
import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cgcore import InputError, InputWarning
from cgcore.formats import read

# The samples are tiny, so rounding changes their distances much.
pytestmark = pytest.mark.filterwarnings("ignore:.*--rounding none keeps them")

VRPLIB = """NAME : tiny
COMMENT : (note: a colon)
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 20
NODE_COORD_SECTION
1 0 0
2 3 4
3 1.5 2
DEMAND_SECTION
1 7
2 0
3 12
DEPOT_SECTION
2
-1
EOF
"""
SOLOMON = """TINY

VEHICLE
NUMBER     CAPACITY
  2         20

CUSTOMER
CUST NO.  XCOORD.  YCOORD.  DEMAND  READY TIME  DUE DATE  SERVICE TIME

  0   0   0    0   0  100   0
  1   1   1    7   5   20  10
  2   2.5 0   12  30   40  10
"""
SAMPLES = [("cvrp", VRPLIB), ("vrptw", SOLOMON)]


@pytest.fixture(scope="module")
def parse(tmp_path_factory):
    path = tmp_path_factory.mktemp("routing") / "instance"

    def parsed(problem, content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(problem, path, **options)

    return parsed


def test_vrplib_puts_the_depot_first_and_rounds_halves_up(parse):
    instance = parse("cvrp", VRPLIB)
    assert instance.node_numbers.tolist() == [2, 1, 3]
    assert instance.demands.tolist() == [0, 7, 12]
    assert instance.costs[0].tolist() == [0, 5, 3]


def test_solomon_truncates_and_options_apply(parse):
    instance = parse("vrptw", SOLOMON)
    assert (instance.max_vehicles, instance.capacity, instance.windows[2].tolist()) == (2, 20, [30, 40])
    assert instance.costs[0].tolist() == [0, 1.4, 2.5]
    assert parse("vrptw", SOLOMON, customers=1, rounding="up").costs.tolist() == [[0, 2], [2, 0]]


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("LOWER_ROW", "4 5 6"),
        ("UPPER_ROW", "4 5\n6"),
        ("LOWER_DIAG_ROW", "0 4 0 5 6 0"),
        ("UPPER_DIAG_ROW", "0 4 5 0 6 0"),
        ("FULL_MATRIX", "0 4 5 4 0 6 5 6 0"),
    ],
)
def test_explicit_matrices(parse, layout, weights):
    text = VRPLIB.replace("EUC_2D", f"EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{weights}")
    assert parse("cvrp", text).costs.tolist() == [[0, 4, 6], [4, 0, 5], [6, 5, 0]]


def test_vrplib_with_windows_and_vehicle_types(parse):
    more = "VEHICLES: 3\nSERVICE_TIME: 2\nCAPACITY_SECTION\n1 9\n2 20\n3 9\nTIME_WINDOW_SECTION\n1 1 8\n2 0 50\n3 2 9"
    text = VRPLIB.replace("CAPACITY : 20", more)
    instance = parse("vrptw", text)
    assert [(kind["capacity"], kind["count"]) for kind in instance.vehicle_types] == [(9, 2), (20, 1)]
    assert (instance.windows[:, 1].tolist(), instance.service_times.tolist()) == ([50, 8, 9], [0, 2, 2])
    with pytest.raises(InputError, match="vrptw"):
        parse("cvrp", text)


@pytest.mark.parametrize(("problem", "text"), SAMPLES, ids=["vrplib", "solomon"])
def test_any_way_of_saving_gives_the_same_instance(parse, problem, text):
    expected = parse(problem, text).to_json()
    forms = [text.encode("utf-8-sig"), text.encode("utf-16"), gzip.compress(text.encode()), text.lower(), expected]
    forms += [text.replace("\n", "\r"), text.replace("\n", "\r\n\r\n"), text.replace(" ", "\t"), text + "\x1a\0"]
    assert all(parse(problem, form).to_json() == expected for form in [*forms, text.rstrip()])


@pytest.mark.parametrize(("problem", "text"), SAMPLES, ids=["vrplib", "solomon"])
def test_a_file_cut_short_is_refused(parse, problem, text):
    expected = parse(problem, text).to_json()
    for end in range(len(text)):
        # Solomon's layout has no count, so a file that ends with a whole line is a smaller instance.
        if not text[:end].rstrip().endswith(("20  10", "20  1")):
            with contextlib.suppress(InputError):
                assert parse(problem, text[:end]).to_json() == expected


@pytest.mark.parametrize(
    ("problem", "text", "cause"),
    [
        ("cvrp", SOLOMON, "vrptw"),
        ("vrptw", VRPLIB, "cvrp"),
        ("cvrp", VRPLIB.replace("DIMENSION : 3", "DIMENSION : 1000000000"), "at most"),
        ("cvrp", VRPLIB.replace("CAPACITY", "VEHICLES_MAX_DISTANCE : 50\nCAPACITY"), "VEHICLES_MAX_DISTANCE.* vrp"),
        ("cvrp", VRPLIB.replace("EUC_2D", "GEO"), "GEO"),
        ("cvrp", VRPLIB.replace("2\n-1", "2\n3\n-1"), "several depots.* vrp"),
        ("cvrp", VRPLIB.replace("3 12", "4 12"), "other numbers"),
        ("vrptw", SOLOMON.replace("2.5", "2,5"), "line 12"),
    ],
    ids=range(8),
)
def test_the_message_names_the_cause(parse, problem, text, cause):
    with pytest.raises(InputError, match=cause):
        parse(problem, text)


@given(st.sampled_from(SAMPLES), st.integers(0, 400), st.sampled_from(["", "-1", "nan", "1e99", "x", "\n", ":", " 0 "]))
def test_damage_raises_nothing_but_input_errors(parse, sample, at, junk):
    problem, text = sample
    at %= len(text)
    with contextlib.suppress(InputError):
        parse(problem, text[:at] + junk + text[at + 1 :]).model()


@pytest.mark.parametrize("problem", ["cvrp", "vrptw"])
def test_every_public_instance_reads(data, problem):
    for path in sorted(filter(Path.is_file, (data / problem).iterdir())):
        instance = read(problem, path)
        nodes = int(path.name.split("-")[1][1:]) if problem == "cvrp" else 201 if "_2" in path.name else 101
        assert instance.costs.shape == (nodes, nodes)
        assert np.array_equal(instance.costs, instance.costs.T)


def test_rounding_is_named_and_a_large_change_is_warned_of(parse):
    in_degrees = '{"demands": [0, 1], "capacity": 1, "coordinates": [[48.1, 11.5], [48.3, 11.6]]}'
    with pytest.warns(InputWarning, match="makes the short distances 0"):
        assert "nearest integer" in parse("cvrp", in_degrees).notes()[0]
