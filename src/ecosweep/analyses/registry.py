"""All the analyses and kinds of model, and which suit each other."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from ecosweep.analyses import offers
from ecosweep.analyses.analysis import Analysis, Kind
from ecosweep.discovery import gathered
from ecosweep.errors import InputError

ANALYSES: dict[str, Analysis] = {each.name: each for each in gathered(offers, "ANALYSES")}
KINDS: dict[str, Kind] = {each.name: each for each in gathered(offers, "KINDS")}
for _kind, _analysis, _solver in gathered(offers, "SOLVERS"):
    KINDS[_kind.name].solvers[_analysis.name] = _solver


def paired(analysis: str, kind: Kind) -> Analysis:
    if analysis not in kind.solvers:
        suited = [name for name, other in KINDS.items() if analysis in other.solvers]
        raise InputError(
            f"{analysis} does not work on {kind.name}. It works on: {', '.join(suited)}."
            f" For {kind.name}, choose from: {', '.join(kind.solvers)}."
        )
    return ANALYSES[analysis].on(kind)


def analysis_of(attributes: Mapping[Hashable, Any]) -> Analysis:
    """The one behind a dataset with these attributes."""
    name = attributes.get("analysis")
    if name not in ANALYSES:
        raise ValueError('the attribute "analysis" of the dataset names no analysis of ecosweep')
    kind = KINDS.get(attributes.get("model_kind", ""))
    analysis = paired(name, kind) if kind else ANALYSES[name]
    if attributes.keys() & {"maximized_over", "minimized_over", "samples", "sensitivity"}:
        return replace(analysis, figure="answers.draw_answers")
    return analysis
