"""Read one study and check all of it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field

from ecosweep.analyses.analysis import Analysis
from ecosweep.analyses.options import Options, Strict
from ecosweep.analyses.registry import ANALYSES, KINDS, paired
from ecosweep.campaign.axes import read_parameter
from ecosweep.campaign.data_files import DataFiles
from ecosweep.campaign.figure_entry import read_figure
from ecosweep.campaign.limits import check_size, written_length
from ecosweep.campaign.model_entry import kind_of, read_model
from ecosweep.campaign.recipe import Recipe
from ecosweep.campaign.schema import checked, formula_text, under
from ecosweep.campaign.study import Study
from ecosweep.errors import InputError, suggestion
from ecosweep.formula.parse import NAME
from ecosweep.models.slot import Slot, read_slot

Key = tuple[str | int, ...]


class StudyEntry(Strict):
    analysis: str
    title: str | None = None
    model: dict[str, Any]
    options: dict[str, Any] | None = None
    parameters: dict[str, Any] | None = None
    figure: dict[str, Any] | None = Field(None, description="How the results are drawn.")


def read_study(name: str, definition: Any, files: DataFiles | None = None) -> Study:
    """Without ``files``, tables are relative to the working directory."""
    files = files or DataFiles(Path())
    entry = checked(StudyEntry, definition)
    if entry.analysis not in ANALYSES:
        hint = suggestion(entry.analysis, ANALYSES)
        raise InputError(f'unknown analysis "{entry.analysis}". {hint}', ("analysis",))
    with under("model"):
        kind = kind_of(entry.model)
    with under("analysis"):
        analysis = paired(entry.analysis, kind)
    with under("options"):
        options = checked(analysis.options, entry.options or {})
    lengths = {key: written_length(value) for key, value in (entry.parameters or {}).items()}
    with under("parameters"):
        # Before the axes are made, which takes long if they are huge. Labels count further down.
        check_size(lengths, analysis, options)
    parameters = {}
    for parameter, written in (entry.parameters or {}).items():
        with under("parameters", parameter):
            _check_parameter_name(parameter, analysis)
            parameters[parameter] = read_parameter(written)
    axes = {key: value for key, value in parameters.items() if isinstance(value, tuple)}
    fixed = {key: value for key, value in parameters.items() if not isinstance(value, tuple)}
    with under("model"):
        labels, families = read_model(entry.model, analysis, parameters, files)
    with under("parameters"):
        check_size({key: len(words) for key, words in labels.items()} | lengths, analysis, options)
    with under("options"):
        for family in families:
            options.check(family)
        formulas = _formula_options(options, parameters)
        along = _take_along(options, axes, fixed)
    recipes = tuple(Recipe(analysis, family, options, formulas, along) for family in families)
    for parameter in parameters:
        key = ("parameters", parameter)
        if parameter in labels:
            raise InputError(f'"{parameter}" names the axis of labels. Rename the parameter.', key)
        if not any(parameter in recipe.uses for recipe in recipes):
            raise InputError(f'no formula uses "{parameter}". Use it in one, or remove it.', key)
    # Left out of the definition, so that a change of the figure only draws it again.
    kept = {key: value for key, value in definition.items() if key != "figure"}
    study = Study(name, kept, analysis, recipes, labels, axes, fixed, files)
    with under("figure"):
        return replace(study, figure=read_figure(entry.figure, study))


def _check_parameter_name(name: str, analysis: Analysis) -> None:
    if not re.fullmatch(NAME, name) or len(name) > 60:
        raise InputError("a name is up to 60 letters, digits and _, and starts with no digit")
    taken = {"status", "reason", *(["record"] if len(analysis.records) > 1 else [])}
    taken.update(word for each in analysis.variables for word in (each.name, *each.dims))
    meaning = KINDS[analysis.kind].reserved.get(name)
    meaning = meaning or (f"a result of {analysis.name}" if name in taken else None)
    if meaning:
        raise InputError(f'"{name}" is {meaning}. Rename the parameter, to "{name}_" for example.')


def _formula_options(options: Options, parameters: Mapping[str, object]) -> dict[str, Slot]:
    formulas = {}
    for name, variables in options.formulas.items():
        if getattr(options, name) is not None:
            for key, text in _leaves(getattr(options, name), (name,)):
                with under(*key):
                    slot = read_slot(formula_text(text), parameters, variables)
                formulas[".".join(map(str, key))] = slot
    return formulas


def _leaves(written: object, key: Key) -> Iterator[tuple[Key, object]]:
    if isinstance(written, dict | list):
        for name, part in written.items() if isinstance(written, dict) else enumerate(written):
            yield from _leaves(part, (*key, name))
    else:
        yield key, written


def _take_along(
    options: Options, axes: dict[str, tuple[float, ...]], fixed: Mapping[str, float]
) -> tuple[float, ...]:
    """Remove from ``axes`` the one that a diagram runs along, and return its values."""
    name = getattr(options, "along", None)
    if name is None:
        return ()
    if name not in axes and name not in fixed:
        hint = suggestion(name, axes) or 'Add it to "parameters" as a range.'
        raise InputError(f'unknown parameter "{name}". {hint}', ("along",))
    if len(axes.get(name, ())) < 2:
        raise InputError(f'"{name}" has one value. Give it {{from, to, points}}.', ("along",))
    return axes.pop(name)
