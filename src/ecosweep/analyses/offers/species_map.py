"""The solvers of maps with several species, and the analyses that only those have."""

from __future__ import annotations

from typing import Any, ClassVar

from pydantic import Field

from ecosweep.analyses.analysis import ALONG, Analysis, Kind, Solver, Variable
from ecosweep.analyses.offers.standard import DIAGRAM_WITHOUT_SPACE, ORBIT, STABILITIES, by_species
from ecosweep.analyses.options import Count, Options, OrbitOptions
from ecosweep.errors import InputError, Key, suggestion

EQUILIBRIUM_TYPES = (
    "stable_node",
    "stable_focus",
    "saddle",
    "unstable_node",
    "unstable_focus",
    "nonhyperbolic",
)


def _check_state(written: object, family: Any, key: Key, *, whole: bool = True) -> None:
    names = family.coordinates["species"]
    if isinstance(written, list):
        raise InputError(f"expected a density for each species: {{{names[0]}: 0.1, ...}}", key)
    if not isinstance(written, dict):
        return
    for name, density in written.items():
        if name not in names:
            cause = f'unknown species "{name}". {suggestion(str(name), names)}'
            raise InputError(cause, (*key, name))
        if isinstance(density, dict | list):
            raise InputError("expected a number or a formula", (*key, name))
    if whole and (missing := [name for name in names if name not in written]):
        raise InputError(f'"{missing[0]}" has no density. Give it one, or 0 if it is absent.', key)


class SpeciesOrbitOptions(OrbitOptions):
    initial: Any = Field(
        None, description="Each species mapped to its starting density, or one density for all."
    )

    def check(self, family: Any) -> None:
        super().check(family)
        _check_state(self.initial, family, ("initial",))


class PhasePortraitOptions(Options):
    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"initial": (), "upper": ()}

    initial: Any = Field(
        None, description="Each species mapped to its starting density, or a list of such starts."
    )
    duration: Count = Field(500, ge=1, le=100_000, description="Generations of each trajectory.")
    upper: Any = Field(None, description="Species mapped to the highest density that is shown.")

    def check(self, family: Any) -> None:
        super().check(family)
        if len(family.coordinates["species"]) < 2:
            raise InputError("a phase portrait needs two species or more. For one, use orbit.")
        _check_state(self.upper, family, ("upper",), whole=False)
        if self.initial == []:
            raise InputError("this is empty. Add at least one start.", ("initial",))
        if isinstance(self.initial, list):
            for number, start in enumerate(self.initial):
                if not isinstance(start, dict):
                    raise InputError("a start maps each species to a density", ("initial", number))
                _check_state(start, family, ("initial", number))
        else:
            _check_state(self.initial, family, ("initial",))


_EACH, _MODES = ("equilibrium", "species"), ("equilibrium", "eigenvalue")
_LISTED = (
    Variable("density", "density of the equilibrium", _EACH),
    Variable("density_error", "error estimate of the density", _EACH),
    Variable("stable", "stability of the equilibrium", ("equilibrium",), STABILITIES),
    Variable("equilibrium_type", "kind of equilibrium", ("equilibrium",), EQUILIBRIUM_TYPES),
    Variable("eigenvalue_real", "real part of the eigenvalue", _MODES),
    Variable("eigenvalue_imaginary", "imaginary part of the eigenvalue", _MODES),
    Variable("eigenvalue_error", "error estimate of the eigenvalue", _MODES),
    Variable("equilibrium_count", "number of equilibria"),
    Variable("stable_count", "number of stable equilibria"),
    Variable("regime_code", "number shared by the points with one arrangement of equilibria"),
)
_RECORDS = {"equilibrium": "density", "eigenvalue": "eigenvalue_real"}

EQUILIBRIA = Analysis(
    "equilibria",
    Options,
    _LISTED,
    records=_RECORDS,
    answers=("equilibrium_count",),
    figure="regimes.draw_equilibria",
)

PHASE_PORTRAIT = Analysis(
    "phase_portrait",
    PhasePortraitOptions,
    (
        *_LISTED,
        Variable("orbit", "density along a trajectory", ("trajectory", "iterate", "species")),
        Variable("orbit_error", "error estimate, over all iterates", ("trajectory", "species")),
        Variable("curve_density", "manifolds of the saddles, for drawing", ("vertex", "species")),
        Variable("curve_stable", "which manifold a vertex is on", ("vertex",), STABILITIES),
        Variable("grid_density", "densities at the lines of the grid", ("column", "species")),
        Variable("grid_growth", "growth per head on the grid", ("row", "column", "species")),
    ),
    records={**_RECORDS, "iterate": "orbit"},
    answers=("orbit",),
    figure="portrait.draw_portrait",
)

_RANGE = (ALONG, "oscillation", "species")
_DIAGRAM = (
    *by_species(
        DIAGRAM_WITHOUT_SPACE, "density", "density_error", "event_density", "curve_density"
    ),
    Variable("oscillation_minimum", "lowest density of the oscillation", _RANGE),
    Variable("oscillation_maximum", "highest density of the oscillation", _RANGE),
    Variable("oscillation_error", "error estimate of the lowest and highest density", _RANGE),
    Variable(
        "oscillation_density",
        "states of the oscillation, in order round its equilibrium",
        (ALONG, "oscillation", "phase", "species"),
    ),
)
_ORBIT = by_species(
    tuple(each for each in ORBIT.variables if each.name != "extinction"), "orbit", "orbit_error"
)

SPECIES_MAP = Kind(
    "map with several species",
    "ecosweep.models.species",
    {},
    {
        "bifurcation": Solver(
            "ecosweep.analyses.species_maps.bifurcation",
            2.0,
            variables=_DIAGRAM,
            records={
                "equilibrium": "density",
                "event": "event_density",
                "oscillation": "oscillation_minimum",
            },
        ),
        "orbit": Solver(
            "ecosweep.analyses.species_maps.orbit",
            0.01,
            variables=_ORBIT,
            options=SpeciesOrbitOptions,
        ),
        "equilibria": Solver("ecosweep.analyses.species_maps.regime", 0.004),
        "phase_portrait": Solver("ecosweep.analyses.species_maps.portrait", 0.3),
    },
)

ANALYSES = (EQUILIBRIA, PHASE_PORTRAIT)
KINDS = (SPECIES_MAP,)
