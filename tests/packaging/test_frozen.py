"""What differs in the package from a checkout."""

import re
import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import pytest

from twoway.domain import days
from twoway.feeds.process import COMMAND
from twoway.simulator import settlement

ROOT = Path(__file__).parents[2]


def test_the_packaged_calendar_settles_every_day_as_quantlib_does(load, tmp_path, monkeypatch):
    load("holidays.py").write_holidays(tmp_path)
    packaged = load(shutil.copy(ROOT / "packaging/frozen/QuantLib.py", tmp_path))
    every_day = [date(2000, 1, 1) + timedelta(count) for count in range((date(2199, 12, 1) - date(2000, 1, 1)).days)]
    expected = [days.settlement_date.__wrapped__(day) for day in every_day]
    monkeypatch.setitem(sys.modules, "QuantLib", packaged)
    for settle in (days.settlement_date, settlement._next_business_day):
        assert [settle.__wrapped__(day) for day in every_day] == expected


def test_nothing_else_leans_on_quantlib_since_the_package_has_only_its_calendar():
    uses = {
        path.name: count
        for folder in ("app", "ui", "resources")
        for path in (ROOT / folder).rglob("*.py")
        if (count := len(re.findall(r"^\s*(?:import|from) QuantLib", path.read_text("utf-8"), re.MULTILINE)))
    }
    assert uses == {"days.py": 1, "settlement.py": 1}


def test_the_market_data_command_reaches_the_child_without_qt():
    command = [sys.executable, "-X", "importtime", "-m", "twoway_ui", COMMAND]
    done = subprocess.run(command, input="", capture_output=True, text=True)
    assert "twoway.feeds.cache" in done.stderr
    assert not any(word in done.stderr for word in ("PySide6", "usage:", "Traceback"))


@pytest.mark.parametrize(
    "bundle", ["etc/ssl/certs/ca-certificates.crt", "etc/pki/tls/certs/ca-bundle.crt", "etc/ssl/ca-bundle.pem"]
)
def test_each_distributions_roots_are_found_unless_the_user_names_others(load, tmp_path, bundle):
    (tmp_path / bundle).parent.mkdir(parents=True)
    (tmp_path / bundle).touch()
    environments = [{}, {"SSL_CERT_FILE": "ours.pem"}, {"SSL_CERT_DIR": "ours"}]
    for environment in environments:
        load("frozen/system_roots.py").use_system_roots(environment, tmp_path)
    assert [each.get("SSL_CERT_FILE") for each in environments] == [str(tmp_path / bundle), "ours.pem", None]
