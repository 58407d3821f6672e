"""Order lists in the notations of workshops."""

import contextlib
import json
import random
import warnings
import zipfile
from fractions import Fraction

import pytest

from cgcore import solve_integer
from cgcore.cli import main
from cgcore.errors import InputError, InputWarning
from cgcore.formats import read
from cgcore.problems.packing import MAX_ORDERS


@pytest.fixture
def load(tmp_path):
    def load(text, capacity, **options):
        (tmp_path / "orders").write_text(text, encoding="utf-8")
        return read("cutting-stock", tmp_path / "orders", capacity=capacity, **options)

    return load


def orders(instance):
    return list(zip(instance.sizes.tolist(), instance.demands.tolist(), strict=True))


@pytest.mark.parametrize(
    ("text", "capacity", "expected", "stock"),
    [
        ("31 3/4\n32½\n3/4\n8 ¹/₈", 96, [(31.75, 1), (32.5, 1), (0.75, 1), (8.125, 1)], 96),
        ("Rail,23 1/2,4\nStile,30-3/4,2", "8ft", [(23.5, 4), (30.75, 2)], 96),
        ("Rail 23 1/2 4\nStile 30 2", 96, [(23.5, 4), (30, 2)], 96),
        ("1200 mm,4\n0.8 m,2", "6m", [(1200, 4), (800, 2)], 6000),
        ("4,1200mm\n2,800mm", 6000, [(1200, 4), (800, 2)], 6000),
        ("1200 mm 4\n800 mm 2", 6000, [(1200, 4), (800, 2)], 6000),
        ("1.2,m,4\n80,cm,2", "6m", [(120, 4), (80, 2)], 600),
        ("length;qty\n40.125;2", 96, [(40.125, 2)], 96),
        ("Bar length,Cut size,Qty\n6000,1200,4", 6000, [(1200, 4)], 6000),
        ("Material length,Size,Qty\n6000,1200,4", 6000, [(1200, 4)], 6000),
        ("Size,Qty,M\n1200,4,4.8", 6000, [(1200, 4)], 6000),
        ("Size,Qty,Length (total)\n1200,4,4800", 6000, [(1200, 4)], 6000),
        ("No of lengths,Size\n4,1200", 6000, [(1200, 4)], 6000),
        ("Number,Length,Req'd\n1,1200,20", 6000, [(1200, 20)], 6000),
        ("Item,Length\n1,1200\n2,800", 6000, [(1200, 1), (800, 1)], 6000),
        ("4A,1200\n4B,800", 6000, [(1200, 1), (800, 1)], 6000),
        ("Lengths in inches\nlength,qty\n24,4", 96, [(24, 4)], 96),
        ("4 @ 24\n12@8", 96, [(24, 4), (8, 12)], 96),
        ("4 x 1200 mm\n2\u00d7800mm", 6000, [(1200, 4), (800, 2)], 6000),
        ("1200 x 4\n800 x 2", 6000, [(1200, 4), (800, 2)], 6000),
        ("rail 4 x 1200\npost 2 x 800", 6000, [(1200, 4), (800, 2)], 6000),
        ("4 pcs 1200\n2 off 800", 6000, [(1200, 4), (800, 2)], 6000),
        ("8' 4\n2' 6\" 3", "12ft", [(96, 4), (30, 3)], 144),
        ("Length,Qty\n2'-6 1/2\",4 pcs\n3 ft,2\n18\u201d,1", "8'", [(30.5, 4), (36, 2), (18, 1)], 96),
        ("Qty,Feet,Inches\n4,3,11\n2,,7 1/2\n1,5,", "12ft", [(47, 4), (7.5, 2), (60, 1)], 144),
        ("Length in cm;Qty\n120,5;4", "6m", [(120.5, 4)], 600),
        ("length (m) qty\n1.5 4", "6000mm", [(1.5, 4)], 6),
        ("length,qty\nmm,pcs\n1200,4", "6m", [(1200, 4)], 6000),
        ("Length,Units,Qty\n1.2,m,4\n800,mm,2", "6m", [(1200, 4), (800, 2)], 6000),
        ("Length,Qty,Unit\n1200,4,pcs", 6000, [(1200, 4)], 6000),
        ("Bar length,Qty,Weight\n3000,2,14.2", 6000, [(3000, 2)], 6000),
        ("Cut length,Bar length,Qty\n3000,6000,2", 6000, [(3000, 2)], 6000),
        ("length,qty\n33.3333333333333,3\n0.30000000000000004,1", 100, [(100 / 3, 3), (0.3, 1)], 100),
        ("length,qty\n31.4159265358979,3", 100, [(31.415927, 3)], 100),
    ],
)
def test_notations(load, text, capacity, expected, stock):
    instance = load(text, capacity)
    assert (orders(instance), instance.capacity) == (expected, stock)
    assert type(instance).from_dict(json.loads(instance.to_json())).to_json() == instance.to_json()


