"""Carries out what the live link asks, a little in each turn, and tells it what became of each row."""

from collections import deque
from collections.abc import Callable, Iterator

from msgspec.structs import replace

from twoway.domain.bonds.identifiers import parse_id
from twoway.domain.bonds.levels import plain
from twoway.domain.errors import InputError
from twoway.domain.market.curve_names import parse_curve_name
from twoway.domain.orders.lines import Line, Purpose
from twoway.domain.terms import Side, Status
from twoway.domain.wording import count
from twoway.engine.live_link.inbox import LiveLinkInbox, Write
from twoway.engine.live_link.merging import RowMerger
from twoway.engine.live_link.report import WriteReport
from twoway.engine.live_link.standing import LiveLinkStanding
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.outbound.gate import Gate
from twoway.engine.safety.controls import Controls
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.permission import Permission
from twoway.engine.state.services import Services
from twoway.engine.state.sources.linked_rows import SOURCE
from twoway.protocol.commands import Pull
from twoway.protocol.curves import SetCurve
from twoway.protocol.live_link import MergeLevels, RefusedRow, RowChange, UnreadCurve, WriteOutcome
from twoway.protocol.updates import Severity

_NOT_ARMED = "The live link is not armed. The trader arms it with Ctrl+Shift+L."
_UNKNOWN = "The blotter has no such bond, and the link cannot add one."
_STEPS = 128
_SLICE_SECONDS = 0.004
"""With `_STEPS`, the most that is merged before the prices so far are sent and the venue is heard."""
_QUEUE_SECONDS = 0.03
"""A result waits this long at most for its prices to be sent, since the gate has a last look at each as it goes."""
_REPRICE_SECONDS = 1


