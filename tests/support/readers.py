"""Real pcscd, and OpenSC as its client."""

import re

import cieemu
from cieemu.readers import vpcd_slot
from tests.support import host

KINDS = ("vpcd",)


def need_reader(kind):
    host.need("pcscd")
    if not vpcd_slot.DRIVER.find():
        host.missing(vpcd_slot.DRIVER.package)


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

    def serials(self):
        return re.findall(r"serial num\s*: (\S+)", self.pkcs11("-L", status=None).stdout)

    def public_key(self):
        """As a file, from the certificate on the card."""
        self.pkcs11("--read-object", "--type", "cert", "--id", "01", "-o", "cert.der")
        self.run("openssl", "x509", "-in", "cert.der", "-pubkey", "-noout", "-out", "key.pem")
        return "key.pem"
