"""The points that refinement adds to a study, and the changes that they locate.

They follow from the results alone. So the job that computes them, the plan, the collation and the
cleaning all find them in the same way, and differ only in how they look results up.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from ecosweep.analyses.analysis import Variable
from ecosweep.analyses.contract import STATUSES
from ecosweep.arrays import Array
from ecosweep.campaign.question_entry import CHANGE, REFINED
from ecosweep.campaign.recipe import Recipe
from ecosweep.campaign.study import Study
from ecosweep.questions.outcomes import FAILED, INVALID, OK, UNCONVERGED, Outcomes, outcomes_of
from ecosweep.questions.refinement import Curve, Refinement
from ecosweep.store.batch import Batch, joined, stacked
from ecosweep.store.points import ABSENT, Store
from ecosweep.store.pointset import PointSet
from ecosweep.store.variables import coordinate, described

Look = Callable[[Array], Batch]
_STATES = ("finite", "infinite", "none", "invalid")
_WHOLE_NUMBERS = ("period",)
"""Results that tell regimes apart, as flags do."""


@dataclass(frozen=True)
class Lines:
    """The curves of one recipe along the refined axis.

    ``rows`` lists each curve's points in ``known``, in rising order of ``places``. The first
    ``given`` of those are on the study's grid.
    """

    recipe: Recipe
    known: Batch
    places: Array
    rows: list[Array]
    given: int

    @property
    def added(self) -> Batch:
        return self.known.take(np.arange(self.given, len(self.known)))

    @property
    def unfinished(self) -> Array:
        lacking = np.isin(self.known.status, (ABSENT, FAILED))
        return np.flatnonzero([lacking[rows].any() for rows in self.rows])

    def curve(self, line: int) -> Curve:
        rows = self.rows[line]
        return Curve(
            self.places[rows], self._outcomes.at(rows), self._kinds[rows], rows >= self.given
        )

    @cached_property
    def _outcomes(self) -> Outcomes:
        status = np.where(self.known.status == ABSENT, FAILED, self.known.status)
        return outcomes_of(self.recipe.analysis, status, self.known.values.__getitem__)

    @cached_property
    def _kinds(self) -> Array:
        """The state of the headline number, then each flag, then the whole numbers."""
        value, values = self._outcomes.value, self.known.values
        state = np.select(
            [self.known.status == INVALID, np.isnan(value), np.isinf(value)], [3, 2, 1]
        )
        names = [flag.name for flag in _flags(self.recipe)]
        names += [name for name in _WHOLE_NUMBERS if name in values and values[name].ndim == 1]
        return np.nan_to_num(np.column_stack([state, *(values[name] for name in names)]), nan=-1)


def refine(study: Study, recipe: Recipe, look: Look, only: Array | slice = slice(None)) -> Lines:
    """All the curves, or ``only`` some. Each goes as far as ``look`` has results for."""
    refinement = _refinement(study)
    shape, along = study.shape[len(study.labels) :], refinement.along
    grid = study.points(recipe).reshape(*shape, len(recipe.parameters))
    grid = np.moveaxis(grid, study.dims.index(along) - len(study.labels), -2)
    grid = grid.reshape(math.prod(grid.shape[:-2]), *grid.shape[-2:])[only]
    count, length, width = grid.shape
    lines = Lines(
        recipe,
        look(grid.reshape(count * length, width)),
        np.tile(study.axes[along], count),
        list(np.arange(count * length).reshape(count, length)),
        count * length,
    )
    wanted: dict[int, list[float]] = {
        line: [] for line in range(count) if along in recipe.parameters
    }
    while wanted := {i: new for i in wanted if (new := refinement.wanted(lines.curve(i)))}:
        owners = np.repeat(list(wanted), [len(new) for new in wanted.values()])
        points = grid[owners, 0]
        points[:, recipe.parameters.index(along)] = added = np.concatenate(list(wanted.values()))
        places, rows, start = np.r_[lines.places, added], list(lines.rows), len(lines.places)
        for line, own in wanted.items():
            more = np.r_[rows[line], start + np.arange(len(own))]
            rows[line], start = more[places[more].argsort()], start + len(own)
        lines = replace(lines, known=joined([lines.known, look(points)]), places=places, rows=rows)
    return lines


def stored_results(store: Store, recipe: Recipe, points: Array) -> Batch:
    """Those variables that refined points have in a dataset. A point may be ``ABSENT``."""
    held = store.holdings(recipe, PointSet(points))
    cells = held.wanted.cells
    there, values = held.status[cells] != ABSENT, {}
    for variable in _carried(recipe):
        none = np.empty((0, *[1] * len(variable.dims)))
        found = held.values(variable.name, cells[there]) if there.any() else none
        values[variable.name] = np.full((len(cells), *found.shape[1:]), np.nan)
        values[variable.name][there] = found
    return Batch(points, held.status[cells], held.reason[cells], held.seconds[cells], values)


def refined_variables(
    study: Study, found: Sequence[Lines]
) -> tuple[dict[str, xr.Variable], dict[str, xr.Variable]]:
    """Results, and coordinates. Each curve has its own points, so both dimensions are ragged."""
    refinement, recipe = _refinement(study), study.recipes[0]
    along, data = refinement.along, {}
    sizes = {dim: n for dim, n in zip(study.dims, study.shape, strict=True) if dim != along}

    def add(variable: Variable, dim: str, curves: list[Array]) -> None:
        least = np.full((1, 1, *(len(recipe.coordinates[each]) for each in variable.dims)), np.nan)
        values = stacked([least, *(curve[None] for curve in curves)])[1:]
        values = values.reshape(*sizes.values(), *values.shape[1:])
        name = f"{dim}_{variable.name}"
        data[name] = described(variable, (*sizes, dim, *variable.dims), values)

    added = [(lines, rows[rows >= lines.given]) for lines in found for rows in lines.rows]
    add(Variable(along, f"{along} at an added point"), REFINED, [own.places[i] for own, i in added])
    for variable in _carried(recipe):
        there = replace(variable, description=f"{variable.description}, at an added point")
        add(there, REFINED, [own.known.values[variable.name][i] for own, i in added])
    status = Variable("status", "how far the added point can be trusted", words=STATUSES)
    add(status, REFINED, [own.known.status[i] for own, i in added])
    frame = data[f"{REFINED}_status"]
    reason = np.full((len(added), frame.shape[-1]), "", dtype=object)
    for line, (own, rows) in enumerate(added):
        reason[line, : len(rows)] = own.known.reason[rows]
    remarks = {"long_name": "remarks on the status of the added point"}
    data[f"{REFINED}_reason"] = xr.Variable(frame.dims, reason.reshape(frame.shape), remarks)
    words = _words(recipe)
    changes = [
        _changes(refinement, lines.curve(line), _flags(recipe), words)
        for lines in found
        for line in range(len(lines.rows))
    ]
    for column, variable in enumerate(
        (
            Variable("value", f"{along} at the change"),
            Variable("value_error", f"error of {along} at the change"),
            Variable("from", "regime below the change", words=words),
            Variable("to", "regime above the change", words=words),
            Variable("status", "whether the change is located as asked", words=STATUSES),
        )
    ):
        add(variable, CHANGE, [each[:, column] for each in changes])
    lengths = {dim: data[f"{dim}_status"].shape[-1] for dim in (REFINED, CHANGE)}
    return data, {
        dim: coordinate(dim, np.arange(length, dtype=np.int32), f"{dim} number")
        for dim, length in lengths.items()
    }


def _refinement(study: Study) -> Refinement:
    assert study.asked.refinement
    return study.asked.refinement


def _carried(recipe: Recipe) -> list[Variable]:
    return [each for each in recipe.analysis.variables if {*each.dims} <= {*recipe.coordinates}]


def _flags(recipe: Recipe) -> list[Variable]:
    return [each for each in recipe.analysis.variables if each.words and not each.dims]


def _words(recipe: Recipe) -> tuple[str, ...]:
    """Those of the first flag keep their codes, and those of the others take the flag's name."""
    flags = _flags(recipe)
    words = [
        _word(flags, i, code) for i, each in enumerate(flags) for code in range(len(each.words))
    ]
    return tuple(dict.fromkeys([*words, *_STATES]))


def _word(flags: Sequence[Variable], index: int, code: int) -> str:
    return f"{flags[index].name}_" * bool(index) + flags[index].words[code]


def _changes(
    refinement: Refinement, curve: Curve, flags: Sequence[Variable], words: Sequence[str]
) -> Array:
    found = []
    for before, after, settled in refinement.changes(curve):
        low, high = curve.places[[before, after]].tolist()
        sides = curve.kinds[[before, after], : len(flags) + 1].astype(int)
        differs = sides[0] != sides[1]
        index = int(differs[1:].argmax()) if differs[1:].any() else None
        if not differs.any() and flags:
            index = 0
        named = [
            _STATES[state]
            if index is None or state == 3
            else "none"
            if codes[index] < 0
            else _word(flags, index, codes[index])
            for state, *codes in sides.tolist()
        ]
        middle = refinement.middle(low, high)
        found.append(
            [middle, high - middle, *map(words.index, named), OK if settled else UNCONVERGED]
        )
    return np.array(found, dtype=float).reshape(-1, 5)
