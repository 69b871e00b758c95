"""Drives a running Home Assistant over REST and WebSocket, as its frontend does."""

from __future__ import annotations

import json
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import httpx
from websockets.sync.client import connect

DOMAIN = "wattahead"
REPLY_SECONDS = 60
Json = dict[str, Any]
T = TypeVar("T")

_RECORD_START = re.compile(r"^(?=\d{4}-\d\d-\d\d )", re.MULTILINE)
_SERIOUS = re.compile(r"\S+ \S+ (WARNING|ERROR|CRITICAL) ")
# Home Assistant says this of every custom integration.
_UNTESTED_NOTICE = "We found a custom integration"


class HarnessError(Exception):
    """Home Assistant refused something, or did not do it in time."""


def wait_for(look: Callable[[], T | None], what: str, seconds: float = 60) -> T:
    """The first truthy thing that `look` returns."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        if time.monotonic() > deadline:
            raise HarnessError(f"waited {seconds:g} s for {what}")
        time.sleep(0.25)
    return found


@dataclass
class Home:
    """A running Home Assistant, seen as its owner."""

    url: str
    folder: Path
    http: httpx.Client
    token: str = field(default="", repr=False)

    def request(self, method: str, path: str, **options: Any) -> Any:
        """The answer to one REST call, parsed if it is JSON; `options` are those of httpx."""
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        reply = self.http.request(method, self.url + path, headers=headers, **options)
        if reply.is_error:
            raise HarnessError(f"{method} {path} gave {reply.status_code}: {reply.text}")
        return reply.json() if "json" in reply.headers.get("content-type", "") else reply.text

    def command(self, kind: str, /, **data: object) -> Any:
        """The result of one WebSocket command."""
        with connect(f"ws{self.url.removeprefix('http')}/api/websocket", proxy=None, max_size=None) as socket:
            socket.recv(REPLY_SECONDS)
            for message in ({"type": "auth", "access_token": self.token}, {"id": 1, "type": kind, **data}):
                socket.send(json.dumps(message))
                reply = json.loads(socket.recv(REPLY_SECONDS))
                if reply["type"] != "auth_ok" and not reply.get("success"):
                    raise HarnessError(f"{kind} gave {reply}")
        return reply["result"]

    def set_state(self, entity_id: str, state: object, attributes: Mapping[str, object] | None = None) -> None:
        """Create or change an entity that belongs to no integration."""
        self.request("POST", f"/api/states/{entity_id}", json={"state": str(state), "attributes": attributes or {}})

    def states(self) -> dict[str, Json]:
        """Every entity's state, by entity id."""
        return {state["entity_id"]: state for state in self.request("GET", "/api/states")}

    def entities(self, entry_id: str) -> list[Json]:
        """The registry's entries for a site's enabled entities."""
        listed = self.command("config/entity_registry/list")
        return [entity for entity in listed if entity["config_entry_id"] == entry_id and not entity["disabled_by"]]

    def is_planned(self, entry_id: str) -> bool:
        """Whether the site is loaded, and has a plan."""
        try:
            return bool(self.action("get_plan", config_entry_id=entry_id))
        except HarnessError:
            return False

    def action(self, name: str, /, **data: object) -> Any:
        """The answer to one of Wattahead's actions."""
        return self.call(DOMAIN, name, **data)

    def call(self, domain: str, name: str, /, **data: object) -> Any:
        """The answer to any action that gives one."""
        result = self.command("call_service", domain=domain, service=name, service_data=data, return_response=True)
        return result["response"]

    def diagnostics(self, entry_id: str) -> Any:
        """A site's diagnostics, as a user downloads them."""
        return self.request("GET", f"/api/diagnostics/config_entry/{entry_id}")

    def add_site(self, answers: Mapping[str, object] | None = None) -> str:
        """Go through the config flow, and return the entry's id."""
        return str(self.run_flow("flow", {"handler": DOMAIN}, answers or {})["result"]["entry_id"])

    def sites(self) -> list[str]:
        """The sites' entry ids."""
        return [entry["entry_id"] for entry in self.command("config_entries/get", domain=DOMAIN)]

    def remove_site(self, entry_id: str) -> None:
        """Delete a site."""
        self.request("DELETE", f"/api/config/config_entries/entry/{entry_id}")

    @contextmanager
    def guest(self) -> Iterator[Json]:
        """The tokens of a read-only user, as the frontend stores them. While it exists, a new browser must log in."""
        user = self.command("config/auth/create", name="Guest", group_ids=["system-read-only"])["user"]["id"]
        try:
            client = {"client_id": f"{self.url}/"}
            opening = {"handler": ["trusted_networks", None], "redirect_uri": f"{self.url}/"}
            flow = self.request("POST", "/auth/login_flow", json=opening | client)["flow_id"]
            code = self.request("POST", f"/auth/login_flow/{flow}", json={"user": user} | client)["result"]
            tokens = self.request(
                "POST", "/auth/token", data={"grant_type": "authorization_code", "code": code} | client
            )
            expires = 1000 * (time.time() + tokens["expires_in"])
            yield tokens | {"hassUrl": self.url, "clientId": client["client_id"], "expires": expires}
        finally:
            self.command("config/auth/delete", user_id=user)

    def add_device(self, entry_id: str, kind: str, answers: Mapping[str, object]) -> str:
        """Go through a subentry flow, and return the subentry's id."""
        before = self.devices(entry_id)
        self.run_flow("subentries/flow", {"handler": [entry_id, kind]}, answers)
        (added,) = self.devices(entry_id).keys() - before.keys()
        return added

    def edit_device(self, entry_id: str, subentry_id: str, answers: Mapping[str, object]) -> None:
        """Change some of a device's fields in its form."""
        kind = self.devices(entry_id)[subentry_id]["subentry_type"]
        self.run_flow("subentries/flow", {"handler": [entry_id, kind], "subentry_id": subentry_id}, answers)

    def devices(self, entry_id: str) -> dict[str, Json]:
        """A site's subentries, by id."""
        return {item["subentry_id"]: item for item in self.command("config_entries/subentries/list", entry_id=entry_id)}

    def run_flow(self, route: str, opening: Json, answers: Mapping[str, object]) -> Json:
        """Submit each form of a flow, and return its last step.

        `answers` are by field name, whatever the section or step; None clears a field. The rest stay as offered.
        A menu takes `next_step_id`, or else its first choice.
        """
        path = f"/api/config/config_entries/{route}"
        step: Json = self.request("POST", path, json=opening)
        unused = dict(answers)
        while step["type"] in ("form", "menu") and not step.get("errors"):
            if step["type"] == "menu":
                submitted = {"next_step_id": unused.pop("next_step_id", step["menu_options"][0])}
            else:
                submitted = _fill(step["data_schema"], unused)
            step = self.request("POST", f"{path}/{step['flow_id']}", json=submitted)
        if step["type"] != "create_entry" and step.get("reason") != "reconfigure_successful":
            cause = {key: step[key] for key in ("type", "errors", "reason", "description_placeholders") if key in step}
            raise HarnessError(f"the flow for {opening['handler']} stopped at {cause}")
        if unused:
            raise HarnessError(f"no form for {opening['handler']} asked for {', '.join(unused)}")
        return step

    def log(self) -> str:
        """All that Home Assistant has logged."""
        return (self.folder / "output.log").read_text(encoding="utf-8", errors="replace")

    def complaints(self) -> list[str]:
        """The warnings and errors in the log that come from Wattahead or name it."""
        # The checkout or the configuration folder may have the project's name in its path.
        names_us = re.compile(rf"custom_components[./]{DOMAIN}|(?<![/\w]){DOMAIN}(?![/-])", re.IGNORECASE)
        records = _RECORD_START.split(re.sub(r"\x1b\[[\d;]*m", "", self.log()))
        return [r for r in records if _SERIOUS.match(r) and names_us.search(r) and _UNTESTED_NOTICE not in r]


def _fill(schema: list[Json], answers: Json) -> Json:
    """What a browser would submit for a form. Takes the answers that it uses out of `answers`."""
    values = {}
    for item in schema:
        if item.get("type") == "expandable":
            value = _fill(item["schema"], answers)
        else:
            offered = (item.get("description") or {}).get("suggested_value", item.get("default"))
            value = answers.pop(item["name"], offered)
        if value is not None:
            values[item["name"]] = value
    return values
