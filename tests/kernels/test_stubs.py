"""Each compiled module has a stub that lists its functions, classes and methods with their true parameters."""

import ast
import importlib
import inspect
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
KERNELS = sorted(source.stem for source in (ROOT / "src_cython").glob("*/*.pyx"))


def source_of(path):
    path = path if path.exists() else ROOT / "src_cython/common" / path.name
    return re.sub(r'^include "(.*)"', lambda m: source_of(path.with_name(m[1])), path.read_text("utf-8"), flags=re.M)


def constructor_parameters(kernel, kind):
    """A compiled constructor has no signature, so its source is read."""
    body = re.search(
        rf"^cdef class {kind}\b.*?(?=^[^\s#]|\Z)", source_of(ROOT / f"src_cython/{kernel}/{kernel}.pyx"), re.M | re.S
    )
    listed = re.search(r"def __c?init__\((.*?)\):", body[0], re.S)
    parameters = re.sub(r"\[.*?\]| (not|or) None|=[^,]*", "", listed[1]).split(",") if listed else ["self"]
    return [parameter.split()[-1] for parameter in parameters if parameter.strip(" \n*")]


def declared(nodes):
    """The parameters of each function, and None for any other name."""
    found = {}
    for node in nodes:
        if isinstance(node, ast.FunctionDef) and not any(
            ast.unparse(mark) == "property" for mark in node.decorator_list
        ):
            found[node.name] = [argument.arg for argument in (*node.args.args, *node.args.kwonlyargs)]
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            found[node.name] = None
        elif isinstance(node, ast.AnnAssign):
            found[node.target.id] = None
    return found


def assert_same(owner, stated, module):
    for name, parameters in stated.items():
        member = getattr(owner, name)
        if not name.startswith("__"):
            assert (list(inspect.signature(member).parameters) if inspect.isroutine(member) else None) == parameters, (
                name
            )
    functions = (
        name
        for name, member in vars(owner).items()
        if inspect.isroutine(member) and getattr(member, "__module__", None) == module
    )
    assert {name for name in functions if not name.startswith("_")} <= stated.keys()


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_stub_matches(kernel):
    module = importlib.import_module(f"cgcore.kernels._{kernel}")
    stub = ast.parse((ROOT / f"cgcore/kernels/_{kernel}.pyi").read_text("utf-8")).body
    assert_same(module, declared(stub), module.__name__)
    for kind in (node for node in stub if isinstance(node, ast.ClassDef)):
        stated = declared(kind.body)
        assert_same(getattr(module, kind.name), stated, module.__name__)
        if "__init__" in stated:
            assert stated["__init__"] == constructor_parameters(kernel, kind.name)
