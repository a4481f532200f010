"""Opening, dropping and following a file, through the preview."""

import threading

import platformdirs
import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from support.builders import A, B
from twoway.domain.errors import InputError
from twoway.protocol.commands import Follow, PullAll, Unfollow
from twoway.protocol.following import FollowedView
from twoway.protocol.updates import Summary
from twoway_ui.importing import loader
from twoway_ui.importing.mappings import read_as_remembered
from twoway_ui.importing.preview import IGNORED, Preview


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "list.csv"
    path.write_text(f"Desk list\nCUSIP,Px Bid,Ours\n{A},99.5,100.25\n{B},99-32,100\n")
    return path


def preview(trader):
    trader.wait(lambda: isinstance(QApplication.activeModalWidget(), Preview))
    return trader.dialog()


def read(trader):
    dialog = preview(trader)
    trader.wait(lambda: not dialog.summary.text().startswith("Reading"))
    return dialog


def pick(trader, path):
    trader.dialog()
    trader.type(str(path))
    trader.press("Return")
    return read(trader)


def drop(trader, path):
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(path)])
    actions = Qt.DropAction.MoveAction | Qt.DropAction.CopyAction
    for kind in (QDragEnterEvent, QDropEvent):
        event = kind(QPoint(300, 200), actions, mime, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ShiftModifier)
        QApplication.sendEvent(trader.window.windowHandle(), event)
    assert event.dropAction() is Qt.DropAction.CopyAction


def test_a_column_is_remapped_in_the_preview_and_remembered(trader, path):
    trader.press("Ctrl+O")
    dialog = pick(trader, path)
    assert [box.currentText() for box in dialog.choices.values()] == ["id", "bid", ""]
    assert dialog.summary.text() == "1 bond read, 1 row rejected."
    assert dialog.rejected_rows.source.keys == [4]
    dialog.choices["Ours"].setFocus()
    trader.type("offer")
    read(trader)
    trader.answer()
    trader.wait(lambda: A in trader.table.source.keys)
    assert (trader.cell(A, "bid"), trader.cell(A, "offer")) == ("99.500", "100.250")
    trader.wait(lambda: read_as_remembered(path).sheet.listings[0].row.offer.price)
    drop(trader, path)
    assert read(trader).choices["Ours"].currentText() == "offer"


def test_a_wide_sheet_cannot_be_loaded_until_every_column_is_listed(trader, path):
    extra = [f"Extra {letter}{number}" for letter in "XYZ" for number in range(15)]
    path.write_text(f"id,bid,{','.join(extra)}\n{A},99.5{',x' * len(extra)}\n")
    drop(trader, path)
    dialog = preview(trader)
    while len(dialog.choices) < len(extra):
        assert not dialog.confirm.isEnabled()
        QApplication.processEvents()
    assert list(read(trader).choices) == ["id", "bid", *extra] and dialog.confirm.isEnabled()
    first, second = (dialog.choices[label] for label in extra[-2:])
    trader.wait(lambda: second.isVisible() and second.y() >= first.y() + first.sizeHint().height())
    trader.answer("Esc")


def test_a_doubtful_column_warns_until_it_is_dismissed_which_is_remembered(trader, path):
    path.write_text(f"id,coupon,maturity,Tender Date,Trader,bid\n{A},5,2046-08-01,08/01/2032,AA,3.9y\n")
    drop(trader, path)
    dialog = read(trader)
    assert '"Tender Date"' in dialog.warning.text() and dialog.rejected_rows.source.keys == [2]
    assert (dialog.choices["Tender Date"].currentText(), dialog.choices["Trader"].currentText()) == ("", IGNORED)
    dialog.choices["Tender Date"].setFocus()
    trader.press("Home")
    assert not read(trader).warning.isVisible() and dialog.choices["Tender Date"].currentText() == IGNORED
    trader.answer()
    trader.wait(lambda: A in trader.table.source.keys and trader.cell(A, "bid"))
    trader.wait(lambda: not read_as_remembered(path).warnings)


def test_a_dropped_file_is_previewed_and_esc_loads_nothing(screen, path):
    drop(screen, path)
    read(screen)
    screen.answer("Esc")
    assert screen.commands == []


def test_nothing_loads_while_two_columns_claim_one_price(screen, path):
    path.write_text(f"id,Bid,Bid Price\n{A},4.25,99\n")
    drop(screen, path)
    dialog = read(screen)
    screen.press("Return")
    assert "more than one bid column" in dialog.summary.text() and screen.commands == []
    dialog.choices["Bid"].setFocus()
    screen.press("Home")
    read(screen)
    screen.answer()
    assert screen.commands[0].sheet.listings[0].row.bid.price == 99


def test_a_slow_disk_leaves_the_window_working_and_the_load_can_be_cancelled(screen, path, monkeypatch):
    disk, real = threading.Event(), loader.open_grid

    def slow(path, progress):
        progress(4000, 0)
        assert disk.wait(10)
        return real(path, progress)

    monkeypatch.setattr(loader, "open_grid", slow)
    drop(screen, path)
    dialog = preview(screen)
    screen.wait(lambda: "4,000 rows" in dialog.summary.text())
    screen.press("Return", "F12")
    screen.answer("Esc")
    disk.set()
    screen.window.files.finish()
    QApplication.processEvents()
    assert screen.commands == [PullAll()]


def test_a_refused_file_is_an_alert(screen, path):
    path.write_text(f'id,description\n{A},"cut')
    drop(screen, path)
    screen.wait(lambda: "half written" in "".join(screen.column("text", screen.window.alerts)))
    screen.come_back()


def test_following_asks_for_the_stale_time_and_can_be_stopped(screen, path):
    screen.choose("Stop following")
    screen.choose("Follow a file…")
    dialog = pick(screen, path)
    screen.type("0")
    screen.press("Return")
    assert "whole seconds" in dialog.warning.text() and screen.commands == []
    screen.press("Backspace")
    screen.type("60")
    screen.answer()
    (follow,) = screen.commands
    assert isinstance(follow, Follow) and (follow.sheet.source, follow.stale_seconds) == (str(path), 60)
    screen.show(Summary(followed=(FollowedView(str(path)),)))
    screen.choose("Stop following")
    assert screen.commands[1:] == [Unfollow()]


@pytest.mark.parametrize("content", ['{"format": 2}', "{"])
def test_mappings_that_cannot_be_used_are_not_silently_dropped(path, content):
    (folder := platformdirs.user_config_path("twoway", appauthor=False)).mkdir(parents=True)
    (folder / "column-mappings.json").write_text(content)
    with pytest.raises(InputError, match="remembered columns"):
        read_as_remembered(path)


def test_a_preview_that_is_closed_frees_the_files_cells(screen, path, monkeypatch):
    grids, open_grid = [], loader.open_grid
    monkeypatch.setattr(loader, "open_grid", lambda *given: grids.append(open_grid(*given)) or grids[0])
    drop(screen, path)
    read(screen)
    assert grids[0].records
    screen.answer("Esc")
    screen.wait(lambda: not grids[0].records)
