"""A workbook that has a tab for each account, or one for longs and one for shorts."""

from msgspec.structs import replace

from twoway.domain.positions.position_file import PositionFile, summed


def continues(file: PositionFile, tab: PositionFile) -> bool:
    """Whether a tab with the same columns has more of the same day's positions, rather than the same ones again."""
    if tab.as_of and tab.as_of != file.as_of:
        return False
    if tab.accounts and file.accounts and not set(tab.accounts) & set(file.accounts):
        return True
    held = {holding.security for holding in file.holdings}
    return sum(holding.security in held for holding in tab.holdings) * 2 <= min(len(held), len(tab.holdings))


def with_tab(file: PositionFile, tab: PositionFile, name: str) -> PositionFile:
    rejections = (
        *file.rejections,
        *(replace(each, cause=f"On the tab {name}: {each.cause}") for each in tab.rejections),
    )
    holdings = {holding.security: holding for holding in file.holdings}
    for each in tab.holdings:
        holdings[each.security] = summed([holdings[each.security], each]) if each.security in holdings else each
    unread = {rejection.security for rejection in rejections}
    return replace(
        file,
        holdings=tuple(each for each in holdings.values() if each.security not in unread),
        accounts=tuple(sorted({*file.accounts, *tab.accounts})),
        rejections=rejections,
        warnings=(*file.warnings, *(f"On the tab {name}: {warning}" for warning in tab.warnings)),
    )
