"""Clients that the manual's commands generate from the OpenAPI document, against a real server."""

import importlib
import json
import os
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from tests.support.api import wait_until
from tests.support.forked import Replica, Worker
from tests.support.ratings import two_camps

KEY = "hunter2-hunter2"
MANUAL = (Path(__file__).parents[2] / "docs/api.md").read_text()
TYPESCRIPT = Path(__file__).with_name("typescript")
# For a run this short, Java's optimising compiler costs more than it saves.
QUICK_JAVA = {"JAVA_OPTS": "-XX:TieredStopAtLevel=1"}
ONLY_CODE = ("--global-property", "apiDocs=false,modelDocs=false,apiTests=false,modelTests=false")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    with Replica(folder, admin_key=KEY) as server, Worker(folder):
        yield server


def run(folder, *command):
    path = os.pathsep.join([sysconfig.get_path("scripts"), f"{folder}/node_modules/.bin", os.environ["PATH"]])
    environment = os.environ | QUICK_JAVA | {"PATH": path}
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def generate(server, folder, words):
    """Run the manual's command that has these words."""
    (folder / "openapi.json").write_bytes(server.client.get("/openapi.json").content)
    [line] = [line for line in MANUAL.splitlines() if words in line]
    line = line.removeprefix("npx ").replace("http://localhost:8000/", "")
    run(folder, *shlex.split(line), *(ONLY_CODE if "openapi-generator" in line else ()))


def test_a_python_client_imports_trains_rates_and_recommends(server, tmp_path, monkeypatch):
    generate(server, tmp_path, "generate -g python")
    monkeypatch.syspath_prepend(tmp_path / "client")
    generated = importlib.import_module("rankfill_client")
    file = "user,item,rating\n" + "".join(f"{user},{item},{rating}\n" for user, item, rating in two_camps())
    api = generated.ApiClient(generated.Configuration(server.url, access_token=KEY))
    jobs, answers = generated.JobsApi(api), generated.AnswersApi(api)

    assert generated.FilesApi(api).import_ratings(file.encode()).accepted == 1920
    job = jobs.retrain(generated.RetrainRequest(algorithm="als", rank=generated.Rank(2)))
    wait_until(lambda: jobs.get_job(job.id).finished_at, 400)
    model = generated.ModelsApi(api).get_active_model()
    assert (model.version, model.rank) == (jobs.get_job(job.id).model, 2)
    assert model.validation.rmse < model.validation.baseline_rmse

    user = "a/new user"
    ratings = [generated.NewRating(user=user, item=f"i{n}", rating=5 if n % 2 else 1) for n in range(6)]
    assert generated.RatingsApi(api).add_ratings(generated.NewRatings(ratings)).accepted == 6
    listed = answers.recommend_for_user(user, k=3, order="rating", exclude=["i7", "i9"], explain=True)
    assert (listed.basis, [int(entry.item[1:]) % 2 for entry in listed.items]) == ("fold_in", [1, 1, 1])
    [prediction] = answers.predict_for_user(user, item=["i7"]).predictions
    assert 3 < prediction.rating <= prediction.high

    event = generated.SingleNewEvent(user=user, item="i7", timestamp=generated.Timestamp(1.7e9))
    assert generated.EventsApi(api).add_events(generated.NewEvents(event)).accepted == 1
    request = generated.RecommendationRequest(user=user, candidates=["i7", "i9"])
    assert [entry.item for entry in answers.recommend(request).items] == ["i9"]

    with pytest.raises(generated.ApiException) as refusal:
        answers.list_similar_items("missing")
    assert "no item 'missing'" in refusal.value.data.detail


@pytest.mark.skipif(not (TYPESCRIPT / "node_modules").is_dir(), reason="see docs/contributing.md")
def test_two_typescript_clients_compile_strictly_and_write_and_recommend(server, tmp_path):
    (tmp_path / "node_modules").symlink_to(TYPESCRIPT / "node_modules")
    callers = [Path(shutil.copy(source, tmp_path)).name for source in TYPESCRIPT.glob("*.ts")]
    generate(server, tmp_path, "generate -g typescript-fetch")
    generate(server, tmp_path, "npx openapi-typescript")
    strictly = ("--strict", "--skipLibCheck", "--target", "es2022", "--module", "node16")
    run(tmp_path, "tsc", *strictly, *callers)

    def outcome(caller):
        script = f"require('./{caller}').run(...process.argv.slice(1)).then(JSON.stringify).then(console.log)"
        return json.loads(run(tmp_path, "node", "--eval", script, server.url, KEY))

    assert outcome("with-typescript-fetch.js") == [2, 1, 2, ["Why"]]
    assert outcome("with-openapi-typescript.js") == [1, ["Why"]]
