import contextlib
import gzip
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cgcore import InputError, InputWarning
from cgcore.formats.coloring import read_coloring
from cgcore.problems.coloring import Coloring

TEXT = "c a path and a lone vertex\np edge 4 2\ne 1 2\ne 3 2\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("graphs") / "graph"

    def reading(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_coloring(path)

    return reading


def binary(graph):
    head = f"c binary\np edge {graph.vertex_count} {len(graph.edges)}\n"
    lower = np.zeros((graph.vertex_count,) * 2, bool)
    lower[graph.edges[:, 1] - 1, graph.edges[:, 0] - 1] = True
    return f"{len(head)}\n{head}".encode() + b"".join(np.packbits(r[: i + 1]).tobytes() for i, r in enumerate(lower))


@given(st.integers(1, 30), st.floats(0, 1), st.sampled_from(["random", "geometric"]))
def test_every_layout_gives_the_graph_back(read, vertices, density, kind):
    graph = Coloring.generate(vertices=vertices, density=density, kind=kind)
    text = f"p edge {vertices} {len(graph.edges)}\n" + "".join(f"e {b} {a}\n" for a, b in graph.edges)
    for content in (text, binary(graph), gzip.compress(binary(graph)), graph.to_json()):
        assert read(content).to_json() == graph.to_json()


@pytest.mark.parametrize(
    "content",
    [
        TEXT.upper().replace(" ", "\t").replace("\n", "\r\n\r\n") + "\x1a",
        TEXT.encode("utf-16"),
        TEXT.replace("edge", "col") + "c late\n",
        TEXT.replace("4 2", "4 4"),
        TEXT.replace("4 2", "4 4") + "e 2 1\ne 2 3",
        TEXT + "e 2 1\ne 2 3",
    ],
)
def test_habits_of_other_writers(read, content):
    graph = read(content)
    assert (graph.vertex_count, graph.edges.tolist()) == (4, [[1, 2], [2, 3]])


@pytest.mark.parametrize(
    ("content", "warning"),
    [(TEXT.replace("4 2", "4 3") + "e 4 4", "self-loop at vertex 4"), (TEXT.replace("4 2", "4 1"), "announced")],
)
def test_harmless_faults_get_a_warning(read, content, warning):
    with pytest.warns(InputWarning, match=warning):
        assert read(content).edges.tolist() == [[1, 2], [2, 3]]


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (TEXT.replace("4 2", "4 3"), "line 2.*cut short"),
        (TEXT[:-2], "line 4.*two vertices"),
        (TEXT + "e 1 5", "line 5.*at most 4"),
        (TEXT + "e 0 1", "at least 1"),
        (TEXT + "e 1 x", "not a number"),
        (TEXT + "n 1 5", "multicoloring"),
        (TEXT + TEXT, "second problem line"),
        ("e 1 2", "DIMACS"),
        ("c nothing", "missing"),
        ("p cnf 3 2\n1 2 0", "p edge"),
        ("3\n100\n40\n50\n60", "DIMACS"),
        ("p edge 1000000000 0", "at most 20000"),
        (binary(Coloring(9, [(1, 9)]))[:-1], "bytes of edges"),
        (binary(Coloring(9, [(1, 9)])) + b"more", "bytes of edges"),
        (binary(Coloring(2, []))[:-1] + b"\x01", "damaged"),
    ],
)
def test_faults_are_named(read, content, fault):
    with pytest.raises(InputError, match=fault):
        read(content)


@given(
    st.sampled_from([TEXT.encode(), binary(Coloring.generate(vertices=10))]), st.integers(0, 50), st.binary(max_size=3)
)
def test_damage_raises_nothing_but_input_errors(read, content, at, damage):
    with warnings.catch_warnings(action="ignore", category=InputWarning), contextlib.suppress(InputError):
        read(content[:at] + damage + content[at + 1 :])


def test_every_public_graph_reads(data):
    for path in sorted((data / "coloring").iterdir()):
        with pytest.warns(InputWarning, match="self-loop") if path.stem == "homer" else contextlib.nullcontext():
            graph = read_coloring(path)
        if path.suffix == ".b":
            assert graph.to_json() == read_coloring(path.with_suffix("")).to_json()
