"""Which profile, sheet and data folder the desk opens on."""

from pathlib import Path

from msgspec import Struct

from twoway.domain.errors import TwowayError
from twoway.domain.market.curve_files import FiledCurve
from twoway.domain.rules.rule import Rule
from twoway.profile import Profile, load_profile
from twoway_ui.common.preferences import LastDesk, load


class Opening(Struct, frozen=True):
    """What to open. With no `profile`, it is practice mode.

    `remember` is saved once this desk has started, and is what `twoway` with no arguments opens next time.
    Practice has no profile file to turn its live link on, so `practice_link` does.
    """

    profile: Profile | None = None
    sheet: Path | None = None
    data_dir: Path | None = None
    remember: LastDesk | None = None
    path: Path | None = None
    cpi: Path | None = None
    curves: tuple[FiledCurve, ...] = ()
    rules: tuple[Rule, ...] | None = None
    practice_link: bool = False


def choose_opening(profile: Path | None, practice: bool, sheet: Path | None, data_dir: Path | None) -> Opening:
    if profile is not None:
        # The data folder is remembered too: the same profile on another journal would show wrong positions.
        last = LastDesk(str(profile.absolute()), str(data_dir.absolute()) if data_dir else "")
        return Opening(load_profile(profile), sheet, data_dir, last, profile.absolute())
    last = load(LastDesk)
    if practice or not last.profile:
        return Opening(None, sheet, data_dir)
    try:
        loaded = load_profile(last.profile)
    except TwowayError as error:
        raise TwowayError(f"{error} It is the last profile used. Mend it, or give --profile or --practice.") from error
    data_dir = data_dir or (Path(last.data_dir) if last.data_dir else None)
    return Opening(loaded, sheet, data_dir, path=Path(last.profile))
