import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cgcore
from cgcore.formats import read
from cgcore.problems.mcf import Mcf


@settings(max_examples=15)
@given(st.integers(2, 4), st.integers(1, 9), st.sampled_from([" ", "\t", "\r\n"]))
def test_the_layout_gives_the_instance_back(tmp_path, side, commodities, gap):
    flows = Mcf.generate(side=side, commodities=commodities)
    arcs = zip(flows.tails, flows.heads, flows.costs, flows.capacities, strict=True)
    pairs = zip(flows.origins, flows.destinations, flows.demands, strict=True)
    lines = [(flows.nodes, len(flows.costs), commodities), *arcs, *pairs]
    for text in ("\n".join(gap.join(map(str, line)) for line in lines), flows.to_json()):
        (tmp_path / "net").write_text(text)
        assert read("mcf", tmp_path / "net").to_json() == flows.to_json()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 1 1\n0 1 5 5\n1 2 3", "'0' is not a node"),
        ("2 1 1\n1 2 5 5\n1 2", "ends before the commodities"),
        ("2 1 1\n1 2 5 5\n1 2 3 4", "left after"),
        ("2 1 1\n1 2 -5 5\n1 2 3", "at least 0"),
        ("1000000000 1 1\n1 2 5 5\n1 2 3", "at most"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    (tmp_path / "net").write_text(text)
    with pytest.raises(cgcore.InputError, match=message):
        read("mcf", tmp_path / "net")


def test_public_files(data):
    for path in (data / "mcf").glob("*/*"):
        read("mcf", path)
