"""Bonds of very different risk, and the firm's file, for the tests of the limits in dollars."""

from decimal import Decimal

from twoway.domain.terms import Side
from twoway.firm_limits import FILE_NAME, firm_folders
from twoway.protocol.commands import BookTrade

LONG, SHORT, BARE, OFF_BLOTTER = "7Z0009007", "7Z0009015", "7Z0009023", "023135CF1"
ROWS = f"""\
id,product,coupon,maturity,reference,bid,bid_size,offer,offer_size,rfo
{LONG},corporate,4,2056-02-15,100,99.5,100,100.5,100,yes
{SHORT},corporate,4,2028-02-15,100,99.5,100,100.5,100,yes
{BARE},corporate,,,100,99.5,20,100.5,20,yes
"""
"""A hundred of LONG have a DV01 of $174, and of SHORT $19. BARE has no terms, so a hundred count as $300."""


def voice(security, size, price="100"):
    return BookTrade(security, Side.BUY if size > 0 else Side.SELL, abs(size), Decimal(price), "By phone")


def live(rig):
    """The sides that the venue holds."""
    return {(each.security, each.side) for each in rig.venue.resting()}


def both(*securities):
    return {(security, side) for security in securities for side in ("bid", "offer")}


def write_firm_limits(keys, name=FILE_NAME, heading="[limits]\n"):
    folder = firm_folders()[-1]
    assert folder.parent.parent.name.startswith("home"), "this is not the folder that conftest.py made"
    folder.mkdir(parents=True, exist_ok=True)
    (path := folder / name).write_text(f"{heading}{keys}\n", encoding="utf-8")
    return path


def audited(rig, kind):
    return [row["detail"] for row in rig.export("audit") if row["kind"] == kind]
