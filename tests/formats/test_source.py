"""The decoder, JSON, and the assignment and facility layouts."""

import gzip
import json
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cgcore
from cgcore._support import source as _source
from cgcore.formats import read
from cgcore.problems._catalog import PROBLEMS
from tests.formats.samples import SAMPLES

GAP, HOLMBERG, ORLIB, DIAZ = (SAMPLES[name].text for name in ("Yagiura", "Holmberg", "OR-Library facilities", "Díaz"))


@pytest.fixture
def load(tmp_path):
    def load(problem, content, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return read(problem, tmp_path / "file", **options)

    return load


def test_assignment_files(load):
    instance = load("gap", GAP)
    assert (instance.costs[1, 0], instance.weights[0, 2], instance.capacities[1]) == (7, 3, 4)
    assert load("gap", GAP.replace("\n", " ")).to_json() == instance.to_json()
    several = "2\n" + GAP + GAP.replace("4 5 6", "0 0 0")
    assert load("gap", several, instance=2, maximize=True).costs[0, 0] == 0
    with pytest.raises(cgcore.InputError, match="holds 2 instances; choose with --instance: 1, 2"):
        load("gap", several)
    with pytest.raises(cgcore.InputError, match="has no instance 3"):
        load("gap", several, instance=3)


def test_the_three_facility_layouts_agree(load):
    instance = load("facility-location", HOLMBERG)
    assert (instance.costs.tolist(), instance.opening_costs.tolist()) == ([[4, 5, 6, 0], [7, 8, 9, 2]], [100, 200])
    assert {load("facility-location", text).to_json() for text in (ORLIB, DIAZ)} == {instance.to_json()}
    with pytest.raises(cgcore.InputError, match=r"holmberg and orlib.*--format"):
        load("facility-location", HOLMBERG.replace("\n", " "))
    assert load("facility-location", HOLMBERG.replace("\n", " "), format="holmberg").to_json() == instance.to_json()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GAP.replace("8", "eight"), r"file, line 3: the costs: 'eight' is not a number"),
        (GAP.replace("8", "nan"), "line 3"),
        (GAP.replace("3 2 1", "3 -2 1"), "line 5: the weights: '-2' is not at least 0"),
        (GAP + "5\n", "line 7: 1 values are left"),
        ("1000000000 1000000000\n1 2\n", "the data ends before the costs"),
        (HOLMBERG, "line"),
        ("", "empty"),
        (gzip.compress(GAP.encode(), mtime=0)[:-9], "gzip"),
        ('{"problem": "cvrp"}', "instance of 'cvrp'"),
        ('{"version": 2}', "version 2"),
        ('{"costs": [[1]], "weights": [[1]]}', "'capacities' is missing"),
        ('{"cost": 1}', "unknown key 'cost'"),
        ('{"costs": 1, "costs": 2}', "twice"),
        ('{"costs": [[NaN]], "weights": [[1]], "capacities": [1]}', r"costs\[0, 0\] is nan"),
        ('{"costs":\n[1,]}', "line 2: invalid JSON"),
        ('{"costs": ' + "[" * 100_000, "nested deeper"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_bad_files_name_the_cause(load, content, message):
    with pytest.raises(cgcore.InputError, match=message):
        load("gap", content)


def test_a_missing_file_a_folder_and_a_gzip_bomb(load, tmp_path, monkeypatch):
    for path in (tmp_path / "missing", tmp_path):
        with pytest.raises(cgcore.InputError, match=path.name):
            read("gap", path)
    monkeypatch.setattr(_source, "MAX_BYTES", 2**20)
    with pytest.raises(cgcore.InputError, match="larger than the limit"):
        load("gap", gzip.compress(b" " * 2**22))


@settings(max_examples=150)
@given(st.sampled_from([GAP, HOLMBERG, DIAZ]), st.integers(0, 40), st.integers(0, 4), st.binary(max_size=6))
def test_damage_gives_an_instance_or_an_input_error(tmp_path_factory, text, at, length, inserted):
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(text.encode()[:at] + inserted + text.encode()[at + length :])
    for problem in ("gap", "facility-location"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cgcore.InputWarning)
            try:
                assert read(problem, path).costs.size > 0
            except cgcore.InputError as error:
                assert str(path) in str(error)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_problem_s_json_comes_back_unchanged(load, problem):
    text = PROBLEMS[problem].instance_type().generate().to_json()
    assert json.loads(text)["version"] == 1
    assert load(problem, text).to_json() == text


def test_every_public_file_reads(data):
    for path in sorted((data / "gap").rglob("*")):
        if path.is_file():
            assert read("gap", path, instance=1).costs.shape[0] < 100
    for folder, layout in (("holmberg", "holmberg"), ("diaz_fernandez", "diaz"), ("orlib", "orlib")):
        for path in sorted((data / "facility_location" / folder).iterdir()):
            assert read("facility-location", path).to_json() == read("facility-location", path, format=layout).to_json()
