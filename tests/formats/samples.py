"""A small file in every layout that is not JSON."""

from typing import NamedTuple


class Sample(NamedTuple):
    """`size` is the place of the first count in `text`, as a pattern's group; None if the layout states no count."""

    problem: str
    text: str
    size: str | None
    options: dict = {}  # noqa: RUF012


_FIRST = r"(\d+)"
_SHOE = "".join(f"{name} [\n" + " [1],\n" * 15 + " [2.5]\n]\n" for name in ("demand", "overcost", "undercost"))

SAMPLES = {
    "BPPLIB": Sample("bin-packing", "3\n10\n4\n5\n6\n", _FIRST),
    "BPPLIB with demands": Sample("cutting-stock", "2\n10\n4 7\n5 8\n", _FIRST),
    "OR-Library packing": Sample("bin-packing", "1\nu3\n10 3 2\n4\n5\n6\n", r"10 (3)"),
    "ESICUP": Sample("cutting-stock", "'a b'\n2\n10\n4 7\n5 8\n", _FIRST),
    "order list": Sample("cutting-stock", "Length;Qty\n4,5;7\n5;8\n", None, {"capacity": 10}),
    "Yagiura": Sample("gap", "2 3\n4 5 6\n7 8 9\n1 2 3\n3 2 1\n4 4\n", _FIRST),
    "OR-Library assignment": Sample("gap", "1\n2 3\n4 5 6\n7 8 9\n1 2 3\n3 2 1\n4 4\n", _FIRST),
    "Holmberg": Sample("facility-location", "2 4\n10 100.\n20 200.\n1 2 3 1\n4 5 6 0\n7 8 9 2\n", _FIRST),
    "Díaz": Sample("facility-location", "4 2\n4 7 5 8 6 9 0 2\n1 2 3 1\n100 200\n10 20\n", _FIRST),
    "OR-Library facilities": Sample(
        "facility-location", "2 4\n10 100.\n20 200.\n1\n4 7\n2\n5 8\n3\n6 9\n1\n0 2\n", _FIRST
    ),
    "VRPLIB": Sample(
        "cvrp",
        "NAME : tiny\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 9\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n"
        "DEMAND_SECTION\n1 0\n2 7\nEOF\n",
        _FIRST,
    ),
    "Solomon": Sample(
        "vrptw",
        "tiny\nVEHICLE\nNUMBER CAPACITY\n2 20\nCUSTOMER\nCUST NO. X Y DEMAND READY DUE SERVICE\n"
        "0 0 0 0 0 99 0\n1 1 1 7 5 20 3\n2 2 0 9 30 40 3\n",
        None,
    ),
    "Cordeau": Sample("vrp", "2 1 2 1\n0 9\n1 3 4 0 5 1 1 1\n2 6 8 0 4 1 1 1\n3 0 0 0 0\n", r"2 1 (2)"),
    "Chao": Sample("orienteering", "n 3\nm 1\ntmax 12\n0 0 0\n3 4 7\n6 8 0\n", _FIRST),
    "Valencia": Sample(
        "carp",
        "VERTICES : 3\nARISTAS_REQ : 2\nCAPACIDAD : 9\nLISTA_ARISTAS_REQ :\n( 1, 2) coste 3 demanda 4\n"
        "( 2, 3) coste 1 demanda 5\nDEPOSITO : 1\n",
        r"REQ : (2)",
    ),
    "DIMACS": Sample("coloring", "c tiny\np edge 4 3\ne 1 2\ne 2 3\ne 3 4\n", _FIRST),
    "tardiness": Sample("tardiness", "3\n2 3 4\n1 5 2\n5 3 9\n", _FIRST),
    "Trigeiro": Sample("lot-sizing", "2 3\n1\n50\n1 1 2 30\n1 2 3 40\n4 5\n6 7\n8 9\n", _FIRST),
    "shoe store": Sample("shift-scheduling", "7\nSHOE\nACT 1\nSHIFT 16\n" + _SHOE, r"SHIFT (16)"),
    "flows": Sample("mcf", "3 3 1\n1 2 1 5\n2 3 1 5\n1 3 4 9\n1 3 7\n", r"3 (3)"),
    "LP": Sample(
        "decomposition",
        "Maximize\n 3 x + 2 y\nSubject To\n c: x + y <= 4\n a: 2 x <= 5\n b: 2 y <= 5\nEnd\n",
        None,
    ),
    "MPS": Sample(
        "decomposition",
        "NAME tiny\nROWS\n N o\n L c\n L a\n L b\nCOLUMNS\n x o -3 c 1\n x a 2\n y o -2 c 1\n y b 2\n"
        "RHS\n r c 4 a 5\n r b 5\nBOUNDS\n UI u x 9\nENDATA\n",
        None,
    ),
}
DEC = "NBLOCKS\n2\nBLOCK 1\na\nBLOCK 2\nb\n"
