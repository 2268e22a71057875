"""Read a campaign and check all of it, before anything is computed."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecosweep.analyses.options import Options
from ecosweep.analyses.registry import ANALYSES, Analysis
from ecosweep.campaign.axes import read_parameter
from ecosweep.campaign.document import read_document
from ecosweep.campaign.limits import check_size, written_length
from ecosweep.campaign.model_entry import ColumnReader, kind_of, read_model, variables_of
from ecosweep.campaign.recipe import Recipe
from ecosweep.campaign.schema import CampaignEntry, StudyEntry, checked, under
from ecosweep.campaign.study import Study
from ecosweep.campaign.tables import Column, read_column
from ecosweep.errors import InputError, suggestion
from ecosweep.formula.parse import NAME
from ecosweep.models.slot import Slot, read_slot

_FILE_NAME = re.compile(r"\w[\w.-]{0,99}")


@dataclass(frozen=True)
class Campaign:
    name: str
    title: str | None
    studies: tuple[Study, ...]


def load_campaign(path: Path) -> Campaign:
    document = read_document(path)
    try:
        entry = checked(CampaignEntry, document.data)
        name = path.stem if entry.name is None else entry.name
        with under("name"):
            _check_file_name(name)
        studies: dict[str, Study] = {}
        for label, definition in entry.studies.items():
            with under("studies", label):
                _check_file_name(label)
                if label.casefold() in studies:
                    raise InputError("two studies differ only in case, so their files would clash")
                studies[label.casefold()] = read_study(label, definition, columns_in(path.parent))
    except InputError as error:
        raise document.place(error) from None
    return Campaign(name, entry.title, tuple(studies.values()))


def columns_in(folder: Path) -> ColumnReader:
    return lambda file, column: read_column(folder / file, column)


def read_study(name: str, definition: Any, read: ColumnReader) -> Study:
    entry = checked(StudyEntry, definition)
    if entry.analysis not in ANALYSES:
        hint = suggestion(entry.analysis, ANALYSES)
        raise InputError(f'unknown analysis "{entry.analysis}". {hint}', ("analysis",))
    with under("model"):
        kind = kind_of(entry.model)
    with under("analysis"):
        analysis = ANALYSES[entry.analysis].on(kind)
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
    columns: dict[tuple[str, str], Column] = {}

    def remembered(file: str, column: str) -> Column:
        return columns.setdefault((file, column), read(file, column))

    with under("model"):
        labels, families = read_model(entry.model, analysis, parameters, remembered)
    with under("parameters"):
        check_size({key: len(words) for key, words in labels.items()} | lengths, analysis, options)
    with under("options"):
        formulas = _formula_options(options, parameters)
        along = _take_along(options, axes, fixed)
    recipes = tuple(Recipe(analysis, family, options, formulas, along) for family in families)
    for parameter in parameters:
        key = ("parameters", parameter)
        if parameter in labels:
            raise InputError(f'"{parameter}" names the axis of labels. Rename the parameter.', key)
        if not any(parameter in recipe.uses for recipe in recipes):
            raise InputError(f'no formula uses "{parameter}". Use it in one, or remove it.', key)
    return Study(name, definition, analysis, recipes, labels, axes, fixed, columns)


def _check_file_name(name: str) -> None:
    if not _FILE_NAME.fullmatch(name) or len(name.encode()) > 150:
        mended = re.sub(r"[^\w-]+", "_", name).strip("-")[:40] or "campaign"
        raise InputError(
            f'"{name}" names files, so it takes up to 100 letters, digits, "_", "-" and ".".'
            f' Try "{mended}".'
        )


def _check_parameter_name(name: str, analysis: Analysis) -> None:
    if not re.fullmatch(NAME, name) or len(name) > 60:
        raise InputError("a name is up to 60 letters, digits and _, and starts with no digit")
    taken = {"status", "reason", *(["record"] if len(analysis.records) > 1 else [])}
    taken.update(word for each in analysis.variables for word in (each.name, *each.dims))
    meaning = variables_of(analysis.kind).get(name)
    meaning = meaning or (f"a result of {analysis.name}" if name in taken else None)
    if meaning:
        raise InputError(f'"{name}" is {meaning}. Rename the parameter, to "{name}_" for example.')


def _formula_options(options: Options, parameters: Mapping[str, object]) -> dict[str, Slot]:
    formulas = {}
    for name, variables in options.formulas.items():
        if getattr(options, name) is not None:
            with under(name):
                formulas[name] = read_slot(getattr(options, name), parameters, variables)
    return formulas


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
