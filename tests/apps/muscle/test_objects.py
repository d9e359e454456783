"""Objects, their ACLs and their memory, and the two objects for input and output."""

import pytest

from tests.apps.muscle.host import (
    DES_2KEY,
    ECB,
    ENCRYPT,
    FACTORY_PIN,
    FINAL,
    IN_OBJECT,
    INPUT,
    KEY_0,
    MEMORY,
    NEVER,
    NO_MEMORY_LEFT,
    NOT_FOUND,
    OBJECT_EXISTS,
    OBJECT_OVERHEAD,
    OPEN_ACL,
    OUTPUT,
    PIN_0,
    PIN_1,
    UNAUTHORIZED,
    blob,
    chunks,
    object_acl,
)
from tests.apps.muscle.samples import DATA, DES_BLOB, des_encrypt
from tests.support.probe import apdu, raw


def test_a_new_object_holds_zeros_and_keeps_what_is_written(host):
    host.create_object(b"mine", size=4)
    host.write_object(b"mine", raw("AABB"), offset=1)
    host.card.reset()
    assert host.read_object(b"mine", size=4) == raw("00AABB00")


def test_creating_needs_a_login(host):
    host.card.reset()
    with host.refusal(UNAUTHORIZED):
        host.create_object(b"mine", size=4)


@pytest.mark.parametrize("name", [b"mine", INPUT])
def test_an_object_cannot_be_created_twice(host, name):
    host.create_object(name, size=4, acl=object_acl(read=NEVER))
    with host.refusal(OBJECT_EXISTS):
        host.create_object(name, size=4)


def test_an_object_cannot_be_empty(host):
    with host.refusal(host.invalid):
        host.create_object(b"mine", size=0)


@pytest.mark.parametrize("size", [MEMORY - OBJECT_OVERHEAD + 1, 0xFFFFFFFF])
def test_an_object_must_fit_the_memory(host, size):
    with host.refusal(NO_MEMORY_LEFT):
        host.create_object(b"huge", size=size)


@pytest.mark.parametrize("name", [b"mine", INPUT])
def test_an_object_takes_memory_until_it_is_deleted(host, name):
    host.create_object(name, size=100)
    assert host.free_memory() == MEMORY - OBJECT_OVERHEAD - 100
    host.delete_object(name)
    assert host.free_memory() == MEMORY


@pytest.mark.parametrize(
    ("header", "rest"),
    [
        pytest.param("B0520000", "", id="delete"),
        pytest.param("B0540000", "00000000 01 AA", id="write"),
        pytest.param("B0560000", "00000000 01", id="read"),
    ],
)
def test_a_missing_object_is_not_found_in_either_dialect(host, header, rest):
    with host.refusal(NOT_FOUND):
        host.do(header, b"none", rest)


@pytest.mark.parametrize(
    ("header", "data"),
    [
        pytest.param("B05A0000", raw(b"more", "00000001", OPEN_ACL), id="create"),
        pytest.param("B0520000", b"mine", id="delete"),
        pytest.param("B0540000", raw(b"mine", "00000000 01 AA"), id="write"),
        pytest.param("B0560000", raw(b"mine", "00000000 01"), id="read"),
    ],
)
def test_the_data_must_have_its_exact_length(host, header, data):
    host.create_object(b"mine", size=4)
    for wrong in (data[:-1], data + b"\x00"):
        with host.refusal(host.invalid):
            host.do(header, wrong)


def test_a_write_past_the_end_is_refused(host):
    host.create_object(b"mine", size=4)
    with host.refusal(host.invalid):
        host.write_object(b"mine", raw("AABB"), offset=3)


def test_a_read_past_the_end_is_refused(host):
    host.create_object(b"mine", size=4)
    with host.refusal(host.invalid):
        host.read_object(b"mine", offset=3, size=2)


@pytest.mark.parametrize("word", [PIN_0, PIN_0 | PIN_1, PIN_1 | KEY_0, NEVER])
class TestAnAclThatPin1DoesNotMeet:
    def test_stops_reading(self, host, word):
        host.create_object(b"mine", size=1, acl=object_acl(read=word))
        with host.refusal(UNAUTHORIZED):
            host.read_object(b"mine", size=1)

    def test_stops_writing(self, host, word):
        host.create_object(b"mine", size=1, acl=object_acl(write=word))
        with host.refusal(UNAUTHORIZED):
            host.write_object(b"mine", b"x")

    def test_stops_deleting(self, host, word):
        host.create_object(b"mine", size=1, acl=object_acl(delete=word))
        with host.refusal(UNAUTHORIZED):
            host.delete_object(b"mine")


def test_an_acl_is_met_by_all_its_identities_together(host):
    host.create_object(b"mine", size=1, acl=object_acl(delete=PIN_0 | PIN_1))
    host.verify_pin(FACTORY_PIN, number=0)
    host.delete_object(b"mine")
    assert not host.card.info.files


def test_a_reset_ends_the_right_to_write(host):
    host.create_object(b"mine", size=1, acl=object_acl(write=PIN_1))
    host.card.reset()
    with host.refusal(UNAUTHORIZED):
        host.write_object(b"mine", b"x")


@pytest.mark.parametrize(
    ("word", "reason"), [(NEVER, "is never allowed"), (PIN_0 | PIN_1, "needs a login as pin0")]
)
def test_a_refusal_says_what_is_missing(host, word, reason):
    host.create_object(b"mine", size=1, acl=object_acl(delete=word))
    assert host.card.exchange(apdu("B0520000", b"mine")).reason.endswith(reason)


def test_the_output_object_needs_room(host):
    host.create_object(b"full", size=MEMORY - OBJECT_OVERHEAD)
    with host.refusal(NO_MEMORY_LEFT):
        host.do("B0620002", "0008 0000")


def test_the_output_object_takes_the_room_of_the_last_one(host):
    host.create_object(OUTPUT, size=MEMORY - OBJECT_OVERHEAD)
    host.do("B0620002", "0008 0000")
    assert host.free_memory() == MEMORY - OBJECT_OVERHEAD - len(chunks(bytes(8)))


def test_the_output_object_belongs_to_those_who_were_logged_in(host):
    host.import_key(DES_BLOB)
    host.create_object(OUTPUT, size=100, acl=OPEN_ACL)
    host.export_key()
    host.logout()
    with host.refusal(UNAUTHORIZED):
        host.read_object(OUTPUT, size=1)


@pytest.mark.parametrize(
    "acl",
    [object_acl(read=PIN_1), object_acl(read=NEVER, write=PIN_1)],
    ids=["readable", "write-only"],
)
class TestAGuardedInputObject:
    def test_serves_its_owner(self, host, acl):
        host.put_input(DES_BLOB, acl=acl)
        host.import_input()
        assert host.compute(DATA, mode=ECB, direction=ENCRYPT) == des_encrypt(DATA)

    def test_cannot_be_read_through_a_cipher(self, host, acl):
        host.import_key(DES_BLOB)
        host.put_input(chunks(DATA), acl=acl)
        host.logout()
        host.init(mode=ECB, direction=ENCRYPT)
        with host.refusal(UNAUTHORIZED):
            host.do(raw("B03600", FINAL), IN_OBJECT)

    def test_cannot_be_read_through_a_key(self, host, acl):
        host.import_key(blob(kind=DES_2KEY, bits=128, components=[bytes(16)]))
        host.put_input(DES_BLOB, acl=acl)
        host.logout()
        with host.refusal(UNAUTHORIZED):
            host.import_input()
