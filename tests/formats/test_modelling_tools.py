"""One model in the dialects of PuLP, Pyomo and python-mip, and MPS spellings that HiGHS alone would misread.

Maximise 3 x + 2 y + 4 z - f + 10 with x + y + z <= 4.5, 2 x + y <= 5, 2 z <= 5 and f >= z - 3, for whole x, y, z >= 0
and a free f. Only Pyomo writes the constant.
"""

import gzip
import itertools

import pytest

import cgcore
from cgcore.formats import read

BEST = max(
    3 * x + 2 * y + 4 * z - (z - 3)
    for x, y, z in itertools.product(range(6), range(6), range(3))
    if x + y + z <= 4.5 and 2 * x + y <= 5
)

PULP_LP = r"""\* demo *\
Maximize
total_profit: 4 end_z - free_é + 3 x_(0,_'a') + 2 x_(1,_'b')
Subject To
_C1: 2 end_z <= 5
_dummy: __dummy = 0
empty: __dummy <= 4
first_0,'a'_: 2 x_(0,_'a') + x_(1,_'b') <= 5
min: - end_z + free_é >= -3
shared: end_z + x_(0,_'a') + x_(1,_'b') <= 4.5
Bounds
 0 <= end_z
 free_é free
 0 <= x_(0,_'a')
 0 <= x_(1,_'b')
Generals
end_z
x_(0,_'a')
x_(1,_'b')
End
"""
PULP_MPS = """*SENSE:Maximize
NAME          demo
ROWS
 N  total_profit
 L  shared
 L  first_0,'a'_
 L  _C1
 G  min
 L  empty
COLUMNS
    MARK      'MARKER'                 'INTORG'
    end_z     shared     1.000000000000e+00
    end_z     _C1        2.000000000000e+00
    end_z     min       -1.000000000000e+00
    end_z     total_profit   4.000000000000e+00
    x_(0,_'a')  shared     1.000000000000e+00
    x_(0,_'a')  first_0,'a'_   2.000000000000e+00
    x_(0,_'a')  total_profit   3.000000000000e+00
    x_(1,_'b')  shared     1.000000000000e+00
    x_(1,_'b')  first_0,'a'_   1.000000000000e+00
    x_(1,_'b')  total_profit   2.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    free_é    min        1.000000000000e+00
    free_é    total_profit  -1.000000000000e+00
RHS
    RHS       shared     4.500000000000e+00
    RHS       first_0,'a'_   5.000000000000e+00
    RHS       _C1        5.000000000000e+00
    RHS       min       -3.000000000000e+00
    RHS       empty      4.000000000000e+00
BOUNDS
 LO BND       end_z      0.000000000000e+00
 FR BND       free_é
 LO BND       x_(0,_'a')   0.000000000000e+00
 LO BND       x_(1,_'b')   0.000000000000e+00
ENDATA
"""
PULP_BLOCKS = "first_0,'a'_", "_C1 min"

PYOMO_LP = """\\* Source Pyomo model name=demo *\\

max
profit:\n+10 ONE_VAR_CONSTANT\n+3 x(0_a)\n+2 x(1_b)\n+4 z\n-1 f

s.t.

c_u_shared_:\n+1 x(0_a)\n+1 x(1_b)\n+1 z\n<= 4.5

r_l_first(0_a)_:\n+2 x(0_a)\n+1 x(1_b)\n>= 0

r_u_first(0_a)_:\n+2 x(0_a)\n+1 x(1_b)\n<= 5

c_u_second_:\n+2 z\n<= 5

c_l_third_:\n-1 z\n+1 f\n>= -3

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   0 <= x(0_a) <= +inf
   0 <= x(1_b) <= +inf
   0 <= z <= +inf
   -inf <= f <= +inf
general
  x(0_a)
  x(1_b)
  z
end
"""
PYOMO_MPS = """* Source:     Pyomo MPS Writer
NAME my model
OBJSENSE
 MAX
ROWS
 N  profit
 L  c_u_shared_
 G  r_l_first(0_a)_
 L  r_u_first(0_a)_
 L  c_u_second_
 G  c_l_third_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     x(0_a) profit 3
     x(0_a) c_u_shared_ 1
     x(0_a) r_l_first(0_a)_ 2
     x(0_a) r_u_first(0_a)_ 2
     x(1_b) profit 2
     x(1_b) c_u_shared_ 1
     x(1_b) r_l_first(0_a)_ 1
     x(1_b) r_u_first(0_a)_ 1
     z profit 4
     z c_u_shared_ 1
     z c_u_second_ 2
     z c_l_third_ -1
     f profit -1
     f c_l_third_ 1
     ONE_VAR_CONSTANT profit 10
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS c_u_shared_ 4.5
     RHS r_u_first(0_a)_ 5
     RHS c_u_second_ 5
     RHS c_l_third_ -3
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 LI BOUND x(0_a) 0
 UI BOUND x(0_a) 10E20
 LI BOUND x(1_b) 0
 UI BOUND x(1_b) 10E20
 LI BOUND z 0
 UI BOUND z 10E20
 FR BOUND f
ENDATA
"""
PYOMO_BLOCKS = "r_l_first(0_a)_ r_u_first(0_a)_", "c_u_second_ c_l_third_"

