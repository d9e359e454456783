"""Generating, importing, replacing and exporting keys."""

import pytest
from Crypto.Hash import SHA1
from Crypto.PublicKey import DSA, RSA
from Crypto.Signature import pkcs1_15

from tests.apps.muscle.host import (
    ALG_DSA,
    DSA_PRIVATE,
    DSA_SHA,
    ECB,
    ENCRYPT,
    INCORRECT_ALG,
    INPUT,
    MEMORY,
    NEVER,
    NOT_ALLOWED,
    NOT_FOUND,
    OPEN_ACL,
    OPT_DEFAULT,
    OPT_EXPONENT,
    OPT_GROUP,
    OUTPUT,
    PIN_0,
    PKCS1,
    RSA_CRT,
    RSA_PRIVATE,
    SIGN,
    UNAUTHORIZED,
    chunks,
    key_acl,
)
from tests.apps.muscle.samples import (
    DATA,
    DES_BLOB,
    DIGEST_INFO,
    DSA_KEY,
    DSA_PRIVATE_BLOB,
    DSA_PUBLIC_BLOB,
    GROUP,
    RSA_CRT_BLOB,
    RSA_PRIVATE_BLOB,
    RSA_PUBLIC_BLOB,
    dsa_scheme,
)


def listed_type(host):
    """Of the first key."""
    return host.do("B03A0000", le="0B")[1]


@pytest.mark.parametrize(
    ("algorithm", "in_text", "in_applet"),
    [
        (0x00, RSA_PRIVATE, RSA_PRIVATE),
        (0x01, RSA_PRIVATE, RSA_CRT),
        (0x02, RSA_CRT, DSA_PRIVATE),
        (0x03, DSA_PRIVATE, DSA_PRIVATE),
    ],
)
def test_the_dialect_numbers_the_algorithms(host, algorithm, in_text, in_applet):
    host.generate(algorithm=algorithm)
    assert listed_type(host) == (in_applet if host.applet else in_text)


@pytest.mark.parametrize(
    ("option", "parameters", "exponent"), [(OPT_DEFAULT, b"", 65537), (OPT_EXPONENT, chunks(3), 3)]
)
def test_a_generated_rsa_key_signs_for_its_public_half(host, option, parameters, exponent):
    host.generate(algorithm=0x01, bits=1024, option=option, parameters=parameters)
    n, e = host.exported_numbers(number=1, count=2)
    assert e == exponent
    signature = host.compute(DIGEST_INFO, mode=PKCS1, direction=SIGN)
    pkcs1_15.new(RSA.construct((n, e))).verify(SHA1.new(DATA), signature)


def test_the_public_exponent_may_be_one_bit_shorter_than_the_modulus(host):
    host.generate(bits=512, option=OPT_EXPONENT, parameters=chunks(2**511 - 1))
    assert host.exported_numbers(number=1, count=2)[1] == 2**511 - 1


def test_a_generated_dsa_key_signs_for_its_public_half(host):
    host.generate(algorithm=ALG_DSA, bits=1024)
    g, p, q, y = host.exported_numbers(number=1, count=4)
    signature = host.compute(DATA, mode=DSA_SHA, direction=SIGN)
    dsa_scheme(DSA.construct((y, g, p, q))).verify(SHA1.new(DATA), signature)


def test_a_dsa_key_is_generated_in_the_given_group(host):
    host.put_input(chunks(*GROUP))
    host.generate(algorithm=ALG_DSA, bits=1024, option=OPT_GROUP)
    *private_group, x = host.exported_numbers(number=0, count=4)
    *public_group, y = host.exported_numbers(number=1, count=4)
    assert private_group == public_group == GROUP
    assert y == pow(DSA_KEY.g, x, DSA_KEY.p)


def test_a_pair_needs_two_numbers(host):
    with host.refusal("6A86"):
        host.generate(private=1, public=1)


def test_an_unknown_algorithm_is_refused(host):
    with host.refusal(INCORRECT_ALG):
        host.generate(algorithm=0x04)


@pytest.mark.parametrize(
    "request_",
    [
        pytest.param({"bits": 1025}, id="size"),
        pytest.param({"option": 0x03}, id="unknown option"),
        pytest.param({"algorithm": ALG_DSA, "bits": 1024, "option": 0x03}, id="unknown DSA option"),
        pytest.param({"parameters": b"\x00"}, id="a byte too many"),
        pytest.param({"bits": 1024, "option": OPT_GROUP}, id="a group for RSA"),
        pytest.param({"algorithm": ALG_DSA, "option": OPT_GROUP}, id="a group of another size"),
        pytest.param(
            {"algorithm": ALG_DSA, "option": OPT_EXPONENT, "parameters": chunks(3)},
            id="an exponent for DSA",
        ),
    ],
)
def test_wrong_generation_parameters_are_refused(host, request_):
    host.put_input(chunks(*GROUP))
    with host.refusal(host.invalid):
        host.generate(**request_)


