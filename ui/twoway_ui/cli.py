"""The `twoway` command. Each job imports what it needs, so that only the desk waits for Qt and QuickFIX."""

import argparse
import importlib
import os
import sys
import time
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from twoway.domain.errors import TwowayError
from twoway.system import children
from twoway.system.desktop import has_display
from twoway.system.streams import is_closed_pipe
from twoway_ui.launch import reconcile_command, securities_commands
from twoway_ui.launch.notes import FAILED, SOME_REJECTED, print_lines, print_notes, write_utf8

TABLES = ("fills", "positions", "pnl", "orders", "audit")
INTERRUPTED = 130
_CURVE_HELP = "read this curve from a file, or from FILE#TAB or FILE#COLUMN; may be repeated"
_CPI_HELP = "for TIPS: load the monthly CPI, or the Treasury's daily reference CPI"


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if len(words) == 1 and words[0] in children.MODULES:
        return int(importlib.import_module(children.MODULES[words[0]]).main())
    arguments = _parser(with_simulator="simulator" in words).parse_args(words)
    try:
        return int(arguments.run(arguments))
    except TwowayError as error:
        print(f"twoway: {error}", file=sys.stderr)
        return FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        # The program reading our output, such as `head`, has closed the pipe. Without this, Python would report the
        # error again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED


def _parser(with_simulator: bool) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="twoway",
        description="A bond dealer's quoting desk for OpenYield. With no arguments it opens on the last "
        "profile used or, if there is none, in practice mode.",
    )
    parser.add_argument("--version", action="store_const", dest="run", const=_version, help="print the version")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--profile", type=Path, metavar="FILE", help="open the desk on this profile and log on")
    where.add_argument("--practice", action="store_true", help="trade against the bundled simulator")
    parser.add_argument("--sheet", type=Path, metavar="FILE", help="stage this quote sheet; nothing is sent")
    parser.add_argument(
        "--curve",
        type=_named_file,
        action="append",
        default=[],
        metavar="NAME=FILE",
        help=f"{_CURVE_HELP}. It is followed",
    )
    parser.add_argument("--cpi", type=Path, metavar="FILE", help=_CPI_HELP)
    parser.add_argument("--rules", type=Path, metavar="FILE", help="load rules for requests; it arms nothing")
    parser.add_argument("--data-dir", type=Path, metavar="DIR", help="keep the journal here, not in the user's folder")
    parser.set_defaults(run=_desk)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    simulator = commands.add_parser("simulator", help="run the practice venue alone and print a profile for it")
    if with_simulator:
        from twoway.simulator import command

        command.add_arguments(simulator)
        simulator.set_defaults(run=command.run)

    check = commands.add_parser(
        "check-sheet",
        help="print a quote sheet as it is understood, with yields and accrued",
        description="Prints the sheet as CSV, and each rejected row on stderr. "
        "Exits with 0 if all rows were read, 1 if some were rejected, and 2 if the file was refused.",
    )
    check.add_argument("file", type=Path, metavar="FILE", help="a CSV, TSV, xlsx or xls file")
    check.add_argument("--settle", type=_day, metavar="YYYY-MM-DD", help="the settlement date; by default T+1")
    check.add_argument(
        "--profile",
        type=Path,
        metavar="FILE",
        default=argparse.SUPPRESS,
        help="fill in terms from its security master, and count its special closings in T+1",
    )
    check.add_argument(
        "--data-dir", type=Path, metavar="DIR", default=argparse.SUPPRESS, help="where that desk keeps its data"
    )
    check.add_argument(
        "--curve",
        type=_named_file,
        action="append",
        default=[],
        dest="own_curves",
        metavar="NAME=FILE",
        help=_CURVE_HELP,
    )
    check.add_argument("--cpi", type=Path, metavar="FILE", default=argparse.SUPPRESS, help=_CPI_HELP)
    check.set_defaults(run=_check_sheet)

    export = commands.add_parser("export", help="print a table from the journal as CSV, also while the desk is open")
    export.add_argument("table", choices=TABLES)
    export.add_argument("--profile", type=Path, metavar="FILE", required=True, help="whose journal to read")
    export.add_argument(
        "--data-dir", type=Path, metavar="DIR", default=argparse.SUPPRESS, help="where the desk keeps that journal"
    )
    export.add_argument(
        "--from",
        type=_day,
        default=date.min,
        dest="first",
        metavar="DATE",
        help="the first day, in New York, as YYYY-MM-DD",
    )
    export.add_argument(
        "--to",
        type=_day,
        default=date.max,
        dest="last",
        metavar="DATE",
        help="the last day; positions are as at its close",
    )
    export.set_defaults(run=_export)
    reconcile_command.add_to(commands.add_parser("reconcile", help="compare a position file with ours"), _day)
    securities_commands.add_to(commands.add_parser("securities", help="import into the security master, or look in it"))
    return parser


