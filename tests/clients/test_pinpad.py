import pytest

from tests.support import host, readers
from tests.support.probe import fresh

SIGN = ("--login", "--sign", "-m", "SHA256-RSA-PKCS", "-i", "text", "-o", "sig")


@pytest.fixture
def opensc(tmp_path):
    (tmp_path / "text").write_text("to be signed")
    with readers.start("pinpad", fresh("cns")) as reader:
        yield readers.OpenSC(reader, tmp_path)


def tries(opensc):
    return next(each.tries_left for each in opensc.reader.card.info.objects if each.name == "pin")


def test_opensc_logs_in_on_the_pad_and_signs(opensc):
    keypad = opensc.reader.keypad
    assert "PIN pad present" in opensc.pkcs11("-L").stdout
    keypad.cancel()
    assert "CKR_FUNCTION_CANCELED" in opensc.pkcs11(*SIGN, status=1).stderr
    for entry, left in (("timeout", 3), ("123", 3), ("00000", 2)):
        keypad.enter(entry)
        opensc.pkcs11(*SIGN, status=1)
        assert tries(opensc) == left
    keypad.enter("12345678")
    opensc.pkcs11(*SIGN)
    opensc.run(
        "openssl", "dgst", "-sha256", "-verify", opensc.public_key(), "-signature", "sig", "text"
    )


def test_opensc_changes_and_unblocks_on_the_pad(opensc):
    opensc.reader.keypad.enter("12345678", "55555", "87654321", "666666")
    opensc.run("pkcs15-tool", "--change-pin", "--auth-id", "01")
    assert opensc.reader.card.info.pin == "55555"
    opensc.run("pkcs15-tool", "--unblock-pin", "--auth-id", "01")
    assert opensc.reader.card.info.pin == "666666"


@pytest.mark.parametrize(("options", "status"), [((), 0), (("--keypad", "00000"), 1)])
@pytest.mark.slow
def test_the_digits_come_from_an_option_or_from_the_card(options, status):
    readers.need_reader("pinpad")
    host.cli("run", "--reader", "pinpad", *options, "pkcs11-tool", "--login", "-O", status=status)
