"""Find where a typed formula may jump, bend or peak."""

from __future__ import annotations

from functools import partial

import numpy as np

from ecosweep.arrays import Array
from ecosweep.formula.formula import Formula
from ecosweep.models.slot import Values
from ecosweep.numerics.roots import sign_changes

_DISTANCES = np.geomspace(1e-20, 1e20, 801)
_AROUND = np.concatenate([-_DISTANCES[::-1], [0.0], _DISTANCES])
_MOST = 200


def landmarks(formula: Formula, variable: str, values: Values, *, features: bool = False) -> Array:
    """The sorted zeros of the formula's switches: at most the 200 nearest to the origin."""
    switches = formula.switches(variable, features=features)
    functions = [partial(switch.over, variable, scope=values) for switch in switches]
    found = np.concatenate([[], *(sign_changes(function, _AROUND) for function in functions)])
    if len(functions) > 1 and 0 < np.count_nonzero(found) <= 16:
        # The two ends of a narrow window, as in abs(x - 1000) < 0.01, hide between the scanned
        # points until the scan is centred on what lies between them.
        grid = np.unique(np.add.outer(found, _AROUND[::4]))
        found = np.concatenate([found, *(sign_changes(function, grid) for function in functions)])
    found = np.unique(np.where(np.abs(found) < 1e-30, 0.0, found))
    found = found[np.diff(found, prepend=-np.inf) > 1e-14 * np.abs(found)]
    return np.sort(found[np.abs(found).argsort()[:_MOST]])
