"""Syntax tree to a NumPy function."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ecosweep.formula.tree import ONE, Node, number

Scope = Mapping[str, Any]
Evaluator = Callable[[Scope], Any]


def _special(name: str) -> Callable[[Any], Any]:
    def function(value: Any) -> Any:
        from scipy import special  # slow to import, and most formulas never need it

        return getattr(special, name)(value)

    return function


def _as_number(test: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda a, b: test(a, b) * 1.0


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "<": _as_number(np.less),
    "<=": _as_number(np.less_equal),
    ">": _as_number(np.greater),
    ">=": _as_number(np.greater_equal),
    "==": _as_number(np.equal),
    "!=": _as_number(np.not_equal),
    "where": np.where,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "tanh": np.tanh,
    "erf": _special("erf"),
    "expm1": np.expm1,
    "log1p": np.log1p,
    "square": np.square,
    "lgamma": _special("gammaln"),
}


def compile_tree(node: Node) -> Evaluator:
    """A function from named values, scalars or arrays that broadcast, to the formula's value."""
    node = without_cancellation(node)
    if node.op == "number":
        value = node.value
        return lambda scope: value
    if node.op == "name":
        name = node.name
        return lambda scope: scope[name]
    operation = OPERATIONS[node.op]
    parts = [compile_tree(argument) for argument in node.args]
    if len(parts) == 1:
        (only,) = parts
        return lambda scope: operation(only(scope))
    if len(parts) == 2:
        left, right = parts
        return lambda scope: operation(left(scope), right(scope))
    return lambda scope: operation(*(part(scope) for part in parts))


def without_cancellation(node: Node) -> Node:
    """Rewrite the forms that lose every digit at low density, where fronts are decided."""
    if node.op == "-":
        left, right = node.args
        if left == ONE and right.op == "exp":
            return Node("neg", (Node("expm1", right.args),))
        if right == ONE and left.op == "exp":
            return Node("expm1", left.args)
    if node.op == "log" and node.args[0].op == "+" and ONE in node.args[0].args:
        left, right = node.args[0].args
        return Node("log1p", (right if left == ONE else left,))
    if node.op == "^" and node.args[1] == number(2):
        return Node("square", node.args[:1])
    return node
