"""Loads pyqtgraph, which takes half a second, without holding up the Qt thread."""

import logging
import threading
from concurrent.futures import Future
from functools import cache

from PySide6 import QtCore, QtGui, QtWidgets

from twoway_ui.charts.steps import Steps

log = logging.getLogger(__name__)


def load() -> Steps:
    """Load the chart modules, in steps that run on the Qt thread. Raises whatever the import raised."""
    # PySide builds each class at its first use, and pyqtgraph uses them all. If the importing thread built them, the Qt
    # thread could see a class half built.
    for module in (QtCore, QtGui, QtWidgets):
        for name in dir(module):
            getattr(module, name, None)
            yield False
    while not _importing().done():
        yield True
    _importing().result()


@cache
def _importing() -> Future[None]:
    imported: Future[None] = Future()

    def run() -> None:
        try:
            # NumPy would import this at the first call of `unique`, on the Qt thread.
            import numpy.ma  # noqa: F401

            from twoway_ui.charts import bond, curve, mark_outs, risk  # noqa: F401
        except Exception as error:
            log.exception("The charts cannot be loaded")
            imported.set_exception(error)
        else:
            imported.set_result(None)

    threading.Thread(target=run, name="charts").start()
    return imported
