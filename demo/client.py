"""Talks to a demo's Home Assistant through its REST API, as the frontend's forms do."""

import json
import secrets
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

type Data = dict[str, Any]

_START_SECONDS = 600


def wait_for[T](find: Callable[[], T | None], seconds: float, what: str) -> T:
    """Return the first true value that `find` gives."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if found := find():
                return found
        except OSError:
            pass  # It is not up yet.
        time.sleep(0.25)
    raise TimeoutError(f"Waited {seconds:g} s for {what}")


class Client:
    """The login is kept in the demo's folder, in login.json."""

    def __init__(self, folder: Path, port: int) -> None:
        self.url = f"http://127.0.0.1:{port}"
        self.tokens: Data = {}
        self._login_file = folder / "login.json"

    def _send(self, request: Request) -> Any:
        with build_opener(ProxyHandler({})).open(request, timeout=120) as response:
            return json.load(response)

    def request(self, path: str, data: object = None, method: str | None = None) -> Any:
        headers = {"Content-Type": "application/json"}
        if self.tokens:
            headers["Authorization"] = f"Bearer {self.tokens['access_token']}"
        body = None if data is None else json.dumps(data).encode()
        try:
            return self._send(Request(f"{self.url}/api/{path}", body, headers, method=method))
        except HTTPError as err:
            err.add_note(err.read().decode())
            raise

    def _grant(self, **grant: str) -> Data:
        body = urlencode({"client_id": f"{self.url}/", **grant}).encode()
        tokens: Data = self._send(Request(f"{self.url}/auth/token", body))
        return tokens

    def log_in(self) -> Data:
        """Wait for Home Assistant, create the user if need be, and return the login."""
        if not self._login_file.exists():
            wait_for(lambda: self.request("onboarding"), _START_SECONDS, "Home Assistant")
            user = {"username": "demo", "password": secrets.token_hex(4)}
            details = {"name": "Demo", "language": "en", "client_id": f"{self.url}/"}
            code = self.request("onboarding/users", user | details)["auth_code"]
            tokens = self._grant(grant_type="authorization_code", code=code)
            user |= {"refresh_token": tokens["refresh_token"], "client_id": f"{self.url}/"}
            self._login_file.touch(0o600)
            self._login_file.write_text(json.dumps(user))
        login: Data = json.loads(self._login_file.read_text())
        grant = {key: login[key] for key in ("refresh_token", "client_id")}
        self.tokens = grant | wait_for(
            lambda: self._grant(grant_type="refresh_token", **grant), _START_SECONDS, "the login"
        )
        wait_for(lambda: self.request("config")["state"] == "RUNNING", _START_SECONDS, "start-up")
        return login

    def entries(self) -> list[Data]:
        entries: list[Data] = self.request("config/config_entries/entry?domain=plateau")
        return entries

    def state(self, entity_id: str) -> str:
        return str(self.request(f"states/{entity_id}")["state"])

    def call(self, action: str, **data: object) -> None:
        self.request(f"services/{action.replace('.', '/')}", data)

    def flow(self, kind: str, handler: object, *forms: Data) -> Data:
        """Fill in a flow's forms one after another, and return its result."""
        path = f"config/config_entries/{kind}"
        step: Data = self.request(path, {"handler": handler})
        for form in forms:
            step = self.request(f"{path}/{step['flow_id']}", form)
            if step.get("errors"):
                raise ValueError(step["errors"], step["description_placeholders"])
        return step

    def add_home(self, *forms: Data) -> str:
        return str(self.flow("flow", "plateau", *forms)["result"]["entry_id"])

    def add_to_home(self, entry_id: str, subentry_type: str, *forms: Data) -> Data:
        return self.flow("subentries/flow", [entry_id, subentry_type], *forms)
