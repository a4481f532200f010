import pytest

from support.builders import profile_text
from twoway.domain.errors import InputError
from twoway.profile import load_profile, parse_profile

GOOD = profile_text(9001)
STATED = 'quantity_unit = "bonds"\nquantity_model = "modern"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GOOD.replace("max_size", "max_sise"), "limits.max_sise is not a known key"),
        (GOOD.replace('client_id = "ACME"', ""), "parties.client_id is missing"),
        (GOOD.replace("9001", '"9001"'), "sessions.tr.port: Expected a whole number"),
        (GOOD.replace("9001", "70000"), "sessions.tr.port"),
        (GOOD.replace('"cusip"', '"sedol"'), "venue.id_source must be one of cusip, isin, figi"),
        (GOOD.replace("price_band = 5", "price_band = nan"), "price_band must be above 0"),
        (GOOD.replace("max_size = 1000", "max_size = 0"), "limits.max_size"),
        (GOOD.replace('"ACMC"', '"AC\\u000138=1"'), "clearing_firm must be"),
        (GOOD.replace('"ACME-TR"', '"../x"'), "sender may hold only"),
        (GOOD.replace("[venue]", "[venue"), "not valid TOML.*line 6"),
        (GOOD + '[tls]\ncert_file = "a.pem"', "cert_file and key_file go together"),
        (GOOD.replace("127.0.0.1", "venue..test"), "host must be a host name"),
        (GOOD + '[tls]\nserver_name = ".venue.test"', "server_name must be a host name"),
        (GOOD + '[tls]\nca_file = "~nobody-at-all/ca.pem"', "tls.ca_file"),
        ("format = 2\n" + GOOD, "later version"),
        (profile_text(environment="live"), "venue.quantity_unit must be stated"),
        (profile_text(environment="live", venue=STATED), r"needs a \[tls\] section"),
    ],
)
def test_a_bad_profile_names_the_key_and_the_cause(text, words):
    with pytest.raises(InputError, match=words):
        parse_profile(text)


def test_a_live_profile_without_tls_needs_the_explicit_setting():
    assert parse_profile(profile_text(environment="live", venue=STATED + "unencrypted = true")).tls is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_profile_loads_as_notepad_saves_it_with_paths_relative_to_it(tmp_path, encoding):
    (tmp_path / "a.toml").write_text(GOOD + '[tls]\nca_file = "ca.pem"', encoding, newline="\r\n")
    assert load_profile(tmp_path / "a.toml").tls.ca_file == str(tmp_path / "ca.pem")


def test_further_limits_follow_from_the_four():
    limits = parse_profile(GOOD).limits
    assert (limits.max_value, limits.max_long, limits.max_short) == (2_000_000, 100_000, 100_000)


def test_renaming_a_profile_keeps_its_data_folder_and_another_environment_gets_its_own():
    texts = GOOD, GOOD.replace('"Test"', '"New"'), profile_text(environment="practice")
    same, renamed, other = (parse_profile(text).default_data_dir for text in texts)
    assert same == renamed != other
