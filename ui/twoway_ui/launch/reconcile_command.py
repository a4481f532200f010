"""`twoway reconcile`. It imports what it needs when it runs, so that other commands do not wait for it."""

import argparse
import sys
from collections.abc import Callable
from datetime import date
from pathlib import Path

from twoway.domain.errors import InputError
from twoway_ui.launch.notes import print_lines, print_notes, write_utf8

SOME_BREAKS = 1


def add_to(parser: argparse.ArgumentParser, day: Callable[[str], date]) -> None:
    parser.description = (
        "Prints each break as CSV, in signed bonds, and changes nothing. A dated file is compared with our position at "
        "that day's close. Exits with 0 if there are no breaks, 1 if there are, and 2 if the file was refused."
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="the clearing firm's CSV, xlsx or xls file")
    parser.add_argument("--profile", type=Path, metavar="FILE", required=True, help="whose positions to compare")
    parser.add_argument(
        "--data-dir", type=Path, metavar="DIR", default=argparse.SUPPRESS, help="where the desk keeps its journal"
    )
    parser.add_argument("--unit", choices=("par", "bonds", "millions"), help="what the file's quantities count")
    parser.add_argument("--as-of", type=day, metavar="YYYY-MM-DD", help="the day that the file is for")
    parser.set_defaults(run=_reconcile)


def _reconcile(arguments: argparse.Namespace) -> int:
    from twoway.domain.wording import count
    from twoway.profile import load_profile
    from twoway.sheets.positions.reader import UnclearDateError, UnclearUnitError, read_positions
    from twoway.tools.reconciling import reconcile, write_breaks

    profile = load_profile(arguments.profile)
    try:
        file = read_positions(arguments.file, arguments.unit, arguments.as_of)
    except UnclearUnitError as error:
        raise InputError(f"{error} Give --unit par or --unit bonds.") from None
    except UnclearDateError as error:
        raise InputError(f"{error} Give --as-of YYYY-MM-DD.") from None
    if file.rejections:
        print_lines(file.rejections)
        raise InputError(f"{arguments.file} was not compared: {count(len(file.rejections), 'row')} could not be read.")
    found = reconcile(file, arguments.data_dir or profile.default_data_dir)
    write_utf8()
    write_breaks(sys.stdout, found.breaks, profile.venue.id_source)
    sys.stdout.flush()
    print_notes(filter(None, (*file.warnings, found.imports.missing_accounts(file))))
    return SOME_BREAKS if found.breaks else 0
