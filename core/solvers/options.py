"""Each algorithm's own options. Their names are part of the API, and their JSON Schema is served."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

MaxSweeps = Annotated[
    int, Field(ge=1, le=100_000, description="Stop after this many passes over the ratings.")
]
Tolerance = Annotated[float, Field(ge=0, le=1)]

_OBJECTIVE_SETTLED = "Stop once a sweep lowers the objective by less than this share."
_DAMPING = "γ, the share of the old messages that a sweep keeps. A fit that diverges starts again with more."


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)

    max_sweeps: MaxSweeps = 100
    tolerance: Tolerance = 1e-4


class AlsOptions(Options):
    tolerance: Tolerance = Field(1e-4, description=_OBJECTIVE_SETTLED)


class BayesOptions(Options):
    max_sweeps: MaxSweeps = 500
    tolerance: Tolerance = Field(
        1e-3, description="Stop once sampling noise adds less than this share to the error of a prediction."
    )


class MacbethOptions(Options):
    max_sweeps: MaxSweeps = 1000
    tolerance: Tolerance = Field(
        1e-5,
        description="Stop once six sweeps in a row change the objective by less than this share, "
        "and move the predictions as little.",
    )


class OptspaceOptions(Options):
    max_sweeps: MaxSweeps = 300
    tolerance: Tolerance = Field(1e-5, description=_OBJECTIVE_SETTLED)
    precondition: bool = Field(
        True,
        description="Scale each row's step by its curvature. False is the papers' steepest descent, "
        "which crawls where some rows have far more ratings than others.",
    )
    rank_from_gap: bool = Field(
        False,
        description="Treat `rank` as a ceiling, and stop at the largest gap in the trimmed singular values.",
    )
    coherence_penalty: float = Field(
        0.0, ge=0, le=1000, description="ρ for each rating: the weight of the term against overlong rows."
    )
    coherence_limit: float = Field(
        1.0, ge=1, le=1000, description="μ₀: a row is overlong once its square passes 3·μ₀ times the mean."
    )


class SgdOptions(Options):
    max_sweeps: MaxSweeps = 300
    tolerance: Tolerance = Field(
        1e-5, description="Stop once two sweeps in a row change the objective by less than this share."
    )
    learning_rate: float = Field(
        0.05,
        gt=0,
        le=10,
        description="The first step size, for ratings of unit size. It halves whenever a sweep stops paying.",
    )


class DampedOptions(Options):
    max_sweeps: MaxSweeps = 300
    tolerance: Tolerance = Field(
        3e-3,
        description="Stop once a sweep moves the predictions by less than this share of their error, "
        "or twenty sweeps change that error by less.",
    )
    damping: float = Field(0.3, ge=0, le=0.95, description=_DAMPING)


class GabpOptions(DampedOptions):
    damping: float = Field(0.1, ge=0, le=0.5, description=_DAMPING)


class AcbmfOptions(DampedOptions):
    damping: float = Field(0.5, ge=0, le=0.95, description=_DAMPING)
    inner_iterations: int = Field(
        1, ge=1, le=100, description="Updates of one side before the other's turn. Many make it ALS."
    )
