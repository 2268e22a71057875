"""The solvers of maps with several species."""

from __future__ import annotations

from ecosweep.analyses.analysis import Kind

SPECIES_MAP = Kind("map with several species", "ecosweep.models.species", {}, {})

KINDS = (SPECIES_MAP,)
