"""The ``model`` of a study, to one family of equations for each combination of its labels."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ecosweep.analyses.registry import (
    DIFFUSING,
    DISPERSING,
    INTEGRODIFFERENCE,
    MAP,
    PHENOLOGY,
    Analysis,
)
from ecosweep.campaign.schema import (
    HabitatEntry,
    IntegrodifferenceEntry,
    MapEntry,
    MeasuredEntry,
    PhenologyEntry,
    checked,
    describe,
    under,
)
from ecosweep.campaign.tables import Column
from ecosweep.errors import InputError, suggestion
from ecosweep.models.catalog import EMERGENCE, GROWTH, Entry
from ecosweep.models.dispersal import Dispersal, MeasuredDispersal, read_dispersal
from ecosweep.models.dispersing_phenology import DispersingPhenologyFamily
from ecosweep.models.family import Family
from ecosweep.models.integrodifference import IntegrodifferenceFamily
from ecosweep.models.map import MapFamily
from ecosweep.models.phenology import PhenologyFamily
from ecosweep.models.slot import Slot, read_slot

ColumnReader = Callable[[str, str], Column]
Labels = dict[str, tuple[str, ...]]
Part = TypeVar("Part")

MODEL_TYPES = (INTEGRODIFFERENCE, MAP, PHENOLOGY)
_IN_SPACE = {"x": "the position", "none": "the kernel without movement"}


def kind_of(written: Mapping[str, Any]) -> str:
    """Which solvers the model needs: its type, and for phenology how it moves."""
    if "type" not in written:
        raise InputError(f'the key "type" is missing. Choose from: {", ".join(MODEL_TYPES)}.')
    kind = written["type"]
    if kind not in MODEL_TYPES:
        hint = suggestion(str(kind), MODEL_TYPES)
        raise InputError(f"unknown model type {describe(kind)}. {hint}", ("type",))
    if kind != PHENOLOGY:
        return str(kind)
    entry = checked(PhenologyEntry, written)
    diffuses = entry.diffusion not in (0, "0")
    if diffuses and entry.kernel is not None:
        raise InputError('give either "diffusion" or "kernel". Remove one.', ("kernel",))
    return DIFFUSING if diffuses else PHENOLOGY if entry.kernel is None else DISPERSING


def variables_of(kind: str) -> dict[str, str]:
    """The names that no parameter may have, and what they stand for."""
    own = {"n": "the density"}
    if kind in (PHENOLOGY, DIFFUSING, DISPERSING):
        own = {"P": "the density of eggs", "t": "the time in the season"}
    return own if kind in (MAP, PHENOLOGY) else own | _IN_SPACE


def read_model(
    written: Mapping[str, Any], analysis: Analysis, parameters: Collection[str], read: ColumnReader
) -> tuple[Labels, list[Family]]:
    reader = _Reader(analysis, parameters, read)
    by_type = {
        INTEGRODIFFERENCE: reader.integrodifference,
        MAP: reader.map,
        PHENOLOGY: reader.phenology,
    }
    return reader.labels, by_type[written["type"]](written)


@dataclass
class _Reader:
    """``labels`` fills as the slots are read. The first slot read varies slowest."""

    analysis: Analysis
    parameters: Collection[str]
    read: ColumnReader
    labels: Labels = field(default_factory=dict)

    def integrodifference(self, written: Mapping[str, Any]) -> list[Family]:
        entry = checked(IntegrodifferenceEntry, written)
        growths = self._slots("growth", entry.growth, ("n",), GROWTH)
        pairs = itertools.product(growths, self._kernels(entry.kernel))
        habitat = self._habitat(entry.habitat)
        return [IntegrodifferenceFamily(f, k, **habitat) for f, k in pairs]

    def map(self, written: Mapping[str, Any]) -> list[Family]:
        entry = checked(MapEntry, written)
        return [MapFamily(f) for f in self._slots("growth", entry.growth, ("n",), GROWTH)]

    def phenology(self, written: Mapping[str, Any]) -> list[Family]:
        entry, kind = checked(PhenologyEntry, written), self.analysis.kind
        emergences = self._slots("emergence", entry.emergence, ("t", "P"), EMERGENCE)
        slots = {}
        for name in ("offspring", "mortality", "competition"):
            with under(name):
                slots[name] = read_slot(getattr(entry, name), self.parameters, ("P",))
        if kind == DISPERSING:
            seasons = [PhenologyFamily(g, **slots) for g in emergences]
            pairs = itertools.product(seasons, self._kernels(entry.kernel))
            habitat = self._habitat(entry.habitat)
            return [DispersingPhenologyFamily(f, k, **habitat) for f, k in pairs]
        if kind == DIFFUSING:
            with under("diffusion"):
                slots["diffusion"] = read_slot(entry.diffusion, self.parameters)
            habitat = dict(entry.habitat or {})
            if habitat.pop("velocity", None):
                cause = 'a habitat can move under a "kernel", but not under "diffusion"'
                raise InputError(cause, ("habitat", "velocity"))
            slots |= self._habitat(habitat)
        elif entry.habitat:
            cause = 'nothing moves here, so it plays no part. Remove it, or add a "kernel".'
            raise InputError(cause, ("habitat",))
        return [PhenologyFamily(g, **slots) for g in emergences]

    def _slots(
        self, name: str, written: object, variables: tuple[str, ...], catalog: Mapping[str, Entry]
    ) -> list[Slot]:
        def slot(text: object) -> Slot:
            return read_slot(_formula(text), self.parameters, variables, catalog)

        return _alternatives(name, written, slot, self.labels)

    def _kernels(self, written: object) -> list[Dispersal]:
        def kernel(text: object) -> Dispersal:
            if not isinstance(text, dict):
                return read_dispersal(_formula(text), self.parameters)
            source = checked(MeasuredEntry, text)
            column = self.read(source.file, source.column)
            return MeasuredDispersal(column.values, column.counts)

        measured = isinstance(written, dict) and {"file", "column"} & written.keys()
        return _alternatives("kernel", written, kernel, None if measured else self.labels)

    def _habitat(self, written: Mapping[str, Any] | None) -> dict[str, Slot]:
        with under("habitat"):
            return _habitat(written or {}, self.analysis, self.parameters)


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
