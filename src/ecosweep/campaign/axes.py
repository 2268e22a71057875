"""Parameter values: a number, a list or a range."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Literal

from pydantic import Field

from ecosweep.analyses.options import Count, Strict
from ecosweep.campaign.schema import checked, describe, under
from ecosweep.errors import InputError

MAX_AXIS = 10_000_000


class RangeEntry(Strict):
    start: float = Field(alias="from")
    to: float
    points: Count | None = Field(None, ge=1)
    step: float | None = None
    scale: Literal["linear", "log"] = "linear"


def read_parameter(written: object) -> float | tuple[float, ...]:
    """A fixed value, or the values of an axis in rising order."""
    if isinstance(written, dict):
        values = _range(checked(RangeEntry, written))
    elif isinstance(written, list):
        if not written:
            raise InputError("the list is empty. Give at least one number.")
        values = []
        for index, item in enumerate(written):
            with under(index):
                values.append(_number(item, "a number"))
    else:
        return _number(written, "a number, a list or {from, to, points}")
    values.sort()
    for value, following in pairwise(values):
        if value == following:
            raise InputError(f"the value {value:.15g} comes twice. Keep each value once.")
    return tuple(values)


def _number(written: object, expected: str) -> float:
    if isinstance(written, str) and re.fullmatch(r"−[0-9]+\.?[0-9]*([eE][-+−]?[0-9]+)?", written):
        written = float(written.replace("−", "-"))
    if isinstance(written, bool) or not isinstance(written, int | float):
        hint = ""
        if isinstance(written, str):
            hint = ". Formulas belong in the model, and numbers take no quotes."
            hint = ". Decimals take a point, and lists go in [ ]." if "," in written else hint
        raise InputError(f"expected {expected}, but found {describe(written)}{hint}")
    if not abs(written) < 1.7e308:
        raise InputError(f"expected a finite number, but found {written}")
    return float(written) + 0.0


def _range(entry: RangeEntry) -> list[float]:
    """Values come from exact arithmetic on the decimals as typed.

    So 0.3 is the same number on every axis that contains it, and refining an axis keeps its points.
    """
    if (entry.points is None) == (entry.step is None):
        raise InputError('give either "points" or "step"')
    start, end = Fraction(repr(entry.start)), Fraction(repr(entry.to))
    if entry.scale == "log" and min(start, end) <= 0:
        raise InputError("both ends of a log scale must be positive", ("scale",))
    if entry.step is None:
        intervals = (entry.points or 1) - 1
    elif entry.scale == "log":
        raise InputError('a log scale takes "points", not "step"', ("step",))
    elif entry.step == 0:
        raise InputError("the step must not be zero", ("step",))
    else:
        steps = abs((end - start) / Fraction(repr(entry.step)))
        intervals = round(steps)
        if abs(steps - intervals) > 1e-9:
            raise InputError(
                f"steps of {entry.step:g} from {entry.start:g} do not land on {entry.to:g}."
                f' Change one of them, or use "points: {math.ceil(steps) + 1}".',
                ("step",),
            )
    if intervals >= MAX_AXIS:
        raise InputError(f"the axis has more than {MAX_AXIS:,} points, which is the limit")
    if (intervals == 0) != (start == end):
        raise InputError("a range needs different ends and at least 2 points")
    if intervals == 0:
        return [float(start)]
    if entry.scale == "log":
        low, high = Decimal(repr(entry.start)), Decimal(repr(entry.to))
        ratio = (high / low) ** (Decimal(1) / intervals)
        return [float(low * ratio**index) for index in range(intervals + 1)]
    unit = start.denominator * end.denominator * intervals
    first, step = int(start * unit), int((end - start) * unit / intervals)
    return [(first + index * step) / unit for index in range(intervals + 1)]
