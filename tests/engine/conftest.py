import itertools

import pytest

from support.rig import Rig


@pytest.fixture(params=["quotes", "orders"])
def stream_as(request):
    """Every test runs in both ways of streaming, but for those marked `support.rig.only_as_quotes`."""
    return request.param


@pytest.fixture
def make_rig(tmp_path, stream_as):
    rigs, numbers = [], itertools.count()

    def make(*arguments, **options):
        folder = tmp_path / f"desk{next(numbers)}"
        rigs.append(Rig(folder, *arguments, venue=f'stream_as = "{stream_as}"', **options))
        rigs[-1].settle()
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()


@pytest.fixture
def rig(make_rig):
    return make_rig()
