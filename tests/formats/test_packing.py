import contextlib
import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgcore.errors import InputError, InputWarning
from cgcore.formats import read
from cgcore.problems.packing import CuttingStock


@pytest.fixture
def load(tmp_path):
    def load(content, problem="cutting-stock", **options):
        path = tmp_path / "orders"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(problem, path, **options)

    return load


def orders(instance):
    return list(zip(instance.sizes.tolist(), instance.demands.tolist(), strict=True))


@pytest.mark.parametrize("problem", ["cutting-stock", "bin-packing"])
@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("2\n100\n45\n36.5\n", {}, [(45, 1), (36.5, 1)]),
        ("2\r\n100\r\n\r\n45\t3\r\n36 2", {}, [(45, 3), (36, 2)]),
        ("2\n a\n100 1 1\n7\n b\n100.0 2 1\n45\n36.5", {"instance": "B"}, [(45, 1), (36.5, 1)]),
        ("'BPP  1'\n1\n9\n7 1\n'BPP  2'\n2\n100\n45 3\n36 2\n", {"instance": "bpp 2"}, [(45, 3), (36, 2)]),
        ("2\n50\n45\n36\n", {"capacity": 100, "format": "bpplib"}, [(45, 1), (36, 1)]),
        ("45\n36\n", {"capacity": 100, "format": "csv"}, [(45, 1), (36, 1)]),
    ],
)
def test_layouts(load, problem, text, options, expected):
    instance = load(text, problem, **options)
    assert (orders(instance), instance.capacity) == (expected, 100)


@pytest.mark.parametrize(
    "text",
    [
        "length,quantity,label\n1200.5,3,Tür\n80,12,lid\n",
        "Label;Qty;Length (mm)\nTür;3;1200,5\nlid;12;80\n",
        "sep=;\nBezeichnung;Länge;Stückzahl\nTür;1.200,50;3\nlid;80;12\n",
        'Orders, week 12\n\n"Part no","Cut Length","No. of pieces","Price"\n"Tür","1,200.5","3","9"\nlid,80,12,1\n',
        "Tür\t1200.5\t3\nlid\t80\t12\n",
        "1200,5;3;Tür\n80;12;lid\n;;\n",
        "Week 12\n1200.5, 3, Tu\u0308r\n80, 12, lid\n",
        "id,name,width,length,demand,\n1,Tür,5,1200.5,3,\n# rush\n2,lid,5,80,12,\n,Total,,,15,\n",
        "length quantity label\n1200.5   3  Tür\n80  12  lid\n",
        "LENGTH|QUANTITY|LABEL\n1\u202f200,5|3|Tür\n80|12|lid",
    ],
)
def test_order_lists_as_people_save_them(load, text):
    instance = load(text, capacity=5600)
    assert (orders(instance), instance.labels) == ([(1200.5, 3), (80, 12)], ("Tür", "lid"))


@pytest.mark.parametrize("encode", [lambda t: t.encode("utf-16"), lambda t: gzip.compress(t.encode("utf-8-sig"))])
def test_encodings(load, encode):
    assert load(encode("length,label\r\n5,é\r\n\x1a"), capacity=9).labels == ("é",)


def test_options_settle_what_the_file_leaves_open(load):
    text = "length;quantity\n1,200;3\n"
    assert orders(load(text, capacity=5600, decimal="comma")) == [(1.2, 3)]
    assert orders(load(text, capacity=5600, decimal="point")) == [(1200, 3)]
    assert orders(load("a,b,c\n7,3,45\n", capacity=100, fields="-,quantity,length")) == [(45, 3)]


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("label,length,qty\n,mm,pcs\na,45,3\nb,36,2\nTotal,81,5\n", [(45, 3), (36, 2)], "skipped"),
        ("label,length,qty\na,45,3\nTotal,36,2\n", [(45, 3), (36, 2)], "read as an order"),
        ("3,45\n2,36\n", [(3, 45), (2, 36)], "--fields"),
    ],
)
def test_a_guess_is_announced(load, text, expected, warning):
    with pytest.warns(InputWarning, match=warning):
        assert orders(load(text, capacity=100)) == expected


def test_stock_options(load):
    instance = load("45,3\n", stock="100:3:2, 50:2", kerf=0.5)
    assert (instance.capacity.tolist(), instance.costs.tolist(), instance.supplies) == ([100, 50], [3, 2], (2, None))
    again = load(instance.to_json())
    assert again.to_json() == instance.to_json()
    assert load(instance.to_json(), "bin-packing", capacity=70).supplies is None
    for stock in ("100:3,50", "100:x", "1:2:3:4", "", "100::1.5"):
        with pytest.raises(InputError):
            load("45,3\n", stock=stock)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("length;quantity\n1,200;3\n", "line 2.*1200 .--decimal point. or 1.2 .--decimal comma"),
        ("length;quantity\n1.200;3\n", "--decimal"),
        ("length;quantity\n1.5;3\n2,5;3\n", "line 3"),
        ("length,quantity\n1,200,3\n", "line 2.*3 cells"),
        ("length,quantity\n45,3\n36\n", "line 3: the quantity is missing"),
        ("length,quantity\n45,3\nabc,2\n", "line 3: the length 'abc'"),
        ("length,quantity\n45,2.5\n", "whole number"),
        ("length,quantity\n-45,2\n", "positive"),
        ("length,quantity\n", "between 1 and"),
        ("length,wanted\n45,2\n", "'wanted'.*--fields"),
        ("how many,how long\n2,45\n", "--fields"),
        ('length,quantity,label\n45,2,"a\n36,1,b\n', "quote"),
        ("1,45,3\n2,36,2\n", "--fields"),
        ("2\n100\n45\n36\n", "--format bpplib or csv"),
    ],
)
def test_a_doubtful_order_list_is_refused_with_its_cause(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text, capacity=100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("length,quantity\n45,3\n", "--capacity"),
        ("3\n100\n45\n36\n", "ends before"),
        ("4\n100\n45 3\n36 2\n", "ends before"),
        ("2\n100\n45 3\n36\n", "line 4"),
        ("1\n100\n45\n36\n", "left after the end"),
        ("2\n100\n45\n0\n", "line 4.*positive"),
        ("1000000000\n100\n45\n", "at most"),
        ("2\na\n9 1 1\n7\nb\n9 1 1\n7\n", r"1 \(a\), 2 \(b\)"),
        ("2\na\n9 1 1\n7\n", "ends before"),
        ("p edge 3 2\ne 1 2\ne 2 3\n", "orders"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.filterwarnings("ignore::cgcore.errors.InputWarning")
@settings(max_examples=200)
@given(st.lists(st.sampled_from([*'12305,,;.\n\n\n" \t-e{', "length", "qty", "total", "é", "²", "٣"]), max_size=30))
def test_any_text_gives_an_instance_or_an_input_error(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    path.write_text("".join(pieces), encoding="utf-8")
    for options in ({}, {"capacity": 9}, {"format": "esicup"}, {"capacity": 9, "fields": "length,quantity"}):
        with contextlib.suppress(InputError):
            assert isinstance(read("cutting-stock", path, **options), CuttingStock)


def test_every_public_file_reads(data):
    for path in [*(data / "binpacking").rglob("*"), *(data / "cutting_stock").rglob("*")]:
        if path.is_file():
            instance = read("cutting-stock", path, instance=1)
            assert instance.sizes.max() <= instance.capacity
            if "bpp" in path.parts and (twin := data / "binpacking/csp" / path.parent.name / path.name).exists():
                merged = read("cutting-stock", twin)
                assert instance.sizes.sum() == merged.sizes @ merged.demands
