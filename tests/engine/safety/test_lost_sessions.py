"""Which alerts about lost sessions share a line."""

from support.rig import only_as_quotes
from twoway.domain.terms import Feed

pytestmark = only_as_quotes


def test_one_outage_has_one_cause_and_a_later_trouble_has_another(make_rig):
    rig = make_rig(feeds=("tr", "dc"))
    rig.drop()
    rig.wait(30)
    for port, feed in enumerate((Feed.TR, Feed.DC)):
        rig.intake.link_down(feed, f"Cannot reach 127.0.0.1:{port}")
    rig.log_on()
    rig.wait(3600)
    rig.intake.link_down(Feed.DC, "The link went silent")
    rig.think()
    causes = [alert.cause for alert in rig.alerts if alert.text.startswith(("TR:", "DC:"))]
    assert causes == ["The connection was lost"] * 4 + ["The link went silent"]
