"""One kernel as the user writes it: a formula, or a table of measurements."""

from __future__ import annotations

from collections.abc import Callable, Collection

from pydantic import Field

from ecosweep.analyses.options import Strict
from ecosweep.campaign.schema import checked, formula_text
from ecosweep.campaign.tables import Column
from ecosweep.models.dispersal import Dispersal, MeasuredDispersal, read_dispersal

ColumnReader = Callable[[str, str], Column]


class MeasuredEntry(Strict):
    file: str = Field(description="A table, relative to the campaign file.")
    column: str = Field(description="The header of the signed displacements.")


def is_measured(written: object) -> bool:
    """Any other mapping is one of labels."""
    return isinstance(written, dict) and bool({"file", "column"} & written.keys())


def read_kernel(written: object, parameters: Collection[str], read: ColumnReader) -> Dispersal:
    if not isinstance(written, dict):
        return read_dispersal(formula_text(written), parameters)
    source = checked(MeasuredEntry, written)
    column = read(source.file, source.column)
    return MeasuredDispersal(column.values, column.counts)