def _version(_: argparse.Namespace) -> int:
    from importlib.metadata import version

    print(f"twoway {version('twoway')}")
    return 0


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text} is not a date. Write it as 2034-11-15.") from None


def _named_file(text: str) -> tuple[str, str]:
    name, _, file = text.partition("=")
    if not (name and file):
        raise argparse.ArgumentTypeError(f"{text} does not give both a name and a file. Write it as AAA=scale.csv.")
    return name, file


def _check_sheet(arguments: argparse.Namespace) -> int:
    from twoway.domain.bonds.days import settlement_date, trading_day
    from twoway.profile import Pricing, load_profile
    from twoway.sheets.cpi import read_cpi
    from twoway.sheets.curve_reader import open_curves
    from twoway.sheets.layout.headers import find_header, lay_out
    from twoway.sheets.reader import open_grid, read_grid
    from twoway.sheets.report import with_curves, write_report
    from twoway_ui.importing.mappings import recall

    profile = load_profile(arguments.profile) if arguments.profile else None
    closings = profile.venue.special_closings if profile else ()
    settle = arguments.settle or settlement_date(trading_day(time.time()), closings)
    cpi = read_cpi(arguments.cpi) if arguments.cpi else None
    curves = open_curves([*arguments.curve, *arguments.own_curves])
    grid = open_grid(arguments.file)
    header = find_header(grid)
    layout = lay_out(grid, header, recall(header))
    reading = read_grid(grid, layout, attended=True, today=arguments.settle)
    if not reading.sheet.listings and not reading.sheet.rejections:
        raise TwowayError(f"{arguments.file} has a header but no bonds under it.")
    folder = arguments.data_dir or (profile.default_data_dir if profile else None)
    sheet, master_notes = securities_commands.with_masters_terms(reading.sheet, folder)
    sheet, tables, curve_notes = with_curves(sheet, curves)
    places = (profile.pricing if profile else Pricing()).places
    write_utf8()
    rejections = write_report(sheet, settle, sys.stdout, places, cpi=cpi, tables=tables)
    sys.stdout.flush()
    notes = [*sheet.warnings, *master_notes, *curve_notes]
    ignored = [label for label, meaning in zip(header.labels, layout.meanings, strict=True) if not meaning]
    # A script counts on stderr holding only what is wrong.
    if ignored and sys.stderr.isatty():
        notes.append(f"These columns were ignored: {', '.join(ignored)}.")
    print_lines(rejections)
    print_notes(notes)
    return SOME_REJECTED if rejections else 0


def _export(arguments: argparse.Namespace) -> int:
    from twoway.domain.history.period import Period
    from twoway.profile import load_profile
    from twoway.tools.exports import export

    period = Period(arguments.first, arguments.last)
    profile = load_profile(arguments.profile)
    write_utf8()
    export(arguments.table, profile, arguments.data_dir or profile.default_data_dir, sys.stdout, period=period)
    sys.stdout.flush()
    return 0


def _desk(arguments: argparse.Namespace) -> int:
    from msgspec.structs import replace

    from twoway.sheets.curve_reader import open_curves
    from twoway.sheets.rules import read_rules
    from twoway_ui.launch.startup import choose_opening

    try:
        opening = choose_opening(arguments.profile, arguments.practice, arguments.sheet, arguments.data_dir)
        rules = read_rules(arguments.rules) if arguments.rules else None
        opening = replace(opening, cpi=arguments.cpi, curves=open_curves(arguments.curve), rules=rules)
        if not has_display():
            raise TwowayError(
                "There is no display to open the desk on: neither DISPLAY nor WAYLAND_DISPLAY is set. "
                "Run it from a desktop, or over `ssh -X`. The other commands need no display."
            )
        from twoway_ui.launch.desk import run_desk

        return run_desk(opening)
    except TwowayError as error:
        if sys.stderr is not None:
            print(f"twoway: {error}", file=sys.stderr, flush=True)
        # If the desk was started from a desktop icon, nobody sees stderr, so the error is shown in a box too.
        if has_display() and not (sys.stderr and sys.stderr.isatty()):
            from twoway_ui.launch.application import show_failure

            show_failure(str(error))
        return FAILED
