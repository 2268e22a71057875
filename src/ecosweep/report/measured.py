"""What kernel a table of measurements has become, as a formula and in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

from ecosweep.formula import tree
from ecosweep.formula.parse import parse
from ecosweep.formula.tree import Node
from ecosweep.report.mathml import GAP, call, differential, integral, name, piece, row, tag, typeset

Record = Mapping[str, Any]


def file_name(path: object) -> str:
    """Folders would tell where the campaign was run, and by whom."""
    return PureWindowsPath(str(path)).name


def measured_kernel(source: Record, records: Sequence[Record]) -> tuple[Node | str, str]:
    """A tree, or the text of a fitted formula. ``records`` are those of the study's dataset."""
    keys = {key: value for key, value in source.items() if key not in ("bootstrap", "file")}
    own = [each for each in records if (each["file"], each.get("keys")) == (source["file"], keys)]
    plane, fit = source.get("plane"), source.get("fit")
    signed = source.get("kind") != "distances" and not plane
    data = f"the {'displacements' if signed else 'distances'}{' in the plane' * bool(plane)}"
    column = source.get("column") or source.get("count")
    data += f" in column “{column}” of {file_name(source['file'])}"
    formula = own[0]["kernel"] if own and fit else ""
    law = formula.removeprefix("the marginal of ")
    if formula and law == formula:
        return formula, f"fitted to {data}"
    if plane:
        shape = f"{law}, fitted to" if law else "fitted to" if fit else "that of"
        return _marginal(), f"the marginal along one axis, where the density h is {shape} {data}"
    if fit:
        return piece(tag("mtext", "the kernel of least AIC")), f"fitted to {data}"
    given = {letter: piece(tag("msub", name(letter), name("i"))) for letter in "wabr"}
    x, half = ("x", "") if signed else ("abs(x)", "/2")
    if source.get("bins"):
        term = f"w/{'(b - a)' if signed else '(2*(b - a))'} * (a < {x} <= b)"
        words = f"the histogram of {data}, with a share w in each bin"
    else:
        offset = tree.substitute(parse(f"{x} - r"), given)
        given["mass"] = piece(call(name("delta"), typeset(offset)))
        term, words = f"w{half} * mass", f"point masses at {data}, each with its share w"
    sign = tag("munder", tag("mo", "∑"), name("i"))
    return piece(row(sign, typeset(tree.substitute(parse(term), given)))), words


def _marginal() -> Node:
    r = name("r")
    weight = tag("mfrac", call(name("h"), r), row(name("pi"), typeset(parse("sqrt(r^2 - x^2)"))))
    return piece(row(integral(parse("abs(x)"), None), weight, GAP, differential(r)))
