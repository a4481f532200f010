"""Runs the desk: puts venue, engine and window together, and takes them apart in order."""

import gc
import logging
import signal
import sys
import time
from contextlib import ExitStack
from types import TracebackType

from PySide6.QtCore import QTimer

from twoway.engine.commands import LoadSheet, Show
from twoway.engine.runner import Engine
from twoway.engine.views import Severity
from twoway_ui import preferences
from twoway_ui.application import application
from twoway_ui.bridge import Bridge
from twoway_ui.importing.mappings import read_as_remembered
from twoway_ui.logs import LOG_FILE, logging_to
from twoway_ui.practice import practice_sheet, practice_venue
from twoway_ui.startup import Opening
from twoway_ui.window import DeskWindow

log = logging.getLogger(__name__)


def run_desk(opening: Opening) -> int:
    """Returns once the window is closed and the engine has pulled and logged out."""
    # By default a busy engine would keep the interpreter for 5 ms each time that the window asks for it.
    sys.setswitchinterval(0.0005)
    app = application()
    app.setQuitOnLastWindowClosed(False)
    practice = opening.profile is None
    with ExitStack() as running:
        profile = opening.profile or running.enter_context(practice_venue())
        data_dir = opening.data_dir or profile.default_data_dir
        reading = read_as_remembered(opening.sheet, profile.venue.id_source) if opening.sheet else None
        bridge = Bridge()
        engine = Engine(profile, data_dir, bridge.publish, fresh_sessions=practice)
        running.enter_context(logging_to(data_dir))
        log.info("Opening %s (%s)", profile.name, profile.environment.value)
        if opening.remember:
            preferences.save(opening.remember)

        window = DeskWindow(profile, data_dir, engine.submit, preferences.load(preferences.Layout))
        bridge.updated.connect(window.apply)
        window.closed.connect(app.exit)
        # Left in reverse: the prices are pulled before anything waits for the disk.
        running.callback(lambda: preferences.save(window.saved_layout()))
        running.callback(window.files.finish)
        engine.start()
        running.callback(engine.stop)
        _close_on_signals(window)
        _pull_on_errors(window)
        if reading is not None:
            engine.submit(LoadSheet(reading.sheet, confirmed=True))
            for warning in reading.warnings:
                window.warn(warning)
        elif practice:
            engine.submit(LoadSheet(practice_sheet(), merge=True, confirmed=True))
        window.blotter.table.scrolled.connect(lambda ids: engine.submit(Show(ids)))
        window.show()
        _keep_collections_short()
        app.exec()
        log.info("Closing")
    return 0


def _keep_collections_short() -> None:
    """A full collection stops every thread for as long as it takes to visit every object."""
    gc.freeze()
    gc.set_threshold(3000, 3, 3000)


def _close_on_signals(window: DeskWindow) -> None:
    """Call this after QuickFIX is imported, which resets the Ctrl-C handler."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if number := getattr(signal, name, None):
            signal.signal(number, lambda *_: QTimer.singleShot(0, window, window.close))
    # Python handles a signal only when it next runs, and an idle Qt loop never lets it.
    wake = QTimer(window)
    wake.timeout.connect(lambda: None)
    wake.start(200)


def _pull_on_errors(window: DeskWindow) -> None:
    """A window that has failed may be showing the wrong prices, so none stays live."""
    quiet_until = 0.0

    def failed(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
        nonlocal quiet_until
        # An error in painting would come again with the very alert that reports it.
        if time.monotonic() < quiet_until:
            return
        quiet_until = time.monotonic() + 1
        log.error("Unexpected error in the window", exc_info=(kind, error, traceback))
        window.pull_all()
        window.warn(f"All quotes were pulled after an unexpected error ({error!r}). See {LOG_FILE}.", Severity.ALARM)

    sys.excepthook = failed
