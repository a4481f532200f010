"""Making, editing, testing and switching profiles."""

import subprocess
import sys
import tomllib
from contextlib import closing
from datetime import date
from pathlib import Path

import msgspec
import pytest
from PySide6.QtWidgets import QApplication

from support.window import SHEET, resting
from twoway.domain.errors import InputError
from twoway.journal.folder import DataFolder
from twoway.profile import LiveLinkSettings, Profile, load_profile
from twoway.protocol.updates import Summary
from twoway.simulator.server import Simulator
from twoway_ui.connections import fields, store
from twoway_ui.connections.editor import ProfileEditor
from twoway_ui.connections.listing import ProfileList
from twoway_ui.connections.toml_text import toml_text
from twoway_ui.dialogs.question import Confirmation

# The real command. Once its quotes are live it switches, and the next desk says what it is and closes.
SWITCHING = """
import sys
from pathlib import Path
from PySide6.QtCore import QTimer
from twoway.protocol.commands import Send
from twoway_ui.launch.application import application
from twoway_ui.cli import main
from twoway_ui.dialogs.question import Confirmation
from twoway_ui.mainwindow.window import DeskWindow

def open_desk():
    shown = [each for each in app.topLevelWidgets() if isinstance(each, DeskWindow) and each.isVisible()]
    return shown[0] if shown and shown[0].summary.market.value == "open" else None

def steps():
    while not ((window := open_desk()) and window.blotter.model.keys):
        yield
    window.submit(Send(tuple(window.blotter.model.keys), confirmed=True))
    while not window.summary.live:
        yield
    window.switchboard.switch_to(target)
    while not (question := window.findChild(Confirmation)):
        yield
    question.accept()
    while not (window := open_desk()):
        yield
    print(window.windowTitle(), *(alert for alert in window.alerts.model.items.values()), sep="\\n")
    window.close()

app, target, timer, script = application(), Path(sys.argv.pop()), QTimer(), steps()
timer.timeout.connect(lambda: next(script, None))
timer.start(20)
sys.exit(main())
"""


def shown(screen, kind):
    dialog = screen.wait(lambda: isinstance(top := QApplication.activeModalWidget(), kind) and top)
    dialog.activateWindow()
    screen.wait(lambda: QApplication.activeWindow() is dialog)
    return dialog


def saved(venue, name="UAT"):
    return store.save_keys(tomllib.loads(venue.profile()) | {"name": name, "environment": "test"}, None)


def keys_of(kind, prefix=""):
    for field in kind.fields:
        inner = getattr(field.type, "types", [field.type])[0]
        if isinstance(inner, msgspec.inspect.StructType):
            yield from keys_of(inner, f"{prefix}{field.name}.")
        else:
            yield prefix + field.name


def test_every_key_of_a_profile_has_a_field():
    keys = set(keys_of(msgspec.inspect.type_info(Profile))) - {"format"}
    assert {field.key for field in fields.FIELDS} - {"tls", "link"} == keys


def test_the_editor_turns_the_live_link_on_and_off(screen, venue):
    path = saved(venue)
    for keys, port in ((["Tab", "Space", "Tab", "9", "0", "0", "0"], 9000), (["Tab", "Space"], None)):
        screen.window.switchboard.edit(path)
        pages = shown(screen, ProfileEditor).pages
        screen.press("Alt+K")
        pages.tabBar().setFocus()
        screen.press(*keys, "Return")
        shown(screen, ProfileList)
        assert load_profile(path).link == (port and LiveLinkSettings(port, 30))


@pytest.mark.parametrize("keys", [[], ["Alt+L"]])
def test_practice_has_the_live_link_only_if_it_is_ticked_and_keeps_its_data_folder(screen, keys, tmp_path):
    screen.window.switchboard.practice_dir = tmp_path
    screen.press("Ctrl+K")
    shown(screen, ProfileList)
    screen.press(*keys, "Alt+C")
    wanted = screen.wait(lambda: screen.window.switchboard.wanted)
    assert (wanted.profile, wanted.practice_link, wanted.data_dir) == (None, bool(keys), tmp_path)


def test_a_newcomer_makes_tests_and_connects_a_profile_by_keyboard(screen, venue):
    screen.choose("Connect to the venue…")
    editor = shown(screen, ProfileEditor)
    # Each Enter is refused until nothing is missing, and goes to the field that is.
    answers = {
        "Profile name": 'Acme "UAT" \\ 1', "Client ID": "ACME", "Host": "127.0.0.1", "TR port": str(venue.port),
        "TR sender": "ACME-TR", "TR target": "OPENYIELD-TR", "Largest quote or order, bonds": "1,000",
        "Gross size, bonds": "50000", "Price band, points": "2.5", "Messages a second": "100",
    }  # fmt: skip
    editor.pages.controls["tls"].setChecked(False)
    while answers:
        screen.press("Return")
        label = QApplication.focusWidget().accessibleName()
        assert editor.report.toPlainText().startswith(f"✕ {label}: ")
        screen.type(answers.pop(label))
    screen.press("Alt+T")
    screen.wait(lambda: editor.report.toPlainText().startswith("✓ TR"))
    screen.press("Alt+C")
    wanted = screen.wait(lambda: screen.window.switchboard.wanted)
    assert wanted.path == store.profiles_folder() / "acme-uat-1.toml" and not screen.window.isVisible()
    assert (wanted.profile.name, wanted.profile.limits.max_size) == ('Acme "UAT" \\ 1', 1000)


