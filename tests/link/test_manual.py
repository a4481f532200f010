"""The manual's examples, run as they are written. `test_workbook.py` has its formula."""

import os
import re
import shutil
import subprocess
from decimal import Decimal
from pathlib import Path

import pytest

from support.builders import SHEET, A

MANUAL = Path(__file__).parents[2] / "docs/link.md"
NOTE = "990990TA1"


@pytest.fixture(scope="module")
def desk_options():
    return {"rows": SHEET.replace(A, NOTE)}


def example(language, desk):
    assert desk.call("POST", "/v1/sheet", [{"id": NOTE, "bid": "99-00", "offer": "100-00"}]).status == 200
    text = re.search(f"```{language}\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1]
    assert len([line for line in text.splitlines() if line]) == 3
    return text.replace("DATA", desk.folder.as_posix())


def prices(desk):
    (row,) = desk.get(f"/v1/rows?id={NOTE}").json
    return Decimal(row["bid_price"]), Decimal(row["offer_price"])


@pytest.mark.skipif(not all(map(shutil.which, ("sh", "curl", "jq"))), reason="sh, curl or jq is not installed")
def test_the_three_lines_of_curl(desk):
    environment = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    said = subprocess.check_output(["sh", "-ec", example("sh", desk)], env=environment, text=True, timeout=30)
    assert said.startswith("id,position,") and "Took 1 row." in said
    assert prices(desk) == (Decimal("99.5"), Decimal("99.5625"))


def test_the_three_lines_of_python(desk, capsys):
    exec(example("python", desk), names := {})
    names["link"].close()
    assert capsys.readouterr().out == "Took 1 row. []\n"
    assert prices(desk) == (Decimal("99.5"), Decimal("99.5625"))
