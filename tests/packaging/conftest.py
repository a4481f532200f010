import importlib.util
from pathlib import Path

import pytest

PACKAGING = Path(__file__).parents[2] / "packaging"


@pytest.fixture
def load(monkeypatch):
    """Imports a file by its path: `packaging` is the name of someone else's package."""
    monkeypatch.syspath_prepend(PACKAGING)

    def load_(path):
        spec = importlib.util.spec_from_file_location(f"packaged_{Path(path).stem}", PACKAGING / path)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module

    return load_
