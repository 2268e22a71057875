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
from ecosweep.models.family import Family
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
class IntegrodifferenceFamily(Family):
    growth: Slot
    kernel: Dispersal
    length: Slot | None = None
    velocity: Slot | None = None

    def at(self, values: Values) -> Integrodifference:
        habitat = habitat_at(self.length, self.velocity, values)
        growth = growth_at(self.growth, self.growth.own(values))
        return Integrodifference(growth, self.kernel.at(values), *habitat)


def habitat_at(length: Slot | None, velocity: Slot | None, values: Values) -> tuple[float, float]:
    size = length.number(values, "the habitat length") if length else float("inf")
    if size < 0:
        raise InvalidModel("the habitat length is negative")
    return size, velocity.number(values, "the habitat velocity") if velocity else 0.0


@lru_cache(maxsize=256)
def growth_at(slot: Slot, own: tuple[tuple[str, float], ...]) -> Growth:
    slot.check(dict(own))
    return Growth(slot.formula, dict(own))
