"""A real desk with its link turned on, and plain HTTP to it."""

import csv
import http.client
import io
import json
from typing import NamedTuple

import psutil

from support.builders import wait_for
from support.live import LiveDesk
from twoway.link.access import HOST, read_access
from twoway.protocol.live_link import ArmLiveLink
from twoway.system.children import MODULES

LINK = "[link]\nport = 0\nstale_seconds = 300\n"


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)

    @property
    def table(self):
        return list(csv.DictReader(io.StringIO(self.text)))


def call(access, method, path, body=None, headers=None, token=None):
    """A `token` of "" sends no Authorization. A body that is a list or a dictionary goes as JSON."""
    token = access.token if token is None else token
    headers = ({"Authorization": f"Bearer {token}"} if token else {}) | (headers or {})
    if isinstance(body, list | dict):
        body, headers = json.dumps(body), {"Content-Type": "application/json"} | headers
    connection = http.client.HTTPConnection(HOST, access.port, timeout=30)
    try:
        connection.request(method, path, body.encode() if isinstance(body, str) else body, headers)
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read().decode())
    finally:
        connection.close()


def link_processes():
    """Those that this test has started."""
    return [child for child in psutil.Process().children(recursive=True) if MODULES["link"] in command_line(child)]


def command_line(process):
    try:
        return process.cmdline()
    except psutil.Error:
        return []


class LinkedDesk(LiveDesk):
    def __init__(self, simulator, folder, extra=LINK, **options):
        super().__init__(simulator, folder, extra=extra, **options)

    @property
    def link(self):
        return self.summary.live_link

    @property
    def access(self):
        return read_access(self.folder)

    def listening(self):
        wait_for(lambda: self.link and self.link.url, 60)
        return self

    def arm(self):
        self.listening().submit(ArmLiveLink(confirmed=True))
        wait_for(lambda: self.link.armed)
        return self

    def call(self, *arguments, **options):
        return call(self.access, *arguments, **options)

    def get(self, path, **options):
        return self.call("GET", path, **options)
