from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, Field

from rankfill._core.evaluation.report import Comparison

from ...serving.results import NextCursor
from ...store.jobs import queue


class Job(BaseModel):
    id: int = Field(examples=[7])
    kind: queue.Kind
    status: queue.Status
    stage: str | None = Field(
        description="What it is doing, in a word or two, for display.", examples=["done"]
    )
    progress: float = Field(ge=0, le=1, examples=[1.0])
    model: int | None = Field(
        description="The version that a refit made. That of a failed job was held back.", examples=[3]
    )
    error: str | None = Field(description="Why it failed.", examples=[None])
    result: Comparison | None = Field(description="What a comparison found.", examples=[None])
    request: dict[str, Any] = Field(description="What was asked. Empty for a refit like the active model's.")
    automatic: bool
    attempts: int = Field(description="How many times a worker has taken it up.", examples=[1])
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @classmethod
    def of(cls, job: queue.StoredJob) -> Self:
        return cls.model_validate(vars(job))


class Jobs(BaseModel):
    jobs: list[Job]
    next_cursor: NextCursor
