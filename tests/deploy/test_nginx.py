"""The manual's block for nginx, in front of a real server."""

import re
import shutil
import socket
import ssl
import subprocess
from pathlib import Path

import pytest

from tests.support.api import HttpClient, problem, wait_until
from tests.support.forked import Replica
from tests.support.server import Process, free_port
from tests.support.sockets import answer_on

MANUAL = (Path(__file__).parents[2] / "docs/deployment.md").read_text()

pytestmark = pytest.mark.skipif(
    not (shutil.which("nginx") and shutil.which("openssl")), reason="nginx or openssl is not on the path"
)


def configuration(folder, port, upstream, root):
    [block] = re.findall(r"```nginx\n(.*?)```", MANUAL, re.DOTALL)
    for theirs, ours in {
        "listen 443": f"listen 127.0.0.1:{port}",
        ":8000": f":{upstream}",
        "/etc/ssl/rankfill": str(folder),
        "location / ": f"location {root}/ ",
    }.items():
        assert theirs in block
        block = block.replace(theirs, ours)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = "".join(f"{kind}_temp_path {folder / kind};" for kind in kinds)
    return (
        f"daemon off; master_process off; pid {folder}/pid; error_log stderr warn; events {{}}"
        f"http {{ access_log off; {temporary}\n{block} }}"
    )


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.parametrize("root", ["", "/rankfill"])
def test_ids_long_urls_and_large_files_pass_through_unchanged_and_unbuffered(tmp_path, root):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    files = "-keyout privkey.pem -out fullchain.pem -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        ["openssl", *request.split(), *files.split()], cwd=tmp_path, check=True, capture_output=True
    )
    trust, port = ssl.create_default_context(cafile=tmp_path / "fullchain.pem"), free_port()
    options = {"headers": {"Authorization": "Bearer secret"}, "timeout": 120, "trust_env": False}
    with Replica(tmp_path, admin_key="secret", root_path=root) as server:
        (tmp_path / "nginx.conf").write_text(configuration(tmp_path, port, server.port, root))
        with (
            Process(tmp_path, ["nginx", "-p", tmp_path, "-c", "nginx.conf"], None) as nginx,
            HttpClient(base_url=f"https://127.0.0.1:{port}{root}", verify=trust, **options) as client,
        ):
            wait_until(lambda: nginx.process.poll() is not None or is_open(port))
            assert nginx.process.poll() is None, nginx.log
            for user in ("a/b", "a//b", "50%2F?#é"):
                client.rate([(user, user, 4)])
                assert client.ratings_of(user) == {user: 4}
            assert client.top("a/b", exclude=[f"{n:0200}" for n in range(250)])

            table = b"user,item,rating\n" + b"".join(b"%0200d,i,3\n" % n for n in range(10_000))
            for whole_or_chunked in (table, iter([table])):
                assert (
                    client.post("/v1/ratings/import", content=whole_or_chunked).json()["accepted"] == 10_000
                )
            assert len(client.exported()) == 10_003

            # Rankfill's answer to a body that has not been sent shows that nginx does not wait for it.
            plain = socket.create_connection(("127.0.0.1", port), 120)
            with trust.wrap_socket(plain, server_hostname="127.0.0.1") as connection:
                head = f"POST {root}/v1/ratings/import HTTP/1.1\r\nHost: a\r\nContent-Length: {2**33}\r\n\r\n"
                connection.sendall(head.encode())
                assert "needs a key" in problem(answer_on(connection), 401)
            assert "temporary file" not in nginx.log
