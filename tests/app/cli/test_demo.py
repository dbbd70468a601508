import re
import shlex

from rankfill._app.cli.demo.films import FANS
from tests.support.server import Server, environment


def test_the_demo_is_fitted_labelled_and_thrown_away(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with Server(tmp_path, "--demo", "--no-worker", env=environment() | {"TMPDIR": str(scratch)}) as server:
        assert "synthetic" in server.log
        url = shlex.split(re.search("curl .*", server.log)[0])[-1]
        answer = server.client.call("GET", url)
        assert answer["basis"] == "model"
        assert all("Planet" in entry["title"] for entry in answer["items"])
        for fan, genre in FANS.items():
            tags = [
                server.client.call("GET", f"/v1/items/{item}")["tags"] for item in server.client.top(fan, k=5)
            ]
            assert tags == [[genre, "synthetic"]] * 5
        server.process.terminate()
        assert server.process.wait(30) == 0
    # All servers of a user share the folder for mapped models, so that stays, but empty.
    assert [path.name.rpartition("-")[0] for path in scratch.rglob("*")] == ["rankfill-models"]
    assert not (tmp_path / "rankfill.db").exists()
