"""ISO 7816-4 amendment 1. The examples are those of its annex F."""

import random

import pytest

from cieemu import terminal
from tests.support.cie2 import encipher, mac3
from tests.support.pcsc8 import Pcsc8
from tests.support.probe import apdu, ber, fresh, raw
from tests.support.sm import pad

MAC_KEY, CIPHER_KEY, DF_KEY = bytes(range(0x40, 0x50)), bytes(range(0x60, 0x70)), bytes(range(24))
OK = raw("99029000")


def cc(*blocks, size=4, key=MAC_KEY):
    return ber(0x8E, mac3(key, b"".join(pad(raw(each)) for each in blocks))[:size])


def secured(header, *objects, size=4, key=MAC_KEY):
    covered = raw(*(each for each in objects if raw(each)[0] & 1))
    blocks = [header] * (header[1] == "C") + [covered] * bool(covered or header[1] == "8")
    return header, *objects, cc(*blocks, size=size, key=key)


def cryptogram(tag, data, key=CIPHER_KEY):
    return ber(tag, "01" * (tag >= 0x86), encipher(key, raw(data)))


@pytest.fixture
def card():
    card = Pcsc8(
        fresh(
            "pcsc8",
            **{"sm_keys.other.df": "3F10", "sm_keys.other.id": 1, "sm_keys.other.hex": DF_KEY},
        )
    )
    card.login().select("0100")
    card.ok("00D60000", b"text")
    return card


@pytest.mark.parametrize("size", [4, 8])
@pytest.mark.parametrize("cla", ["08", "0C"])
class TestChecksums:
    def test_case_1(self, card, cla, size):
        assert card.ok(*secured(cla + "040000", size=size)) == b""
        assert card.ok(*secured(cla + "440000", size=size), le="00") == OK + cc(OK, size=size)

    def test_case_2(self, card, cla, size):
        answer = ber(0x81, b"tex") + OK
        assert card.ok(*secured(cla + "B00000", "970103", size=size), le="00") == answer + cc(
            answer, size=size
        )

    def test_case_3(self, card, cla, size):
        assert card.ok(*secured(cla + "D60000", ber(0x81, b"n"), size=size)) == b""
        assert card.ok(*secured(cla + "D60001", ber(0x81, b"o"), size=size), le="00") == OK + cc(
            OK, size=size
        )
        assert card.ok("00B0000004") == b"noxt"

    def test_case_4(self, card, cla, size):
        answer = raw("8103010001", OK)
        assert card.ok(
            *secured("8" + cla[1] + "540100", "810112", "970100", size=size), le="00"
        ) == answer + cc(answer, size=size)

    def test_a_refusal_is_protected_too(self, card, cla, size):
        assert card.send(*secured(cla + "B07000", "9700", size=size), le="00") == (
            raw("99026A86", cc("99026A86", size=size)),
            "6A86",
        )


@pytest.mark.parametrize(
    "carrier",
    [
        *(ber(tag, "0401AA") for tag in (0x80, 0x81, 0xB2, 0xB3)),
        *(cryptogram(tag, "0401AA") for tag in (0x84, 0x85, 0x86, 0x87)),
        ber(0x87, "00", encipher(CIPHER_KEY, raw("0401AA"))),
        ber(0x87, "02", encipher(CIPHER_KEY, raw("0401AA0000000000"), pad=False)),
        ber(0xB1, ber(0x80, "0401AA")),
        cryptogram(0x83, ber(0x80, "0401AA")),
    ],
)
def test_every_carrier(card, carrier):
    card.ok(*secured("0CD60000", carrier))
    assert card.ok("00B0000004") == raw("0401AA", b"\0" if carrier[2] == 2 else b"t")


@pytest.mark.parametrize(
    ("le", "size"),
    [
        ("960102", 2),
        ("97020002", 2),
        ("9700", 256),
        ("9600", 256),
        ("970100", 256),
        ("97020000", 256),
    ],
)
def test_every_form_of_le(card, le, size):
    assert card.ok("08B00000", le, le="") == b""
    answer = card.card.transmit(raw("08B0000000", len(raw(le)).to_bytes(2), le, "0000"))
    assert answer == ber(0x81, b"text".ljust(256, b"\0")[:size]) + OK + raw("9000")


@pytest.mark.parametrize(
    "reference", ["81023F10", "81043F003F10830101", "800101" + ber(0x82, b"Crypto").hex()]
)
def test_control_references(card, reference):
    assert card.ok(
        *secured("0CB00000", ber(0xB5, reference), ber(0xB8, "830101"), "970101", key=DF_KEY),
        le="00",
    )[:3] == raw("8101", b"t")
    card.ok(
        *secured(
            "0CD60000",
            ber(0xB8, reference[:-6] if "830101" in reference else reference, "830101"),
            cryptogram(0x87, "AA", DF_KEY),
        )
    )
    assert card.ok("00B0000001") == b"\xaa"


