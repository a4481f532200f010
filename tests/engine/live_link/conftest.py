import pytest

from support.builders import SHEET, sheet
from support.linked import LINK
from twoway.protocol.commands import LoadSheet
from twoway.protocol.live_link import ArmLiveLink


@pytest.fixture
def make_armed(make_rig):
    def make(rows=SHEET, *, limits="", first=(), **options):
        rig = make_rig(None, limits=limits + LINK, **options)
        rig.do(*first, LoadSheet(sheet(rows), confirmed=True), ArmLiveLink(confirmed=True))
        rig.go_live()
        return rig

    return make


@pytest.fixture
def armed(make_armed):
    """Every side is live, and the link is armed."""
    return make_armed()
