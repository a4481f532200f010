import itertools

import pytest

from support.rig import Rig


@pytest.fixture
def make_rig(tmp_path):
    rigs, numbers = [], itertools.count()

    def make(*arguments, **options):
        rigs.append(Rig(tmp_path / f"desk{next(numbers)}", *arguments, **options))
        rigs[-1].settle()
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()


@pytest.fixture(params=["quotes", "orders"])
def make_quoter(request, make_rig):
    """A rig in each way of streaming."""
    return lambda *arguments, **options: make_rig(*arguments, venue=f'stream_as = "{request.param}"', **options)


@pytest.fixture
def rig(make_rig):
    return make_rig()


@pytest.fixture
def quoter(make_quoter):
    return make_quoter()