def test_response_descriptors(card):
    def read(*descriptor):
        return card.ok(*secured("0CB00000", "970104", ber(0xBB, *descriptor)), le="00")

    plain, hidden, reference = ber(0x81, b"text"), cryptogram(0x87, b"text"), ber(0xB4, "81023F10")
    assert read("8100 8E00") == plain + cc(plain)
    assert read("8000 9900 8E00") == ber(0x80, b"text") + OK + cc(OK)
    assert read("8700", reference, "8E00") == hidden + reference + cc(hidden, key=DF_KEY)
    assert read("8400") == cryptogram(0x84, b"text")


def test_envelope(card):
    assert card.ok("00C20000", cryptogram(0x86, "00B0000004"), le="00") == cryptogram(
        0x86, b"text\x90\x00"
    )
    card.select("0102")
    inner, answer = apdu(*secured("0CB00000", "970101"), le="00"), raw("810100", OK)
    assert card.ok("00C20000", cryptogram(0x87, inner), le="00") == cryptogram(
        0x87, raw(answer, cc(answer), "9000")
    )
    assert card.ok("00C20000", cryptogram(0x87, "00B0000001"), le="00") == cryptogram(0x87, "6987")
    assert card.sw("00C20000", ber(0x81, "00B0000001"), le="00") == "6987"


@pytest.mark.parametrize(
    ("fid", "command", "status"),
    [
        ("0101", ("00D60000", "AA"), "6987"),
        ("0101", ("08D60000", "8101AA"), "6987"),
        ("0101", secured("0CD60000", "8001AA"), "6987"),
        ("0101", secured("0CB00000", "960101"), "6987"),
        ("0101", secured("0CD60000", ber(0xB0, "8101AA")), "6987"),
        ("0101", secured("0CD60000", "B40481023F10", "8101AA", key=DF_KEY), "6982"),
        ("0101", secured("08D60000", "8101AA"), "9000"),
        ("0102", secured("0CD60000", "8101AA"), "6987"),
        ("0102", secured("0CB00000", "970101", "BA028100"), "6987"),
        ("0102", secured("0CD60000", cryptogram(0x87, "AA")), "9000"),
        ("0100", ("0CD60000", "8101AA"), "6987"),
        ("0100", secured("0CD60000", "8101AA", size=6), "6988"),
        ("0100", secured("0CD60000", "8101AA", "8101BB"), "6988"),
        ("0100", secured("0CD60000", "8101AA", "BB039701FF"), "6988"),
        ("0100", secured("0CD60000", "B403830109", "8101AA"), "6A88"),
    ],
)
def test_requirements_and_refusals(card, fid, command, status):
    card.select(fid)
    assert card.sw(*command) == status


def test_a_file_that_demands_it_is_answered_enciphered(card):
    card.select("0102")
    answer = cryptogram(0x87, "0000") + OK
    assert card.ok(*secured("0CB00000", "970102"), le="00") == answer + cc(answer)


@pytest.mark.parametrize("seed", range(8))
def test_changing_any_authenticated_byte_is_refused(card, seed):
    dice = random.Random(seed)
    card.select("0101")
    data = dice.randbytes(dice.randint(1, 40))
    carrier = dice.choice(
        [ber(0x81, data), ber(0xB3, data), cryptogram(0x85, data), cryptogram(0x87, data)]
    )
    command = apdu(*secured("0CD60003", ber(0xB5, "830101"), carrier, size=dice.choice([4, 8])))
    for at in range(len(command)):
        changed = raw(command[:at], command[at] ^ dice.randint(1, 255), command[at + 1 :])
        assert card.card.transmit(changed)[-2:] != raw("9000"), changed.hex()
    assert card.ok(*secured("0CB00000", "970130"), le="00")[2:50] == bytes(48)
    assert card.card.transmit(command) == raw("9000")


def test_a_counter_stops_replays():
    card = Pcsc8(fresh("pcsc8", sm_counter=True))
    card.select("0101")
    assert card.sw(*secured("08D60000", "8101AA")) == "6985"
    counter = (int.from_bytes(card.ok("0084000008")) + 1).to_bytes(8)
    field = raw("8101AA", ber(0x8E, mac3(MAC_KEY, counter + pad(raw("8101AA")))))
    assert [card.sw("08D60000", field) for _ in range(2)] == ["9000", "6988"]


@pytest.mark.parametrize("counted", [False, True])
def test_our_terminal_reads_a_protected_file(counted):
    client = terminal.Pcsc8(fresh("pcsc8", sm_counter=counted))
    client.protect(MAC_KEY, CIPHER_KEY, counted=counted)
    client.verify_pin("12345678")
    assert client.read_file("0102") == bytes(256)


def test_an_answer_s_cipher_key_must_be_of_a_df_above_the_file(card):
    card.select("0102")
    command = secured("0CB00000", ber(0xB8, "81023F10 830101"), "970102")
    assert card.sw(*command, le="00") == "6982"


def test_a_refusal_that_comes_in_pieces_keeps_its_reason(card):
    assert card.sw(*secured("0CB07000", "9700"), le="01") == "6109"
    last = card.card.exchange(raw("00C0000009"))
    assert (last.status, last.reason) == (0x6A86, "3F00/0100 ends at 256, by 28672")
