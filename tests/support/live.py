"""The real engine, QuickFIX and all, against the simulator over a loopback socket."""

from support.builders import SHEET, profile_for, sheet, wait_for
from support.screen import Screen
from twoway.engine import commands
from twoway.engine.runner import Engine


class LiveDesk(Screen):
    def __init__(self, simulator, folder, rows=SHEET, profile=None, **options):
        super().__init__()
        self.simulator, self.folder = simulator, folder
        self.profile = profile or profile_for(simulator.settings, simulator.port, **options)
        self.engine = Engine(self.profile, folder, self.apply)
        self.submit = self.engine.submit
        if rows:
            self.submit(commands.LoadSheet(sheet(rows), confirmed=True))
        self.engine.start()

    @property
    def up(self):
        return bool(self.summary.links) and all(link.up for link in self.summary.links)

    def ready(self):
        wait_for(lambda: self.up and self.summary.market.value == "open")
        return self

    def statuses(self):
        return {side.status.value for view in self.rows.values() for side in (view.bid, view.offer)}

    def go_live(self):
        self.ready().submit(commands.Send(tuple(self.rows), confirmed=True))
        wait_for(lambda: self.statuses() == {"Live"})
        return self

    def resting(self):
        return self.simulator.call(lambda venue: venue.resting())

    def trade(self, security, side, size):
        assert self.simulator.call(lambda venue: venue.trade(security, side, size)) == size