@pytest.mark.parametrize(
    ("text", "capacity", "message", "settled_by"),
    [
        ("40 x 36\n6 x 28", 96, "--fields quantity,length.*--fields length,quantity", {"fields": "quantity,length"}),
        ("4,1200\n2,800", 6000, "--fields quantity,length", {"fields": "quantity,length"}),
        ("Width (mm),Length (m),Rolls\n640,3000,4", 5600, "'Width.*'Length.*--fields", {"fields": "length,-,quantity"}),
        ("Length (ft),Length (in),Qty\n2,24,4", "8ft", "two units", {"fields": "-,length,quantity"}),
        ("Bar length,Cut,Qty\n6000,1200,4", 6000, "could each be", {"fields": "-,length,quantity"}),
        ("Repère;Longueur;Nombre\nA;1200;4", 6000, "'Nombre' could be it", {"fields": "label,length,quantity"}),
        ("Length,,Qty\n23,1/2,4", 96, "a part of it", None),
        ("Part,Length,,Qty\n,ft,in,\na,2,6,4", "8ft", "a part of it", {"fields": "label,feet,inches,quantity"}),
        ("L,T,Qty\n900,18,4\n800,12,1", 6000, "may be a material", {"fields": "length,material,quantity"}),
        ("Length,Fraction,Qty\n23,1/2,4", 96, "a part of it", None),
        ("Length,Qty\n2' 6\",4", 12, "needs a unit", {"unit": "ft"}),
        ("Length,Qty\n1.2 m,4\n800,2", "6m", "line 3.*--unit", {"unit": "mm"}),
        ("Length,Qty\n2,4", "8ft", "in and in ft.*--unit", {"unit": "ft"}),
        ("Length,Qty\n231/2,4", 96, "231/2", None),
        ("Length,Qty\n10²,4", 200, "not understood", None),
        ("Length,Qty\n2' 13\",4", "8ft", "not understood", None),
        ("Length,Qty\n1200 x 600,4", 6000, "not understood", None),
        ("Length (x10),Qty\n120,4", 6000, "may scale", None),
        ("Length (mm),Unit,Qty\n1.2,m,4", 6000, "in mm and in m", None),
        ("Weight (kg),Qty\n12,4", "6m", "lengths and weights", None),
        ("Total length,Qty,Weight\n6000,2,14", 6000, "could each be", None),
        ("1200 furlongs,4\n800 furlongs,2", 6000, "furlongs", None),
        ("1200,4\nLength,Qty\n800,2", 6000, "above the header", None),
        ("Material,Length\noak,1400\n,1300", 3000, "line 3.*empty", {"fields": "-,length"}),
        ("length,qty\n100,1000000001", 200, "not 1000000001", None),
        ('// order 17\n{"sizes": [3], "demands": [2]}', 6, "line 1.*JSON.*comment", None),
    ],
)
def test_what_has_two_readings_or_none_is_refused(load, text, capacity, message, settled_by):
    with pytest.raises(InputError, match=message):
        load(text, capacity)
    if settled_by:
        assert load(text, capacity, **settled_by).demands[0] in (1, 4, 40)


def test_the_notes_account_for_every_column_and_line(load):
    text = (
        "Job 17\nMark,Size,Qty,Cutting length (mm),Weight\nA,12,20,3000,5\nB,12.0,3,2000,4\nC,16,1,900,2\nTotal,,24,,\n"
    )
    instance = load(text, 12000, max_pieces=3)
    assert instance.materials == ("12", "12", "16")
    assert instance.notes() == [
        "Read 3 orders, 24 pieces, 2 materials; 66900 mm in all.",
        "Length: 'Cutting length (mm)'; quantity: 'Qty'; label: 'Mark'; material: 'Size'.",
        "Ignored: 'Weight', line 1 (Job 17), line 6 (Total 24).",
    ]


def test_thirds_stay_exact(load):
    instance = load("length,qty\n33.3333333333333,3\n23.6220472440945,4\n", 100)
    assert "100/3" in instance.notes()[-1]
    assert solve_integer(instance.model()).objective == 2


def test_the_plan_is_in_the_notation_of_the_list(load):
    instance = load("Length,Qty\n2' 6 1/2\",3", "8ft", kerf="1/8in", trim='1/4"')
    plan = instance.solution(solve_integer(instance.model()))
    assert str(plan).split("\n")[1].split("  ")[-1] == "3 x 2' 6 1/2\""
    assert (plan.patterns[0].kerf, plan.patterns[0].trim, plan.patterns[0].offcut) == (0.375, 0.5, 3.625)


def test_too_many_orders_are_refused_before_they_are_read(load, monkeypatch):
    monkeypatch.setattr("cgcore.problems.packing._reader.read_order_list", None)
    with pytest.raises(InputError, match=f"not {MAX_ORDERS + 1}"):
        load("Week 12\nlength,qty\n" + "5,1\n" * (MAX_ORDERS + 1), 9)


def inches(value, draw):
    whole, part = divmod(value, 1)
    if not part:
        return str(whole)
    glyph = {Fraction(1, 2): "½", Fraction(3, 4): "¾", Fraction(3, 8): "⅜"}.get(part)
    forms = [f"{whole} {part}", f"{whole}-{part}"] if whole else [str(part)]
    return draw.choice([*forms, str(float(value)), *([f"{whole or ''}{glyph}"] if glyph else [])])


