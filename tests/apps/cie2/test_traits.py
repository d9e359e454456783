"""Each trait on a small card. The logged answers are from OpenSC's issue 3804."""

import pytest

import cieemu
from cieemu.chip import Chip
from tests.support.cie2 import KEY16, KEY24, Blank, code, encipher, protect
from tests.support.probe import fresh, raw, state_of

CONTENT = bytes(range(100)) * 3
FILES = {
    "files.long": {"path": "0100", "hex": CONTENT.hex(), "update": "always"},
    "files.short": {"path": "0200", "hex": CONTENT[:256].hex()},
    "files.folder": {"path": "1100", "structure": "df"},
    "objects.pin": {"kind": "pin", "id": 0x10, "text": "1234"},
}


def card_with(entries=None, **traits):
    settings = {f"traits.{name}": value for name, value in traits.items()}
    for name, entry in (FILES | (entries or {})).items():
        settings |= {f"{name}.{key}": value for key, value in entry.items()}
    return Blank(fresh("cie2-blank", **settings))


def reader_with(**traits):
    probe = card_with(**traits)
    probe.select("0100")
    return probe


class TestSelect:
    def test_child_modes_find_only_their_kind_of_file(self):
        probe = card_with(select_p1="00 01 02")
        probe.refuses("6A82", "00A4010C", "0100")
        probe.refuses("6A82", "00A4020C", "1100")
        probe.ok("00A4020C", "0100")
        probe.ok("00A4010C", "1100")

    def test_a_mode_that_is_left_out_is_refused(self):
        card_with(select_p1="00 01 02").refuses("6A86", "00A4080C", "0100")

    def test_an_answer_that_is_left_out_is_refused(self):
        probe = card_with(select_p2="00")
        probe.refuses("6A86", "00A4080C", "0100")
        probe.refuses("6986", "00B00000", le=1)
        assert probe.ok("00A40800", "0100", le=0)[0] == 0x6F

    def test_the_fcp_is_the_fci_under_another_tag(self):
        probe = card_with(select_p2="00 04")
        fci = probe.ok("00A40800", "0100", le=0)
        assert probe.ok("00A40804", "0100", le=0) == raw(0x62, fci[1:])


class TestFci:
    def test_the_logged_root_has_its_name_before_its_identifier(self):
        closed = dict.fromkeys(
            ("update", "append", "deactivate", "activate", "admin", "create"), "never"
        )
        mf = {"aid": "A000000530000B104001021A", "size": 0x702C, **closed}
        probe = card_with({"files.MF": mf}, **{"fci.order": "80 81 82 84 83 85 86 8A CB"})
        assert probe.ok("00A40400", mf["aid"], le=0xE7) == raw(
            "6F46 8102702C 8203380000 840CA000000530000B104001021A 83023F00 850101",
            "8609" + "FF" * 9 + "8A0105 CB18" + "FF" * 24,
        )

    def test_tags_that_the_order_leaves_out_are_not_sent(self):
        probe = card_with(**{"fci.order": "83 80"})
        assert probe.ok("00A40800", "0100", le=0) == raw("6F08 83020100 8002012C")

    @pytest.mark.parametrize(
        ("rules", "attributes"),
        [
            ({"read": "never"}, "00"),
            ({"read": "pin", "update": "key"}, "03 20 10"),
            ({"append": "pin", "deactivate": "key", "activate": "always"}, "1D 00 20 10 00"),
            ({"sm.read_out.sig": "seal"}, "01 40"),
            ({"read": "key", "sm.read.sig": "seal"}, "01 E0"),
            ({"structure": "df", "create": "pin"}, "06 10 10"),
        ],
    )
    def test_the_iso_style_gives_rules_in_compact_format(self, rules, attributes):
        entries = {
            "objects.key": {"kind": "des-auth", "id": 1},
            "objects.seal": {"kind": "sm-sig", "id": 2},
            "files.guarded": {"path": "0300", **rules},
        }
        probe = card_with(entries, **{"fci.style": "iso", "fci.order": "A1"})
        size = len(raw(attributes))
        assert probe.ok("00A40800", "0300", le=0)[4:] == raw(
            0x8C, size, attributes, 0x9C, size, attributes
        )

    def test_the_iso_style_describes_a_rule_whose_object_is_missing(self):
        probe = card_with(**{"fci.style": "iso", "fci.order": "A1"})
        probe.select("1100")
        probe.select()
        probe.ok("00DA016F", "8609 FFFFFFFFFFFFFF1FFF")
        assert probe.ok("00A40000", le=0) == raw("6F0C A10A 8C03061010 9C03061010")


