"""A second copy of `wayfix` and `wayfix_hw` in this process, which computes as a single-precision board."""

import builtins
import importlib
import json
import math
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np

from wayfix.records import Record, Solution
from wayfix_sim.runtime import rounding
from wayfix_sim.runtime.micropython import board_sources

_PER_DEGREE = 1000000


class SinglePrecision:
    """`module` imports from the copy. Values cross by `inward` and `outward`."""

    def __init__(self) -> None:
        self._paths = {
            name.removesuffix(".py").removesuffix("/__init__").replace("/", "."): path
            for name, path in board_sources().items()
        }
        self._modules: dict[str, ModuleType] = {}
        self._builtins = vars(builtins) | rounding.BUILTINS | {"__import__": self._import}
        self._exact, self._numbers = self.module("wayfix.exact"), self.module("wayfix.exact_numbers")
        self._record = self.module("wayfix.records").Record

    def module(self, name: str) -> Any:
        if name not in self._modules:
            package, _, last = name.rpartition(".")
            parent, path = self.module(package) if package else None, self._paths[name]
            module = self._modules[name] = ModuleType(name)
            vars(module).update(__builtins__=self._builtins, __file__=str(path))
            exec(rounding.compile_rounding(path.read_text(encoding="utf-8"), str(path)), vars(module))
            if parent:
                setattr(parent, last, module)
        return self._modules[name]

    def _import(
        self, name: str, scope: Any = None, inner: Any = None, names: Sequence[str] = (), level: int = 0
    ) -> Any:
        if name not in self._paths:
            return rounding.MODULES.get(name) or builtins.__import__(name, scope, inner, names, level)
        module = self.module(name)
        for each in names or ():
            if f"{name}.{each}" in self._paths:
                self.module(f"{name}.{each}")
        return module if names else self.module(name.partition(".")[0])

    def inward(self, value: Any, field: str = "") -> Any:
        """Records as the board's decoders would make them."""
        if isinstance(value, float):
            if field == "time_s" and math.isfinite(value):
                return self._exact.seconds(math.floor(value), rounding.rounded(value % 1))
            if field in ("latitude_deg", "longitude_deg") and abs(value) < 1e3:
                count, rest = divmod(value * _PER_DEGREE, 1)
                return self._exact.angle(int(count), _PER_DEGREE, rounding.rounded(rest))
            return rounding.rounded(value)
        if isinstance(value, tuple | list):
            return type(value)(map(self.inward, value))
        if isinstance(value, Record):
            fields = {name: self.inward(each, name) for name, each in vars(value).items()}
            return _rebuilt(value, self.module(type(value).__module__), fields)
        return value

    def from_json(self, value: Any) -> Any:
        """A rig or priors, as the board reads them from its files."""
        return self.module("wayfix_hw.exact_json").loads(json.dumps(value).encode())

    def outward(self, value: Any) -> Any:
        if value is None or isinstance(value, float | str):
            return value
        if isinstance(value, tuple | list):
            return type(value)(map(self.outward, value))
        if isinstance(value, dict):
            return {name: self.outward(each) for name, each in value.items()}
        if isinstance(value, self._record):
            return _rebuilt(value, importlib.import_module(type(value).__module__), self.outward(vars(value)))
        if isinstance(value, self._numbers.Time):
            return value.whole + value.fraction
        if isinstance(value, self._numbers.Angle):
            return (value.whole + value.fraction) / _PER_DEGREE
        return float(value) if isinstance(value, np.floating) else value


def _rebuilt(record: Record, module: ModuleType, fields: dict[str, Any]) -> Any:
    twin = object.__new__(getattr(module, type(record).__name__))
    vars(twin).update(fields)
    return twin


class SingleNavigator:
    """A `Navigator` in single precision that takes and gives the host's own records."""

    def __init__(self, rig: dict[str, Any] | None, priors: dict[str, Any] | None) -> None:
        self._copy = copy = SinglePrecision()
        self._navigator = copy.module("wayfix.navigator").Navigator(
            copy.from_json(rig), copy.from_json(priors), None
        )

    def push(self, record: Record) -> list[Solution]:
        solutions = self._navigator.push(self._copy.inward(record))
        return self._copy.outward(solutions) if solutions else []

    def __getattr__(self, name: str) -> Any:
        """`finish`, `summary`, `details` and `priors`."""
        return lambda: self._copy.outward(getattr(self._navigator, name)())
