"""The scalar integrodifference equation

    n'(x) = ∫ k(x - y) f(n(y)) dy,

for density n, growth f and dispersal kernel k. The integral runs over the whole line, or over a
habitat of given length that starts centred on zero and moves by its velocity each generation.
Whatever lands outside the habitat leaves no offspring.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from ecosweep.errors import InvalidModel
from ecosweep.models.dispersal import Dispersal
from ecosweep.models.growth import Growth
from ecosweep.models.slot import Slot, Values
from ecosweep.numerics.kernel import Kernel


@dataclass(frozen=True)
class Integrodifference:
    """The model at one point."""

    growth: Growth
    kernel: Kernel
    length: float = float("inf")
    velocity: float = 0.0


@dataclass(frozen=True)
class IntegrodifferenceFamily:
    """The model as formulas, before its parameters have values."""

    growth: Slot
    kernel: Dispersal
    length: Slot | None = None
    velocity: Slot | None = None

    @property
    def _parts(self) -> dict[str, Slot | Dispersal]:
        return {name: part for name, part in vars(self).items() if part is not None}

    @property
    def parameters(self) -> frozenset[str]:
        return frozenset().union(*(part.parameters for part in self._parts.values()))

    @property
    def identity(self) -> dict[str, list[str]]:
        """Equal for two families exactly when they are the same model."""
        return {name: part.identity for name, part in self._parts.items()}

    def at(self, values: Values) -> Integrodifference:
        length = self.length.number(values, "the habitat length") if self.length else float("inf")
        if length < 0:
            raise InvalidModel("the habitat length is negative")
        velocity = self.velocity.number(values, "the habitat velocity") if self.velocity else 0.0
        growth = _growth(self.growth, self.growth.own(values))
        return Integrodifference(growth, self.kernel.at(values), length, velocity)


@lru_cache(maxsize=256)
def _growth(slot: Slot, own: tuple[tuple[str, float], ...]) -> Growth:
    slot.check(dict(own))
    return Growth(slot.formula, dict(own))