class TestWithoutLe:
    def test_nothing_carries_out_the_command_and_drops_its_data(self):
        probe = card_with(without_le="nothing")
        assert probe.ok("00A40800", "0100") == b""
        assert probe.ok("00B00000", le=2) == CONTENT[:2]

    def test_refuse_leaves_the_selection_alone(self):
        probe = card_with(without_le="refuse")
        probe.refuses("6700", "00A40800", "0100")
        probe.refuses("6986", "00B00000", le=1)

    def test_refuse_spares_commands_that_have_no_answer(self):
        assert card_with(without_le="refuse").ok("00A4080C", "0100") == b""


class TestReading:
    def test_at_the_end(self):
        probe = reader_with(read_at_end="6B00")
        assert probe.send("00B0012B", le=0) == (CONTENT[-1:], "9000")
        probe.refuses("6B00", "00B0012C", le=0)
        probe.refuses("6A86", "00B0012D", le=0)

    def test_past_the_end(self):
        probe = reader_with(read_past_end="6B00")
        assert probe.send("00B0012C", le=1) == (b"", "9000")
        probe.refuses("6B00", "00B0012D", le=1)

    @pytest.mark.parametrize(
        ("word", "answer"),
        [("6Cxx", (b"", "6C2C")), ("6282", (CONTENT[256:], "6282")), ("6700", (b"", "6700"))],
    )
    def test_across_the_end(self, word, answer):
        assert reader_with(read_across_end=word).send("00B00100", le=45) == answer

    @pytest.mark.parametrize("le", ["2C", "00", "000000"])
    def test_an_exact_or_zero_le_does_not_cross_the_end(self, le):
        assert reader_with(read_across_end="6Cxx").ok("00B00100", le=le) == CONTENT[256:]

    @pytest.mark.parametrize(
        ("header", "word"),
        [("00B0002C", "6C00"), ("00B0002D", "6CFF"), ("00B0012B", "6C01"), ("00B0012D", "6C00")],
    )
    def test_6cxx_counts_only_what_fits_a_byte(self, header, word):
        reader_with(read_across_end="6Cxx", read_past_end="6Cxx").refuses(word, header, le="000200")

    def test_a_protected_le_does_not_cross_the_end(self):
        entries = {
            "objects.cipher": {"kind": "sm-enc", "id": 2, "hex": KEY24.hex()},
            "files.secret": {"path": "0300", "hex": "0102", "sm.read_out.enc": "cipher"},
        }
        probe = card_with(entries, read_across_end="6Cxx")
        probe.select("0300")
        assert probe.ok("0CB00000", le=11) == protect(b"", b"", raw("0102"), enc=KEY24)

    def test_le_00_is_refused_only_on_a_long_file(self):
        probe = reader_with(read_long_file="6700")
        probe.refuses("6700", "00B00000", le=0)
        assert probe.ok("00B00000", le=255) == CONTENT[:255]
        assert probe.ok("00B00000", le="000101") == CONTENT[:257]
        probe.select("0200")
        assert probe.ok("00B00000", le=0) == CONTENT[:256]


class TestShortIdentifiers:
    @pytest.fixture
    def probe(self):
        return card_with(
            {
                "files.long": FILES["files.long"] | {"sfi": 30},
                "files.secret": {"path": "0300", "size": 4, "sfi": 1, "read": "pin"},
                "files.inner": {"path": "1100/1101", "hex": "AA", "sfi": 1},
            }
        )

    def test_reading_makes_the_file_current(self, probe):
        assert probe.ok("00B09E05", le=2) == CONTENT[5:7]
        assert probe.ok("00B00001", le=1) == CONTENT[1:2]

    def test_updating_makes_the_file_current(self, probe):
        probe.ok("00D69E01", "FF")
        assert probe.ok("00B08000", le=3) == raw("00FF02")

    def test_they_are_looked_up_in_the_current_df(self, probe):
        probe.select("1100")
        probe.refuses("6A82", "00B09E00", le=1)
        assert probe.ok("00B08100", le=1) == raw("AA")

    def test_a_refusal_leaves_the_selection_alone(self, probe):
        probe.refuses("6982", "00B08100", le=1)
        probe.refuses("6A84", "00D69EFF", bytes(46))
        probe.refuses("6986", "00B08000", le=1)

    def test_a_protected_read_with_no_room_leaves_the_selection_alone(self):
        probe = card_with(
            {
                "objects.cipher": {"kind": "sm-enc", "id": 2},
                "files.secret": {"path": "0300", "size": 4, "sfi": 1, "sm.read_out.enc": "cipher"},
            }
        )
        probe.refuses("6C00", "0CB08100", le=4)
        probe.refuses("6986", "00B00000", le=1)

    def test_a_failure_to_store_leaves_the_selection_alone(self, probe, tmp_path):
        def fail(state):
            raise OSError("the disk is full")

        chip = Chip(state_of(probe.card, tmp_path), store=fail)
        assert chip.exchange(raw("00D69E00 01 FF")).status == 0x6581
        assert chip.exchange(raw("00B00000 01")).status == 0x6986

    def test_31_is_none(self, probe):
        probe.refuses("6A86", "00B09F00", le=1)


