"""Every layout gives the same instance however the file was saved, and a damaged file is never another instance."""

import contextlib
import gzip
import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cgcore
from cgcore.formats import read
from cgcore.problems._catalog import PROBLEMS
from tests.formats.samples import DEC, SAMPLES

SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian, unmarked": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CRLF converted twice": lambda text: text.replace("\n", "\r\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "tabs and blank lines": lambda text: (
        "\n" + re.sub('(".*?")| ', lambda m: m[1] or "\t", text).replace("\n", " \n\n")
    ).encode(),
    "Ctrl-Z": lambda text: text.encode() + b"\x1a",
    "NULs": lambda text: text.encode() + b"\0\0\0\n",
    "UTF-16 and Ctrl-Z": lambda text: text.encode("utf-16") + b"\x1a",
    "gzip": lambda text: gzip.compress(text.encode()),
}
# Nothing in these tells a whole file from one that was cut after a line.
UNCOUNTED = ("order list", "Solomon")
each_layout = pytest.mark.parametrize("layout", SAMPLES)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layouts")

    def load(problem, content, dec=DEC, **options):
        for name, data in (("file", content), ("file.dec", dec)):
            (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read(problem, folder / "file", **options)

    return load


@each_layout
def test_however_it_was_saved(load, layout):
    problem, text, _, options = SAMPLES[layout]
    expected = load(problem, text, **options).to_json()
    for way, save in SAVED.items():
        assert load(problem, save(text), save(DEC), **options).to_json() == expected, way
        assert load(problem, save(expected)).to_json() == expected, way
    for case in (str.lower, str.upper):
        assert load(problem, case(text), **options).to_json().lower() == expected.lower()


@each_layout
def test_another_problem_s_file_is_refused(load, layout):
    own, text, _, options = SAMPLES[layout]
    as_json = load(own, text, **options).to_json()
    packings = {"bin-packing", "cutting-stock"}
    for problem in PROBLEMS.keys() - (packings if own in packings else {own}):
        is_general_case = problem == "vrp" and layout == "VRPLIB"
        for content in (as_json,) if is_general_case else (text, as_json):
            with pytest.raises(cgcore.InputError):
                load(problem, content)


def test_a_job_count_does_not_make_a_cutting_stock_file_a_tardiness_file(load):
    with pytest.raises(cgcore.InputError):
        load("tardiness", SAMPLES["BPPLIB with demands"].text, jobs=2)


@pytest.mark.parametrize("layout", [layout for layout in SAMPLES if layout not in UNCOUNTED])
def test_a_truncated_file_is_refused(load, layout):
    problem, text, _, options = SAMPLES[layout]
    for gap in re.finditer(r"\s+", text.rstrip()):
        with pytest.raises(cgcore.InputError):
            load(problem, text[: gap.start()], **options)


@each_layout
def test_a_nul_inside_never_shortens_the_instance(load, layout):
    problem, text, _, options = SAMPLES[layout]
    last_line = text.rindex("\n", 0, -1)
    with pytest.raises(cgcore.InputError, match="a NUL or Ctrl-Z in line"):
        load(problem, text[:last_line] + "\0" + text[last_line:], **options)


def test_debris_behind_a_complete_instance_is_ignored(load):
    problem, text, *_ = SAMPLES["Holmberg"]
    assert load(problem, text.encode() + b"\0\0\0\xff 12").to_json() == load(problem, text).to_json()


def test_a_file_that_two_editors_saved_keeps_its_letters(load):
    content = "label,length\nCafé,4\n".encode() + "Größe,5\n".encode("cp1252")
    with pytest.warns(cgcore.InputWarning, match="Windows-1252"):
        assert list(load("cutting-stock", content, capacity=9).labels) == ["Café", "Größe"]


WORDS = ["-1", "0", "0.5", "1e308", "1e-320", "9" * 20, "nan", "inf", "²", "٣", "\n", '"', ":", ",", "\0", "\x85"]


@each_layout
@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 200), st.sampled_from(WORDS) | st.text(max_size=3)), min_size=1, max_size=3))
def test_damage_gives_an_instance_or_an_input_error(load, layout, edits):
    problem, text, _, options = SAMPLES[layout]
    pieces = re.split(r"(\s+)", text)
    for position, word in edits:
        pieces[position % len(pieces)] = word
    with warnings.catch_warnings(), contextlib.suppress(cgcore.InputError):
        warnings.simplefilter("ignore", cgcore.InputWarning)
        as_json = load(problem, "".join(pieces), **options).to_json()
        assert load(problem, as_json).to_json() == as_json
