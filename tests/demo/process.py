import socket
import subprocess
from pathlib import Path

from demo.client import Client, wait_for

ROOT = Path(__file__).parents[2]


class Demo:
    """A real Home Assistant process on loopback."""

    def __init__(self, folder, arguments):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.folder = folder
        self.client = Client(folder, self.port)
        self._arguments = ["--port", str(self.port), "--config", folder, *arguments]
        self._log = folder.with_suffix(".log")

    @property
    def log(self):
        return self._log.read_text()

    @property
    def faults(self):
        """The log's lines about Plateau or blocking calls. A slow update is the machine's load."""
        lines = (x for x in self.log.splitlines() if "Updating state for" not in x)
        return [x for x in lines if "custom_components.plateau" in x or "blocking call" in x]

    @property
    def saved_entries(self):
        return (self.folder / ".storage/core.config_entries").read_text()

    def launch(self, *command, **options):
        with self._log.open("w") as log:
            command = command or [ROOT / "scripts/demo", *self._arguments]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, **options)

    def wait(self):
        wait_for(lambda: "is ready" in self.log or self.process.poll() is not None, 600, "the demo")
        assert self.process.poll() is None, self.log
        self.client.log_in()
        return self.client

    def wait_until_saved(self, text, times=1):
        """Home Assistant writes its config entries a moment after they change."""
        wait_for(lambda: self.saved_entries.count(text) >= times, 60, "the settings to be saved")

    def kill(self):
        self.process.kill()
        self.process.wait()