@pytest.mark.parametrize(
    ("key", "text"),
    [("limits.price_band", "0,5"), ("limits.price_band", "200"), ("sessions.md.port", "70000"), ("venue.host", "a b"),
     ("sessions.tr.sender", "A/B"), ("parties.trader", "é"), ("limits.max_size", "1.5"), ("limits.max_long", "-"),
     ("venue.special_closings", "2027-01-08, 1/11/27")],
)  # fmt: skip
def test_a_bad_value_names_its_field(venue, key, text):
    keys = tomllib.loads(venue.profile())
    texts = {field.key: fields.text_of(keys, field) for field in fields.FIELDS} | {key: text}
    with pytest.raises(InputError) as refusal:
        store.checked(fields.with_texts(keys, texts), None)
    assert fields.field_named_in(str(refusal.value)).key == key


def test_an_edit_changes_only_what_was_typed(screen, venue, tmp_path):
    path = tmp_path / "elsewhere.toml"
    path.write_text(f"format = 1\n{venue.profile()}ack_seconds = 0.5\n[tls]\nca_file = 'c:\\ca.pem'\n")
    before = store.read_keys(path)
    screen.press("Ctrl+K")
    listing = shown(screen, ProfileList)
    screen.window.switchboard.add_file(path)
    screen.wait(lambda: listing.profiles.currentRow() == 1)
    screen.press("Alt+E")
    shown(screen, ProfileEditor)
    screen.type("Renamed")
    screen.press("Return")
    screen.wait(lambda: "Renamed" in listing.profiles.item(1).text())
    assert store.read_keys(path) == before | {"name": "Renamed"}


ANNOTATED = """\
# Agreed with the venue in March.
environment = 'test'
name = "UAT"   # shown in the header

[limits]
messages_per_second = 1_000
max_size = 500  # raise only with Risk's consent
max_long = 900
max_gross_size = 20_000
price_band = 2.50

# The venue's own issuer.
[tls]
ca_file = 'ca.pem'

# Ask support
# before changing these.
[venue]  # UAT
id_source = "cusip"
host = "127.0.0.1"
zero_other_side = true  # their table requires it

# Trading only.
[sessions.tr]
target = "OPENYIELD-TR"
sender = "ACME-TR"
port = 9001

[parties]
client_id = "ACME"
"""


def test_an_edit_keeps_the_files_comments_order_and_spelling(screen, tmp_path):
    (path := tmp_path / "annotated.toml").write_text(ANNOTATED)
    screen.window.switchboard.edit(path)
    editor = shown(screen, ProfileEditor)
    for key, text in {"limits.max_size": "750", "limits.max_long": "", "venue.heartbeat_seconds": "5"}.items():
        editor.pages.point_at(next(field for field in fields.FIELDS if field.key == key))
        screen.press("Ctrl+A")
        screen.press("Delete")
        screen.type(text)
    editor.pages.controls["tls"].setChecked(False)
    screen.press("Alt+S")
    screen.wait(lambda: path.read_text() != ANNOTATED)
    assert path.read_text() == (
        ANNOTATED.replace("max_size = 500", "max_size = 750")
        .replace("max_long = 900\n", "")
        .replace("requires it\n", "requires it\nheartbeat_seconds = 5\n")
        .replace("# The venue's own issuer.\n[tls]\nca_file = 'ca.pem'\n\n", "")
    )


@pytest.mark.parametrize(
    "original",
    [
        "# ours\nsessions.tr.port = 1\nname = 'a'\n",
        "# ours\nname = 'a'\nsessions = { tr = { port = 1 } }\n",
        "[sessions.tr]\nport = 1 # ours\n[limits]\nx = 1\n[sessions.ob]\nport = 3\n",
    ],
)
def test_any_style_of_toml_can_be_edited(original):
    keys = {"name": "b", "limits": {"x": 1}, "sessions": {"tr": {"port": 2, "sender": "A"}, "md": {"port": 4}}}
    text = toml_text(keys, original)
    assert tomllib.loads(text) == keys and "# ours" in text


def test_a_file_that_is_no_longer_toml_is_written_afresh():
    assert tomllib.loads(toml_text({"name": "b"}, "[[[")) == {"name": "b"}


