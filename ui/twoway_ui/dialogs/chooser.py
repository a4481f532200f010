"""Choosing a file to open or to save."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QGridLayout, QHeaderView, QLabel, QToolButton, QTreeView, QWidget

_ARROWS = {"backButton": "←", "forwardButton": "→", "toParentButton": "↑"}


def choose_file(
    parent: QWidget,
    title: str,
    kinds: list[str],
    folder: Path,
    then: Callable[[Path], object],
    save_as: str = "",
    extra: QWidget | None = None,
) -> None:
    """With no `kinds`, a folder is chosen. `extra` goes at the foot, labelled by its accessible name."""
    dialog = QFileDialog(parent.window(), title)
    # The system's native dialog would not pass F12 on to us.
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setOption(QFileDialog.Option.DontUseCustomDirectoryIcons)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setNameFilters(kinds)
    dialog.setDirectory(str(folder))
    if save_as:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(Path(save_as).suffix)
        dialog.selectFile(save_as)
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile if kinds else QFileDialog.FileMode.Directory)
    # Qt's arrow icons are black, and cannot be seen in the dark theme.
    for name, sign in _ARROWS.items():
        if arrow := dialog.findChild(QToolButton, name):
            arrow.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
            arrow.setText(sign)
            arrow.setStyleSheet("padding: 0")
    if listing := dialog.findChild(QTreeView):
        listing.header().setStretchLastSection(False)
        listing.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        listing.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
    if extra and isinstance(grid := dialog.layout(), QGridLayout):
        grid.addWidget(QLabel(f"{extra.accessibleName()}:"), row := grid.rowCount(), 0)
        grid.addWidget(extra, row, 1, Qt.AlignmentFlag.AlignLeft)
    dialog.resize(dialog.fontMetrics().horizontalAdvance("0") * 110, dialog.fontMetrics().lineSpacing() * 30)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.open()
