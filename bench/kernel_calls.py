"""Listening in on the calls that the library makes to its compiled kernels."""

import functools
import importlib
import importlib.machinery
import importlib.util
import pkgutil
import sys
from collections.abc import Callable, Iterable
from typing import Any

import cgcore.kernels

# Is given a compiled function, class or bound method and then its arguments, and has to make the call.
Listener = Callable[..., Any]


def compiled_modules() -> list[str]:
    """Their names under `cgcore.kernels`."""
    return [
        found.name
        for found in pkgutil.iter_modules(cgcore.kernels.__path__)
        if found.name != "_cython_runtime"
        and importlib.util.find_spec(f"cgcore.kernels.{found.name}").origin.endswith(
            tuple(importlib.machinery.EXTENSION_SUFFIXES)
        )
    ]


class _Proxy:
    """Stands for an object of a compiled class, since those allow neither patches nor subclasses."""

    def __init__(self, target: Any, listener: Listener) -> None:
        vars(self).update(_target=target, _listener=listener)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._target, name)
        if callable(value):
            value = vars(self)[name] = functools.partial(_call, self._listener, value)
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._target, name, value)


def _call(listener: Listener, compiled: Any, /, *arguments: Any, **keywords: Any) -> Any:
    result = listener(compiled, *[one._target if type(one) is _Proxy else one for one in arguments], **keywords)
    return _Proxy(result, listener) if isinstance(compiled, type) else result


def _replace(pairs: Iterable[tuple[Any, Any]]) -> None:
    new_of = {id(old): new for old, new in pairs}
    for name, module in list(sys.modules.items()):
        if name.startswith("cgcore."):
            vars(module).update({key: new_of[id(old)] for key, old in vars(module).items() if id(old) in new_of})


def listen(listener: Listener, modules: Iterable[str]) -> Callable[[], None]:
    """Send the calls to these compiled modules through `listener`, until the returned function is called."""
    pairs = [
        (value, functools.partial(_call, listener, value))
        for module in (importlib.import_module(f"cgcore.kernels.{name}") for name in modules)
        for name, value in vars(module).items()
        if callable(value) and not name.startswith("_") and getattr(value, "__module__", None) == module.__name__
    ]
    _replace(pairs)
    return lambda: _replace(pair[::-1] for pair in pairs)
