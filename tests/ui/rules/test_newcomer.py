"""Practice mode as a newcomer meets it: the real window, engine and lively venue, each in its own process."""

from contextlib import ExitStack, contextmanager

from support.window import Trader
from twoway.protocol.updates import Result
from twoway.tools.practice_rules import sample_rules
from twoway_ui.launch.desk import _open
from twoway_ui.launch.startup import Opening


class Newcomer(Trader):
    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window
        self.come_back()
        self.wait(lambda: all(label.text().startswith("●") for label in window.header.links.values()), seconds=30)
        self.wait(lambda: window.blotter.model.keys and window.rules.model.keys)


@contextmanager
def practice(qtbot, folder):
    with ExitStack() as running:
        window = _open(Opening(data_dir=folder), running)
        # Closing would otherwise end the event loop of every later test.
        window.closed.disconnect()
        running.callback(window.close)
        yield Newcomer(qtbot, window)


def test_an_armed_newcomer_wins_a_bond_that_was_never_on_the_sheet_and_keeps_an_edit(qtbot, tmp_path, monkeypatch):
    # This would retune the interpreter for every later test.
    monkeypatch.setattr("twoway_ui.launch.desk.keep_pauses_short", lambda: None)
    with practice(qtbot, tmp_path) as desk:
        window = desk.window
        assert not window.summary.armed and window.rules.rules == sample_rules()
        desk.press("Ctrl+R")
        desk.answer()
        desk.press("Ctrl+8")
        requests = window.requests.model
        won, *_ = desk.wait(lambda: [v for v in requests.items.values() if v.rule and v.result is Result.TRADED], 90)
        desk.wait(lambda: won.security in window.positions.model.items)
        assert won.security not in window.blotter.model.items
        assert desk.cell(won.security, "bond", window.positions) == won.bond.name
        assert not [entry for entry in window.alerts.model.items.values() if "against our" in str(entry.texts)]
        desk.press("F12", "Ctrl+0", "Del")
        desk.answer()
        desk.wait(lambda: window.rules.rules == sample_rules()[1:])
    with practice(qtbot, tmp_path) as desk:
        assert not desk.window.summary.armed and desk.window.rules.rules == sample_rules()[1:]
        assert sum(each.view.ever.won for each in desk.window.rules.model.items.values()) >= 1