class LiveLinkWrites:
    """Owns the write that is under way, and the results that wait for the gate.

    A write stops between any two rows for a command of the trader's, and goes on in the next turn.
    """

    def __init__(
        self,
        services: Services,
        inbox: LiveLinkInbox,
        standing: LiveLinkStanding,
        merger: RowMerger,
        blotter: Blotter,
        exposure: Exposure,
        permission: Permission,
        gate: Gate,
        dispatcher: Dispatcher,
        controls: Controls,
        pull: Callable[[Pull], None],
    ) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._inbox = inbox
        self._standing = standing
        self._merger = merger
        self._blotter = blotter
        self._exposure = exposure
        self._permission = permission
        self._gate = gate
        self._dispatcher = dispatcher
        self._controls = controls
        self._pull = pull
        self._under_way: tuple[WriteReport, Iterator[None]] | None = None
        self._waiting: deque[tuple[float, WriteReport]] = deque()

    @property
    def has_work(self) -> bool:
        return bool(self._inbox.writes or self._inbox.pulls or self._under_way)

    # Pulls

    def take_pulls(self, must_stop: Callable[[], object]) -> None:
        pulls = self._inbox.pulls
        for _ in range(min(len(pulls), _STEPS)):
            if must_stop():
                return
            report = WriteReport(write := pulls.popleft(), "Pulled")
            self._announcer.begin(write.envelope)
            try:
                command = write.envelope.command
                self._pull_rows(command, report) if isinstance(command, Pull) else self._pull_all(report)
            except Exception:
                write.refuse(WriteOutcome.UNAVAILABLE, "The desk met an error of its own.")
                raise
            finally:
                self._announcer.end()
            write.answer(report.result())

    def _pull_rows(self, command: Pull, report: WriteReport) -> None:
        for number, given in enumerate(command.ids, 1):
            try:
                security = given if given in self._blotter.rows else parse_id(given)
                if security not in self._blotter.rows and not self._exposure.of(security):
                    raise InputError("The blotter has no such bond.")
                report.taken[security] = None
            except InputError as error:
                report.refused.append(RefusedRow(number, given[:40], str(error)))
        self._pull(Pull(tuple(report.taken), command.side))

    def _pull_all(self, report: WriteReport) -> None:
        quotes = [line for line in self._exposure.active() if line.purpose is not Purpose.ORDER]
        self._controls.pull_all("Pulled over the live link")
        self._announcer.alert(Severity.NOTICE, "The live link pulled every quote.", once=True)
        report.taken = dict.fromkeys(line.security for line in quotes)
        report.may_be_empty = True

    # Writes

    def take_writes(self, must_stop: Callable[[], object]) -> None:
        # A write must not hide a silence that has already been too long, as after the machine has slept.
        self._standing.tick()
        steady = self._clock.steady
        until = steady() + _SLICE_SECONDS
        try:
            for _ in range(_STEPS):
                if must_stop() or not self._step() or self._inbox.pulls or steady() > until:
                    break
        except Exception:
            if self._under_way:
                self._under_way[0].write.refuse(WriteOutcome.UNAVAILABLE, "The desk met an error of its own.")
            self._under_way = None
            raise
        finally:
            self._announcer.end()
        self._blotter.linked.save()

    def _step(self) -> bool:
        """Merge one row, or set one curve. Returns whether there was anything to do."""
        if self._under_way is None:
            if not self._inbox.writes:
                return False
            self._begin(self._inbox.writes.popleft())
        if self._under_way:
            report, steps = self._under_way
            self._announcer.command = report.write.envelope
            if next(steps, True):
                self._under_way = None
                self._waiting.append((self._clock.steady(), report))
        return True

    def _begin(self, write: Write) -> None:
        """Put the write under way, or refuse it whole."""
        if self._permission.fault:
            write.refuse(WriteOutcome.UNAVAILABLE, f"{self._permission.fault}.")
        elif not self._standing.armed:
            self._announcer.alert(Severity.NOTICE, "The live link is not armed, so a write was refused.", once=True)
            write.refuse(WriteOutcome.NOT_ARMED, _NOT_ARMED)
        elif (waited := self._clock.steady() - write.came_at) > self._standing.stale_seconds:
            write.refuse(WriteOutcome.UNAVAILABLE, f"The write waited {waited:,.0f} s for the desk, so it is stale.")
        else:
            self._announcer.begin(write.envelope)
            command = write.envelope.command
            if isinstance(command, MergeLevels):
                self._under_way = (report := WriteReport(write, "Took")), self._merge(command, report)
            elif isinstance(command, SetCurve | UnreadCurve):
                self._under_way = (report := WriteReport(write, "Set")), self._set_curve(command, report)

    def _merge(self, command: MergeLevels, report: WriteReport) -> Iterator[None]:
        if command.ignored:
            report.note(f"The link takes only levels, sizes and tiers, so it ignored: {', '.join(command.ignored)}.")
        for refused in command.unread:
            self._refuse(refused, report)
            yield
        for change in self._benchmarks_first(command.changes):
            if not self._standing.armed:
                report.refused.append(RefusedRow(change.line, change.id, _NOT_ARMED))
            elif change.bid is None and change.offer is None and change.id in self._blotter.rows:
                report.note(f"{change.id}: Every cell is blank, so nothing was changed.")
            else:
                self._merge_row(change, report)
            yield

    def _benchmarks_first(self, changes: tuple[RowChange, ...]) -> tuple[RowChange, ...] | list[RowChange]:
        """No spread is then priced over a benchmark that the same write is about to move."""
        benchmarks, rows = self._blotter.benchmarks, self._blotter.rows
        if len(changes) < 2 or not (sources := benchmarks.sources):
            return changes
        first = [each for each in changes if each.id in sources and each.id in rows]
        first.sort(key=lambda each: benchmarks.depth(rows[each.id]))
        return [*first, *(each for each in changes if each.id not in sources or each.id not in rows)]

    def _merge_row(self, change: RowChange, report: WriteReport) -> None:
        blotter, security = self._blotter, change.id
        if (row := blotter.rows.get(security)) is None or security in blotter.leaving:
            return report.refused.append(RefusedRow(change.line, security, _UNKNOWN))
        live = [line for line in blotter.lines_of(security) if line.wanted is not None]
        try:
            notes = self._merger.merge(row, change)
        except InputError as error:
            return self._refuse(RefusedRow(change.line, security, str(error)), report)
        self._standing.note_staged()
        row = blotter.rows[security]
        gives_level = (change.bid and change.bid.level) or (change.offer and change.offer.level)
        if gives_level and not blotter.file_faults.of(row):
            blotter.mark_fresh([security])
        report.taken[security] = None
        if live and row.benchmark and (fault := blotter.unpriced(row)):
            # The row may only now have come to rest on its benchmark, and still show its old price.
            self._dispatcher.suspend(live, Status.BLOCKED, fault)
        for line in live:
            self._dispatcher.screen_ahead(line)
        if blocked := [line for line in live if _is_blocked(line)]:
            return self._note_blocked(report, change.line, blocked)
        self._standing.note_write()
        report.watched += [(change.line, line) for line in live]
        if len(live) < 2 and (obstacle := self._obstacle(security, change)):
            notes.append(f"It is staged, but cannot be sent. {obstacle.rstrip('.')}.")
        for note in notes:
            report.note(f"{security}: {note}")
        return None

    def _obstacle(self, security: str, change: RowChange) -> str | None:
        """What the gate would say of the sides that were given, had they been live."""
        row = self._blotter.rows[security]
        if fault := self._blotter.unpriced(row):
            return fault
        gate, lines = self._gate, {line.side: line for line in self._blotter.lines_of(security)}
        bid, offer = (self._blotter.terms(row, side) for side in (Side.BUY, Side.SELL))
        for side, given, terms in ((Side.BUY, change.bid, bid), (Side.SELL, change.offer, offer)):
            line = lines.get(side) or Line(Purpose.QUOTE, security, side, False)
            if given and terms and line.wanted is None:
                cause = gate.check_price(line, terms) if gate.reference(security) is not None else None
                # A long-only offer is cut to what we hold as it is sent.
                is_cut = row.long_only and not side.buys
                if cause := cause or (None if is_cut else gate.check_exposure(line, terms)):
                    return cause
        if bid and offer and (price := bid.most_aggressive(Side.BUY)) and offer.is_crossed_by(price, Side.BUY):
            return "Our bid is at or above our offer"
        return None

    def _refuse(self, refused: RefusedRow, report: WriteReport) -> None:
        """The link's last price for the row may no longer be wanted, so it is pulled, as a followed file's would be."""
        if refused.id in self._blotter.linked:
            if self._standing.hold([refused.id], f"The live link sent a bad row for this bond. {refused.cause}"):
                text = "The live link sent a row that could not be taken, so its quotes are pulled. See the blotter."
                self._announcer.alert(Severity.WARNING, text, once=True)
            refused = replace(refused, cause=f"{refused.cause} The row is off until it is written again and resumed.")
        report.refused.append(refused)

    def _note_blocked(self, report: WriteReport, number: int, lines: list[Line]) -> None:
        """`lines` are the blocked sides of one row."""
        causes = [f"{line.side.quote_name}: {line.reason.rstrip('.')}." for line in lines]
        if len(lines) > 1 and lines[0].reason == lines[1].reason:
            causes = [f"bid and {causes[1]}"]
        cause = " ".join([*causes, "Both sides are pulled." if len(lines) > 1 else "That side is pulled."])
        for line in self._blotter.lines_of(security := lines[0].security):
            if line.wanted and line.wanted.price:
                cause += f" The {line.side.quote_name} stands, for {line.wanted.size:,} at {plain(line.wanted.price)}."
        report.has_blocked = True
        report.taken.pop(security, None)
        report.refused.append(RefusedRow(number, security, cause))
        text = "A price from the live link was blocked, so its side is pulled. See the blotter."
        self._announcer.alert(Severity.WARNING, text, once=True)

    def _set_curve(self, command: SetCurve | UnreadCurve, report: WriteReport) -> Iterator[None]:
        blotter, name = self._blotter, command.name[:40]
        report.is_curve = True
        try:
            name = parse_curve_name(command.name)
            if isinstance(command, UnreadCurve):
                raise InputError(command.cause)
            over = list(blotter.benchmarks.readings.rows_over(name))
            blotter.curves.take_table(name, replace(command.table, source=SOURCE, saved_at=None))
        except InputError as error:
            is_held = self._standing.hold_curve(name, f"the live link sent a bad table. {error}")
            report.refused.append(RefusedRow(0, name, f"{error}{' What rests on the curve is pulled.' * is_held}"))
            return
        self._standing.note_staged()
        blotter.benchmarks.refresh_all()
        if fault := blotter.curves.fault(name):
            report.refused.append(RefusedRow(0, name, f"{fault.text}. What rests on it is pulled."))
            return
        report.taken[name] = None
        report.watched = [(0, line) for each in over for line in blotter.lines_of(each) if line.wanted is not None]
        if bonds := len(blotter.benchmarks.readings.points.get(name, ())):
            report.note(f"The table takes the place of the {count(bonds, 'bond')} that {name} was made of.")
        self._standing.note_write()
        yield

    # Results

    def answer(self) -> None:
        """Give the results of the writes whose prices the gate has seen."""
        now, waiting, dispatcher = self._clock.steady(), self._waiting, self._dispatcher
        while waiting:
            since, report = waiting[0]
            is_repricing = report.is_curve and (self._blotter.benchmarks.due or dispatcher.unscreened)
            if is_repricing and now - since < _REPRICE_SECONDS:
                return
            if now - since < _QUEUE_SECONDS and any(dispatcher.is_queued(line) for _, line in report.watched):
                return
            waiting.popleft()
            blocked: dict[str, tuple[int, list[Line]]] = {}
            for number, line in report.watched:
                if report.is_curve or line.command_id == report.write.envelope.id:
                    dispatcher.check_exposure_ahead(line)
                    if _is_blocked(line):
                        blocked.setdefault(line.security, (number, []))[1].append(line)
            for number, lines in blocked.values():
                self._note_blocked(report, number, lines)
            result = report.result()
            if result.refused:
                causes = "; ".join(f"{each.id} {each.cause}" for each in result.refused[:20])
                self._announcer.audit("refusal", f"{result.text} ({result.command_id}) {causes}")
            report.write.answer(result)


def _is_blocked(line: Line) -> bool:
    return line.wanted is None and line.idle_status is Status.BLOCKED
