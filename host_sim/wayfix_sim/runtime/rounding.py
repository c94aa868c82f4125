"""Single-precision arithmetic for CPython: source is rewritten so that each operation rounds its result.

The operators and the stand-ins for modules and built-ins follow MicroPython and ulab with single floats.
"""

import ast
import copy
import functools
import json
import math
import operator
from array import array
from collections.abc import Callable, Iterable
from types import CodeType, SimpleNamespace
from typing import Any

import numpy as np

_OPERATORS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.FloorDiv: "floordiv",
    ast.Mod: "mod",
    ast.Pow: "pow",
}
_cell = array("f", [0.0])


def rounded(value: Any) -> Any:
    """Floats, and arrays of them, in single precision. Anything else comes back as it is."""
    if isinstance(value, float | np.float32):
        _cell[0] = float(value)
        return _cell[0]
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value.astype(np.float32)
    return value


def to_float(value: Any = 0.0) -> float:
    _cell[0] = float(value)
    return _cell[0]


def _rounding(exact: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def operate(left: Any, right: Any) -> Any:
        result = exact(left, right)
        kind = type(result)
        if kind is float:
            if type(left) is int or type(right) is int:  # a whole number is rounded before it is used
                result = exact(to_float(left), to_float(right)) if hasattr(left, "real") else result
            _cell[0] = result
            return _cell[0]
        if kind is int:
            return result
        if type(left) is float and hasattr(right, "fraction"):  # MicroPython does not ask the exact number
            return operate(left, float(right))
        return rounded(result)

    return operate


def _calling(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments, **named: rounded(function(*arguments, **named))


_add = _rounding(operator.add)


def _sum(values: Iterable[Any], start: Any = 0) -> Any:
    return functools.reduce(_add, values, start)


def _round(value: Any, places: int | None = None) -> Any:
    return rounded(round(value if isinstance(value, int) else float(value), places))


def _after_int(value: Any) -> Any:
    if hasattr(value, "fraction"):
        raise TypeError("MicroPython cannot compare an int with an exact number to its right")
    return value


class _Numpy:
    def __getattr__(self, name: str) -> Any:
        found = getattr(np, name)
        if name == "frombuffer":
            found = functools.partial(found, dtype=np.float32)
        elif callable(found) and not isinstance(found, type | np.ufunc):
            found = _calling(found)
        setattr(self, name, found)
        return found


BUILTINS: dict[str, Any] = {
    "sum": _sum,
    "round": _round,
    "divmod": lambda left, right: tuple(map(rounded, divmod(left, right))),
    "_single_float": to_float,
    "_single_after_int": _after_int,
} | {
    f"_single_{way}{name}": _rounding(getattr(operator, way + name))
    for name in _OPERATORS.values()
    for way in ("", "i")
}
MODULES: dict[str, Any] = {
    "math": SimpleNamespace(
        **{name: _calling(each) if callable(each) else rounded(each) for name, each in vars(math).items()}
    ),
    "json": SimpleNamespace(
        dumps=functools.partial(json.dumps, default=float),
        loads=functools.partial(json.loads, parse_float=to_float),
        load=functools.partial(json.load, parse_float=to_float),
    ),
    "numpy": _Numpy(),
}


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name("_single_" + name, ast.Load()), list(arguments), [])


class _Rewrite(ast.NodeTransformer):
    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return ast.copy_location(ast.Constant(rounded(node.value)), node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        name = _OPERATORS.get(type(node.op))
        return ast.copy_location(_call(name, node.left, node.right), node) if name else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        name = _OPERATORS.get(type(node.op))
        if not name:
            return node
        before = copy.copy(node.target)
        before.ctx = ast.Load()
        return ast.copy_location(ast.Assign([node.target], _call("i" + name, before, node.value)), node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        is_order = isinstance(node.ops[0], ast.Lt | ast.LtE | ast.Gt | ast.GtE)
        if is_order and isinstance(node.left, ast.Constant) and type(node.left.value) is int:
            node.comparators[0] = _call("after_int", node.comparators[0])
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        is_float = isinstance(node.func, ast.Name) and node.func.id in ("float", "_float")
        return ast.copy_location(_call("float", *node.args), node) if is_float else node


@functools.cache
def compile_rounding(source: str, path: str) -> CodeType:
    """To be run with `BUILTINS` and `MODULES`."""
    return compile(ast.fix_missing_locations(_Rewrite().visit(ast.parse(source, path))), path, "exec")
