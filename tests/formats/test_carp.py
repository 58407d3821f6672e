import contextlib
import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cgcore import InputError
from cgcore.formats import read
from cgcore.problems import Carp

TEXT = """\
 NOMBRE : plaza
 COMENTARIO : note: 99 (cota superior)
 VERTICES : 4
 ARISTAS_REQ : 3
 ARISTAS_NOREQ : 1
 VEHICULOS : 1
 CAPACIDAD : 9
 TIPO_COSTES_ARISTAS : EXPLICITOS
 COSTE_TOTAL_REQ : 1000
 LISTA_ARISTAS_REQ :
 ( 1, 2)  coste 3 demanda 4
 ( 2, 3)  coste 1.5 demanda 0
 (4,3)  coste 7 demanda 6
 LISTA_ARISTAS_NOREQ :
 ( 4, 1)  coste 2
 DEPOSITO :   4
"""
PLAZA = Carp([[1, 2], [2, 3], [4, 3], [4, 1]], [3, 1.5, 7, 2], [4, 0, 6, 0], 9, 4, [True, True, True, False])


@pytest.fixture(scope="module")
def parse(tmp_path_factory):
    path = tmp_path_factory.mktemp("carp") / "plaza.dat"

    def parsed(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read("carp", path, **options)

    return parsed


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.lower(),
        TEXT.upper(),
        TEXT.replace(" ", "\t").replace("\n", "\r\n\r\n") + "\x1a",
        TEXT.encode("utf-16"),
        gzip.compress(TEXT.encode("utf-8-sig"), mtime=0),
        PLAZA.to_json(),
    ],
    ids=["plain", "lower", "upper", "tabs", "utf-16", "gzip", "json"],
)
def test_every_spelling_gives_the_same_instance(parse, content):
    assert parse(content).to_json() == PLAZA.to_json()


def test_the_list_of_other_edges_may_be_missing(parse):
    text = TEXT.replace(" LISTA_ARISTAS_NOREQ :\n ( 4, 1)  coste 2\n", "").replace("NOREQ : 1", "NOREQ : 0")
    instance = parse(text, ng=2, elementary=True)
    assert (len(instance.edges), instance.ng, instance.elementary) == (3, 2, True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ARISTAS_REQ : 3", "ARISTAS_REQ : 4", "holds 3 edges"),
        ("ARISTAS_REQ : 3", "ARISTAS_REQ : 1000000000", "line 4.*at most"),
        (" ARISTAS_NOREQ : 1\n", "", "holds 1 edges"),
        ("(4,3)", "(4,5)", "line 13.*at most 4"),
        ("coste 3", "coste -3", "line 11.*at least 0"),
        ("coste 1.5", "coste 1,5", "line 12.*not a number"),
        (" demanda 6", "", "line 13.*demanda d"),
        ("coste 2", "coste 2 demanda 1", "not required"),
        ("CAPACIDAD : 9", "CAPACIDAD : 9 9", "line 7.*one value"),
        ("VEHICULOS", "CAPACIDAD", "line 7.*twice"),
        ("EXPLICITOS", "EUCLIDEOS", "explicit"),
        ("NOMBRE", "NAME", "line 1.*Valencia"),
    ],
)
def test_a_fault_is_named(parse, old, new, message):
    with pytest.raises(InputError, match=message):
        parse(TEXT.replace(old, new))


def test_a_truncated_file_is_refused(parse):
    for length in range(len(TEXT) - 1):
        with pytest.raises(InputError):
            parse(TEXT[:length])


@given(st.integers(0, len(TEXT)), st.integers(0, 9), st.text("0123456789(),:.-e \nñ", max_size=5))
def test_damage_gives_an_instance_or_an_input_error(parse, at, removed, inserted):
    with contextlib.suppress(InputError):
        parse(TEXT[:at] + inserted + TEXT[at + removed :]).model()


def test_every_public_file_reads(data):
    instances = {path.stem: read("carp", path) for path in (data / "carp").glob("*.dat")}
    assert instances["val1A"].costs.sum() == 146
    assert (instances["egl-e1-A"].required.sum(), len(instances["egl-e1-A"].edges)) == (51, 98)
