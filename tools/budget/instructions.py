"""Counts operations: the board's code is rewritten to report each one, and run on CPython."""

import ast
import copy
import importlib
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import FunctionType, MethodType, ModuleType
from typing import Any
from unittest import mock

import numpy as np

from tools.budget import costs
from tools.budget.load import Load

_PACKAGES = ("wayfix", "wayfix_hw")


class Meter:
    """Instructions by function: `counted` from the table, and `assumed` for the interpreter's other work."""

    def __init__(self) -> None:
        self.counted: Counter[str] = Counter()
        self.assumed: Counter[str] = Counter()

    def operation(self, site: str, value: Any) -> Any:
        if cost := costs.of_value(value):
            self.counted[site] += cost
        else:
            self.assumed[site] += costs.STEP
        return value

    def lookup(self, site: str, value: Any) -> Any:
        self.assumed[site] += costs.STEP
        return value

    def index(self, site: str, value: Any) -> Any:
        if isinstance(value, np.ndarray):  # a view, or else a copy
            self.counted[site] += costs.ARRAY_CALL if value.base is not None else costs.of_value(value)
        elif isinstance(value, np.floating):
            self.counted[site] += costs.FLOAT
        return self.lookup(site, value)

    def callee(self, site: str, function: Callable[..., Any]) -> Callable[..., Any]:
        self.assumed[site] += costs.CALL
        is_python = isinstance(function, FunctionType | MethodType | type)
        if is_python and not function.__module__.startswith("numpy"):
            return function

        def metered(*arguments: Any, **named: Any) -> Any:
            result = function(*arguments, **named)
            self.counted[site] += costs.of_call(function, arguments, result)
            return result

        return metered


class _Rewriter(ast.NodeTransformer):
    def __init__(self, module: str) -> None:
        self._module, self._site = module, module

    def _report(self, method: str, node: ast.expr) -> ast.expr:
        function = ast.Attribute(ast.Name("_meter", ast.Load()), method, ast.Load())
        return ast.Call(function, [ast.Constant(self._site), node], [])

    def _report_stored(self, method: str, target: ast.expr) -> ast.stmt:
        return ast.Expr(self._report(method, ast.parse(ast.unparse(target), mode="eval").body))

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.FunctionDef):
            self._site = f"{self._module}:{node.name}"
        original = copy.deepcopy(node) if isinstance(node, ast.AugAssign | ast.Assign) else None
        self.generic_visit(node)
        match node:
            case ast.BinOp() | ast.UnaryOp(op=ast.USub(), operand=ast.Name() | ast.Call()):
                return self._report("operation", node)
            case ast.Subscript(ctx=ast.Load()):
                return self._report("index", node)
            case ast.Attribute(ctx=ast.Load()):
                return self._report("lookup", node)
            case ast.Compare(ops=[ast.Is() | ast.IsNot(), *_]):
                return self._report("lookup", node)
            case ast.Compare():
                node.left = self._report("operation", node.left)
            case ast.Call(func=function) if getattr(function, "id", "") != "super":
                node.func = self._report("callee", function)
        match original:
            case ast.AugAssign(target=target):
                return [node, self._report_stored("operation", target)]
            case ast.Assign(targets=[ast.Subscript() as target]):
                return [node, self._report_stored("index", target)]
        return node


class _Importer:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.split(".")[0] in _PACKAGES else None
        if spec and spec.origin:
            spec.loader = _Loader(name, spec.origin, self._meter)
        return spec


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, meter: Meter) -> None:
        super().__init__(name, path)
        self._meter = meter

    def exec_module(self, module: ModuleType) -> None:
        tree = _Rewriter(self.name.replace(".", "/")).visit(ast.parse(self.get_data(self.path)))
        module.__dict__["_meter"] = self._meter
        exec(compile(ast.fix_missing_locations(tree), self.path, "exec"), module.__dict__)


def count_instructions(load: Load, span_s: int = 30) -> Meter:
    """For each second of data, once the filter is aligned."""
    (rig, coming), meter = load.make(load.warm_up_s + span_s), Meter()
    seconds = list(coming)[: load.warm_up_s + span_s]
    with (
        tempfile.TemporaryDirectory() as rig["board"]["folder"],
        mock.patch.dict(sys.modules),
        mock.patch.object(sys, "meta_path", [_Importer(meter), *sys.meta_path]),
    ):
        for name in [name for name in sys.modules if name.split(".")[0] in _PACKAGES]:
            del sys.modules[name]
        with mock.patch.dict(np.__dict__):
            del np.outer  # `arrays` tells ulab by this, and then takes the board's way
            importlib.import_module("wayfix.arrays")
        bench = importlib.import_module("tools.budget.guest").Bench(rig)
        for second, packed in enumerate(seconds):
            if second == load.warm_up_s:
                meter.counted.clear()
                meter.assumed.clear()
            bench.feed(packed)
        bench.drive.close()
    for totals in (meter.counted, meter.assumed):
        for site in totals:
            totals[site] //= span_s
    return meter
