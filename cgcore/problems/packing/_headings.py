"""What the headings of an order list name."""

from __future__ import annotations

import re
import unicodedata

from cgcore.problems.packing._notation import holds_amount, unit_named

HEADER_WITHIN = 30
# How well a heading names the length: by that word, by that word among others, as a size, a width, a unit or a weight.
PLAIN, LOOSE, SIZE, WIDTH, UNIT, WEIGHT = range(6)

# The usual names of each column, without accents. An earlier group wins over a later one.
_NAMES = {
    "length": (
        "length len lengths lange laenge longueur longitud largo lunghezza lengte comprimento",
        "l lg lgth zuschnitt zuschnittlange zuschnittlaenge schnittlange schnittlaenge",
        "size sizes taille",
        "width widths breite largeur ancho larghezza breedte largura w",
        "",
        "weight weights gewicht",
    ),
    "quantity": (
        "quantity quantities qty demand demands anzahl menge stuck stueck stuckzahl stk quantite qte cantidad quantita "
        "aantal quantidade",
        "count pcs pieces amount copies units reqd",
        "number num rolls",
    ),
    "label": (
        "label labels name bezeichnung nom libelle nombre etiqueta nome naam",
        "description designation descripcion item part piece product article artikel",
        "order customer client kunde job id ref reference code mark sku pos position",
    ),
}
_RANKS = {
    name: (role, rank) for role, groups in _NAMES.items() for rank, group in enumerate(groups) for name in group.split()
}
_MATERIALS = set(
    re.findall(
        r"\w+",
        "material materials materiau matiere materiale materiaal werkstoff species wood timber holzart alloy grade "
        "profile profiles profil perfil profilo profiel section querschnitt diameter dia diam durchmesser diametre "
        "diametro thickness thk dicke starke epaisseur espesor spessore dikte gauge",
    )
)
# Words that may stand beside a material's name.
_OF_MATERIAL = {
    "description",
    "bar",
    "steel",
    "stock",
    "type",
    "cross",
    "size",
    "name",
    "code",
    "outer",
    "wall",
    "pipe",
    "tube",
    "rebar",
}
# Words that may stand beside any name without changing what it means.
_FILLERS = set(
    re.findall(r"\w+", "of the no nr cut cutting piece pieces part item order ordered required finished roll")
)
# With one of these, a length is not that of one piece.
_NOT_A_PIECE = set(
    re.findall(r"\w+", "stock material supply total sum raw gesamt waste offcut kerf trim max min per tolerance")
)
# A column of these may or may not tell different stock apart.
_MAYBE_STOCK = {"t", "h", "od", "height", "depth", "hohe", "hoehe", "tiefe", "stock"}
_IDENTIFIERS = set(re.findall(r"\w+", "id pos position ref reference code mark sku job label name no nr number num"))
_PARTS_OF_AN_INCH = {"fraction", "fractions", "frac", "eighths", "sixteenths", "8ths", "16ths", "32nds"}


def _words(heading: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub("[\u00d8\u00f8\u2300]", " diameter ", heading[:100]))
    return re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower())


def units_in(heading: str) -> list[str]:
    words, marks = _words(heading), re.findall(r"""(?<![a-zA-Z])["'\u2032\u2033]""", heading)
    # In `length in mm`, `in` is no unit.
    words = [word for word in words[:-1] if word != "in"] + words[-1:]
    return list(dict.fromkeys(unit for word in (*words, *marks) if (unit := unit_named(word))))


def is_unit_alone(heading: str) -> bool:
    return bool(units_in(heading)) and all(map(unit_named, _words(heading)))


def speaks_of_length(heading: str) -> bool:
    return any(_RANKS.get(word) == ("length", PLAIN) for word in _words(heading))


def may_name_stock(heading: str) -> bool:
    return [word for word in _words(heading) if not unit_named(word)] in ([word] for word in _MAYBE_STOCK)


def names_identifier(heading: str) -> bool:
    return bool(_IDENTIFIERS & set(_words(heading)))


def is_only_cut(heading: str) -> bool:
    return [word for word in _words(heading) if not unit_named(word)] == ["cut"]


def names_part_of_inch(heading: str) -> bool:
    return bool(_PARTS_OF_AN_INCH & set(_words(heading)))


def role_of(heading: str) -> tuple[str, int] | None:
    """What a heading names, and how well: `Cut length (mm)` is a length, `Stock length` is not."""
    if is_unit_alone(heading):
        return "length", WEIGHT if units_in(heading)[0] in ("g", "kg", "lb") else UNIT
    words = _words(re.sub(r"\(.*?\)|\[.*?\]", " ", heading[:100]))
    telling = [word for word in words if word not in _FILLERS and not unit_named(word)]
    if (_MATERIALS & set(telling) and set(telling) <= _MATERIALS | _OF_MATERIAL) or telling in (["bar", "size"],):
        return "material", 0
    if re.fullmatch(
        r"(no|nr|number|num) (of (lengths|piece)|off)|(required|ordered) (number|no)|req d", " ".join(words)
    ):
        return "quantity", 1
    if speaks_of_length(heading) and _NOT_A_PIECE & set(_words(heading)):
        return None
    if telling == ["size"] and "cut" in words:
        return "length", PLAIN
    if not telling:  # `Part no` is a label, `No of pieces` a quantity
        telling = [word for word in words if word in _RANKS][-1:]
    elif telling in (["number"], ["num"]) and words[0] != telling[0]:
        return "label", 2
    found = [_RANKS.get(word) for word in telling]
    if len({entry[0] for entry in found if entry}) != 1:
        return None
    if None in found:
        is_loose = ("length", PLAIN) in found and len(telling) <= 3
        return ("length", LOOSE) if is_loose else None
    return min(entry for entry in found if entry)


def roles_in(cells: list[str]) -> dict[str, list[int]]:
    """For each role, the columns that name it best; nothing unless the cells can be a header."""
    ranked: dict[str, dict[int, list[int]]] = {}
    if not any(map(holds_amount, cells)):
        for column, cell in enumerate(cells):
            if role := role_of(cell):
                ranked.setdefault(role[0], {}).setdefault(role[1], []).append(column)
    return {role: columns[min(columns)] for role, columns in ranked.items()}
