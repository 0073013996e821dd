"""What the tests of scheduled runs share: dropped files, changed configs and a webhook."""

import json
import os
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import yaml

from planloop.config.document import Document
from tests.conftest import ROOT

SECRET_PATH = "/hooks/T0123/xoxb-very-private"
WITH_BAKERY = {"PYTHONPATH": str(ROOT / "tests" / "plugin")}


def drop(files, pipeline="rolls"):
    """Files that arrived a minute ago, so that no run waits for them to settle."""
    inbox, then = Path("inbox", pipeline), time.time() - 60
    for name, content in files.items():
        path = inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
        for each in (path, path.parent):
            os.utime(each, (then, then))
    return inbox


def change_config(changes, path="configs/rolls.yaml"):
    values = Document(yaml.safe_load(Path(path).read_text())).override(changes).values
    Path(path).write_text(yaml.safe_dump(values))


class Webhook(HTTPServer):
    """Answers with each of `statuses` in turn, and then with 200."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}{SECRET_PATH}"
        self.statuses, self.notices = [], []

    @property
    def events(self):
        return [notice["event"] for notice in self.notices]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if (self.path, self.headers["Content-Type"]) == (SECRET_PATH, "application/json"):
            self.server.notices.append(json.loads(body))
        self.send_response(self.server.statuses.pop(0) if self.server.statuses else 200)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def listening():
    """A webhook on loopback, named in the workspace of the current folder."""
    with Webhook() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        change_config({"webhook.url": server.url}, "planloop.yaml")
        try:
            yield server
        finally:
            server.shutdown()
