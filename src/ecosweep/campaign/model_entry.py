"""The ``model`` of a study, to one family of equations for each combination of its labels."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from ecosweep.analyses.registry import Analysis
from ecosweep.campaign.schema import (
    HabitatEntry,
    IntegrodifferenceEntry,
    MeasuredEntry,
    checked,
    describe,
    under,
)
from ecosweep.campaign.tables import Column
from ecosweep.errors import InputError, suggestion
from ecosweep.models.catalog import GROWTH
from ecosweep.models.dispersal import Dispersal, MeasuredDispersal, read_dispersal
from ecosweep.models.integrodifference import IntegrodifferenceFamily
from ecosweep.models.slot import Slot, read_slot

ColumnReader = Callable[[str, str], Column]
Labels = dict[str, tuple[str, ...]]
Part = TypeVar("Part")

MODEL_TYPES = ("integrodifference",)
VARIABLES = {"n": "the density", "x": "the position", "none": "the kernel without movement"}


def read_model(
    written: Mapping[str, Any], analysis: Analysis, parameters: Collection[str], read: ColumnReader
) -> tuple[Labels, list[IntegrodifferenceFamily]]:
    kind = written.get("type")
    if "type" in written and kind not in MODEL_TYPES:
        hint = suggestion(str(kind), MODEL_TYPES)
        raise InputError(f"unknown model type {describe(kind)}. {hint}", ("type",))
    if "type" in written and kind not in analysis.model_types:
        allowed = ", ".join(analysis.model_types)
        raise InputError(f"{analysis.name} works on these model types: {allowed}", ("type",))
    entry = checked(IntegrodifferenceEntry, written)

    def growth(text: object) -> Slot:
        return read_slot(_formula(text), parameters, ("n",), GROWTH)

    def kernel(text: object) -> Dispersal:
        if not isinstance(text, dict):
            return read_dispersal(_formula(text), parameters)
        source = checked(MeasuredEntry, text)
        column = read(source.file, source.column)
        return MeasuredDispersal(column.values, column.counts)

    labels: Labels = {}
    growths = _alternatives("growth", entry.growth, growth, labels)
    measured = isinstance(entry.kernel, dict) and {"file", "column"} & entry.kernel.keys()
    kernels = _alternatives("kernel", entry.kernel, kernel, None if measured else labels)
    with under("habitat"):
        habitat = _habitat(entry.habitat or {}, analysis, parameters)
    pairs = itertools.product(growths, kernels)
    return labels, [IntegrodifferenceFamily(f, k, **habitat) for f, k in pairs]


def _formula(written: object) -> str | float:
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        hint = ". Write alternatives as label: formula." if isinstance(written, list) else ""
        raise InputError(f"expected a formula, but found {describe(written)}{hint}")
    return str(written)


def _alternatives(
    slot: str, written: object, read: Callable[[object], Part], labels: Labels | None
) -> list[Part]:
    with under(slot):
        if labels is None or not isinstance(written, dict):
            return [read(written)]
        if not written:
            raise InputError("this is empty. Give a formula, or labels mapped to formulas.")
        labels[slot] = tuple(written)
        parts = []
        for label, text in written.items():
            with under(label):
                if not label.strip() or not label.isprintable():
                    raise InputError("a label must be one line of visible text")
                parts.append(read(text))
        return parts


def _habitat(
    written: Mapping[str, Any], analysis: Analysis, parameters: Collection[str]
) -> dict[str, Slot]:
    entry = checked(HabitatEntry, written)
    given = entry.model_dump(exclude_none=True)
    if analysis.name == "invasion_speed" and given:
        raise InputError('invasion_speed works on the whole line. Remove "habitat".')
    if analysis.name == "critical_patch_size":
        if "length" in given:
            raise InputError('critical_patch_size finds the length. Remove "length".', ("length",))
    elif "length" not in given and (given or analysis.name == "bifurcation"):
        raise InputError(f'{analysis.name} needs a patch here. Add "habitat: {{length: ...}}".')
    slots = {}
    for name, text in given.items():
        with under(name):
            slots[name] = read_slot(text, parameters)
    return slots
