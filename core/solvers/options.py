"""Each algorithm's own options. Their names are part of the API, and their JSON Schema is served."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

MaxSweeps = Annotated[
    int, Field(ge=1, le=100_000, description="Stop after this many passes over the ratings.")
]
Tolerance = Annotated[float, Field(ge=0, le=1)]


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)

    max_sweeps: MaxSweeps = 100
    tolerance: Tolerance = 1e-4


class AlsOptions(Options):
    tolerance: Tolerance = Field(
        1e-4, description="Stop once a sweep lowers the objective by less than this share."
    )


class BayesOptions(Options):
    max_sweeps: MaxSweeps = 500
    tolerance: Tolerance = Field(
        1e-3, description="Stop once sampling noise adds less than this share to the error of a prediction."
    )
