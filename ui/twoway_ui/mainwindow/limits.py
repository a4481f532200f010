"""The limits in the window: reduce-only and the card of limits in the Desk menu, and their labels in the header."""

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from twoway.domain.risk.tightening import limit_text
from twoway.protocol.limit_use import limit_uses
from twoway.protocol.risk import LimitsView, ReduceOnlyCause, SetReduceOnly
from twoway.protocol.updates import Summary, Update
from twoway_ui.common.bridge import Submit
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Entries, Label, action, harmless
from twoway_ui.dialogs.limits import LimitsCard, doubts, tone_of_use

_NAMES = {"max_dv01": "DV01", "max_gross_value": "Value", "max_loss": "Loss"}


class LimitActions(QObject):
    """The tick beside Reduce-only shows what the engine has said, and never what was only asked of it."""

    def __init__(self, window: QWidget, submit: Submit) -> None:
        super().__init__(window)
        self._window, self._submit = window, submit
        self._summary = Summary()
        self.view = LimitsView()
        self.card: LimitsCard | None = None
        self.reduce_only = action(window, "Reduce-only", self._switch)
        self.reduce_only.setCheckable(True)
        self.show_card = harmless(action(window, "Limits in force", self._show_card))
        self.entries: Entries = [self.reduce_only, self.show_card]

    def apply(self, update: Update) -> None:
        self._summary, self.view = update.summary, update.limits or self.view
        self.reduce_only.setChecked(update.summary.risk.reduce_only is not None)
        if self.card and self.card.isVisible():
            self.card.apply(self._summary, self.view)

    def _switch(self) -> None:
        is_on = self._summary.risk.reduce_only is not None
        self.reduce_only.setChecked(is_on)
        self._submit(SetReduceOnly(not is_on))

    def _show_card(self) -> None:
        self.card = self.card or LimitsCard(self._window)
        self.card.open_on(self._summary, self.view, self._window)


class DollarLimitLabel(Label):
    """The limit in dollars that is nearest to being used up. Its tooltip has them all."""

    def show_use(self, summary: Summary, limits: LimitsView, *, has_room: bool) -> None:
        uses = limit_uses(summary, limits)
        percents = {key: percent for key in _NAMES if (percent := uses[key].percent) is not None}
        if not percents:
            return self.hide()
        nearest = max(percents, key=percents.__getitem__)
        lines = [f"{uses[key].text} of {key} {limit_text(key, limits.value(key))}" for key in percents]
        inexact = {key: doubt for key, doubt in doubts(summary).items() if key in percents}
        about = "≈" if nearest in inexact else ""
        tip = "\n".join([*lines, *inexact.values(), "Desk > Limits in force lists every limit."])
        self.say(f"{_NAMES[nearest]} {about}{percents[nearest]}%", tone := tone_of_use(percents[nearest]), tip)
        return self.setVisible(has_room or tone is not Tone.PLAIN)


class ReduceOnlyLabel(Label):
    def show_cause(self, cause: ReduceOnlyCause | None, *, is_short: bool) -> None:
        if cause:
            tip = f"Quotes and orders may only close positions. {cause.value}."
            self.say("▼ REDUCE" if is_short else "▼ REDUCE-ONLY", Tone.WARNING, tip)
        self.setVisible(cause is not None)
