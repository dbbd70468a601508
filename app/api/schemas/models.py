from typing import Any

from pydantic import BaseModel, Field

from ...serving.diagnostics import Diagnostics
from ...serving.results import NextCursor


class Models(BaseModel):
    models: list[Diagnostics]
    next_cursor: NextCursor


class Algorithm(BaseModel):
    name: str = Field(examples=["als"])
    summary: str
    options: dict[str, Any] = Field(description="The JSON Schema of a refit's `options`.")


class Algorithms(BaseModel):
    algorithms: list[Algorithm]