MIP_LP = r"""\Problem name: my model

Minimize
OBJROW: -3 x(0,a) -2 C0000001 -4 z + f
Subject To
shared:  x(0,a) + C0000001 + z <= 4.50000
first(0,a):  2 x(0,a) + C0000001 <= 5
constr(2):  2 z <= 5
third:  - z + f >= -3
Bounds
 f Free
Integers
x(0,a) C0000001 z
End
"""
MIP_MPS = """NAME          my model  FREE
ROWS
 N  OBJROW
 L  shared
 L  first(0,a)
 L  constr(2)
 G  third
COLUMNS
    x(0,a) OBJROW 3.           shared 1.
    x(0,a) first(0,a) 2.
    C0000001 OBJROW 2.           shared 1.
    C0000001 first(0,a) 1.
    z OBJROW 4.           shared 1.
    z constr(2) 2.           third  -1.
    f OBJROW  -1.         third 1.
RHS
    RHS shared 4.5          first(0,a) 5.
    RHS constr(2) 5.           third  -3.
BOUNDS
 UI BOUND x(0,a)        1e+30
 UI BOUND C0000001        1e+30
 UI BOUND z        1e+30
 FR BOUND f        1e+30
ENDATA
"""
MIP_BLOCKS = "first(0,a)", "constr(2) third"


@pytest.fixture
def load(tmp_path):
    def load(text, blocks, name="model.txt", **options):
        (tmp_path / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
        dec = tmp_path / (name.removesuffix(".mps.mps.gz") + ".dec")
        dec.write_text("NBLOCKS 2\nBLOCK 1\n{}\nBLOCK 2\n{}\n".format(*blocks))
        return read("decomposition", tmp_path / name, **options)

    return load


def optimum(instance):
    assert instance.structure()["blocks"] == 2
    result = cgcore.solve_integer(instance.model())
    assert result.status == "optimal"
    return pytest.approx(result.objective)


DIALECTS = {
    "PuLP LP": (PULP_LP, PULP_BLOCKS, BEST),
    "PuLP MPS": (PULP_MPS, PULP_BLOCKS, BEST),
    "PuLP MPS with OBJSENSE": (PULP_MPS.replace("*SENSE:Maximize", "OBJSENSE\n MAX"), PULP_BLOCKS, BEST),
    "Pyomo LP": (PYOMO_LP, PYOMO_BLOCKS, BEST + 10),
    "Pyomo MPS": (PYOMO_MPS, PYOMO_BLOCKS, BEST + 10),
    "python-mip LP": (MIP_LP, MIP_BLOCKS, -BEST),
    "the sense on one line": (PYOMO_MPS.replace("\n MAX", " MAXIMIZE"), PYOMO_BLOCKS, BEST + 10),
}


@pytest.mark.parametrize("case", [str, str.lower, str.upper])
@pytest.mark.parametrize(("text", "blocks", "best"), DIALECTS.values(), ids=DIALECTS)
def test_the_optimum_is_the_model_s(load, text, blocks, best, case):
    assert optimum(load(case(text), blocks)) == best


def test_python_mip_leaves_the_sense_out_of_its_mps_files(load):
    with pytest.warns(cgcore.InputWarning, match="--maximize"):
        assert not load(MIP_MPS, MIP_BLOCKS, "model.mps.mps.gz").maximize
    assert not load(MIP_MPS, MIP_BLOCKS, maximize=False).maximize
    assert optimum(load(MIP_MPS, MIP_BLOCKS, maximize=True)) == BEST


def test_a_small_coefficient_is_kept(load):
    assert 1e-10 in load(MIP_LP.replace("2 z <=", "2 z + 1e-10 f <="), MIP_BLOCKS).matrix.data


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MIP_LP.replace("2 z <=", "2 z + 1 <="), "line 8: .*constant.*move the constant to the right-hand side"),
        (MIP_MPS.replace("ROWS", "OBJSENSE\n UP\nROWS"), "line 3: OBJSENSE must be MIN or MAX"),
        (MIP_MPS.replace("ROWS", "OBJNAME\n third\nROWS"), "OBJNAME"),
        (MIP_MPS.replace("constr(2) 5.", "shared 5."), "duplicate"),
        (MIP_MPS + "QUADOBJ\n z z 1\nENDATA\n", "after ENDATA"),
    ],
    ids=range(5),
)
def test_what_highs_would_skip_is_refused(load, text, message):
    with pytest.raises(cgcore.InputError, match=message):
        load(text, MIP_BLOCKS)
