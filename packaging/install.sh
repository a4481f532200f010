#!/bin/sh
# Installs or upgrades Twoway for this user: the program, a command, an icon and a menu entry.
# With --uninstall it removes those four. Journals, profiles and settings are elsewhere and are never touched.
set -eu
here=$(cd "$(dirname "$0")" && pwd -P)
program=$HOME/.local/opt/twoway
command=$HOME/.local/bin/twoway
data=${XDG_DATA_HOME:-$HOME/.local/share}
entry=$data/applications/twoway.desktop
icon=$data/icons/hicolor/scalable/apps/twoway.svg

fail() { printf 'install: %s\n' "$*" >&2; exit 1; }

refuse_if_running() {
    # An open desk loads parts of itself late, and would load them from the other version.
    for running in /proc/[0-9]*/exe; do
        if [ "$running" -ef "$program/twoway" ]; then fail "Twoway is running. Close it, then run this again."; fi
    done
}

copy_program() {
    # The old version goes only once the new one is whole and is seen to start.
    rm -rf "$program.new"
    trap 'rm -rf "$program.new"' EXIT
    mkdir -p "$(dirname "$program")"
    cp -RP "$here" "$program.new"
    version=$("$program.new/twoway" --version) || fail "This package does not run here, so nothing was changed."
    rm -rf "$program"
    mv "$program.new" "$program"
}

add_to_menu() {
    mkdir -p "$(dirname "$command")" "$(dirname "$entry")" "$(dirname "$icon")"
    ln -sf "$program/twoway" "$command"
    cp "$program/twoway.svg" "$icon"
    # A desktop entry is unescaped twice: as a string, and then as a command line.
    quoted=$(printf '%s' "$program/twoway" | sed -e 's/["`$\\]/\\&/g' -e 's/\\/\\\\/g' -e 's/%/%%/g')
    cat >"$entry" <<ENTRY
[Desktop Entry]
Type=Application
Name=Twoway
Comment=Quote bonds on OpenYield
Exec="$quoted"
Icon=twoway
Categories=Office;Finance;
StartupWMClass=Twoway
ENTRY
}

case "$*" in
    "")
        [ -x "$here/twoway" ] || fail "Run this from the unpacked package, where it lies beside twoway."
        refuse_if_running
        copy_program
        add_to_menu
        echo "Installed $version. Open it from the menu, or run $command"
        ;;
    --uninstall)
        refuse_if_running
        if [ "$(readlink "$command")" = "$program/twoway" ]; then rm "$command"; fi
        rm -rf "$program" "$entry" "$icon"
        echo "Removed Twoway. Its journals and settings are kept."
        ;;
    *) fail "Usage: install.sh [--uninstall]" ;;
esac