def written(value, style, draw):
    """A length in millimetres or inches."""
    if style == "feet":
        marks = draw.choice([("' ", '"'), ("'-", '"'), (" ft ", " in"), ("\u2032 ", "\u2033")])
        return f"{value // 12}{marks[0]}{inches(value % 12, draw)}{marks[1]}"
    if style in ("inches", "marked"):
        return inches(value, draw) + (draw.choice(['"', " in", "in", " inches"]) if style == "marked" else "")
    unit, size = draw.choice([("mm", 1), ("cm", 10), ("m", 1000)]) if style == "mixed" else ("mm", 1)
    return f"{float(value / size):g}" + ("" if style == "bare" else draw.choice(["", " "]) + unit)


def random_list(draw):
    style = draw.choice(["bare", "mm", "mixed", "inches", "marked", "feet"])
    is_metric = style in ("bare", "mm", "mixed")
    sizes = [Fraction(draw.randint(300, 5000)) if is_metric else Fraction(draw.randint(60, 700), 8) for _ in range(6)]
    wanted = [(size, draw.choice([1, 2, 3, 5, 12, 40])) for size in sizes[: draw.randint(1, 6)]]
    delimiter, shape = draw.choice(",;\t| "), draw.choice(["header", "header", "columns", "x", "@"])
    order = draw.sample(["length", "qty", "part", "price"], 4) if shape == "header" else ["part", "length", "qty"]
    order = order[draw.randint(0, 1) :] if shape != "header" else order
    lines = [delimiter.join(order)] * (shape == "header")
    for number, (size, quantity) in enumerate(wanted):
        cells = {"length": written(size, style, draw), "qty": str(quantity), "part": f"P{number}", "price": "7"}
        if delimiter == ";" and is_metric:
            cells["length"] = cells["length"].replace(".", ",")
        if shape in ("x", "@"):
            cells["length"] = f"{cells.pop('qty')} {shape} {cells['length']}"
        lines.append(delimiter.join(cells[name] for name in order if name in cells))
    return "\n".join(lines), wanted, 6000 if is_metric else 96, "6m" if is_metric else "8ft"


def test_a_list_in_any_notation_is_read_right_or_refused(load):
    accepted = 0
    for seed in range(1500):
        text, wanted, stock, capacity = random_list(random.Random(seed))
        with contextlib.suppress(InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            instance = load(text, capacity)
            shares = [(pytest.approx(float(size / stock), rel=1e-12), quantity) for size, quantity in wanted]
            assert [(size / instance.capacity, quantity) for size, quantity in orders(instance)] == shares, text
            accepted += 1
    assert accepted > 1350


def test_workbooks_in_and_out(tmp_path, capsys):
    openpyxl = pytest.importorskip("openpyxl")
    book, path, plan = openpyxl.Workbook(), tmp_path / "orders.xlsx", tmp_path / "plan.xlsx"
    for row in (["Part", "Length", "Qty"], ["rail", 1.125, 4], [], ["=x", "80 cm", 2]):
        book.active.append(row)
    book.active["B2"].number_format, book.active["A4"].data_type = '0.000" m"', "s"
    book.create_sheet("empty")
    book.save(path)
    assert orders(read("cutting-stock", path, capacity="6m")) == [(112.5, 4), (80, 2)]
    assert main(["solve", "cutting-stock", str(path), "--capacity", "6m", "--integer", "--output", str(plan)]) == 0
    cuts = list(openpyxl.load_workbook(plan)["cuts"].iter_rows(min_row=2))
    assert sum(row[1].value * row[4].value * row[5].value for row in cuts) == 610
    assert {(row[6].value, row[6].data_type) for row in cuts} == {("rail", "s"), ("=x", "s")}

    book["empty"].append(["length", "qty"])
    book["empty"].append([5, "=1+1"])
    book.save(path)
    for options, message in (({}, "--instance"), ({"instance": "empty"}, "B2 has no stored value")):
        with pytest.raises(InputError, match=message):
            read("cutting-stock", path, capacity="6m", **options)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(InputError, match="no readable"):
        read("cutting-stock", path, capacity="6m")


@pytest.mark.parametrize(
    "lines", ["Subtotal,2000,7", "TOTAL (mm),7200,7", ",2000,7", "Total,2000,7\nc,500,1\nTotal,500,1\nTotale,2500,8"]
)
def test_totals_are_no_orders(load, lines):
    with pytest.warns(InputWarning, match="skipped"):
        instance = load(f"name,length,qty\na,1200,4\nb,800,3\n{lines}", 9000)
    assert set(instance.sizes.tolist()) - {500} == {1200, 800}
    assert instance.demands.sum() <= 8


def test_named_fields_keep_the_unit_of_the_header(load):
    assert load("Length (in),Qty,Note\n24,4\n80,3", "2540mm", fields="length,quantity,-").capacity == 100
