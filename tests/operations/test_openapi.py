"""The OpenAPI document, as the tools that read it need it."""

import pytest

from rankfill._app.api.app import create_app
from rankfill._app.api.handling.problems import Problem
from rankfill._app.api.handling.routing import new_router
from rankfill._app.api.openapi.document import DocumentedApi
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
    shown = {name for name, field in shape.model_fields.items() if not field.exclude}
    assert shape.model_validate(example, extra="forbid").model_fields_set == shown


def test_every_path_parameter_has_an_example(operations):
    parameters = [parameter for operation in operations for parameter in operation.get("parameters", ())]
    bare = {each["name"] for each in parameters if each["in"] == "path" and "example" not in each}
    assert not bare, "Add these to PATH_PARAMETERS in app/api/openapi/examples.py."


def test_every_tag_is_described(document, operations):
    used = {tag for operation in operations for tag in operation["tags"]}
    assert used == {tag["name"] for tag in document["tags"]}, "See _TAGS in app/api/openapi/document.py."


def paths_with_route(path, **options):
    """Of an application that has only this route, and so none of the schemas that have examples."""
    router, app = new_router("items"), DocumentedApi()

    @router.get(path, **options)
    def get_shelf(shelf: str) -> Problem: ...

    app.router.routes += router.routes
    return app.openapi()["paths"]


@pytest.mark.parametrize("path", ["/v1/shelves/{shelf}", "/v1/shelves/{shelf:path}"])
def test_a_route_with_a_new_path_parameter_is_documented(path):
    operation = paths_with_route(path)["/v1/shelves/{shelf}"]["get"]
    assert [parameter["name"] for parameter in operation["parameters"]] == ["shelf"]
    assert operation["security"] == [{"apiKey": []}, {"adminKey": []}]


def test_a_keyed_route_can_be_left_out_of_the_document():
    assert paths_with_route("/v1/shelves/{shelf}", include_in_schema=False) == {}


def test_a_default_of_a_body_is_stated_but_is_no_demand_and_an_id_is_text(document):
    schemas = document["components"]["schemas"]
    k = schemas["RecommendationRequest"]["properties"]["k"]
    assert ("default" in k, k["x-default"], k["description"].endswith("Default: `10`.")) == (False, 10, True)
    assert schemas["NewRating"]["properties"]["user"]["type"] == "string"
