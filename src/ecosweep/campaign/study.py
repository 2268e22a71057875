"""A checked study, and the grid of its points."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecosweep.analyses.analysis import Analysis
from ecosweep.arrays import Array
from ecosweep.campaign.data_files import DataFiles
from ecosweep.campaign.recipe import Recipe


@dataclass(frozen=True)
class Study:
    """One model, one analysis and a space of parameters.

    The grid has the ``labels`` first, then the ``axes``, and its last dimension varies fastest.
    There is one recipe for each combination of labels. The parameter that a diagram runs along
    belongs to the recipe, not to the grid. ``files`` holds what was read from tables.
    """

    name: str
    definition: Mapping[str, Any]
    analysis: Analysis
    recipes: tuple[Recipe, ...]
    labels: Mapping[str, tuple[str, ...]]
    axes: Mapping[str, tuple[float, ...]]
    fixed: Mapping[str, float]
    files: DataFiles
    figure: Mapping[str, Any] = field(default_factory=dict)

    @property
    def dims(self) -> tuple[str, ...]:
        return (*self.labels, *self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in (*self.labels.values(), *self.axes.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def along(self) -> str | None:
        return getattr(self.recipes[0].options, "along", None)

    @property
    def data_summary(self) -> list[dict[str, str | int]]:
        return self.files.summary

    def points(self, recipe: Recipe) -> Array:
        """One row of the recipe's parameters for each cell of the axes.

        Rows repeat where the recipe ignores an axis that another label's formula uses.
        """
        shape = [len(values) for values in self.axes.values()]
        grids = np.meshgrid(*map(np.array, self.axes.values()), indexing="ij", sparse=True)
        values = {**self.fixed, **dict(zip(self.axes, grids, strict=True))}
        points = np.empty((*shape, len(recipe.parameters)))
        for column, name in enumerate(recipe.parameters):
            points[..., column] = values[name]
        return points.reshape(math.prod(shape), len(recipe.parameters))
