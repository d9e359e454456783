"""What each codec writes, it reads back."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cieemu import schema
from cieemu.apps.cie2 import coding as cie2
from cieemu.apps.cie2.objects import Address
from cieemu.apps.muscle import blobs
from cieemu.apps.muscle.access import Acl
from cieemu.apps.muscle.coding import Fields
from cieemu.crypto import padding, randomness
from cieemu.iso7816 import blocks, chaining, tlv
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.atr import Atr, AtrError, Group
from cieemu.iso7816.cv import certificates
from cieemu.iso7816.files import MF, MF_ID, FilePath
from cieemu.iso7816.secure_channel import SecureChannel, Suite
from cieemu.iso7816.security import Cv
from cieemu.issuing.cie2.personal_data import PersonalData
from cieemu.readers.serial.frames import Decoder, Message
from cieemu.trace import records
from tests.support.probe import raw

BYTE, WORD = st.integers(0, 0xFF), st.integers(0, 0xFFFF)
# Around each size at which a length changes its form.
DATA = st.binary(max_size=20) | st.builds(
    lambda start, size: start.ljust(size, b"\x80"),
    st.binary(max_size=4),
    st.sampled_from([127, 128, 239, 240, 255, 256, 257, 1000]),
)
LE = st.none() | st.integers(1, 0x10000) | st.sampled_from([255, 256, 257, 0x10000])
COMMANDS = st.builds(Command, st.just(0), BYTE, BYTE, BYTE, DATA, LE)
TAGS = BYTE.filter(lambda tag: tag & 0x1F != 0x1F) | st.sampled_from([0x5F20, 0x7F49, 0xBF8101])
FIDS = st.binary(min_size=2, max_size=2).filter(lambda fid: fid != MF_ID)
PATHS = st.lists(FIDS, max_size=8).map(lambda ids: MF.descend(b"".join(ids)))
DAYS = st.dates(date(2000, 1, 1), date(2099, 12, 31))


@given(COMMANDS, DATA, WORD)
def test_apdus(command, data, status):
    assert Command.parse(command.encode()) == command
    assert Response.parse(Response(data, status).encode()) == Response(data, status)


@given(st.lists(st.tuples(TAGS, DATA), max_size=4))
def test_ber_tlv(objects):
    encoded = b"".join(tlv.encode(*each) for each in objects)
    assert [(each.tag, each.value) for each in tlv.decode(encoded)] == objects


@given(BYTE, DATA)
def test_the_cie_s_own_tlv(tag, value):
    assert cie2.fields(cie2.encode(0x8F, value), {0x8F: None}, [0x8F]) == {0x8F: value}
    if len(value) <= tlv.MAX_PLAIN_LENGTH:
        assert tlv.first(tlv.encode(tag, value, tlv.Coding.PLAIN), tlv.Coding.PLAIN)[:2] == (
            tag,
            value,
        )


def groups(protocol):
    return st.builds(Group, *[st.none() | BYTE] * 3, protocol)


@given(st.lists(groups(st.integers(0, 15)), max_size=3), groups(st.none()), st.binary(max_size=15))
def test_atrs(first, last, historical):
    atr = Atr((*first, last), historical)
    assert Atr.parse(atr.encode()) == atr


def test_an_atr_that_could_not_be_written_is_not_read():
    with pytest.raises(AtrError, match="at most 33"):
        Atr.parse(raw("3B", "80" * 32, "00"))


@given(
    st.builds(blocks.IBlock, st.integers(0, 1), st.booleans(), st.binary(max_size=254))
    | st.builds(blocks.RBlock, st.integers(0, 1), st.sampled_from(blocks.Fault), st.just(b""))
    | st.builds(blocks.SBlock, st.just(blocks.Control.WTX), st.booleans(), BYTE.map(raw)),
    st.sampled_from(blocks.Edc),
)
def test_t1_blocks(block, edc):
    assert blocks.parse(blocks.encode(block, edc), edc) == block


@given(
    st.lists(st.builds(Message, BYTE, BYTE, BYTE, st.binary(min_size=3, max_size=3), DATA)),
    st.integers(1, 300),
)
def test_ccid_frames_however_they_are_cut(messages, size):
    stream, decoder = b"".join(each.frame() for each in messages), Decoder()
    pieces = (stream[at : at + size] for at in range(0, len(stream), size))
    assert [each for piece in pieces for each in decoder.feed(piece)] == messages


@given(COMMANDS, st.integers(1, 255))
def test_chains(command, size):
    chain = chaining.Chain()
    *pending, whole = map(chain.join, chaining.split(command, size))
    assert (any(pending), whole) == (False, command)


@given(st.sampled_from(Suite), st.integers(0, 2**64 - 1), COMMANDS, DATA, WORD)
def test_secure_messaging(suite, ssc, command, data, status):
    terminal, card = (SecureChannel(suite, b"secret", ssc) for _ in range(2))
    assert card.open_command(Command.parse(terminal.seal_command(command).encode())) == command
    response = Response(data, status)
    assert terminal.open_response(card.seal_response(response, command.ins)) == response


@given(st.binary(max_size=53), st.sampled_from([8, 16]))
def test_paddings(data, size):
    assert padding.unpad(padding.pad(data, size), size) == data
    assert padding.pkcs1_type1_content(padding.pkcs1_type1(data, 64)) == data
    block = padding.pkcs1_type2(data, 64, randomness.stream("1", "filler"))
    assert padding.pkcs1_type2_content(block) == data


@given(
    st.binary(max_size=16),
    st.builds(certificates.Holder, st.binary(min_size=1, max_size=16), DATA, BYTE, DAYS, DAYS),
    DATA,
)
def test_cv_certificates(issuer, holder, signature):
    body = certificates.body(issuer, holder)
    parsed = certificates.Certificate.parse(body + tlv.encode(Cv.SIGNATURE, signature))
    assert parsed == (issuer, holder, body, signature)


@given(st.sampled_from(blobs.KeyType), WORD, st.tuples(*[DATA] * 5), st.builds(Acl, *[WORD] * 3))
def test_muscle_blobs_and_acls(kind, bits, components, acl):
    blob = blobs.Blob(kind, bits, components[: len(blobs.COMPONENTS[kind])])
    fields = Fields(blob.encode() + acl.encode())
    assert (blobs.Blob.take(fields), Acl.take(fields), fields.left) == (blob, acl, 0)


@given(PATHS, BYTE, BYTE, DAYS, DATA)
def test_the_notations_of_profiles_and_images(path, object_class, id, day, data):
    for value in (path, Address(path, object_class, id), day, data):
        assert schema.structure(schema.unstructure(value), type(value)) == value
    assert FilePath.parse(path.ids.hex(" ")) == path
    assert schema.day(f"{day:%d/%m/%Y}") == day


@given(st.builds(PersonalData, *[st.text("A0 ,\0", max_size=20)] * 16))
def test_personal_data(data):
    assert PersonalData.parse(data.encode().ljust(400, b"\0")) == data


TEXT = st.text('a\n\r\0\u2028é"\\')
HEX = DATA.map(lambda data: data.hex().upper())


@given(
    st.builds(
        records.Record,
        st.floats(0, 2**31),
        BYTE,
        name=TEXT,
        command=HEX,
        answer=st.none() | HEX.map(lambda data: data + "9000"),
        reason=TEXT,
    )
)
def test_trace_records(tmp_path_factory, record):
    path = tmp_path_factory.getbasetemp() / "round-trip.jsonl"
    path.write_text(records.header_line(records.Header(masked=False)) + record.line())
    with records.read(path) as (_, found):
        assert list(found) == [record]
