import gzip

import pytest

import cgcore
from cgcore.formats import read

LP = """Maximize
 profit: 3 x + 2 y + 4 z + 10
Subject To
 shared: x + y + z <= 4.5
 first: 2 x + y <= 5
 second: 2 z <= 5
General
 x y z
End
"""
MPS = """*SENSE:Maximize
NAME demo
ROWS
 N profit
 L shared
 L first
 L second
COLUMNS
 MARKER 'MARKER' 'INTORG'
 x profit 3 shared 1
 x first 2
 y profit 2 shared 1
 y first 1
 z profit 4 shared 1
 z second 2
 MARKER 'MARKER' 'INTEND'
RHS
 rhs shared 4.5 first 5
 rhs second 5 profit -10
BOUNDS
 LI bound x 0
 LI bound y 0
 LI bound z 0
ENDATA
"""
DEC = "\\ a comment\nPRESOLVED\n0\nnblocks\n2\nBLOCK 1\nfirst\nBlock 2\nsecond\nMASTERCONSS\nshared\n"


@pytest.fixture
def load(tmp_path):
    def load(model=LP, dec=DEC, name="model.lp", **options):
        (tmp_path / name).write_bytes(model.encode() if isinstance(model, str) else model)
        if dec is not None:
            (tmp_path / "model.dec").write_text(dec)
        return read("decomposition", tmp_path / name, **options)

    return load


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (LP, "model.lp"),
        (MPS, "model.mps"),
        (gzip.compress(MPS.encode(), mtime=0), "model.MPS.gz"),
        (LP.encode("utf-16"), "model"),
        (MPS.replace("\n", "\r\n") + "\x1a", "model.lp"),
    ],
    ids=range(5),
)
def test_the_solution_comes_back_by_name(load, content, name):
    instance = load(content, name=name)
    assert cgcore.solve(instance.model()).objective == pytest.approx(25)
    assert instance.solution(cgcore.solve_integer(instance.model())).variables == {"x": 2, "y": 0, "z": 2}


def test_unlisted_rows_link(load):
    assert load(dec=DEC.split("MASTERCONSS")[0]).blocks.tolist() == [-1, 0, 1]


@pytest.mark.parametrize(
    ("dec", "message"),
    [
        (DEC.replace("second", "third"), "model.dec, line 9: the model has no row 'third'"),
        (DEC.replace("first", "first\nfirst"), "'first' is listed twice in block 1"),
        (DEC.replace("second", "second first"), "'first' is listed both in block 1 and in block 2"),
        (DEC + "second\n", "'second' is listed both in block 2 and in MASTERCONSS"),
        (DEC.replace("nblocks\n2", "nblocks\n2\nBLOCK 0"), "NBLOCKS is 2, but 3 blocks"),
        ("first\n" + DEC, "'first' is no keyword"),
        ("BLOCK 1\nfirst\n", "NBLOCKS"),
    ],
    ids=range(7),
)
def test_a_bad_dec_names_the_row(load, dec, message):
    with pytest.raises(cgcore.InputError, match=message):
        load(dec=dec)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (LP.removesuffix("End\n"), "cut short"),
        (MPS.split("BOUNDS")[0], "cut short"),
        ("2 3\n4 5 6\n", "neither an MPS"),
        (MPS.replace("y first", "y frist"), "frist"),
        (LP.replace("<= 5\n s", "<= five\n s"), "cannot read"),
        (LP.replace("+ 10", "+ [ 2 x^2 ] / 2"), "quadratic"),
        (LP.replace("General", "Bounds\n x <= 3\nSemi-continuous\n x\nGeneral"), "x is semi-continuous"),
    ],
    ids=range(7),
)
def test_a_bad_model(load, model, message):
    with pytest.raises(cgcore.InputError, match=message):
        load(model)


def test_a_proposed_structure_is_reported_and_can_be_written(data, tmp_path):
    for name in ("gap4_2.txt", "p2050-1.txt", "TEST0055", "N1C1W4_M.BPP"):
        given = read("decomposition", data / "dec" / "gcg" / f"{name}.lp")
        (tmp_path / "alone.lp").write_bytes((data / "dec" / "gcg" / f"{name}.lp").read_bytes())
        with pytest.warns(cgcore.InputWarning, match=f"proposed: {given.structure()['blocks']} blocks"):
            proposed = read("decomposition", tmp_path / "alone.lp", write_dec=tmp_path / "found.dec")
        assert proposed.structure() == given.structure()
        assert (
            read("decomposition", tmp_path / "alone.lp", dec=tmp_path / "found.dec").blocks == proposed.blocks
        ).all()


