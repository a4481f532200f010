import contextlib

import pytest

from support.link import LinkedDesk
from twoway.simulator.server import Simulator


@contextlib.contextmanager
def desks_in(folder):
    with Simulator() as simulator, contextlib.ExitStack() as stack:

        def open_(**options):
            desk = LinkedDesk(simulator, folder / "data", **options)
            stack.callback(desk.engine.stop)
            return desk

        yield open_


@pytest.fixture
def open_desk(tmp_path):
    with desks_in(tmp_path) as open_:
        yield open_


@pytest.fixture(scope="module")
def desk_options():
    """A module may override it."""
    return {}


@pytest.fixture(scope="module")
def desk(tmp_path_factory, desk_options):
    """One armed desk for all of a module's tests, since each takes seconds to open and close."""
    with desks_in(tmp_path_factory.mktemp("link")) as open_:
        yield open_(**desk_options).ready().arm()
