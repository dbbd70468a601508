"""The OpenAPI document, as the tools that read it need it."""

import importlib
import json
import os
import subprocess
import sys

import pytest

from rankfill._app.api.app import create_app
from rankfill._app.ingest.report import ItemImport, RatingImport
from rankfill._app.serving.diagnostics import Diagnostics
from rankfill._app.settings import Settings
from tests.support.api import wait_until
from tests.support.ratings import two_camps
from tests.support.server import Server

# Generated clients name their methods after these.
RELEASED_OPERATIONS = """
    activate_model add_ratings cancel_job check_liveness check_readiness compare delete_item delete_rating
    download_factors erase_user export_ratings get_active_model get_item get_job get_metrics get_model
    get_stats get_status import_items import_ratings list_algorithms list_items list_jobs list_models
    list_similar_items list_tastes list_user_ratings list_users predict predict_for_user recommend
    recommend_for_user replace_item retrain update_item
"""


@pytest.fixture(scope="module")
def document():
    return create_app(Settings()).openapi()


@pytest.fixture(scope="module")
def operations(document):
    return [operation for methods in document["paths"].values() for operation in methods.values()]


@pytest.fixture
def generated(document, tmp_path, monkeypatch):
    """The package that OpenAPI Generator makes of the document."""
    (tmp_path / "openapi.json").write_text(json.dumps(document))
    generator = [
        sys.executable,
        "-c",
        "import openapi_generator_cli as g; g.cli()",
        "generate",
        "-g",
        "python",
    ]
    options = ["-i", "openapi.json", "-o", ".", "--package-name", "generated_client"]
    # For a run this short, Java's optimising compiler costs more than it saves.
    quick = os.environ | {"JAVA_OPTS": "-XX:TieredStopAtLevel=1"}
    result = subprocess.run([*generator, *options], cwd=tmp_path, env=quick, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    monkeypatch.syspath_prepend(tmp_path)
    return importlib.import_module("generated_client")


def test_no_released_operation_id_changes(operations):
    assert set(RELEASED_OPERATIONS.split()) <= {operation["operationId"] for operation in operations}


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


def test_a_generated_client_imports_trains_rates_and_recommends(generated, tmp_path):
    file = "user,item,rating\n" + "".join(f"{user},{item},{rating}\n" for user, item, rating in two_camps())
    with Server(tmp_path, admin_key="admin") as server:
        api = generated.ApiClient(generated.Configuration(str(server.client.base_url), access_token="admin"))
        jobs, answers = generated.JobsApi(api), generated.AnswersApi(api)

        assert generated.FilesApi(api).import_ratings(file.encode()).accepted == 1920
        job = jobs.retrain(generated.RetrainRequest(algorithm="als", rank=generated.Rank(2)))
        wait_until(lambda: jobs.get_job(job.id).finished_at, 400)
        model = generated.ModelsApi(api).get_active_model()
        assert (model.version, model.rank) == (jobs.get_job(job.id).model, 2)
        assert model.validation.rmse < model.validation.baseline_rmse

        user = "a/new user"
        ratings = [
            generated.NewRating(user=generated.Id(user), item=generated.Id(f"i{n}"), rating=5 if n % 2 else 1)
            for n in range(6)
        ]
        assert generated.RatingsApi(api).add_ratings(generated.NewRatings(ratings)).accepted == 6
        listed = answers.recommend_for_user(user, k=3, order="rating", exclude=["i7", "i9"], explain=True)
        assert (listed.basis, [int(entry.item[1:]) % 2 for entry in listed.items]) == ("fold_in", [1, 1, 1])
        [prediction] = answers.predict_for_user(user, item=["i7"]).predictions
        assert 3 < prediction.rating <= prediction.high

        with pytest.raises(generated.ApiException) as refusal:
            answers.list_similar_items("missing")
        assert "no item 'missing'" in refusal.value.data.detail