def test_every_public_model_reads(data):
    decs = [path for path in (data / "dec").rglob("*") if path.is_file() and ".dec" in path.name]
    models = [path for dec in decs for path in dec.parent.glob(dec.name.split(".dec")[0] + ".*") if path not in decs]
    assert len(models) >= 10
    assert all(read("decomposition", path).structure()["blocks"] > 1 for path in models)


@pytest.mark.parametrize(
    "dec",
    [
        DEC.replace("BLOCK 1", "BLOCKCONS 1").replace("Block 2", "blockconss 2").replace("CONSS\ns", "CONS\ns"),
        DEC + "LINKINGVAR\nMASTERVAR\nSTATICVARS\nBLOCKVAR 1\nx\n",
        "the workshop, week 3\n" + DEC,
        DEC.replace("first", "").replace("MASTER", "BLOCK 1\nfirst\nMASTER"),
    ],
    ids=range(4),
)
def test_every_spelling_of_gcg_is_read(load, dec):
    assert load(dec=dec).blocks.tolist() == [-1, 0, 1]


@pytest.mark.parametrize("dec", [DEC.split("Block 2")[0], DEC.split("second")[0]], ids=range(2))
def test_a_block_without_rows_is_announced(load, dec):
    with pytest.warns(cgcore.InputWarning, match="cut short"):
        assert load(dec=dec).blocks.tolist() == [-1, 0, -1]


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        (".blk", "Presolved\n0\nNBlocks\n2\nBlock 1\n x\n y\nBlock 2\n z\n"),
        (".blk", "NBLOCKS 2\nBLOCK 1 x y\nBLOCK 2 z\nMASTERCONSS shared\n"),
        (".block", "0 1\n1 2\n"),
        (".block", "0 1\n1\n1 1\n2\n"),
    ],
    ids=range(4),
)
def test_the_other_block_files_are_found_beside_the_model(load, tmp_path, suffix, text):
    (tmp_path / f"model{suffix}").write_text(text)
    assert load(dec=None).blocks.tolist() == [-1, 0, 1]


def test_a_block_file_with_an_unknown_row_is_refused(load, tmp_path):
    (tmp_path / "model.block").write_text("0 1\n1 7\n")
    with pytest.raises(cgcore.InputError, match="3 rows, from 0"):
        load(dec=None)


@pytest.mark.parametrize(
    "text",
    [
        MPS.replace("*SENSE:Maximize\n", "").replace("ROWS", "OBJSENS\n    MAX\nROWS"),
        MPS.replace("*SENSE:Maximize\n", "").replace("ROWS", "MAXIMIZE\nROWS"),
        MPS.replace(" rhs ", " name "),
        MPS.replace(" rhs ", " ObjSense "),
        MPS.replace(" L second", "LAZYCONS\n L second"),
        *(MPS.replace(" y ", f" {name} ") for name in ("qsection", "NAME", "csection", "QCMATRIX", "objsense")),
    ],
    ids=range(10),
)
def test_what_highs_misreads_is_read_right(load, text):
    instance = load(text, name="model.mps")
    assert instance.matrix.toarray().tolist() == [[1, 1, 1], [2, 1, 0], [0, 0, 2]]
    assert cgcore.solve_integer(instance.model()).objective == 24
    assert f" {instance.variable_names[1]} profit" in text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MPS.replace("x profit 3 shared 1", "x profit 3 shared"), "line 10: the value for the row 'shared' is missing"),
        (MPS.replace(" L second", "USERCUTS\n L second"), "'USERCUTS' is not supported"),
        (LP.replace("second:", "first:"), "line 6: 2 rows are called 'first'"),
        (LP.replace("2 z <=", "2 z + 1e-13 x <="), "1e-12 or less"),
    ],
    ids=range(4),
)
def test_what_highs_misreads_is_refused(load, text, message):
    with pytest.raises(cgcore.InputError, match=message):
        load(text)


def test_a_binary_stays_binary(load):
    with pytest.warns(cgcore.InputWarning, match="binary variable x"):
        instance = load(LP.replace("General\n x y z", "Bounds\n -2 <= x <= 7\n y <= 7\nBinaries\n x\nGeneral\n y z"))
    assert (instance.lower.tolist(), instance.upper.tolist()[:2]) == ([0, 0, 0], [1, 7])
