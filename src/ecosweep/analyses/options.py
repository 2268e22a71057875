"""The options of each analysis."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Count = Annotated[int, BeforeValidator(_whole)]


class Strict(BaseModel):
    """A mapping in a campaign file: no unknown keys, and no guessing at types."""

    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True
    )


class Options(Strict):
    """``formulas`` maps each option that is a formula to the variables it may use.

    One that is a mapping or a list of formulas reaches the solver as ``option.key``.
    """

    formulas: ClassVar[dict[str, tuple[str, ...]]] = {}

    tolerance: float | None = Field(
        None, gt=0, lt=1, description="Relative. By default 1e-6, or 1e-3 for simulation."
    )
    timeout: float | None = Field(None, gt=0, description="Seconds allowed for each point.")

    @property
    def coordinates(self) -> dict[str, tuple[str, ...]]:
        """The words along each dimension of the results that the options name."""
        return {}

    def check(self, family: Any) -> None:
        """Raise ``InputError`` if these do not suit the model."""


class FrontOptions(Options):
    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"initial": ("x",), "level": ()}

    initial: str | float | None = Field(None, description="The starting density, a formula in x.")
    level: str | float | None = Field(None, description="The density that marks the front.")


class InvasionSpeedOptions(FrontOptions):
    direction: Literal["right", "left"] = Field("right", description="Which front to follow.")


class BifurcationOptions(Options):
    along: str = Field(description="The parameter axis that the diagram runs along.")


class SimulateOptions(FrontOptions):
    duration: Count = Field(50, ge=1, le=100_000, description="Generations to simulate.")


class OrbitOptions(Options):
    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"initial": ()}

    initial: str | float | None = Field(None, description="The starting density.")
    transient: Count = Field(1000, ge=0, le=10_000_000, description="Generations to discard.")
    keep: Count = Field(200, ge=1, le=1_000_000, description="Generations to keep after those.")
