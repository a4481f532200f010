"""Runs the desk: puts venue, engine and window together, and takes them apart in order."""

import gc
import logging
import time
from contextlib import ExitStack, suppress
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import QEvent

from twoway.domain.bonds.days import trading_day
from twoway.domain.errors import TwowayError
from twoway.engine_process.process import EngineProcess
from twoway.fix.messages import explain
from twoway.profile import BookingSettings, LiveLinkSettings
from twoway.protocol.commands import ForgetChanges, LoadSheet, Show
from twoway.protocol.envelope import Envelope, Origin
from twoway.protocol.following import FollowCurve
from twoway.protocol.inflation import LoadCpi
from twoway.protocol.rules import SetRules
from twoway.protocol.updates import Severity
from twoway.sheets.cpi import read_cpi
from twoway.system.interpreter import keep_pauses_short
from twoway.tools.practice_book import bonds_with_history, practice_commands
from twoway.tools.practice_rules import sample_rules, stock_master
from twoway_ui.common import preferences
from twoway_ui.common.bridge import Bridge
from twoway_ui.connections import store
from twoway_ui.importing.mappings import read_as_remembered
from twoway_ui.launch.application import application
from twoway_ui.launch.failures import pulling_on_errors
from twoway_ui.launch.leaving import closing_on_signals, closing_with_the_session
from twoway_ui.launch.logs import logging_to
from twoway_ui.launch.notes import print_notes
from twoway_ui.launch.practice import practice_venue
from twoway_ui.launch.startup import Opening
from twoway_ui.mainwindow.window import DeskWindow

log = logging.getLogger(__name__)


def run_desk(opening: Opening) -> int:
    """Opens each desk that the trader switches to. Returns once the last has pulled and logged out."""
    app = application()
    app.setQuitOnLastWindowClosed(False)
    fallbacks: list[Opening] = []
    trouble = ""
    while True:
        with ExitStack() as running:
            try:
                window = _open(opening, running)
            except TwowayError as error:
                if not fallbacks:
                    raise
                name = opening.profile.name if opening.profile else "Practice"
                trouble, opening = f"{trouble}{name} could not be opened. {error} ", fallbacks.pop(0)
                continue
            if trouble:
                window.warn(trouble.strip(), Severity.ALARM)
                window.alerts.reveal()
            app.exec()
            log.info("Closing")
        if (wanted := window.switchboard.wanted) is None:
            return 0
        # If the next desk fails to open, this one is reopened without its sheet, which would overwrite the blotter that
        # the trader left in the journal.
        fallbacks, opening, trouble = (
            [replace(opening, sheet=None, cpi=None, curves=(), rules=None), Opening()],
            wanted,
            "",
        )


def _open(opening: Opening, running: ExitStack) -> DeskWindow:
    """Open one desk. Everything that must be done to close it is added to `running`."""
    practice = opening.profile is None
    bridge = Bridge()
    # The engine's process is started first, so that it loads QuickFIX while the window is being built.
    engine = EngineProcess(bridge.publish)
    running.callback(engine.stop)
    profile = opening.profile or running.enter_context(practice_venue())
    if practice and opening.practice_link:
        # The usual port is left for the real desk, which may be opened beside this one.
        profile = replace(profile, link=LiveLinkSettings(port=0))
    data_dir = opening.data_dir or profile.default_data_dir
    bookings = data_dir.absolute() / "practice bookings"
    if practice:
        profile = replace(profile, booking=BookingSettings(str(bookings)))
    reading = read_as_remembered(opening.sheet, profile.venue.id_source) if opening.sheet else None
    cpi = read_cpi(opening.cpi) if opening.cpi else None
    explain.preload()
    window = DeskWindow(profile, data_dir, engine.submit, preferences.load(preferences.Layout))
    running.callback(_discard, window)
    engine.open(profile, data_dir, fresh_sessions=practice)
    if practice:
        # If it cannot be made, the engine says that it is missing.
        with suppress(OSError):
            bookings.mkdir(exist_ok=True)
    running.enter_context(logging_to(data_dir))
    log.info("Opening %s (%s)", profile.name, profile.environment.value)
    for fault in preferences.faults():
        window.warn(fault)
    if opening.remember:
        preferences.save(opening.remember)
    if opening.path:
        store.remember(opening.path, opening.data_dir)

    window.switchboard.open_now = opening.path
    window.switchboard.practice_dir = opening.data_dir if practice else None
    bridge.updated.connect(window.apply)
    bridge.updated.connect(lambda _: engine.shown())
    window.closed.connect(application().exit)
    window.layout_changed.connect(lambda: _save_layout(window))
    running.enter_context(closing_on_signals(window))
    running.enter_context(closing_with_the_session(window, engine))
    running.enter_context(pulling_on_errors(window))
    # These callbacks run in reverse order, so the prices are pulled before anything waits for the disk.
    running.callback(lambda: preferences.save(window.saved_layout()))
    running.callback(window.files.finish)
    running.callback(window.alerts.finish)
    running.callback(window.history.worker.finish)
    running.callback(window.terms.close)
    running.callback(window.rules.worker.finish)
    running.callback(window.switchboard.worker.finish)
    engine.start()
    # `engine.stop` is added again so that it runs first. The earlier one covers a failure before this point.
    running.callback(engine.stop)
    if cpi is not None:
        engine.submit(Envelope(LoadCpi(cpi), Origin.SHEET))
    if practice and reading is None:
        for command in practice_commands(trading_day(time.time()), bonds_with_history(data_dir)):
            engine.submit(Envelope(command, Origin.SCRIPT))
        engine.submit(Envelope(SetRules(sample_rules(), only_first=True), Origin.SCRIPT))
    # These come after the sample's curves, which they replace, and before the sheet, whose own curves they outrank.
    for curve in opening.curves:
        engine.submit(Envelope(FollowCurve.of(curve), Origin.SHEET))
        print_notes([f"{curve.file}: {warning}" for warning in curve.warnings])
    if reading is not None:
        engine.submit(Envelope(LoadSheet(reading.sheet, confirmed=True), Origin.SHEET))
        print_notes(reading.warnings)
    if opening.rules is not None:
        engine.submit(Envelope(SetRules(opening.rules), Origin.SHEET))
    engine.submit(Envelope(ForgetChanges(), Origin.SHEET))
    window.blotter.table.scrolled.connect(lambda ids: engine.submit(Show(ids)))
    window.show()
    if practice:
        # The start does not wait for this. The engine and the window find the bonds when they are there.
        stock = partial(stock_master, data_dir, trading_day(time.time()))
        window.rules.worker.run(window, stock, lambda _: None, window.warn)
    keep_pauses_short()
    return window


def _save_layout(window: DeskWindow) -> None:
    """The disk may be slow, so this is done off the Qt thread."""
    layout = window.saved_layout()
    window.switchboard.worker.run(window, lambda: preferences.save(layout), lambda _: None, window.warn)


def _discard(window: DeskWindow) -> None:
    window.deleteLater()
    application().sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.unfreeze()
