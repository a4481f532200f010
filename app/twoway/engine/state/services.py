"""The services that every part of the engine shares."""

from dataclasses import dataclass

from twoway.engine.state.announcer import Announcer
from twoway.engine.state.clocks import DeskClock
from twoway.engine.state.ids import Ids
from twoway.engine.state.links import Links
from twoway.engine.state.pacer import Pacer
from twoway.engine.state.risk.limits_in_force import LimitsInForce
from twoway.journal.writer import JournalWriter
from twoway.profile import Profile


@dataclass(frozen=True)
class Services:
    """All are ready before any part of the desk is built. A part keeps only those that it uses."""

    profile: Profile
    clock: DeskClock
    links: Links
    journal: JournalWriter
    announcer: Announcer
    pacer: Pacer
    ids: Ids
    limits: LimitsInForce
