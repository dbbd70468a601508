"""The OpenAPI document, as the tools that read it need it."""

import pytest

from rankfill._app.api.app import create_app
from rankfill._app.ingest.report import ItemImport, RatingImport
from rankfill._app.serving.diagnostics import Diagnostics
from rankfill._app.settings import Settings


@pytest.fixture(scope="module")
def document():
    return create_app(Settings()).openapi()


@pytest.fixture(scope="module")
def operations(document):
    return [operation for methods in document["paths"].values() for operation in methods.values()]


def test_every_json_body_and_every_error_has_an_example(document, operations):
    def has_example(schema):
        if "examples" in schema or "const" in schema:
            return True
        if "$ref" in schema:
            return has_example(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
        parts = [*schema.get("properties", {}).values(), *schema.get("anyOf", ()), *schema.get("oneOf", ())]
        parts += [schema["items"]] if "items" in schema else []
        return any(map(has_example, parts))

    for operation in operations:
        for status, part in [("", operation.get("requestBody", {})), *operation["responses"].items()]:
            content = part.get("content", {})
            if "application/json" in content:
                assert has_example(content["application/json"]["schema"]), (operation["operationId"], status)
            if status >= "400":
                assert content["application/problem+json"]["example"]["status"] == int(status)


@pytest.mark.parametrize("shape", [Diagnostics, RatingImport, ItemImport])
def test_a_whole_example_fits_its_schema(document, shape):
    [example] = document["components"]["schemas"][shape.__name__]["examples"]
    assert shape.model_validate(example, extra="forbid").model_fields_set == set(shape.model_fields)
