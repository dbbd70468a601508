from typing import Any

from pydantic import BaseModel, Field

from rankfill._app.api.schemas.fields import NextCursor
from rankfill._app.serving.diagnostics import Diagnostics


class Models(BaseModel):
    models: list[Diagnostics]
    next_cursor: NextCursor


class Algorithm(BaseModel):
    name: str = Field(examples=["als"])
    summary: str
    options: dict[str, Any] = Field(description="The JSON Schema of a refit's `options`.")


class Algorithms(BaseModel):
    algorithms: list[Algorithm]
