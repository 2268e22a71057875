"""Symbolic derivatives of syntax trees.

These few rules stand in for SymPy, whose import would cost every job more than most points do.
Jumps contribute nothing here: solvers locate them and treat them exactly.
"""

from __future__ import annotations

import math

from ecosweep.formula.tree import COMPARISONS, ONE, ZERO, Node, apply, number


def derivative(node: Node, variable: str) -> Node:
    if node.op == "name":
        return ONE if node.name == variable else ZERO
    slopes = [derivative(argument, variable) for argument in node.args]
    if node.op in COMPARISONS or all(slope == ZERO for slope in slopes):
        return ZERO
    if node.op == "where":
        return apply("where", node.args[0], *slopes[1:])
    if len(slopes) == 1:
        return _times(_outer_slope(node), slopes[0])
    (u, v), (du, dv) = node.args, slopes
    if node.op in ("min", "max"):
        return apply("where", apply("<=" if node.op == "min" else ">=", u, v), du, dv)
    if node.op == "+":
        return _plus(du, dv)
    if node.op == "-":
        return _plus(du, _negative(dv))
    if node.op == "*":
        return _plus(_times(du, v), _times(u, dv))
    if node.op == "/":
        return apply("/", _plus(du, _negative(_times(node, dv))), v)
    lowered = number(v.value - 1) if v.op == "number" else apply("-", v, ONE)
    by_base = _times(_times(v, u if lowered == ONE else apply("^", u, lowered)), du)
    return _plus(by_base, _times(_times(node, apply("log", u)), dv))


def _outer_slope(node: Node) -> Node:
    (u,) = node.args
    gauss = apply("exp", apply("neg", apply("*", u, u)))
    return {
        "neg": number(-1),
        "abs": apply("where", apply("<", u, ZERO), number(-1), ONE),
        "sqrt": apply("/", number(0.5), node),
        "exp": node,
        "log": apply("/", ONE, u),
        "sin": apply("cos", u),
        "cos": apply("neg", apply("sin", u)),
        "tan": apply("+", ONE, apply("*", node, node)),
        "tanh": apply("-", ONE, apply("*", node, node)),
        "erf": apply("*", number(2 / math.sqrt(math.pi)), gauss),
    }[node.op]


def _plus(a: Node, b: Node) -> Node:
    return b if a == ZERO else a if b == ZERO else apply("+", a, b)


def _negative(a: Node) -> Node:
    return ZERO if a == ZERO else apply("neg", a)


def _times(a: Node, b: Node) -> Node:
    if ZERO in (a, b):
        return ZERO
    return b if a == ONE else a if b == ONE else apply("*", a, b)
