"""Starts and stops a Home Assistant that listens on loopback alone."""

from __future__ import annotations

import json
import secrets
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import httpx

from .client import DOMAIN, REPLY_SECONDS, HarnessError, Home, Json, wait_for

HOST = "127.0.0.1"
INTEGRATION = Path(__file__).resolve().parents[2] / "custom_components" / DOMAIN
START_SECONDS = 240  # about 10 s on an idle machine, but the first start also compiles Home Assistant
STOP_SECONDS = 30
# No page renders unless the voice assistant can import these. They have no wheels, so installing them would need a
# C++ compiler; as only a microphone's audio uses them, a module that holds the bare name is enough.
VOICE_MODULES = {"pymicro_vad": "MicroVad", "pyspeex_noise": "AudioProcessor"}


@contextmanager
def home_assistant(
    *, time_zone: str = "Europe/Amsterdam", port: int = 0, more_yaml: str = "", more_integrations: Sequence[Path] = ()
) -> Iterator[Server]:
    """A new, onboarded Home Assistant in a temporary folder, stopped and removed on the way out.

    Port 0 takes a free one. `more_yaml` is added to configuration.yaml. Each of `more_integrations` is a
    Python file that is set up as an integration of its name.
    """
    port = _claim(port)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="home-assistant-")))
        _configure(folder, port, time_zone, more_yaml)
        for file in more_integrations:
            _add_integration(folder, file)
        http = stack.enter_context(httpx.Client(trust_env=False, timeout=REPLY_SECONDS))
        server = Server(f"http://{HOST}:{port}", folder, http)
        stack.callback(server.stop)
        server.start()
        yield server


class Server(Home):
    """A Home Assistant whose process can be ended, and started again from the same folder."""

    _process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Return once it is running. The first start makes its owner."""
        command = [sys.executable, "-m", "homeassistant", "--skip-pip", "--config", str(self.folder)]
        with (self.folder / "output.log").open("ab") as log:
            self._process = subprocess.Popen(command, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        if self.token:
            self._wait_until_running()
        else:
            self._onboard()
        if self.request("GET", "/api/config")["recovery_mode"]:
            raise HarnessError(f"Home Assistant started in recovery mode:\n{self.log()[-4000:]}")

    def stop(self) -> None:
        """Let it shut down in good order."""
        try:
            if self._process:
                self._process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(STOP_SECONDS)
        finally:  # also on a second Ctrl-C
            self.kill()

    def kill(self) -> None:
        """End it with no chance to save anything."""
        if self._process:
            self._process.kill()
            self._process.wait()

    def _answer(self, path: str) -> Json | None:
        if self._process and (status := self._process.poll()) is not None:
            raise HarnessError(f"Home Assistant ended with status {status}:\n{self.log()[-4000:]}")
        try:
            return {"body": self.request("GET", path)}
        except (httpx.TransportError, HarnessError):
            return None

    def _wait_until_running(self) -> None:
        def is_running() -> bool:
            return (config := self._answer("/api/config")) is not None and config["body"]["state"] == "RUNNING"

        wait_for(is_running, "Home Assistant to start", START_SECONDS)

    def _onboard(self) -> None:
        wait_for(lambda: self._answer("/api/onboarding"), "Home Assistant to listen", START_SECONDS)
        client = {"client_id": f"{self.url}/"}
        owner = {"name": "Demo", "username": "demo", "password": secrets.token_urlsafe(), "language": "en"}
        code = self.request("POST", "/api/onboarding/users", json=owner | client)["auth_code"]
        grant = {"grant_type": "authorization_code", "code": code}
        self.token = self.request("POST", "/auth/token", data=grant | client)["access_token"]
        self._wait_until_running()
        self.token = self.command("auth/long_lived_access_token", client_name="harness", lifespan=365)


def _claim(port: int) -> int:
    try:
        with socket.create_server((HOST, port)) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError) as error:
        raise HarnessError(f"cannot listen on port {port}: {error}") from error


def _configure(folder: Path, port: int, time_zone: str, more_yaml: str) -> None:
    trusted = {"type": "trusted_networks", "trusted_networks": [HOST], "allow_bypass_login": True}
    core = {"name": "Demo home", "latitude": 52.1, "longitude": 5.2, "elevation": 0, "unit_system": "metric"}
    core |= {"time_zone": time_zone, "currency": "EUR", "country": "NL", "language": "en"}
    # Onboarding needs the second provider; with the first, a browser on this machine is never asked to log in.
    core["auth_providers"] = [trusted, {"type": "homeassistant"}]
    yaml = f"homeassistant: {json.dumps(core)}\nfrontend:\nhistory:\nrecorder:\nautomation: !include automations.yaml\n"
    (folder / "configuration.yaml").write_text(f"{yaml}{more_yaml}\n", encoding="utf-8")
    (folder / "automations.yaml").write_text("[]\n", encoding="utf-8")
    (folder / "custom_components").mkdir()
    (folder / "custom_components" / DOMAIN).symlink_to(INTEGRATION, target_is_directory=True)
    for module, name in VOICE_MODULES.items():  # `python -m` imports from its working folder
        (folder / f"{module}.py").write_text(f"{name} = None\n", encoding="utf-8")

    # In YAML these settings would be a trial, after which Home Assistant listens on every interface.
    _store(folder, "http", 1, {"server_host": [HOST], "server_port": port})
    # These steps of onboarding would add integrations that go online.
    _store(folder, "onboarding", 4, {"done": ["core_config", "analytics", "integration"]})
    _store(folder, "core.network", 1, {"configured_adapters": ["lo0" if sys.platform == "darwin" else "lo"]})
    if find_spec("homeassistant.components.marketplace"):  # it would fetch its catalogue
        entry = {"entry_id": "marketplace", "domain": "marketplace", "title": "Marketplace", "source": "system"}
        _store(
            folder, "core.config_entries", 1, {"entries": [entry | {"version": 1, "data": {}, "disabled_by": "user"}]}
        )


def _add_integration(folder: Path, file: Path) -> None:
    package = folder / "custom_components" / file.stem
    package.mkdir()
    (package / "__init__.py").symlink_to(file)
    manifest = {"domain": file.stem, "name": file.stem, "version": "1.0.0"}
    (package / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")
    with (folder / "configuration.yaml").open("a", encoding="utf-8") as yaml:
        yaml.write(f"{file.stem}:\n")


def _store(folder: Path, key: str, version: int, data: Json) -> None:
    (folder / ".storage").mkdir(exist_ok=True)
    stored = {"version": version, "minor_version": 1, "key": key, "data": data}
    (folder / ".storage" / key).write_text(json.dumps(stored), encoding="utf-8")
