"""The icon in the one format that a Windows executable can carry."""

from importlib.resources import files
from pathlib import Path

from PySide6.QtCore import QSize
from PySide6.QtGui import QImageReader


def write_icon(folder: Path) -> Path:
    reader = QImageReader(str(files("twoway_resources") / "icon.svg"))
    reader.setScaledSize(QSize(256, 256))
    path = folder / "twoway.ico"
    if not reader.read().save(str(path)):
        raise SystemExit(f"The icon cannot be made: {reader.errorString()}")
    return path
