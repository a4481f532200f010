import pytest

from twoway.sheets.reader import read_sheet


@pytest.fixture
def saved(tmp_path):
    """Reads text or bytes by way of a file."""

    def read(content, name="s.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sheet(tmp_path / name, **options)

    return read
