"""For each card, a session on a seeded copy that uses every command which writes its memory."""

from functools import cache
from typing import NamedTuple

from Crypto.Cipher import DES, DES3

import cieemu
from cieemu import terminal
from cieemu.apps.mrtd import memory
from cieemu.apps.muscle.blobs import Blob, KeyType
from cieemu.apps.muscle.coding import Direction, Mode
from tests.support import cie2, pcsc8
from tests.support.probe import Probe, fresh, raw

PIN, PUK, NEW_PIN, WRONG_PIN = "12345678", "87654321", "24681357", "11223344"
DES_KEY = bytes.fromhex("8001407F20DF10EF")
SECRETS = (*(code.encode() for code in (PIN, PUK, NEW_PIN, WRONG_PIN)), cie2.KEY16, DES_KEY)


def _blank(card):
    card = cie2.Blank(card)
    card.put_pin(0x11, PUK)
    card.put_pin(0x10, PIN, change=0x10, unblock=0x11)
    card.put("des-auth", 1, cie2.KEY16)
    card.ok("90240001", cie2.KEY16[::-1])
    card.ok("00820001", DES3.new(cie2.KEY16[::-1], DES3.MODE_ECB).encrypt(card.challenge()))
    card.verify(0x10, WRONG_PIN)
    card.verify(0x10, PIN)
    card.ok("00240010", PIN.encode(), NEW_PIN.encode())
    card.ok("002C0010", PUK.encode(), PIN.encode())
    card.create("0002", read=0x10)
    card.ok("00D60000", "0102")
    card.ok("00B0000002")
    card.ok("00DA016F", cie2.plain(0x86, cie2.file_ac(read=0xFF)))
    card.current()
    card.create("0003", cie2.FIXED, record_size=2)
    card.ok("00E20000", "0102")
    card.ok("00DC0104", "0304")
    for half in ("modulus", "exponent"):
        card.put(f"sign-{half}", 1, cie2.number(0, 128))
    card.create("0001", cie2.TLV, size=300)
    card.restore(ds=1)
    card.ok("00460000", "2001 0001 0020 0011")


def _cns(card):
    client = terminal.Cie2(card)
    client.verify_pin(PIN)
    client.sign(bytes(35), 1024)
    client.select("3F02")
    Probe(card).ok("00D60000", "01")
    client.change_pin(PIN, NEW_PIN)
    client.unblock_pin(PUK, PIN)


def _ias(card):
    client = terminal.Ias(card)
    client.open_channel()
    client.change_pin(PIN, NEW_PIN)
    client.sign(bytes(35))
    client.unblock_pin(PUK, PIN)


def _mrtd(card):
    client = terminal.Mrtd(card)
    client.pace(can="123456")
    client.authenticate_chip(client.read_file(memory.DG14))
    chain = cieemu.Authority(seed=1).cvca().chain(links=1)
    client.authenticate_terminal([each.certificate for each in chain], chain[-1].sign)


def _muscle(card):
    codes = raw(8, PIN.encode(), 8, PUK.encode())
    Probe(card).ok("B02A0000", 8, b"Muscle00", "0303", codes, "0303", codes, "00001770 000000")
    client = terminal.Muscle(card)
    client.verify_pin(PIN)
    client.create_pin(2, PIN, PUK, tries=1)
    client.change_pin(PIN, NEW_PIN, 2)
    Probe(card).sw("B0420200", WRONG_PIN.encode())
    client.unblock_pin(PUK, 2)
    Probe(card).ok("00200001", PIN.encode())
    client.create_object(b"note", b"text")
    client.delete_object(b"note")
    client.import_key(0, Blob(KeyType.DES, 64, (DES_KEY,)))
    proof = DES.new(DES_KEY, DES.MODE_ECB).encrypt(client.get_challenge())
    client.ext_authenticate(0, Mode.DES_ECB_NOPAD, Direction.DECRYPT, proof)
    client.generate_key_pair(2, 3, 512)
    client.sign(2, bytes(35))


def _pcsc8(card):
    client, card = terminal.Pcsc8(card), pcsc8.Pcsc8(card)
    client.verify_pin(PIN)
    client.sign(bytes(35), 1024)
    card.ok("80500109", "12 01 03")
    card.ok("80520109", "02 08", DES_KEY)
    card.ok("00460111", "0200")
    card.ok("80560109")
    client.change_pin(PIN, NEW_PIN)
    card.sw("00200000", WRONG_PIN.encode())
    client.unblock_pin(PUK)
    client.verify_pin(NEW_PIN)
    card.ok("00DA0001", "0102")
    card.create("0200")
    card.ok("00D00000", "0102")
    card.ok("00D60000", "03")
    card.ok("00040000")
    card.ok("00440000")
    card.ok("00E40000", "0200")
    card.create("2000", df=True, name=b"app")
    card.add_app(cie2.KEY16)
    card.app(cie2.KEY16)


class Scenario(NamedTuple):
    profile: str
    play: object
    settings: tuple = ()

    def card(self):
        return fresh(self.profile, seed=1, **dict(self.settings))

    @cache  # noqa: B019
    def commands(self):
        """They work on every fresh `card`, because it has a seed."""
        card, events = self.card(), []
        with card.watch(events.append):
            self.play(card)
        return [event.command for event in events]


SCENARIOS = {
    "cie2": Scenario("cie2-blank", _blank),
    "cns": Scenario("cns", _cns),
    "ias": Scenario("cie3", _ias),
    "mrtd": Scenario("cie3", _mrtd),
    "muscle": Scenario("muscle", _muscle, (("factory", True), ("dialect", "applet"))),
    "pcsc8": Scenario("pcsc8", _pcsc8),
}
WRITERS = {
    "cie2": "PUT DATA OCI, PUT DATA FCI, PUT DATA SECI, CREATE FILE, DEACTIVATE FILE, "
    "ACTIVATE FILE, UPDATE BINARY, APPEND RECORD, UPDATE RECORD, VERIFY, CHANGE REFERENCE DATA, "
    "RESET RETRY COUNTER, EXTERNAL AUTHENTICATE, CHANGE KEY DATA, GENERATE KEY PAIR",
    "cns": "VERIFY, UPDATE BINARY, CHANGE REFERENCE DATA, RESET RETRY COUNTER",
    "ias": "VERIFY, CHANGE REFERENCE DATA, RESET RETRY COUNTER",
    "mrtd": "PSO: VERIFY CERTIFICATE",
    "muscle": "Setup, VerifyPIN, CreatePIN, ChangePIN, UnblockPIN, ISOVerify, CreateObject, "
    "WriteObject, DeleteObject, ImportKey, ExtAuthenticate, GenerateKeyPair",
    "pcsc8": "VERIFY, CHANGE CODE, UNBLOCK, EXTERNAL AUTH, INVALIDATE, REHABILITATE, LOAD PUB KEY, "
    "LOAD PRI KEY, GENERATE KEY, DELETE KEY, CREATE FILE, DELETE FILE, WRITE BINARY, "
    "UPDATE BINARY, PUT DATA",
}
