"""Arming the live link by keyboard, and what the header says of it."""

import pytest
from msgspec.structs import replace
from PySide6.QtGui import QGuiApplication

from support.window import AMAZON
from twoway.domain.terms import Status
from twoway.link.access import Access, save_access
from twoway.protocol.live_link import ArmLiveLink, DisarmLiveLink, LiveLinkView, RenewLiveLinkTokens
from twoway.protocol.updates import Question, SideView, Summary

VIEW = LiveLinkView(30, "http://127.0.0.1:8471")


def show(screen, **fields):
    screen.show(Summary(live_link=replace(VIEW, **fields)))


def test_with_the_link_off_its_key_says_how_to_turn_it_on(screen):
    screen.press("Ctrl+Shift+L")
    assert (screen.commands, screen.window.header.live_link.isVisible()) == ([], False)
    assert "Turn it on in Connections" in screen.window.status.message.text()


def test_the_key_arms_after_one_question_and_disarms_at_once(screen):
    show(screen)
    screen.press("Ctrl+Shift+L")
    screen.show(Summary(live_link=VIEW), questions=(Question("Arm?", "Arm", ArmLiveLink(True)),))
    screen.answer()
    show(screen, armed=True)
    screen.press("Ctrl+Shift+L")
    screen.choose("Disarm the live link")
    assert screen.commands == [ArmLiveLink(), ArmLiveLink(True), DisarmLiveLink(), DisarmLiveLink()]


def test_the_menu_copies_the_address_and_renews_the_tokens(screen):
    show(screen)
    screen.window.live_link.copy_address.trigger()
    screen.window.live_link.renew.trigger()
    assert (QGuiApplication.clipboard().text(), screen.commands) == (VIEW.url, [RenewLiveLinkTokens()])


def test_the_read_token_is_copied_but_never_shown(screen, tmp_path):
    save_access(tmp_path, access := Access.fresh(VIEW.url))
    show(screen)
    screen.window.live_link.copy_token.trigger()
    screen.wait(lambda: QGuiApplication.clipboard().text() == access.read_token)
    assert access.read_token not in screen.window.status.message.text()


def test_a_stale_rows_note_gives_its_cause_once(screen):
    off = SideView(Status.OFF, "The live link is silent")
    screen.change(AMAZON, bid=off, offer=off, unpriced="The live link is silent. Retype it")
    assert screen.cell(AMAZON, "note") == "The live link is silent. Retype it"


@pytest.mark.parametrize(
    ("fields", "ending", "tone"),
    [
        ({}, "○", "muted"),
        ({"armed": True, "age": 3, "rows": 5}, "3 s", "warning"),
        ({"armed": True, "age": 25, "rows": 5}, "25 s", "bad"),
        ({"stale": 5}, "5 stale", "bad"),
        ({"url": "", "fault": "Port 8471 is in use"}, "down", "bad"),
    ],
)
def test_the_header_shows_its_state_and_age(screen, fields, ending, tone):
    show(screen, **fields)
    label = screen.window.header.live_link
    assert label.isVisible() and ending in label.text()
    assert label.property("tone") == tone
