"""Formulas as source text, taken from the very functions that the checks ran."""

import ast
import copy
import inspect
import math
import textwrap
from collections import Counter
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

from ...contract.formula import Formula

#: A longer argument gets a line of its own.
LONGEST_ARGUMENT = 24


@cache
def _definition(function: Callable[..., Any]) -> ast.FunctionDef:
    """The function's syntax, without its docstring and annotations."""
    node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    if not isinstance(node, ast.FunctionDef):
        raise TypeError(f"A formula needs a function made by def, not {function!r}.")
    node.body, node.returns = node.body[bool(ast.get_docstring(node)) :], None
    node.name = node.name.lstrip("_")
    for parameter in node.args.args:
        parameter.annotation = None
    for k, statement in enumerate(node.body):
        if isinstance(statement, ast.AnnAssign) and statement.value:
            node.body[k] = ast.Assign([statement.target], statement.value, lineno=0)
    return node


def _literal(value: Any) -> str:
    """Source for a number or a tuple.

    >>> _literal((1, 0.5, -math.inf))
    '[1, 0.5, -np.inf]'
    """
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    plain = value.item() if hasattr(value, "item") else value
    if isinstance(plain, float) and not math.isfinite(plain):
        return repr(plain).replace("inf", "np.inf").replace("nan", "np.nan")
    return repr(plain)


class _Substitution(ast.NodeTransformer):
    def __init__(self, sources: dict[str, str]) -> None:
        self.sources = sources

    def visit_Name(self, node: ast.Name) -> ast.expr:
        source = self.sources.get(node.id, node.id)
        # A list of a million weights is spliced in as text, not parsed.
        is_atom = source.startswith("[") or source.isidentifier()
        return ast.Name(source) if is_atom else ast.parse(source, mode="eval").body


class Printer:
    """Turns formulas into expressions, and gathers the lines that must come before them."""

    def __init__(self) -> None:
        self.functions: dict[str, str] = {}
        self.constants: dict[str, str] = {}
        #: Names that formulas use, and that the script knows by another.
        self.aliases: dict[str, str] = {}

    def expression(self, formula: Formula) -> str:
        """The body of a one-line function with its arguments put in, or else a call of it."""
        node = _definition(formula.function)
        arguments = {name: self.aliases[name] for name in formula.free & self.aliases.keys()}
        arguments |= {name: self._argument(name, value) for name, value in formula.fixed.items()}
        statement, *others = node.body
        uses = Counter(each.id for each in ast.walk(statement) if isinstance(each, ast.Name))
        repeats = any(uses[name] > 1 and "(" in source for name, source in arguments.items())
        if others or repeats or not isinstance(statement, ast.Return) or not statement.value:
            self._define(formula.function)
            words = (arguments.get(each.arg, each.arg) for each in node.args.args)
            return f"{node.name}({', '.join(words)})"
        sources = {**self._globals(formula.function), **arguments}
        return ast.unparse(_Substitution(sources).visit(copy.deepcopy(statement.value)))

    def _argument(self, name: str, value: Any) -> str:
        if not isinstance(value, Formula):
            return _literal(value)
        source = self.expression(value)
        if value.free or len(source) <= LONGEST_ARGUMENT:
            return source
        while self.constants.setdefault(name, source) != source:
            name += "_"
        return name

    def _define(self, function: Callable[..., Any]) -> str:
        node = _definition(function)
        if node.name not in self.functions:
            whole = _Substitution(self._globals(function)).visit(copy.deepcopy(node))
            self.functions[node.name] = ast.unparse(whole)
        return node.name

    def _globals(self, function: Callable[..., Any]) -> dict[str, str]:
        """Source for each function or constant of its module that ``function`` uses."""
        node, known = _definition(function), function.__globals__
        used = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
        return {
            name: self._define(known[name])
            if isinstance(known[name], FunctionType)
            else _literal(known[name])
            for name in sorted(used & known.keys() - {"np", *function.__code__.co_varnames})
        }
