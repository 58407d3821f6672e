"""Imports run one way, those for type checking and those inside functions included."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "cgcore"
# From the bottom up. A module may import from its own layer and from those before it.
LAYERS = [
    "errors",
    "_support",
    "toolkit kernels",
    "columns pricing result hints model intersection",
    "_state",
    "masters",
    "stabilization",
    "methods",
    "_engine",
    "solver",
    "integer testing",
    "blocks",
    "problems",
    "formats decomposition plot",
    "cli __main__",
]
LAYER_OF = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
FILES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
del FILES["__init__"]


def imported_by(path):
    """`module` or `module.name`, below cgcore, for everything that a file imports."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from (name.removeprefix("cgcore.") for name in names if name.startswith("cgcore."))


IMPORTS = {module: sorted(set(imported_by(path))) for module, path in FILES.items()}


def test_no_module_imports_from_a_higher_layer():
    upward = [
        f"{module} imports {name}"
        for module, names in IMPORTS.items()
        for name in names
        if LAYER_OF[name.split(".")[0]] > LAYER_OF[module.split(".")[0]]
    ]
    assert upward == []


def test_there_is_no_import_circle():
    graph = {
        module: {name if name in FILES else name.rpartition(".")[0] for name in names}
        for module, names in IMPORTS.items()
    }
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as circle:
        pytest.fail(" <- ".join(circle.args[1]))


def test_problems_use_only_public_names():
    """Beside its own folder, a problem may use the private folders that several problems share."""
    private = [
        f"{module} imports {name}"
        for module, names in IMPORTS.items()
        if module.startswith("problems.") and module.count(".") + (FILES[module].name == "__init__.py") > 1
        for name in names
        if re.search(r"(^|\.)_", name) and not name.startswith((".".join(module.split(".")[:2]) + ".", "problems._"))
    ]
    assert private == []


def test_only_the_pool_writes_its_arrays():
    writes = re.compile(r"\bpool\.(active|allowed|given|pinned|lower|upper|removals)(\[[^=\n]*\])? *[-+|&]?= ")
    assert [module for module, path in FILES.items() if writes.search(path.read_text("utf-8"))] == []