def test_the_longest_challenge():
    probe = card_with(max_challenge=32)
    assert len(probe.challenge(32)) == 32
    probe.refuses("6700", "00840000", le=33)


def test_a_challenge_that_is_too_long_leaves_the_last_one_valid():
    key = {"objects.key": {"kind": "des-auth", "id": 1, "hex": KEY16.hex()}}
    probe = card_with(key, max_challenge=8)
    challenge = probe.challenge()
    probe.refuses("6700", "00840000", le=9)
    probe.ok("00820001", encipher(KEY16, challenge, pad=False))


class TestVerifyQuery:
    @pytest.fixture
    def probe(self):
        return card_with(verify_query=True)

    def test_it_reports_the_tries_and_costs_none(self, probe):
        probe.refuses("63C3", "00200010")
        assert probe.verify(0x10, "9999") == "6300"
        probe.refuses("63C2", "00200010")

    def test_a_verified_pin_stays_verified(self, probe):
        probe.ok("00200010", code("1234"))
        probe.ok("00200010")
        probe.ok("00200010")

    def test_a_blocked_pin(self, probe):
        for _ in range(3):
            probe.verify(0x10, "9999")
        probe.refuses("6983", "00200010")

    def test_a_missing_pin(self, probe):
        probe.refuses("6F86", "00200011")


def test_traits_survive_in_an_image(tmp_path):
    card_with(read_across_end="6Cxx", select_p2="00").card.save(tmp_path / "lot.card")
    probe = Blank(cieemu.load(tmp_path / "lot.card"))
    probe.refuses("6A86", "00A4080C", "0100")
    probe.ok("00A40800", "0100")
    probe.refuses("6C2C", "00B00100", le=45)


@pytest.mark.parametrize(
    ("traits", "message"),
    [
        ({"select_p1": "00 05"}, "select_p1 takes each of 00 01 02 03 04 08 09 at most once"),
        ({"select_p2": "00 00"}, "select_p2 takes each of 00 04 0C at most once"),
        ({"select_p1": ""}, "at least one value"),
        ({"select_p2": ""}, "at least one value"),
        ({"fci.order": "88"}, "traits.fci: order takes each of 80 81"),
        ({"read_at_end": "6100"}, "traits.read_at_end: expected 9000"),
        ({"max_challenge": 0}, "max_challenge is at least 1"),
        ({"needs_aid": True, "select_p1": "00"}, "needs 04 in select_p1"),
        ({"needs_aid": True}, "traits.needs_aid: the MF needs an aid"),
    ],
)
def test_a_mistaken_trait_is_reported(traits, message):
    with pytest.raises(cieemu.ProfileError, match=message):
        card_with(**traits)


def test_the_shortest_challenge_is_a_valid_limit():
    assert len(card_with(max_challenge=1).challenge(1)) == 1


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"path": "0300", "structure": "df", "sfi": 2}, "only a transparent EF"),
        ({"path": "0300", "sfi": 1}, "3F00/0100 has the same short identifier"),
        ({"path": "0300", "sfi": 31}, "from 1 to 30"),
    ],
)
def test_a_mistaken_short_identifier_is_reported(entry, message):
    entries = {"files.long": {"path": "0100", "sfi": 1}, "files.other": entry}
    with pytest.raises(cieemu.ProfileError, match=f"files.other.sfi: .*{message}"):
        card_with(entries)
