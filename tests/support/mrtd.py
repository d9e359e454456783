"""An inspection system for a card with the default parameters, step by step."""

import hashlib
from datetime import date

from Crypto.Cipher import DES3
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

from tests.support.cie2 import mac3
from tests.support.ias import G, Ias, P
from tests.support.probe import AUTHORITY, ber
from tests.support.sm import Keys, derive, objects, pad

AID, PACE_OID = "A0000002471001", "04007F00070202040101"
PRIVATE = 0xFEDCBA987654321
CVCA = AUTHORITY.cvca()


def short(number):
    return number.to_bytes((number.bit_length() + 7) // 8)


def cbc(key):
    return DES3.new(key, DES3.MODE_CBC, bytes(8))


def day(year):
    return date(year, 6, 1)


class Mrtd(Ias):
    card_id = terminal_id = b""

    @property
    def mrz_information(self):
        first, second, _ = self.card.info.mrz
        return (first[5:15] + second[:7] + second[8:15]).encode()

    def bac_message(self, challenge, information=None):
        seed = hashlib.sha1(information or self.mrz_information).digest()[:16]
        cryptogram = cbc(derive(seed, 1)).encrypt(b"RND.IFD!" + challenge + bytes(16))
        return cryptogram + mac3(derive(seed, 2), pad(cryptogram)), derive(seed, 1)

    def bac(self):
        self.keys = None
        self.ok("00A4040C", AID)
        challenge = self.ok("00840000", le="08")
        message, key = self.bac_message(challenge)
        share = cbc(key).decrypt(self.ok("00820000", message, le="28")[:32])[16:]
        self.keys = Keys(share, ssc=int.from_bytes(challenge[4:] + b"IFD!"))
        self.card_id = self.mrz_information[:10]
        return self

    def ga(self, tag=None, value=b"", cla="10"):
        data, status = self.send(f"{cla}860000", ber(0x7C, ber(tag, value) if tag else b""))
        return next(iter(objects(objects(data)[0x7C]).values())) if data else status

    def pace_until(self, step, can=b"123456"):
        """Run the steps of PACE that come before `step`."""
        self.keys = None
        self.ok("00A4000C", "3F00")
        self.ok("0022C1A4", "800A", PACE_OID, "830102")
        if step > 1:
            nonce = int.from_bytes(cbc(derive(can, 3)).decrypt(self.ga()))
        if step > 2:
            self.mapping = self.ga(0x81, short(pow(G, PRIVATE, P)))
            self.generator = pow(G, nonce, P) * pow(int.from_bytes(self.mapping), PRIVATE, P) % P
        if step > 3:
            self.theirs = self.ga(0x83, short(pow(self.generator, PRIVATE, P)))
            self.secret = pow(int.from_bytes(self.theirs), PRIVATE, P).to_bytes(256)
            self.token = mac3(
                derive(self.secret, 2), pad(ber("7F49", ber(6, PACE_OID), ber(0x84, self.theirs)))
            )
        return self

    def pace(self):
        assert len(self.pace_until(4).ga(0x85, self.token, cla="00")) == 8
        self.keys, self.card_id = Keys(self.secret), hashlib.sha1(self.theirs).digest()
        self.ok("00A4040C", AID)
        return self

    def assert_channel_is_closed(self):
        """Whatever the card's counter came to, it answers no protected command."""
        assert self.card.standing.rights == ()
        answer, status = self.plain(self.wrap("00B09C00", le="01"))
        assert (answer, status) in [(b"", "6988"), (b"", "6982")]

    def ca(self):
        key_info = self.read("010E").rpartition(bytes.fromhex("060904007F000702020101"))[2]
        theirs = int.from_bytes(objects(objects(objects(key_info)[0x30])[0x03][1:])[0x02])
        key = short(pow(G, PRIVATE, P))
        self.ok("002241A6", ber(0x91, key))
        self.keys = Keys(pow(theirs, PRIVATE, P).to_bytes(256))
        self.terminal_id = hashlib.sha1(key).digest()
        return self

    def present(self, *certificates):
        """Send each certificate, and return the first status other than 9000, if any."""
        for each in certificates:
            content = objects(getattr(each, "certificate", each))[0x7F21]
            issuer = objects(objects(content)[0x7F4E])[0x42]
            for command in (("002281B6", ber(0x83, issuer)), ("002A00BE", content)):
                if (status := self.sw(*command)) != "9000":
                    return status
        return "9000"

    def prove(self, name, sign, card_id=None):
        self.ok("002281A4", ber(0x83, name))
        self.message = (card_id or self.card_id) + self.ok("00840000", le="08") + self.terminal_id
        return self.sw("00820000", sign(self.message))

    def ta(self, chain=None, **options):
        chain = chain or CVCA.chain()
        assert self.present(*chain) == "9000"
        return self.prove(chain[-1].holder.name, ecdsa(chain[-1].key), **options)


def ecdsa(key):
    def sign(message):
        halves = utils.decode_dss_signature(key.sign(message, ec.ECDSA(hashes.SHA256())))
        return b"".join(half.to_bytes(32) for half in halves)

    return sign
