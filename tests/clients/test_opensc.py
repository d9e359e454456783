import pytest

from tests.support import host
from tests.support.probe import fresh
from tests.support.readers import need_reader

PIN, PUK = "12345678", "87654321"
CHIPS = [
    ("cie2", "st-cie20"),
    ("cns", "oberthur-cns10"),
    ("cns-2048", "st-cns11"),
    ("cns-2048", "oberthur-cns11"),
]
PSS = ("-sigopt", "rsa_padding_mode:pss", "-sigopt", "rsa_pss_saltlen:-1")


@pytest.mark.parametrize("profile", ["cns", "cie2", "cns-2048"])
@pytest.mark.slow
def test_opensc_s_own_test_finds_no_errors(kind, profile, folder):
    need_reader(kind)
    test = ("pkcs11-tool", "--login", "--pin", PIN, "--test")
    done = host.cli("run", "--reader", kind, "--card", profile, "--", *test)
    assert "SHA256-RSA-PKCS: OK" in done.stdout
    assert "No errors" in done.stdout


@pytest.mark.parametrize(("profile", "chip"), CHIPS)
def test_each_chip_is_recognised_and_signs(plug, profile, chip):
    card = fresh(profile, chip=chip)
    opensc = plug(card)
    assert "CNS card" in opensc.run("opensc-tool", "--name").stdout
    assert opensc.serials() == [card.info.serial]
    assert "ANNA ESEMPIO" in opensc.pkcs11("-L").stdout
    key = opensc.public_key()
    assert opensc.run("openssl", "x509", "-in", "cert.der").stdout == card.export("cert")
    (opensc.home / "text").write_text("to be signed")
    for mechanism, options in (("SHA256-RSA-PKCS", ()), ("SHA256-RSA-PKCS-PSS", PSS)):
        opensc.pkcs11("--sign", "-m", mechanism, "-i", "text", "-o", "sig", pin=PIN)
        opensc.run(
            "openssl", "dgst", "-sha256", *options, "-verify", key, "-signature", "sig", "text"
        )


@pytest.mark.parametrize("profile", ["cie2", "cns-2048"])
def test_decrypting(plug, profile):
    opensc = plug(fresh(profile))
    (opensc.home / "text").write_text("a secret")
    encrypt = ("openssl", "pkeyutl", "-encrypt", "-pubin", "-inkey", opensc.public_key())
    opensc.run(*encrypt, "-in", "text", "-out", "sealed")
    done = opensc.pkcs11("--decrypt", "-m", "RSA-PKCS", "--id", "01", "-i", "sealed", pin=PIN)
    assert done.stdout == "a secret"


@pytest.mark.parametrize("profile", ["cie2", "cns"])
def test_changing_blocking_and_unblocking_the_pin(plug, profile):
    card = fresh(profile)
    opensc = plug(card)
    opensc.pkcs11("--change-pin", "--new-pin", "55555", pin=PIN)
    assert card.info.pin == "55555"
    opensc.pkcs11("-O", pin="55555")
    for _ in range(3):
        opensc.pkcs11("-O", pin=PIN, status=1)
    assert "CKR_PIN_LOCKED" in opensc.pkcs11("-O", pin="55555", status=1).stderr
    opensc.run(
        "pkcs15-tool", "--unblock-pin", "--auth-id", "01", "--puk", PUK, "--new-pin", "666666"
    )
    assert "Private Key Object" in opensc.pkcs11("-O", pin="666666").stdout


def test_a_chip_that_reports_tries_gets_the_precise_error(plug):
    opensc = plug(fresh("cns", **{"traits.report_tries": True}))
    assert "CKR_PIN_INCORRECT" in opensc.pkcs11("-O", pin="00000", status=1).stderr


def test_several_cards_at_once(plug):
    cards = [fresh(profile) for profile in ("cns", "cie2", "cns-2048")]
    assert plug(*cards).serials() == [card.info.serial for card in cards]


def test_removing_and_inserting(plug):
    first, second = fresh("cns"), fresh("cie2")
    opensc = plug(first)
    assert opensc.reader.remove() is first
    assert opensc.serials() == []
    opensc.reader.insert()
    assert opensc.serials() == [first.info.serial]
    opensc.reader.insert(second)
    assert opensc.serials() == [second.info.serial]
