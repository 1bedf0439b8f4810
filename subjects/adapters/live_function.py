"""Source by which a standalone script can get at a function that we were handed as an object."""

import ast
import inspect
import sys
import textwrap
from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ...contract.text import printable
from ..runtime.signature import Method, method_or_function
from .targets import Adapter, file_source, import_source, search_path_source

OUR_PACKAGE = __name__.partition(".")[0]
LONGEST_CONSTANT = 2000
GENERATORS = {
    np.random.Generator: "np.random.default_rng()",
    np.random.RandomState: "np.random.RandomState()",
}


class _UnreachableError(Exception):
    pass


def adapter_for_function(function: Callable[..., Any]) -> Adapter:
    inner = function.func if isinstance(function, partial) else function
    module = getattr(inner, "__module__", None) or ""
    name = printable(f"{module}:{getattr(inner, '__qualname__', type(inner).__qualname__)}")
    # Importing is best, since the script then shows when the fault is mended. But importing a
    # test module or a script would need this package, or run the check again.
    routes: list[Callable[[Any], str]]
    routes = [_copied, _imported] if _uses_us(module) else [_imported, _copied]
    routes = [_imported] if unbound_method(function) else routes
    for route in routes:
        try:
            return Adapter(name, route(function), module.partition(".")[0])
        except _UnreachableError:
            continue
    return Adapter(name, f"resample = ...  # put your function here: {name}")


def unbound_method(function: Callable[..., Any]) -> Any:
    """For ``Class.method`` or a class of callables: the ``Method``. Otherwise None."""
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    path = getattr(function, "__qualname__", "")
    found: Any = reduce(lambda owner, part: getattr(owner, part, None), path.split("."), module)
    if found is not function:
        return None
    names = {**vars(module), "resample": function}
    method = method_or_function(f"resample = {path}", names)
    return method if isinstance(method, Method) else None


def _uses_us(module: str) -> bool:
    def origin(value: Any) -> str:
        name = value.__name__ if isinstance(value, ModuleType) else type(value).__module__
        return str(value.__module__ if isinstance(value, FunctionType | type) else name)

    values = list(getattr(sys.modules.get(module), "__dict__", {}).values())
    ours = module.startswith(OUR_PACKAGE)
    return not ours and any(origin(value).startswith(OUR_PACKAGE) for value in values)


def _imported(function: Any, name: str = "resample") -> str:
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    attribute = getattr(function, "__qualname__", "")
    found = reduce(lambda owner, part: getattr(owner, part, None), attribute.split("."), module)
    if module is None or module.__name__ == "__main__" or found is not function:
        raise _UnreachableError
    file = getattr(module, "__file__", None) or ""
    installed = "site-packages" in file or module.__name__.startswith(OUR_PACKAGE)
    if installed or not file.endswith(".py"):
        return import_source(module.__name__, attribute, name)
    parts, path = tuple(module.__name__.split(".")), Path(file).resolve()
    if len(parts) > 1 and path.with_suffix("").parts[-len(parts) :] == parts:
        # Under the name that it has now, since its own imports may rely on that.
        root = search_path_source(path.parents[len(parts) - 1])
        return f"{root}\n{import_source(module.__name__, attribute, name)}"
    return file_source(path, attribute, name)


def _copied(function: Any) -> str:
    definitions: dict[str, tuple[Any, str]] = {}
    _define("resample", function, definitions)
    blocks = [source for _, source in definitions.values() if source]
    return "\n".join(blocks)


def _define(name: str, value: Any, definitions: dict[str, tuple[Any, str]]) -> None:
    """Add source that binds ``name`` to ``value``, after whatever that source needs."""
    if name in definitions:
        if definitions[name][0] is not value:
            raise _UnreachableError
        return
    definitions[name] = (value, "")
    source = _binding(name, value, definitions)
    del definitions[name]
    definitions[name] = (value, source)


def _binding(name: str, value: Any, definitions: dict[str, tuple[Any, str]]) -> str:
    if isinstance(value, ModuleType):
        alias = "" if value.__name__ == name else f" as {name}"
        return (
            "" if (name, value.__name__) == ("np", "numpy") else f"import {value.__name__}{alias}"
        )
    if isinstance(value, partial):
        _define(f"{name}_in_full", value.func, definitions)
        fixed = f"*{_constant(value.args)}, **{_constant(value.keywords)}"
        return f"import functools\n{name} = functools.partial({name}_in_full, {fixed})"
    if not callable(value):
        return f"{name} = {_constant(value)}"
    if name != "resample" and not _uses_us(getattr(value, "__module__", None) or ""):
        try:
            return _imported(value, name)
        except _UnreachableError:
            pass
    if not isinstance(value, FunctionType):
        raise _UnreachableError
    node = _syntax_of(value.__code__)
    cells = zip(value.__code__.co_freevars, value.__closure__ or (), strict=True)
    visible = {**value.__globals__, **{free: cell.cell_contents for free, cell in cells}}
    if isinstance(node, ast.FunctionDef):
        node.decorator_list, node.name, node.returns = [], name, None
    for parameter in ast.walk(node):
        if isinstance(parameter, ast.arg):
            parameter.annotation = None
    used = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
    for needed in sorted((used - set(value.__code__.co_varnames)) & visible.keys()):
        _define(needed, visible[needed], definitions)
    source = ast.unparse(node).replace("nonlocal ", "global ")
    return f"\n{source}\n" if isinstance(node, ast.FunctionDef) else f"{name} = {source}"


def _constant(value: Any) -> str:
    if type(value) is np.ndarray:
        return f"np.array({_constant(value.tolist())}, {value.dtype.name!r})"
    if type(value) in GENERATORS:
        return GENERATORS[type(value)]
    try:
        if len(text := repr(value)) <= LONGEST_CONSTANT and ast.literal_eval(text) == value:
            return text
    except (SyntaxError, ValueError):
        pass
    raise _UnreachableError


def _syntax_of(code: CodeType) -> ast.FunctionDef | ast.Lambda:
    matches: list[ast.AST]
    try:
        if code.co_name != "<lambda>":
            matches = [ast.parse(textwrap.dedent(inspect.getsource(code))).body[0]]
        else:
            tree = ast.parse("".join(inspect.findsource(code)[0]))
            lambdas = (node for node in ast.walk(tree) if isinstance(node, ast.Lambda))
            matches = [node for node in lambdas if node.lineno == code.co_firstlineno]
    except (OSError, SyntaxError):
        raise _UnreachableError from None
    if len(matches) != 1 or not isinstance(matches[0], ast.FunctionDef | ast.Lambda):
        raise _UnreachableError
    return matches[0]
