"""`serve` and vicc against a pcscd with the system's own configuration."""

import sys

import pytest

from cieemu.readers.pcscd.host import pcscd
from cieemu.readers.vpcd_slot import DRIVER
from tests.support import host
from tests.support.host import CIEEMU, ROOT, Background
from tests.support.probe import fresh
from tests.support.readers import need_reader
from tools import vicc


@pytest.fixture(autouse=True)
def programs():
    need_reader("vpcd")
    host.need("nsenter", "pkcs11-tool")


def daemon(box, *options):
    return Background(*box.command(pcscd(), "--foreground", "--critical", *options))


def slots(box):
    return host.run(*box.command("pkcs11-tool", "-L"), status=None).stdout


def test_serve_waits_for_pcscd_and_outlives_it(box):
    with Background(*box.command(*CIEEMU, "serve", "cns", "cie2")) as serve:
        for _ in range(2):
            serve.line_with("is waiting for pcscd")
            serve.line_with("is waiting for pcscd")
            with daemon(box):
                lines = sorted(serve.line_with("holds") for _ in range(2))
                assert lines[0].startswith("Virtual PCD 00 00 at 127.0.0.1:35963 holds cns 6")
                assert lines[1].startswith("Virtual PCD 00 01 at 127.0.0.1:35964 holds cie2 6")
                host.until(
                    lambda lines=lines: all(line.split()[-1] in slots(box) for line in lines)
                )


def test_serve_listens_for_a_vpcd_in_reverse_mode(box, tmp_path):
    entry = f'FRIENDLYNAME "Reverse"\nDEVICENAME 127.0.0.1:35963\nLIBPATH {DRIVER.find()}\n'
    (tmp_path / "vpcd").write_text(entry)
    with Background(*box.command(*CIEEMU, "serve", "--listen", "cns", "cie2")) as serve:
        serve.line_with("is waiting for pcscd")
        with daemon(box, "--config", tmp_path):
            host.until(lambda: slots(box).count("ANNA ESEMPIO") == 2)


@pytest.mark.slow
def test_vicc_hosts_our_card(box, tmp_path):
    if not vicc.find():
        host.missing("vsmartcard-vpicc")
    fresh("cns-2048").save(image := tmp_path / "a.card")
    with daemon(box):
        host.until(lambda: "Virtual PCD" in slots(box))
        command = box.command(
            "env", f"PYTHONPATH={ROOT}", sys.executable, "-m", "tools.vicc", image
        )
        with Background(*command):
            host.until(lambda: "ANNA ESEMPIO" in slots(box))
            test = box.command("pkcs11-tool", "--login", "--pin", "12345678", "--test")
            assert "No errors" in host.run(*test).stdout
