import pytest

from support.rig import Rig


@pytest.fixture
def make_rig(tmp_path):
    rigs = []

    def make(*arguments, **options):
        rigs.append(Rig(tmp_path / f"desk{len(rigs)}", *arguments, **options))
        rigs[-1].settle()
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()
