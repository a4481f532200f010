import pytest

from support.live import LiveDesk
from twoway.simulator.server import Simulator


@pytest.fixture
def simulator():
    with Simulator() as running:
        yield running


@pytest.fixture
def open_desk(simulator, tmp_path):
    desks = []

    def open_(**options):
        desks.append(LiveDesk(simulator, tmp_path / "data", **options))
        return desks[-1]

    yield open_
    for desk in desks:
        desk.engine.stop()
