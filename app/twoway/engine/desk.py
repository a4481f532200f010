"""The engine's state, put together. It has no thread or socket of its own, so tests drive it step by step."""

from collections.abc import Callable
from typing import Any

from twoway.domain import reports
from twoway.domain.days import trading_day
from twoway.domain.errors import InputError
from twoway.domain.executions import Kind
from twoway.domain.lines import Line, Purpose
from twoway.domain.postings import root_id
from twoway.domain.terms import Feed, Status
from twoway.engine import commands
from twoway.engine.answers import Answers
from twoway.engine.blotter import Blotter
from twoway.engine.books import Books
from twoway.engine.context import Context, count
from twoway.engine.controls import Controls
from twoway.engine.dispatcher import Dispatcher
from twoway.engine.fills import Fills
from twoway.engine.gate import Gate
from twoway.engine.lines import Lines, PostingRecord
from twoway.engine.loading import Loading
from twoway.engine.quoting import Quoting
from twoway.engine.restoring import Restoring
from twoway.engine.tickets import Tickets
from twoway.engine.views import LogLine, Severity, Summary, Update
from twoway.journal.reader import JournalReader


class Desk:
    def __init__(self, context: Context, reader: JournalReader, wake: Callable[[], None] = lambda: None) -> None:
        """`wake` is called, from any thread, when `pump` has work to do."""
        self.context = context
        self.books = books = Books(context, reader)
        self.blotter = blotter = Blotter(context, books, reader)
        self.lines = lines = Lines(context)
        self.gate = gate = Gate(context, lines, books, blotter.describe)
        self.dispatcher = dispatcher = Dispatcher(context, lines, gate, wake)
        self.quoting = quoting = Quoting(context, blotter, gate, dispatcher)
        self.loading = Loading(context, blotter, books, quoting, dispatcher)
        self.tickets = tickets = Tickets(context, blotter, books, lines, gate, dispatcher)
        self.restoring = restoring = Restoring(context, blotter, lines, gate, dispatcher, tickets, reader)
        self.controls = controls = Controls(context, lines, gate, dispatcher, restoring, reader)
        answers = Answers(context, lines, dispatcher, controls)
        self.fills = Fills(context, blotter, books, lines, dispatcher, answers, controls, restoring)
        self._commands: dict[type, Callable[[Any], None]] = {
            commands.LoadSheet: self.loading.load,
            commands.AddBond: quoting.add,
            commands.RemoveBonds: quoting.remove,
            commands.EditCells: quoting.edit,
            commands.Nudge: quoting.nudge,
            commands.Widen: quoting.widen,
            commands.Send: quoting.send,
            commands.Pull: quoting.pull,
            commands.PullAll: controls.pull_all,
            commands.Kill: controls.kill,
            commands.Unlock: controls.unlock,
            commands.Restore: restoring.restore,
            commands.PlaceOrder: tickets.place,
            commands.AmendOrder: tickets.amend,
            commands.CancelOrders: tickets.cancel,
            commands.BookTrade: books.book_by_hand,
            commands.Reconnect: controls.reconnect,
            commands.SetSequence: controls.set_sequence,
        }
        self._reports: dict[type, Callable[[Feed, Any], None]] = {
            reports.QuoteAccepted: answers.quote_accepted,
            reports.OrderAccepted: answers.order_accepted,
            reports.Cancelled: answers.cancelled,
            reports.Completed: answers.completed,
            reports.Refused: answers.refused,
            reports.Bounced: answers.bounced,
            reports.Executed: self.fills.executed,
            reports.MarketChanged: controls.market_changed,
            reports.AllCancelled: lambda *_: controls.sweep("The venue cancelled everything"),
            reports.Unreadable: self._unreadable,
            reports.LinkUp: controls.link_up,
            reports.LinkDown: controls.link_down,
            reports.Skipped: controls.skipped,
        }
        self._new_day = False
        self._summary: Summary | None = None
        self._recover(reader)

    def _recover(self, reader: JournalReader) -> None:
        """Whatever an earlier run left on the venue is treated as after a lost link."""
        recovered = []
        for record in reader.values("postings", PostingRecord):
            line = Line(record.purpose, record.security, record.side, record.as_order, record.order)
            if record.purpose is Purpose.QUOTE and record.security in self.blotter.rows:
                quoted = self.blotter.line(record.security, record.side)
                # If stream_as has changed, the old posting must still be pulled in its own way.
                line = quoted if quoted.as_order == record.as_order else line
            line.feed, line.wanted = record.feed, record.terms if record.wanted else None
            posting = self.lines.recover(line, record)
            self.restoring.remember([line], save=False)
            line.wanted, line.rest, line.reason = None, Status.STAGED if line.order is None else Status.OFF, ""
            words = [word for trade in self.books.trades(line.security) for word in trade.history]
            own = [word for word in words if root_id(word.own_id) == record.id and posting.is_new_fill(word.exec_id)]
            # A fill is journaled before the engine hears of it, so the last run may not have counted it.
            if (uncounted := sum(word.size for word in own if word.kind is Kind.FILL) - posting.filled) > 0:
                posting.filled += uncounted
                self.fills.use_up(line, posting, uncounted)
            recovered.append(line)
        self.restoring.save()
        for line in recovered:
            self.lines.settle(line)
        if self.lines.open:
            text = f"The last run left {count(len(self.lines.open), 'price')} unconfirmed. They are pulled at logon."
            self.context.alert(Severity.WARNING, text)
        self.tickets.recover(reader)

    def _unreadable(self, feed: Feed, report: reports.Unreadable) -> None:
        self.context.alert(Severity.ALARM, f"{feed.name}: {report.text}. See the FIX log, and check with the venue.")

    def command(self, command: commands.Command) -> None:
        self.context.journal.log_later(self.context.clock.wall(), "command", command)
        try:
            self._commands[type(command)](command)
        except InputError as error:
            self.context.refuse(str(error), about_order=isinstance(command, commands.PlaceOrder | commands.AmendOrder))
        else:
            self.restoring.overtaken_by(command)

    def report(self, feed: Feed, report: reports.Report) -> None:
        if feed is not Feed.DC or not isinstance(report, reports.PostingReport) or type(report) is reports.Executed:
            self._reports[type(report)](feed, report)

    def pump(self) -> bool:
        return self.dispatcher.pump()

    def watch(self) -> None:
        """Let time pass."""
        self.dispatcher.watch()
        self.controls.watch()
        self.books.watch()
        if (today := trading_day(self.context.clock.wall())) > self.context.today:
            self.context.today, self._new_day = today, True
            self.books.roll()
            self.tickets.roll()
            self.blotter.changed.update(dict.fromkeys(self.books.accounts))

    def summary(self) -> Summary:
        gate, lines = self.gate, self.lines
        return Summary(
            links=tuple(self.controls.links.values()),
            market=gate.market,
            live=lines.quotes_at_risk,
            sides=self.blotter.sides,
            unconfirmed=len(lines.unconfirmed),
            open_orders=self.tickets.open,
            gross=self.books.gross + lines.working,
            queued=self.dispatcher.queued,
            restorable=len(self.restoring),
            locked=gate.locked,
            fault=gate.fault,
        )

    def update(self, log: tuple[LogLine, ...] = ()) -> Update | None:
        """Everything that has changed since the last call, if anything has."""
        context, blotter, books = self.context, self.blotter, self.books
        blotter.sweep()
        self.restoring.save()
        lines, self.lines.changed = self.lines.changed, {}
        changed = blotter.changed | books.changed | {line.security: None for line in lines}
        update = Update(
            summary=self.summary(),
            rows=tuple([blotter.view(security) for security in changed if security in blotter.rows]),
            order=tuple(blotter.rows) if blotter.reordered else None,
            orders=tuple([view for line in lines if line.order and (view := self.tickets.view(line))]),
            trades=tuple(books.changed_trades.values()),
            positions=tuple([books.accounts[security].position for security in books.changed]),
            alerts=tuple(context.alerts),
            replies=tuple(context.replies),
            questions=tuple(context.questions),
            log=log,
            loaded=self.loading.loaded,
            new_day=self._new_day,
        )
        blotter.changed, books.changed, books.changed_trades = {}, {}, {}
        context.alerts, context.replies, context.questions = [], [], []
        blotter.reordered, self.loading.loaded, self._new_day = False, None, False
        before, self._summary = self._summary, update.summary
        return None if before is not None and update == Update(before) else update
