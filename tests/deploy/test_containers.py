"""No container engine is needed: the files' own commands and environment are run as plain processes."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.api import problem
from tests.support.ratings import two_camps
from tests.support.server import COMMAND, Process, Server, free_port

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
SECRETS = {"POSTGRES_PASSWORD": "p@ss/word", "RANKFILL_API_KEY": "caller", "RANKFILL_ADMIN_KEY": "admin"}


def instruction(name):
    """The arguments of the Dockerfile's last instruction of this name."""
    return re.findall(rf"^{name} (.*)", (ROOT / "Dockerfile").read_text().replace("\\\n", " "), re.MULTILINE)[
        -1
    ]


def image_environment():
    return dict(pair.split("=", 1) for pair in shlex.split(instruction("ENV")))


def service_environment(name):
    """As Compose fills it in, from an .env with just the secrets that it demands."""

    def filled(found):
        return SECRETS[found[1]] if found[2] == "?" else found[3]

    variables = SERVICES[name]["environment"]
    return {key: re.sub(r"\$\{(\w+):([?-])(.*)\}", filled, variables[key]) for key in variables}


def test_the_dockerfile_passes_its_linter():
    result = subprocess.run(
        [Path(COMMAND).with_name("hadolint"), "Dockerfile"], cwd=ROOT, capture_output=True
    )
    assert (result.returncode, result.stdout) == (0, b"")


def test_the_image_runs_as_a_user_who_owns_the_kernel_cache_and_has_filled_it():
    uid = instruction("USER")
    assert int(uid) > 0
    cache = image_environment()["NUMBA_CACHE_DIR"]
    # What is written after a folder has become a volume would be lost.
    steps = rf'--uid {uid} .*--owner rankfill .*{cache}.*USER {uid}.*RUN \["rankfill", "compile"\].*VOLUME'
    assert re.search(steps, (ROOT / "Dockerfile").read_text(), re.DOTALL)


def test_compose_demands_its_secrets_and_its_services_agree_on_them():
    api, worker, postgres = map(service_environment, ("api", "worker", "postgres"))
    assert (api["RANKFILL_API_KEY"], api["RANKFILL_ADMIN_KEY"]) == ("caller", "admin")
    assert api["PGPASSWORD"] == worker["PGPASSWORD"] == postgres["POSTGRES_PASSWORD"] == "p@ss/word"
    url = f"postgresql://{postgres['POSTGRES_USER']}@postgres:5432/{postgres['POSTGRES_DB']}"
    assert api["RANKFILL_DATABASE_URL"] == worker["RANKFILL_DATABASE_URL"] == url
    assert SERVICES["api"]["ports"] == [f"8000:{instruction('EXPOSE')}"]


@pytest.mark.parametrize("backend", ["postgresql"])
def test_the_compose_services_start_together_on_an_empty_database_and_do_the_job(bare_database_url, tmp_path):
    assert json.loads(instruction("ENTRYPOINT")) == [Path(COMMAND).name]
    port = free_port()
    # Only the addresses differ from the containers'.
    here = {
        "RANKFILL_DATABASE_URL": bare_database_url,
        "RANKFILL_HOST": "127.0.0.1",
        "RANKFILL_PORT": str(port),
    }
    api_env, worker_env = (os.environ | service_environment(name) | here for name in ("api", "worker"))
    _, *health_check = json.loads(instruction("HEALTHCHECK").partition(" CMD ")[2])

    def is_healthy():
        return (
            subprocess.run([sys.executable, *health_check], env=api_env, capture_output=True).returncode == 0
        )

    with (
        Process(tmp_path, [COMMAND, *SERVICES["worker"]["command"]], worker_env) as worker,
        Server(tmp_path, command=[COMMAND, *SERVICES["api"]["command"]], port=port, env=api_env) as api,
    ):
        assert is_healthy()
        problem(api.client.get("/v1/stats"), 401)
        api.client.headers["Authorization"] = "Bearer admin"
        api.client.rate(two_camps())
        api.client.retrain()
        assert int(api.client.top("u0")[0][1:]) % 2 == 0
        worker.process.terminate()
        assert worker.process.wait(60) == 0
    assert not is_healthy()
