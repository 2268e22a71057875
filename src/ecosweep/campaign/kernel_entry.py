"""One kernel as the user writes it: a formula, or a table of measurements."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
from pydantic import Field

from ecosweep.campaign.data_files import DataFiles
from ecosweep.campaign.schema import checked, formula_text, under
from ecosweep.campaign.table.reader import TableEntry
from ecosweep.errors import InputError
from ecosweep.models.dispersal import Dispersal, MeasuredDispersal, read_dispersal


class MeasuredEntry(TableEntry):
    column: str = Field(description="The header of the signed displacements.")


def is_measured(written: object) -> bool:
    """Any other mapping is one of labels."""
    return isinstance(written, dict) and bool({"file", "column"} & written.keys())


def read_kernel(written: object, parameters: Collection[str], files: DataFiles) -> Dispersal:
    if not isinstance(written, dict):
        return read_dispersal(formula_text(written), parameters)
    entry = checked(MeasuredEntry, written)

    def measure() -> dict[str, Any]:
        with under("file"):
            table = files.read(entry, [entry.column])
        numbers = table.numbers(table.header(entry.column))
        values, counts = np.unique(numbers[~np.isnan(numbers)], return_counts=True)
        if not len(values):
            raise InputError(f'the column "{entry.column}" of {table.name} holds no numbers')
        used = {"used": int(counts.sum()), "skipped": int(np.isnan(numbers).sum())}
        return {"values": values.tolist(), "counts": counts.tolist(), **used}

    data = files.keep(written, measure)
    files.kernels.append({"file": entry.file, "column": entry.column, **data})
    return MeasuredDispersal(tuple(data["values"]), tuple(data["counts"]))
