"""What a user may ask of a fit."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from ..solvers.options import Options
from ..solvers.registry import ALGORITHMS, DEFAULT_ALGORITHM

MAX_RANK = 256


class FitRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)

    algorithm: str = DEFAULT_ALGORITHM
    rank: Annotated[int, Field(ge=0, le=MAX_RANK)] | Literal["auto"] = Field(
        default="auto", description="The columns of U and V. `auto` follows the detected rank."
    )
    regularization: Annotated[float, Field(ge=0, le=1e30)] | Literal["auto"] = Field(
        default="auto", description="The papers' λ, in rating units. `auto` chooses it on held-out ratings."
    )
    biases: bool = Field(default=True, description="False fits the plain U·Vᵀ, with no mean and no biases.")
    seed: int = Field(default=0, ge=0, lt=2**32)
    options: dict[str, Any] = Field(default={}, description="The algorithm's own; see its JSON Schema.")

    @property
    def solver_options(self) -> Options:
        return ALGORITHMS[self.algorithm].options.model_validate(self.options)

    @field_validator("algorithm")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name not in ALGORITHMS:
            raise ValueError(f"there is no algorithm {name!r}; choose from {', '.join(ALGORITHMS)}")
        return name

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.rank == 0 and not self.biases:
            raise ValueError("rank 0 without biases leaves nothing to fit")
        options = ALGORITHMS[self.algorithm].options
        try:
            options.model_validate(self.options)
        except ValidationError as error:
            faults = "; ".join(f"options.{fault['loc'][0]}: {fault['msg']}" for fault in error.errors())
            raise ValueError(f"{faults} ({self.algorithm} takes {', '.join(options.model_fields)})") from None
        return self