@pytest.mark.parametrize("exponent", [0, 1, 4, 2**511 + 1], ids=["0", "1", "even", "too long"])
def test_an_unusable_public_exponent_is_refused(host, exponent):
    with host.refusal(host.invalid):
        host.generate(bits=512, option=OPT_EXPONENT, parameters=chunks(exponent))


def test_generating_in_a_group_needs_the_input_object(host):
    with host.refusal(NOT_FOUND):
        host.generate(algorithm=ALG_DSA, option=OPT_GROUP)


def test_generating_new_keys_needs_a_login(host):
    host.logout()
    with host.refusal(UNAUTHORIZED):
        host.generate()


@pytest.mark.parametrize("half", ["private_acl", "public_acl"])
def test_generating_over_a_pair_needs_the_write_right_of_each_half(host, half):
    host.generate(**{half: key_acl(write=PIN_0)})
    with host.refusal(UNAUTHORIZED):
        host.generate()


def test_generating_over_a_pair_needs_no_right_to_create(host):
    host.generate()
    old = host.exported_numbers(number=1, count=2)
    host.logout()
    host.generate()
    assert host.exported_numbers(number=1, count=2) != old


@pytest.mark.parametrize("number", [0, 1], ids=["private", "public"])
def test_generating_cannot_change_a_keys_type(host, number):
    host.import_key(DES_BLOB, number=number)
    with host.refusal(NOT_ALLOWED):
        host.generate(private=0, public=1)


def test_generating_cannot_change_a_keys_size(host):
    host.generate(bits=512)
    with host.refusal(NOT_ALLOWED):
        host.generate(bits=768)


@pytest.mark.parametrize(
    "key",
    [RSA_PUBLIC_BLOB, RSA_PRIVATE_BLOB, RSA_CRT_BLOB, DSA_PUBLIC_BLOB, DSA_PRIVATE_BLOB, DES_BLOB],
    ids=["RSA public", "RSA private", "RSA CRT", "DSA public", "DSA private", "DES"],
)
def test_a_key_is_exported_as_it_was_imported(host, key):
    host.import_key(key, number=15)
    host.export_key(number=15)
    pieces = [
        host.read_object(OUTPUT, offset=offset, size=min(255, len(key) - offset))
        for offset in range(0, len(key), 255)
    ]
    assert b"".join(pieces) == key


def test_importing_needs_the_input_object(host):
    with host.refusal(NOT_FOUND):
        host.import_input()


def test_importing_deletes_the_input_object(host):
    host.import_key(DES_BLOB)
    with host.refusal(NOT_FOUND):
        host.read_object(INPUT, size=1)


def test_importing_takes_nothing_but_an_acl(host):
    host.put_input(DES_BLOB)
    with host.refusal(host.invalid):
        host.import_input(acl=OPEN_ACL + b"\x00")


def test_importing_a_new_key_needs_a_login(host):
    host.put_input(DES_BLOB)
    host.logout()
    with host.refusal(UNAUTHORIZED):
        host.import_input()


@pytest.mark.parametrize("word", [PIN_0, NEVER])
def test_importing_over_a_key_needs_its_write_right(host, word):
    host.import_key(RSA_PUBLIC_BLOB, acl=key_acl(write=word))
    with host.refusal(UNAUTHORIZED):
        host.import_key(RSA_PUBLIC_BLOB)


@pytest.mark.parametrize("key", [DES_BLOB, RSA_CRT_BLOB], ids=["DES", "CRT"])
def test_importing_cannot_change_a_keys_type(host, key):
    host.import_key(RSA_PRIVATE_BLOB)
    with host.refusal(NOT_ALLOWED):
        host.import_key(key)


def test_importing_over_a_key_ends_its_operation(host):
    host.import_key(DES_BLOB)
    host.init(mode=ECB, direction=ENCRYPT)
    host.import_key(DES_BLOB)
    with host.refusal(NOT_ALLOWED):
        host.final(DATA)


@pytest.mark.parametrize("number", [0, 1], ids=["private", "public"])
def test_generating_over_a_key_ends_its_operation(host, number):
    host.generate(private=0, public=1)
    host.init(number=number, mode=PKCS1, direction=ENCRYPT)
    host.generate(private=0, public=1)
    with host.refusal(NOT_ALLOWED):
        host.final(DATA, number=number)


@pytest.mark.parametrize("word", [PIN_0, NEVER])
def test_exporting_needs_the_read_right(host, word):
    host.import_key(DES_BLOB, acl=key_acl(read=word))
    with host.refusal(UNAUTHORIZED):
        host.export_key()
    assert host.free_memory() == MEMORY


@pytest.mark.parametrize("data", ["", "01", "0000"])
def test_only_plain_blobs_are_exported(host, data):
    host.import_key(DES_BLOB)
    with host.refusal(host.invalid):
        host.do("B0340000", data)