@pytest.mark.parametrize("was_on", [True, False])
def test_a_flag_that_is_on_by_default_can_be_turned_off_and_on_again(venue, was_on):
    keys = tomllib.loads(venue.profile())
    keys["venue"] |= {} if was_on else {"zero_other_side": False}
    texts = {field.key: fields.text_of(keys, field) for field in fields.FIELDS}
    assert bool(texts["venue.zero_other_side"]) is was_on
    texts["venue.zero_other_side"] = "" if was_on else "yes"
    assert store.checked(fields.with_texts(keys, texts), None).venue.zero_other_side is not was_on


def test_special_closings_are_typed_as_a_list_and_saved_as_dates(venue):
    keys = tomllib.loads(venue.profile())
    texts = {field.key: fields.text_of(keys, field) for field in fields.FIELDS}
    path = store.save_keys(fields.with_texts(keys, texts | {"venue.special_closings": "2027-01-08;2027-01-11 "}), None)
    assert "special_closings = [2027-01-08, 2027-01-11]" in path.read_text()
    assert load_profile(path).venue.special_closings == (date(2027, 1, 8), date(2027, 1, 11))
    (field,) = (field for field in fields.FIELDS if field.key == "venue.special_closings")
    assert fields.text_of(store.read_keys(path), field) == "2027-01-08, 2027-01-11"


def test_a_failed_save_leaves_the_old_file_and_a_new_profile_overwrites_none(venue, monkeypatch):
    path, twin = saved(venue), saved(venue)

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "replace", full)
    with pytest.raises(InputError, match="No space"):
        store.save_keys(store.read_keys(path) | {"name": "New"}, path)
    assert load_profile(path).name == "UAT" and set(path.parent.iterdir()) == {path, twin} != {path}


def test_a_profile_that_cannot_open_leaves_this_desk_as_it_is(screen, venue):
    path = saved(venue)
    store.save_keys(store.read_keys(path) | {"tls": {"ca_file": "absent.pem"}}, path)
    screen.choose("Connect to the venue…")
    listing = shown(screen, ProfileList)
    screen.press("Return")
    screen.wait(lambda: "tls.ca_file" in listing.about.text())
    assert screen.window.isVisible() and screen.window.switchboard.wanted is None


@pytest.mark.parametrize(("key", "switches"), [("Return", True), ("Esc", False), ("F12", False)])
def test_switching_with_prices_live_asks_first(screen, venue, key, switches):
    screen.show(Summary(live=2))
    screen.window.switchboard.switch_to(saved(venue))
    shown(screen, Confirmation)
    screen.press(key)
    assert QApplication.activeModalWidget() is None
    assert (screen.window.switchboard.wanted is not None) is switches is not screen.window.isVisible()


@pytest.mark.parametrize("held", [False, True], ids=["free", "held by another desk"])
def test_switching_pulls_and_logs_out_then_opens_the_other_desk_or_comes_back(venue, tmp_path, held):
    (tmp_path / "first.toml").write_text(venue.profile())
    (tmp_path / "sheet.csv").write_text(SHEET)
    with Simulator() as other:
        path = saved(other)
        with closing(DataFolder(load_profile(path).default_data_dir if held else tmp_path / "unused")):
            arguments = ["--profile", tmp_path / "first.toml", "--sheet", tmp_path / "sheet.csv", path]
            run = subprocess.run([sys.executable, "-c", SWITCHING, *arguments], capture_output=True, timeout=90)
        assert (run.returncode, run.stderr) == (0, b"")
        assert (venue.logons(), other.logons()) == ((2, 0) if held else (1, 1))
    assert run.stdout.startswith(b"Twoway - Practice" if held else b"Twoway - UAT - test")
    assert (b"UAT could not be opened. Another Twoway" in run.stdout) is held
    prices = [message[132 if message[54] == "1" else 133] for message in venue.received("S")]
    assert prices.count("0") == len(prices) / 2 > 0 and venue.received("5") and resting(venue) == {}


def test_all_that_is_missing_is_named_at_once_in_the_order_of_the_tabs(screen):
    screen.choose("Connect to the venue…")
    editor = shown(screen, ProfileEditor)
    screen.type("UAT")
    screen.press("Return")
    assert QApplication.focusWidget().accessibleName() == "Host"
    first, rest = editor.report.toPlainText().splitlines()
    assert first == "✕ Host: fill this in."
    assert rest.startswith("Also needed: TR port · TR sender · TR target · Client ID · ")


def test_esc_asks_before_it_throws_typing_away(screen):
    screen.choose("Connect to the venue…")
    editor = shown(screen, ProfileEditor)
    screen.type("UAT")
    for answer in ("Esc", "Return"):
        assert shown(screen, ProfileEditor) is editor
        screen.press("Esc")
        shown(screen, Confirmation)
        screen.press(answer)
    screen.come_back()
    screen.choose("Connect to the venue…")
    shown(screen, ProfileEditor)
    screen.answer("Esc")
