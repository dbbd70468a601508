"""The installed `rankfill` command, as real processes on loopback."""

import os
import signal
import socket
import subprocess
import sysconfig
from contextlib import suppress
from pathlib import Path

import httpx2
import psutil

from tests.support.api import http_client, wait_until

COMMAND = str(Path(sysconfig.get_path("scripts")) / "rankfill")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def environment(**settings):
    """This process's environment with settings such as `admin_key="secret"`. Refits are manual."""
    named = {f"RANKFILL_{name.upper()}": str(value) for name, value in settings.items()}
    return os.environ | {"RANKFILL_AUTO_RETRAIN": "false"} | named


def run_command(folder, *arguments, **settings):
    return subprocess.run(
        [COMMAND, *arguments],
        cwd=folder,
        env=environment(**settings),
        capture_output=True,
        text=True,
        timeout=300,
    )


class Process:
    """A command in its own process group, which is killed whole when the block ends."""

    def __init__(self, folder, command, env):
        self._log = Path(folder) / f"process-{os.urandom(4).hex()}.log"
        self._log.touch()
        self.process = self._start(folder, command, env)

    def _start(self, folder, command, env):
        with self._log.open("wb") as output:
            return subprocess.Popen(
                command, cwd=folder, env=env, stdout=output, stderr=output, start_new_session=True
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def log(self):
        return self._log.read_text()

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


class Server(Process):
    """`with Server(tmp_path, "--no-worker", database_url=url) as server: server.client.rate(...)`"""

    def __init__(self, folder, *flags, command=(COMMAND, "serve"), port=None, env=None, **settings):
        self.port = port or free_port()
        arguments = [*command, *flags, *([] if port else ["--port", str(self.port)])]
        super().__init__(folder, arguments, env or environment(**settings))
        key = {"Authorization": f"Bearer {settings['admin_key']}"} if "admin_key" in settings else {}
        self.url = f"http://127.0.0.1:{self.port}"
        self.client = http_client(base_url=self.url, headers=key)

    def __enter__(self):
        try:
            wait_until(self._is_ready, 300)
        except BaseException:
            self.kill()
            raise
        return self

    def kill(self):
        self.client.close()
        super().kill()

    def _is_ready(self):
        assert self.process.poll() is None, self.log
        with suppress(httpx2.TransportError):
            return self.client.get("/readyz").status_code == 200
