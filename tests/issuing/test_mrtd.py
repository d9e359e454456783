import hashlib
import io
import struct

import pytest
from asn1crypto import core
from mrz.checker.td1 import TD1CodeChecker
from PIL import Image

import cieemu
from cieemu import terminal
from tests.support import host
from tests.support.mrtd import Mrtd
from tests.support.probe import AUTHORITY, fresh, raw
from tests.support.sm import objects

JP2 = raw(
    "0000000C6A5020200D0A870A00000014667479706A703220000000006A7032200000002D6A7032680000001669686472"
)


def issue(**holder):
    return cieemu.issue("cie3", authority=AUTHORITY, holder=holder)


def inside(data, *tags):
    for tag in tags:
        data = objects(data)[tag]
    return data


@pytest.mark.parametrize(
    ("surname", "given_name", "line"),
    [
        ("D'Angelo", "Niccolò", "DANGELO<<NICCOLO"),
        ("De Luca", "Anna-Maria", "DE<LUCA<<ANNA<MARIA"),
        ("Müller-Weiß", "Søren", "MUELLER<WEISS<<SOEREN"),
        ("Esempio di Prova", "Maria Antonietta", "ESEMPIO<DI<PROVA<<MARIA<ANTONI"),
        ("Esempio di Prova", "Mariantonia Lia", "ESEMPIO<DI<PROVA<<MARIANTONI<L"),
        ("Esempio Lunghissimo di Provatanto", "Anna", "ESEMPIO<LUNGHISSIMO<DI<PROV<<A"),
    ],
)
def test_the_mrz(surname, given_name, line):
    mrz = issue(surname=surname, given_name=given_name).info.mrz
    assert mrz[2] == line.ljust(30, "<")
    checker = TD1CodeChecker("\n".join(mrz))
    assert checker, checker.report.errors
    assert (checker.fields().birth_date, checker.fields().country) == ("900101", "ITA")


@pytest.mark.parametrize(
    ("place", "text"),
    [("Forlì", "FORLÌ<FO"), ("Francia", "FRANCIA"), ("Castro (LE)", "CASTRO<LE")],
)
def test_the_personal_details(place, text):
    card = Mrtd(issue(surname="De Luca", birth_place=place)).bac()
    assert list(objects(inside(card.read("010B"), 0x6B)).items()) == [
        (0x5C, raw("5F0E5F105F2B5F115F42")),
        (0x5F0E, b"DE<LUCA<<ANNA"),
        (0x5F10, card.card.info.holder.fiscal_code.encode()),
        (0x5F2B, b"19900101"),
        (0x5F11, text.encode()),
        (0x5F42, b"VIA DI PROVA, 1<ROMA<RM"),
    ]


@pytest.mark.parametrize(
    ("generation", "digest", "version"),
    [("early", "sha1", b"0107"), ("current", "sha512", b"0108")],
)
def test_openssl_verifies_the_sod(generation, digest, version, folder):
    card = Mrtd(fresh("cie3", generation=generation)).pace().ca()
    card.ta()
    assert card.read("011E") == raw("60185F0104", version, "5F3606", b"040000", "5C066175636B6C6E")
    (folder / "sod").write_bytes(inside(card.read("011D"), 0x77))
    (folder / "csca").write_text(card.card.export("csca"))
    content = host.verified_sod_content()
    size = hashlib.new(digest).digest_size
    hashes = (
        raw(0x30, size + 5, "0201", n, 4, size, hashlib.new(digest, card.read(raw(1, n))).digest())
        for n in (1, 2, 3, 11, 12, 14)
    )
    assert core.load(content)[2].contents == b"".join(hashes)


def portrait(card):
    group = Mrtd(card).bac().read("0102")
    record = inside(group, 0x75, 0x7F61, 0x7F60, 0x5F2E)
    picture = Image.open(io.BytesIO(record[46:]))
    assert len(group) < 32768
    assert record[:8] == b"FAC\x00010\x00"
    assert record[46:94] == JP2
    assert struct.unpack(">IHIHB", record[8:21]) == (len(record), 1, len(record) - 14, 0, 2)
    assert struct.unpack(">BBHHB", record[34:41]) == (1, 1, *picture.size, 1)
    return picture


def test_a_photo_is_turned_upright_and_made_to_fit(folder):
    picture, exif = Image.effect_noise((2000, 1500), 60).convert("RGB"), Image.Exif()
    picture.paste("red", (0, 0, 300, 1500))
    exif[0x0112] = 6
    picture.save("me.jpg", exif=exif)
    upright = portrait(issue(photo="me.jpg"))
    red, green, _ = upright.getpixel((200, 20))
    assert upright.size == (398, 531)
    assert red > 200
    assert green < 60
    assert portrait(fresh("cie3")).mode == "RGB"


@pytest.mark.parametrize(
    ("mode", "colour", "grey"), [("RGBA", (0, 0, 0, 0), 255), ("I;16", 0x8000, 128), ("P", 0, 0)]
)
def test_any_kind_of_png(folder, mode, colour, grey):
    Image.new(mode, (60, 80), colour).save("me.png")
    assert portrait(issue(photo="me.png")).getpixel((9, 9))[1] == pytest.approx(grey, abs=3)


def test_a_photo_that_will_not_do(folder):
    Image.new("1", (9000, 9000)).save("huge.png")
    Image.effect_noise((99, 99), 60).save("cut.png")
    (folder / "cut.png").write_bytes((folder / "cut.png").read_bytes()[:999])
    for name, message in (
        ("huge.png", "at most 32 MiB"),
        ("cut.png", "a whole one"),
        (__file__, "JPEG or PNG"),
    ):
        with pytest.raises(cieemu.ProfileError, match=f"holder.photo: .*{message}"):
            issue(photo=name)


def test_the_fingerprints_are_pictures():
    card = Mrtd(fresh("cie3")).bac().ca()
    card.ta()
    record = inside(card.read("0103"), 0x63, 0x7F61, 0x7F60, 0x5F2E)
    assert (int.from_bytes(record[8:14]), record[29], record[36]) == (len(record), 4, 7)
    assert Image.open(io.BytesIO(record[46:])).size == struct.unpack(">HH", record[41:45])


def test_read_saves_the_photo_and_reports_a_wrong_can(folder):
    fresh("cie3").save("a.card")
    assert (
        "passed  terminal-authentication" in host.cli("read", "a.card", "--photo", "me.png").stdout
    )
    assert Image.open(io.BytesIO((folder / "me.png").read_bytes())).format == "PNG"
    assert terminal.read(fresh("cie3"), can="000000").failed == ["pace"]
