"""ISO 7816-4 amendment 1. The examples are those of its annex F."""

import random

import pytest

from cieemu import terminal
from cieemu.iso7816.apdu import Command
from tests.support.cie2 import encipher, mac3
from tests.support.pcsc8 import (
    CIPHER_KEY,
    DF_CIPHER_KEY,
    DF_KEY,
    ENVELOPE,
    GET_RESPONSE,
    MAC_KEY,
    OK,
    READ_BINARY,
    SM_READ,
    SM_UPDATE,
    UPDATE_BINARY,
    Pcsc8,
    cc,
    cryptogram,
    secured,
    with_more_sm_keys,
)
from tests.support.probe import apdu, ber, fresh, raw
from tests.support.sm import pad


@pytest.fixture
def probe():
    probe = with_more_sm_keys()
    probe.login().select("0100")
    probe.ok(UPDATE_BINARY, b"text")
    return probe


@pytest.mark.parametrize("size", [4, 8])
@pytest.mark.parametrize("cla", ["08", "0C"])
class TestChecksums:
    def test_case_1(self, probe, cla, size):
        assert probe.ok(*secured(cla + "040000", size=size)) == b""
        assert probe.ok(*secured(cla + "440000", size=size), le="00") == OK + cc(OK, size=size)

    def test_case_2(self, probe, cla, size):
        answer = ber(0x81, b"tex") + OK
        assert probe.ok(*secured(cla + "B00000", "970103", size=size), le="00") == answer + cc(
            answer, size=size
        )

    def test_case_3(self, probe, cla, size):
        assert probe.ok(*secured(cla + "D60000", ber(0x81, b"n"), size=size)) == b""
        assert probe.ok(*secured(cla + "D60001", ber(0x81, b"o"), size=size), le="00") == OK + cc(
            OK, size=size
        )
        assert probe.ok(READ_BINARY, le="04") == b"noxt"

    def test_case_4(self, probe, cla, size):
        answer = raw("8103010001", OK)
        assert probe.ok(
            *secured("8" + cla[1] + "540100", "810112", "970100", size=size), le="00"
        ) == answer + cc(answer, size=size)

    def test_a_refusal_is_protected_too(self, probe, cla, size):
        assert probe.send(*secured(cla + "B07000", "9700", size=size), le="00") == (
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
def test_every_kind_of_data_object_is_accepted(probe, carrier):
    probe.ok(*secured(SM_UPDATE, carrier))
    assert probe.ok(READ_BINARY, le="04") == raw("0401AA", b"\0" if carrier[2] == 2 else b"t")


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
def test_every_form_of_le(probe, le, size):
    assert probe.ok("08B00000", le, le="") == b""
    answer = probe.card.transmit(raw("08B0000000", len(raw(le)).to_bytes(2), le, "0000"))
    assert answer == ber(0x81, b"text".ljust(256, b"\0")[:size]) + OK + raw("9000")


@pytest.mark.parametrize("df", ["81023F10", "81043F003F10", "800101" + ber(0x82, b"Crypto").hex()])
def test_control_references(probe, df):
    references = ber(0xB5, df, "830101"), ber(0xB9, df, "830102")
    probe.ok(*secured(SM_UPDATE, *references, cryptogram(0x87, "AA", DF_CIPHER_KEY), key=DF_KEY))
    assert probe.ok(READ_BINARY, le="01") == b"\xaa"


def test_a_control_reference_alone_is_a_data_field(probe):
    assert probe.sw("08040000", ber(0xB8, "81023F00 830102")) == "9000"


def test_a_path_in_a_reference_starts_at_the_current_df_unless_it_names_the_mf(probe):
    probe.select("3F10")
    assert probe.sw(*secured("0C840000", "B40481023F00", "970108")) == "9000"
    assert probe.sw(*secured("0C840000", "B40481023F10", "970108", key=DF_KEY)) == "6A88"


def test_the_checksum_pads_where_an_uncovered_object_parts_two_covered_ones(probe):
    objects = "810112", "B403830101", "970100"
    assert probe.sw("88540100", *objects, cc("810112 970100")) == "6988"
    assert probe.sw("88540100", *objects, cc("810112", "970100")) == "9000"


def test_an_answer_s_checksum_is_padded_likewise(probe):
    plain = ber(0x81, b"text")
    command = secured(SM_READ, "970104", ber(0xBB, "8100 9800 9900 8E00"))
    assert probe.ok(*command, le="00") == raw(plain, "98029000", OK, cc(plain, OK))


def test_an_empty_descriptor_asks_for_nothing(probe):
    assert probe.ok(*secured(SM_READ, "970104", "BB00"), le="00") == b""


def test_a_descriptor_s_references_do_not_apply_to_the_command(probe):
    descriptor = ber(0xBB, "B80481023F10 9900")
    probe.ok(*secured(SM_UPDATE, descriptor, cryptogram(0x87, "AA")), le="00")
    assert probe.ok(READ_BINARY, le="01") == b"\xaa"


PLAIN_TEXT, HIDDEN_TEXT = ber(0x81, b"text"), cryptogram(0x87, b"text")


@pytest.mark.parametrize(
    ("descriptor", "answer"),
    [
        pytest.param("8100 8E00", PLAIN_TEXT + cc(PLAIN_TEXT), id="covered data"),
        pytest.param("8000 9900 8E00", ber(0x80, b"text") + OK + cc(OK), id="uncovered data"),
        pytest.param(
            "8700 B40481023F10 8E00",
            raw(HIDDEN_TEXT, "B40481023F10", cc(HIDDEN_TEXT, key=DF_KEY)),
            id="another checksum key",
        ),
        pytest.param("8400", cryptogram(0x84, b"text"), id="cryptogram alone"),
    ],
)
def test_the_answer_follows_the_response_descriptor(probe, descriptor, answer):
    assert probe.ok(*secured(SM_READ, "970104", ber(0xBB, descriptor)), le="00") == answer


def test_an_envelope_carries_a_plain_command_and_its_answer(probe):
    assert probe.ok(ENVELOPE, cryptogram(0x86, "00B0000004"), le="00") == cryptogram(
        0x86, b"text\x90\x00"
    )


def test_an_envelope_carries_a_command_with_its_own_checksum(probe):
    probe.select("0102")
    inner, answer = apdu(*secured(SM_READ, "970101"), le="00"), raw("810100", OK)
    assert probe.ok(ENVELOPE, cryptogram(0x87, inner), le="00") == cryptogram(
        0x87, raw(answer, cc(answer), "9000")
    )


def test_an_envelope_is_no_substitute_for_a_checksum(probe):
    probe.select("0102")
    assert probe.ok(ENVELOPE, cryptogram(0x87, "00B0000001"), le="00") == cryptogram(0x87, "6987")


def test_an_envelope_without_a_cryptogram_is_refused(probe):
    assert probe.sw(ENVELOPE, ber(0x81, "00B0000001"), le="00") == "6987"


@pytest.mark.parametrize(
    ("fid", "command", "status"),
    [
        ("0101", (UPDATE_BINARY, "AA"), "6987"),
        ("0101", ("08D60000", "8101AA"), "6987"),
        ("0101", secured(SM_UPDATE, "8001AA"), "6987"),
        ("0101", secured(SM_READ, "960101"), "6987"),
        ("0101", secured(SM_UPDATE, ber(0xB0, "8101AA")), "6987"),
        ("0101", secured(SM_UPDATE, "B40481023F10", "8101AA", key=DF_KEY), "6982"),
        ("0101", secured("08D60000", "8101AA"), "9000"),
        ("0102", secured(SM_UPDATE, "8101AA"), "6987"),
        ("0102", secured(SM_READ, "970101", "BA028100"), "6987"),
        ("0102", secured(SM_UPDATE, cryptogram(0x87, "AA")), "9000"),
        ("0100", (SM_UPDATE, "8101AA"), "6987"),
        ("0100", secured(SM_UPDATE, "8101AA", size=6), "6988"),
        ("0100", secured(SM_UPDATE, "8101AA", "8101BB"), "6988"),
        ("0100", secured(SM_UPDATE, "8101AA", "BB039701FF"), "6988"),
        ("0100", secured(SM_UPDATE, "B403830109", "8101AA"), "6A88"),
        ("0100", secured(SM_UPDATE, ber(0xB4, ber(0x82, b"none")), "8101AA"), "6A88"),
        ("0100", secured(SM_UPDATE, "B403800102", "8101AA"), "6988"),
        ("0100", secured(SM_UPDATE, "B40483020101", "8101AA"), "6988"),
        ("0100", secured(SM_UPDATE, "B403840101", "8101AA"), "6988"),
        ("0100", secured(SM_UPDATE, "8101AA", "BB02B000"), "6988"),
        ("0100", secured(SM_UPDATE, "8101AA", "BB038101FF"), "6988"),
        ("0100", secured(SM_UPDATE, "8101AA", "BB00", "BB00"), "6988"),
        ("0100", secured(SM_UPDATE, "8101AA", ber(0xBB, "9900" * 12)), "9000"),
        ("0100", secured(SM_UPDATE, "8101AA", ber(0xBB, "9900" * 13)), "6988"),
        ("0100", secured(SM_UPDATE, ber(0xB1, ber(0xB1, "8101AA"))), "6988"),
        ("0100", secured(SM_UPDATE, ber(0xB1, "B403830101 8101AA")), "6988"),
        ("0100", secured(SM_UPDATE, "8101AA", "9703000001"), "6988"),
        ("0100", secured(SM_UPDATE, "8101AA", "99029000"), "6988"),
        ("0100", secured(SM_UPDATE, cryptogram(0x87, "AA"), "8101AA"), "6988"),
        ("0100", secured(SM_UPDATE, "870102"), "6988"),
        ("0100", ("0C040000",), "6987"),
        ("0100", secured(SM_UPDATE, ber(0x87, "01", bytes(7))), "6988"),
        ("0100", secured(SM_UPDATE, ber(0x87, "03", encipher(CIPHER_KEY, b"A"))), "6988"),
        ("0100", secured(SM_UPDATE, ber(0x85, encipher(CIPHER_KEY, bytes(8), pad=False))), "6988"),
        ("0100", (*secured(SM_UPDATE, "8101AA"), "9600"), "6988"),
        ("0100", ("08D60000", "8105AA"), "6988"),
        ("0100", ("04D60000", "AA"), "6E00"),
        ("0102", secured(SM_UPDATE, cryptogram(0x83, "8001AA")), "9000"),
    ],
)
def test_requirements_and_refusals(probe, fid, command, status):
    probe.select(fid)
    assert probe.sw(*command) == status


def test_a_file_that_demands_it_is_answered_enciphered(probe):
    probe.select("0102")
    answer = cryptogram(0x87, "0000") + OK
    assert probe.ok(*secured(SM_READ, "970102"), le="00") == answer + cc(answer)


@pytest.mark.parametrize("seed", range(8))
def test_changing_any_authenticated_byte_is_refused(probe, seed):
    generator = random.Random(seed)
    probe.select("0101")
    data = generator.randbytes(generator.randint(1, 40))
    carrier = generator.choice(
        [ber(0x81, data), ber(0xB3, data), cryptogram(0x85, data), cryptogram(0x87, data)]
    )
    command = apdu(
        *secured("0CD60003", ber(0xB5, "830101"), carrier, size=generator.choice([4, 8]))
    )
    for at in range(len(command)):
        changed = raw(command[:at], command[at] ^ generator.randint(1, 255), command[at + 1 :])
        assert probe.card.transmit(changed)[-2:] != raw("9000"), changed.hex()
    assert probe.ok(*secured(SM_READ, "970130"), le="00")[2:50] == bytes(48)
    assert probe.card.transmit(command) == raw("9000")


def test_a_protected_answer_keeps_to_the_secured_le(probe):
    modulus = probe.ok("80540100", "14", le="00")
    first, rest = raw(ber(0x81, modulus[:4]), "9902617C"), ber(0x81, modulus[4:]) + OK
    assert probe.send(*secured("8C540100", "810114", "970104"), le="00") == (
        first + cc(first),
        "617C",
    )
    assert probe.sw(GET_RESPONSE, le="7C") == "6985"
    assert probe.ok(*secured("0CC00000", "97017C"), le="00") == rest + cc(rest)


def test_another_command_drops_the_rest_of_either_answer(probe):
    assert probe.sw(*secured("8C540100", "810114", "970104"), le="01") == "610F"
    assert probe.sw(SM_READ, "9700") == "6987"
    assert probe.sw(GET_RESPONSE, le="00") == "6985"
    assert probe.sw(*secured("0CC00000", "9700")) == "6985"


def test_the_rest_of_a_data_object_is_guarded_like_its_start(probe):
    probe.create("1000", df=True, sm="02")
    probe.ok(*secured("0CDA0001", cryptogram(0x87, b"secret")))
    assert probe.sw(*secured("0CCA0001", "970102"), le="00") == "6104"
    assert probe.sw("08C00000", "960104", le="00") == "6987"
    rest = cryptogram(0x87, b"cret") + OK
    assert probe.ok(*secured("0CC00000", "970104"), le="00") == rest + cc(rest)


def test_a_file_s_requirement_does_not_pass_to_the_next_answer(probe):
    probe.select("0102")
    probe.ok(*secured(SM_READ, "970102"), le="00")
    assert probe.ok("88540100", "800112", le="00") == raw("8103010001", OK)


def test_the_rest_of_an_answer_comes_before_a_hash(probe):
    assert probe.send(*secured("0C2A9080", "810111"), le="04") == (OK, "6106")
    assert probe.ok(GET_RESPONSE, le="06") == cc(OK)


def test_our_terminal_fetches_the_rest_of_a_protected_answer(probe):
    client = terminal.Pcsc8(probe.card)
    client.protect(MAC_KEY, CIPHER_KEY)
    exponent = Command(cla=0x80, ins=0x54, p1=1, p2=0, data=b"\x12", le=1)
    assert client.channel.expect("give e", exponent) == raw("010001")


@pytest.mark.parametrize(
    ("command", "status"),
    [
        (secured(SM_UPDATE, "8102CAFE", "BB04 8700 8E00", "B803830104"), "6A88"),
        (secured(SM_UPDATE, "8102CAFE", ber(0xBB, "B803830104 8700")), "6A88"),
        (secured(SM_UPDATE, "8102CAFE", ber(0xBB, "B403830103 9900 8E00")), "6A88"),
    ],
)
def test_a_command_that_could_not_be_answered_does_not_run(probe, command, status):
    assert probe.sw(*command, le="00") == status
    assert probe.ok(READ_BINARY, le="04") == b"text"


def test_a_command_whose_answer_needs_the_counter_does_not_run_before_it_starts():
    probe = Pcsc8(fresh("pcsc8", sm_counter=True)).login()
    probe.select("0100")
    assert probe.sw("08D600000A 8102CAFE BA0499008E00 00") == "6985"
    assert probe.ok(READ_BINARY, le="02") == bytes(2)


def test_only_a_plain_challenge_starts_the_counter():
    probe = Pcsc8(fresh("pcsc8", sm_counter=True))
    probe.ok("08840000", "960108", le="00")
    assert probe.sw(*secured("08840000", "970108")) == "6985"


def test_a_counter_stops_replays():
    probe = Pcsc8(fresh("pcsc8", sm_counter=True))
    probe.select("0101")
    assert probe.sw(*secured("08D60000", "8101AA")) == "6985"
    counter = (int.from_bytes(probe.ok("0084000008")) + 1).to_bytes(8)
    field = raw("8101AA", ber(0x8E, mac3(MAC_KEY, counter + pad(raw("8101AA")))))
    assert [probe.sw("08D60000", field) for _ in range(2)] == ["9000", "6988"]


@pytest.mark.parametrize("counted", [False, True])
def test_our_terminal_reads_a_protected_file(counted):
    client = terminal.Pcsc8(fresh("pcsc8", sm_counter=counted))
    client.protect(MAC_KEY, CIPHER_KEY, counted=counted)
    client.verify_pin("12345678")
    assert client.read_file("0102") == bytes(256)


def test_an_answer_s_cipher_key_must_be_of_a_df_above_the_file(probe):
    probe.select("0102")
    command = secured(SM_READ, ber(0xB8, "81023F10"), "970102")
    assert probe.sw(*command, le="00") == "6982"


def test_a_refusal_that_comes_in_pieces_keeps_its_reason(probe):
    assert probe.sw(*secured("0CB07000", "9700"), le="01") == "6109"
    last = probe.card.exchange(raw("00C0000009"))
    assert (last.status, last.reason) == (
        0x6A86,
        "offset 28672 is outside 3F00/0100, which has 256 bytes",
    )
