"""Describes the public interface. To pin a release, run this file with that release on the path: it prints the JSON."""

import ast
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import pkgutil
import re
from pathlib import Path

import cgcore
from cgcore import cli, problems

COMMANDS = ("solve", "bound", "compare", "generate")


def parameters_of(target):
    """Each parameter as `[name, kind, whether it has a default]`; None for what cannot be called."""
    try:
        parameters = inspect.signature(target).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[one.name, one.kind.name, one.default is not one.empty] for one in parameters]


def members_of(kind):
    names = {name for base in kind.__mro__ if base.__module__.startswith("cgcore") for name in vars(base)}
    names |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    return sorted(name for name in names if not name.startswith("_"))


def own_names(module):
    names = set(getattr(module, "__all__", ()))
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names |= {part.id for target in targets for part in ast.walk(target) if isinstance(part, ast.Name)}
    return sorted(name for name in names if not name.startswith("_"))


def public_modules():
    found = (info.name for info in pkgutil.walk_packages(cgcore.__path__, "cgcore."))
    return ["cgcore", *(name for name in found if "._" not in name)]


def names():
    """`module:name` or `module:name.member`, with the parameters of what can be called."""
    found, seen = {}, set()
    for module in map(importlib.import_module, public_modules()):
        for name in own_names(module):
            value = getattr(module, name)
            is_ours = (inspect.isclass(value) or inspect.isfunction(value)) and value.__module__.startswith("cgcore")
            found[f"{module.__name__}:{name}"] = parameters_of(value) if is_ours else None
            if is_ours and inspect.isclass(value) and value not in seen:
                seen.add(value)
                for member in members_of(value):
                    routine = getattr(value, member, None)
                    found[f"{module.__name__}:{name}.{member}"] = (
                        parameters_of(routine) if inspect.isroutine(routine) else None
                    )
    return found


def run(*arguments):
    printed = io.StringIO()
    with (
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        cli.main([str(argument) for argument in arguments])
    return printed.getvalue()


def problem_names():
    return sorted(getattr(problems, name).names[0] for name in problems.__all__)


def flags(command, problem):
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", run(command, problem, "--help").split("\n\n")[0])))


def keys(document, prefix=""):
    """The paths of a JSON document's keys; names that the instance chooses are left out."""
    if isinstance(document, list):
        return {path for item in document for path in keys(item, prefix)}
    if not isinstance(document, dict) or prefix.endswith(("phases.", "variables.")):
        return set()
    return {path for key, item in document.items() for path in (prefix + key, *keys(item, f"{prefix}{key}."))}


def result_keys(problem, instance_file):
    return sorted(keys(json.loads(run("solve", problem, instance_file, "--json"))))


if __name__ == "__main__":
    stored = Path(__file__).with_name("stored")
    parts = {
        "names": names(),
        "flags": {f"{c} {p}": found for c in COMMANDS for p in problem_names() if (found := flags(c, p))},
        "keys": {problem: result_keys(problem, stored / f"{problem}.json") for problem in problem_names()},
    }
    lines = (
        ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items()) for part in parts.values()
    )
    print("{" + ",\n".join(f'"{title}": {{\n{text}\n}}' for title, text in zip(parts, lines, strict=True)) + "}")
