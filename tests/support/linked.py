"""Writing to a rig as the live link's server does."""

import json

from twoway.protocol.envelope import Envelope, Origin
from twoway.sheets.link_rows import read_link_rows

LINK = "\n[link]\nport = 0\nstale_seconds = 30\n"
"""Goes after a rig's limits."""


def rows_of(body):
    """A command from CSV text, or from what JSON would hold."""
    is_json = not isinstance(body, str)
    return read_link_rows((json.dumps(body) if is_json else body).encode(), is_json=is_json)


def queue(rig, command):
    """Returns the list that its result will be put in."""
    results = []
    rig.loop.live_link.submit(Envelope(command, Origin.LINK), results.append)
    return results


def tell(rig, command):
    results = queue(rig, command)
    rig.settle()
    (result,) = results
    return result


def post(rig, body):
    return tell(rig, rows_of(body))
