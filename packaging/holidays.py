"""Lists the bond market's holidays from the real QuantLib, for frozen/QuantLib.py."""

from pathlib import Path

import QuantLib


def write_holidays(folder: Path) -> Path:
    calendar = QuantLib.UnitedStates(QuantLib.UnitedStates.GovernmentBond)
    # holidayList steps one day past its end, which must still be a date that QuantLib has.
    days = calendar.holidayList(QuantLib.Date.minDate(), QuantLib.Date.maxDate() - 1)
    path = folder / "bond_holidays.txt"
    path.write_text("".join(f"{day.ISO()}\n" for day in days), "ascii")
    return path
