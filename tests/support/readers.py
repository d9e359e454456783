"""Real pcscd, and OpenSC as its client."""

import re
import subprocess
import sys
from pathlib import Path

import cieemu
from cieemu.readers import vpcd_slot
from cieemu.readers.serial import slot as serial_slot
from tests.support import host

KINDS = ("serial", "vpcd")


def need_reader(kind):
    host.need("pcscd")
    driver = (vpcd_slot if kind == "vpcd" else serial_slot).DRIVER
    if not driver.find():
        host.missing(driver.package)


def start(kind, *cards, **options):
    need_reader(kind)
    return cieemu.VirtualReader(*cards, reader=kind, **options)


class OpenSC:
    def __init__(self, reader, home):
        host.need("pkcs11-tool", "openssl")
        self.reader, self.home = reader, home

    def run(self, *command, **options):
        env = {**self.reader.env, "HOME": str(self.home), "XDG_CACHE_HOME": str(self.home)}
        return host.run(*command, env=env, cwd=self.home, **options)

    def pkcs11(self, *arguments, pin=None, **options):
        login = ("--login", "--pin", pin) if pin else ()
        return self.run("pkcs11-tool", *login, *arguments, **options)

    def version(self):
        found = re.search(r"OpenSC (\d+)\.(\d+)", self.run("opensc-tool", "--info").stdout)
        return int(found[1]), int(found[2])

    def serials(self):
        return re.findall(r"serial num\s*: (\S+)", self.pkcs11("-L", status=None).stdout)

    def public_key(self, id="01"):
        """As a file, from the certificate on the card."""
        self.pkcs11("--read-object", "--type", "cert", "--id", id, "-o", "cert.der")
        self.run("openssl", "x509", "-in", "cert.der", "-pubkey", "-noout", "-out", "key.pem")
        return "key.pem"


class Pyscard(host.Background):
    """A client in a process of its own, since libpcsclite keeps to the first pcscd it meets."""

    def __init__(self, reader):
        command = (sys.executable, Path(__file__).with_name("pyscard_client.py"))
        super().__init__(*command, stdin=subprocess.PIPE, env=reader.env)

    def ask(self, *words):
        print(*words, file=self.stdin, flush=True)
        return self.stdout.readline().strip()

    def transmit(self, apdu):
        answer = self.ask("transmit", apdu.hex())
        assert not answer.startswith("error"), answer
        return bytes.fromhex(answer)
