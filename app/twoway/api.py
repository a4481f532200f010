"""The public API, for a desk with its own pricing model. docs/api.md says what is promised; all else is internal."""

from twoway.domain.errors import TwowayError
from twoway.domain.market.curves import curve_table
from twoway.domain.positions.executions import Trade
from twoway.domain.positions.profit import BondProfit
from twoway.domain.rules.rule import Rule
from twoway.domain.terms import Feed, MarketState, Side, Status
from twoway.engine.runner import Engine
from twoway.link.client import LinkClient, LinkError, LinkEvents, connect
from twoway.link.records import (
    LinkAlert,
    LinkCurve,
    LinkEvent,
    LinkFill,
    LinkPosition,
    LinkReceipt,
    LinkRemoval,
    LinkReset,
    LinkRow,
    LinkSummary,
)
from twoway.profile import load_profile
from twoway.protocol.commands import (
    BackToNormal,
    BookTrade,
    CancelTimer,
    Follow,
    LoadSheet,
    Pull,
    PullAll,
    PullAt,
    Restore,
    Send,
    Unfollow,
)
from twoway.protocol.curves import CurveView, RemoveCurve, SetCurve, SetCurveStaleTime, ShiftCurve, VouchForCurve
from twoway.protocol.following import FollowCurve
from twoway.protocol.inflation import LoadCpi
from twoway.protocol.positions import AcceptBreaks, CancelTrade, CorrectTrade, ImportPositions
from twoway.protocol.risk import SetReduceOnly
from twoway.protocol.rules import RuleView, SetRules
from twoway.protocol.terms import EditTerms
from twoway.protocol.updates import RowView, Summary, Update
from twoway.sheets.cpi import read_cpi
from twoway.sheets.curve_reader import open_curve, read_curve, read_curve_text
from twoway.sheets.positions.reader import read_positions
from twoway.sheets.reader import read_sheet, read_text
from twoway.sheets.rules import read_rules
from twoway.tools.reconciling import reconcile

Resume = Restore

__all__ = [
    "AcceptBreaks",
    "BackToNormal",
    "BondProfit",
    "BookTrade",
    "CancelTimer",
    "CancelTrade",
    "CorrectTrade",
    "CurveView",
    "EditTerms",
    "Engine",
    "Feed",
    "Follow",
    "FollowCurve",
    "ImportPositions",
    "LinkAlert",
    "LinkClient",
    "LinkCurve",
    "LinkError",
    "LinkEvent",
    "LinkEvents",
    "LinkFill",
    "LinkPosition",
    "LinkReceipt",
    "LinkRemoval",
    "LinkReset",
    "LinkRow",
    "LinkSummary",
    "LoadCpi",
    "LoadSheet",
    "MarketState",
    "Pull",
    "PullAll",
    "PullAt",
    "RemoveCurve",
    "Restore",
    "Resume",
    "RowView",
    "Rule",
    "RuleView",
    "Send",
    "SetCurve",
    "SetCurveStaleTime",
    "SetReduceOnly",
    "SetRules",
    "ShiftCurve",
    "Side",
    "Status",
    "Summary",
    "Trade",
    "TwowayError",
    "Unfollow",
    "Update",
    "VouchForCurve",
    "connect",
    "curve_table",
    "load_profile",
    "open_curve",
    "read_cpi",
    "read_curve",
    "read_curve_text",
    "read_positions",
    "read_rules",
    "read_sheet",
    "read_text",
    "reconcile",
]
