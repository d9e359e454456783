"""GetStatus, ListKeys, ListPINs and ListObjects, and the same for people."""

import pytest

from tests.apps.muscle.host import (
    FACTORY_PIN,
    INPUT,
    KEY_0,
    NEVER,
    OPEN_ACL,
    PIN_0,
    PIN_1,
    RSA_CRT,
    RSA_PRIVATE,
    key_acl,
    object_acl,
)
from tests.apps.muscle.samples import DES_BLOB, RSA_PRIVATE_BLOB
from tests.support.probe import raw


@pytest.mark.parametrize("header", ["003C0000", "B03C0000"])
def test_the_status_has_versions_memory_counts_and_logins(host, header):
    version = "0103" if host.applet else "0102"
    assert host.do(header, le="40") == raw(version, "0009 00008000 00008000 02 00 0002")


def test_pins_are_listed_as_a_mask(host):
    host.verify_pin(FACTORY_PIN, number=0)
    host.create_pin(number=7)
    assert host.do("B0480000", le="02") == raw("0083")


def test_keys_are_listed_one_at_a_time(host):
    host.generate(
        algorithm=0x01,
        bits=1024,
        private_acl=key_acl(read=NEVER, write=PIN_1, use=PIN_1),
        public_acl=key_acl(write=NEVER),
    )
    kind = RSA_CRT if host.applet else RSA_PRIVATE
    assert host.do("B03A0000", le="0B") == raw("00", kind, "FF 0400 FFFF00020002")
    assert host.do("B03A0100", le="0B") == raw("01 01 FF 0400 0000FFFF0000")
    assert host.do("B03A0100", le="0B") == b""
    assert host.do("B03A0100", le="0B") == b""


def test_the_list_of_keys_can_start_again(host):
    host.import_key(DES_BLOB, number=0)
    assert host.do("B03A0000") == host.do("B03A0000") == raw("00 07 FF 0080", OPEN_ACL)


def test_objects_are_listed_one_at_a_time(host):
    host.create_object(INPUT, size=1)
    host.create_object(b"mine", size=4, acl=object_acl(write=PIN_1, delete=PIN_0 | PIN_1))
    assert host.do("B0580000", le="0E") == raw(b"mine", "00000004 0000 0002 0003")
    assert host.do("B0580100", le="0E") == raw(INPUT, "00000001", OPEN_ACL)
    end = (b"", "9C12" if host.applet else "9000")
    assert host.send("B0580100", le="0E") == end
    assert host.send("B0580100", le="0E") == end


def test_a_list_that_starts_again_and_is_empty_forgets_its_place(host):
    host.create_object(b"zzzz", size=4)
    host.do("B0580000")
    host.do("B0520000", b"zzzz")
    host.send("B0580000", le="0E")
    host.create_object(b"aaaa", size=4)
    assert host.do("B0580100", le="0E") == raw(b"aaaa", "00000004", OPEN_ACL)


def test_the_list_of_objects_can_start_again(host):
    host.create_object(b"mine", size=4)
    assert host.do("B0580000") == host.do("B0580000") == raw(b"mine", "00000004", OPEN_ACL)


@pytest.mark.parametrize(
    ("header", "le"), [("B03A0000", "05"), ("B03A0000", "0A"), ("B0480000", "01")]
)
def test_a_short_le_for_keys_or_pins_is_refused_by_dialect(host, header, le):
    with host.refusal("6700" if host.applet else "9C12"):
        host.do(header, le=le)


@pytest.mark.parametrize("le", ["05", "0D"])
def test_a_short_le_for_objects_never_looks_like_the_end_of_the_list(host, le):
    with host.refusal("6700"):
        host.do("B0580000", le=le)


def test_the_standing_names_those_who_are_logged_in(host):
    assert host.card.standing.rights == ("pin1",)


def test_only_keys_that_can_log_in_show_their_tries(host):
    host.import_key(DES_BLOB, number=5)
    host.import_key(DES_BLOB, number=6)
    host.import_key(RSA_PRIVATE_BLOB, number=0)
    assert [host.tries(key) for key in ("key5", "key6", "key0")] == [5, None, None]


def test_rules_are_shown_in_words(host):
    host.create_object(b"mine", size=1, acl=object_acl(write=PIN_1 | KEY_0, delete=NEVER))
    (shown,) = host.card.info.files
    assert shown.access == {"read": "always", "write": "pin1 + key0", "delete": "never"}
