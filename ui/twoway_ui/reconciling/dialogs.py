"""The dialog that imports a clearing firm's positions, and the one that goes through the breaks against them."""

from datetime import date
from decimal import Decimal

from PySide6.QtWidgets import QCheckBox, QWidget

from twoway.domain.bonds.levels import plain
from twoway.domain.positions.position_file import PositionFile
from twoway.domain.positions.reconciliation import Comparison
from twoway.protocol.commands import Command
from twoway.protocol.positions import AcceptBreaks, ImportPositions
from twoway.tools.reconciling import Reconciliation
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.reconciling.file_dialog import PositionFileDialog, bonds_column
from twoway_ui.tables.columns import Column, figure

_BOOK: Column[Comparison] = Column("book", "Book", 10, lambda each: each.holding.book if each.holding else "")


def _when(file: PositionFile) -> str:
    return f"at the close of {file.as_of:%m/%d/%Y}" if file.as_of else "with no date"


def _cost(each: Comparison) -> Decimal | None:
    return each.holding.cost if each.holding else None


def _purchased(each: Comparison) -> date | None:
    return each.holding.purchased if each.holding else None


class ImportPositionsDialog(PositionFileDialog):
    """Every bond in the file starts ticked. One that it lacks does not, since the file may be of only some accounts."""

    TITLE, VERB, TICKED = "Import positions from", "Import", "Take"

    def columns(self) -> list[Column[Comparison]]:
        return [
            _BOOK,
            bonds_column("theirs", "In the file"),
            bonds_column("now", "We hold"),
            bonds_column("after", "Will hold", self._will_hold),
            figure("cost", "Cost", 11, _cost, lambda cost: plain(round(cost, 6)) if cost else ""),
            figure("purchased", "Purchased", 12, _purchased, lambda day: f"{day:%m/%d/%Y}" if day else ""),
        ]

    def _will_hold(self, each: Comparison) -> int:
        if self.found is None or each.security not in self.ticked:
            return each.now
        return each.now if self.found.is_settled(each, going_back=self.going_back.isChecked()) else each.after

    def options(self) -> list[QWidget]:
        self.take_costs = QCheckBox("Replace our own costs with the file's")
        self.take_costs.setToolTip("This changes the profit since purchase. Otherwise only missing costs are taken.")
        self.going_back = QCheckBox("Undo the later import")
        self.going_back.hide()
        self.going_back.toggled.connect(self.show_outcome)
        return [self.take_costs, self.going_back]

    def rows(self, found: Reconciliation) -> tuple[list[Comparison], set[str]]:
        rows = sorted(found.compared, key=lambda each: (each.holding is not None, each.after == each.now))
        self.going_back.setChecked(False)
        self.going_back.setVisible(bool(found.imports.why_too_old(found.file)))
        return rows, {each.security for each in rows if each.holding}

    def summary_of(self, found: Reconciliation) -> tuple[str, Tone]:
        file = found.file
        held = words.count(sum(bool(holding.size) for holding in file.holdings), "position")
        net = f"net {'short' if file.net < 0 else 'long'} {words.count(abs(file.net), 'bond')}"
        accounts = f", in {words.count(len(file.accounts), 'account')}" if file.accounts else ""
        text = f"{held}, {net}{accounts}, {_when(file)}."
        if lacking := sum(each.holding is None for each in found.compared):
            text += f" The file lacks {words.count(lacking, 'position')} of ours: tick any that should be flat."
        return text, Tone.WARNING if lacking or file.rejections else Tone.GOOD

    def obstacle(self, found: Reconciliation) -> str:
        if found.file.as_of is None:
            return "The file has no date. Give the day whose close it is for, so that later fills stay on top."
        return "" if self.going_back.isChecked() else found.imports.why_too_old(found.file)

    def outcome_of(self, found: Reconciliation) -> str:
        moved = sum(self._will_hold(each) != each.now for each in found.compared)
        return f"{words.count(moved, 'position')} will change."

    def command(self, found: Reconciliation) -> Command:
        leave = [each.security for each in found.compared if each.holding and each.security not in self.ticked]
        flatten = [each.security for each in found.compared if not each.holding and each.security in self.ticked]
        take_costs, going_back = self.take_costs.isChecked(), self.going_back.isChecked()
        return ImportPositions(found.file, tuple(leave), tuple(flatten), take_costs, going_back, found.seen)


class ReconcileDialog(PositionFileDialog):
    """No break starts ticked, so that a hurried Enter leaves every position as it is."""

    TITLE, VERB, TICKED = "Reconcile with", "Record", "Accept"

    def columns(self) -> list[Column[Comparison]]:
        return [
            _BOOK,
            bonds_column("ours", "Ours"),
            bonds_column("theirs", "Theirs"),
            bonds_column("difference", "Break"),
            bonds_column("now", "We hold"),
            bonds_column("after", "If accepted"),
        ]

    def rows(self, found: Reconciliation) -> tuple[list[Comparison], set[str]]:
        self.table.hint = "" if found.breaks else "Every position agrees."
        return found.breaks, set()

    def summary_of(self, found: Reconciliation) -> tuple[str, Tone]:
        breaks = words.count(len(found.breaks), "break") if found.breaks else "No breaks"
        text = f"{breaks} in {words.count(len(found.compared), 'bond')}, {_when(found.file)}."
        return text, Tone.WARNING if found.breaks or found.file.rejections else Tone.GOOD

    def obstacle(self, found: Reconciliation) -> str:
        cause = found.imports.why_too_old(found.file)
        return cause and f"{cause} Its breaks can only be looked at."

    def outcome_of(self, found: Reconciliation) -> str:
        return f"{len(self.ticked):,} accepted, {len(found.breaks) - len(self.ticked):,} left." if found.breaks else ""

    def command(self, found: Reconciliation) -> Command:
        return AcceptBreaks(found.file, tuple(sorted(self.ticked)), found.seen)
