"""GetChallenge and ExtAuthenticate."""

import pytest

import cieemu
from tests.apps.muscle.host import (
    AID,
    ALG_DSA,
    BLOCKED,
    CBC,
    DECRYPT,
    DSA_SHA,
    ECB,
    ENCRYPT,
    FINAL,
    IN_OBJECT,
    INCORRECT_ALG,
    INCORRECT_P1,
    KEY_0,
    KEY_1,
    KEY_5,
    NEVER,
    NOT_ALLOWED,
    PIN_0,
    PIN_1,
    PKCS1,
    RAW,
    SIGN,
    SIGNATURE_INVALID,
    UNAUTHORIZED,
    VERIFY,
    Host,
    chunks,
    key_acl,
)
from tests.apps.muscle.samples import (
    DATA,
    DES_BLOB,
    DSA_PUBLIC_BLOB,
    RSA_CRT_BLOB,
    RSA_PRIVATE_BLOB,
    RSA_PUBLIC_BLOB,
    des_encrypt,
    des_mac,
    dsa_sign,
    rsa_sign,
    type_1_block,
)
from tests.support.probe import raw

KEY_TRIES = 5


@pytest.fixture
def host(host):
    """Key 0 is a DES key that anyone may use."""
    host.import_key(DES_BLOB, number=0)
    return host


def log_in(host, *, number=0):
    host.authenticate(des_encrypt(host.get_challenge()), number=number)


def fail(host, *, times=1):
    for _ in range(times):
        host.get_challenge()
        with host.failure():
            host.authenticate(bytes(16))


@pytest.mark.parametrize("size", [1, 8, 254])
def test_a_challenge_has_the_size_asked_for(host, size):
    assert len(host.get_challenge(size=size)) == size


def test_the_largest_challenge_has_7fff_bytes(host):
    first, status = host.send("B0620001", "7FFF 0000")
    assert (first[:2], status) == (raw("7FFF"), "6100")


@pytest.mark.parametrize("data", ["0000 0000", "8000 0000", "0008", "0008 0001", "0008 0000 00"])
def test_a_malformed_request_for_a_challenge_is_refused(host, data):
    with host.refusal(host.invalid):
        host.do("B0620001", data)


@pytest.mark.parametrize(
    ("key", "mode", "direction", "prove"),
    [
        pytest.param(DES_BLOB, ECB, DECRYPT, des_encrypt, id="DES decrypts"),
        pytest.param(DES_BLOB, CBC, VERIFY, des_mac, id="DES verifies"),
        pytest.param(RSA_PUBLIC_BLOB, PKCS1, DECRYPT, rsa_sign, id="RSA decrypts"),
        pytest.param(RSA_PUBLIC_BLOB, PKCS1, VERIFY, rsa_sign, id="RSA verifies"),
        pytest.param(DSA_PUBLIC_BLOB, DSA_SHA, VERIFY, dsa_sign, id="DSA verifies"),
    ],
)
class TestEachMethod:
    def test_logs_in_the_keys_identity(self, host, key, mode, direction, prove):
        host.import_key(key, number=5)
        host.authenticate(prove(host.get_challenge()), number=5, mode=mode, direction=direction)
        assert host.logged_in() == PIN_1 | KEY_5

    def test_refuses_the_proof_of_an_earlier_challenge(self, host, key, mode, direction, prove):
        host.import_key(key, number=5)
        proof = prove(host.get_challenge())
        host.get_challenge()
        with host.failure():
            host.authenticate(proof, number=5, mode=mode, direction=direction)
        assert (host.logged_in(), host.tries("key5")) == (PIN_1, KEY_TRIES - 1)

    def test_counts_a_proof_of_the_wrong_size_as_wrong(self, host, key, mode, direction, prove):
        host.import_key(key, number=5)
        proof = prove(host.get_challenge()) + b"\x00"
        with host.failure():
            host.authenticate(proof, number=5, mode=mode, direction=direction)


def test_the_challenge_and_the_proof_may_travel_in_objects(host):
    host.do("B0620002", "0008", chunks(b"a seed"))
    (challenge,) = host.output_chunks()
    host.put_input(chunks(des_encrypt(challenge)))
    host.do("B0380000", ECB, DECRYPT, IN_OBJECT)
    assert host.logged_in() == PIN_1 | KEY_0


@pytest.mark.parametrize("spare", [0, 1, 2, 10])
def test_a_signature_may_leave_room_in_the_input_object(host, spare):
    host.put_input(chunks(des_mac(host.get_challenge())) + bytes(spare))
    host.do("B0380000", CBC, VERIFY, IN_OBJECT)
    assert host.logged_in() == PIN_1 | KEY_0


def test_a_signature_may_follow_a_chunk_of_data(host):
    host.import_key(RSA_PUBLIC_BLOB, number=1)
    signature = rsa_sign(host.get_challenge())
    host.authenticate(b"\xaa", signature, number=1, mode=PKCS1, direction=VERIFY)
    assert host.logged_in() == PIN_1 | KEY_1


def test_the_chunk_of_data_does_not_replace_the_challenge(host):
    host.get_challenge()
    with host.failure():
        host.authenticate(DATA, des_mac(DATA), mode=CBC, direction=VERIFY)


def test_an_empty_chunk_after_the_signature_is_ignored(host):
    host.authenticate(des_mac(host.get_challenge()), b"", mode=CBC, direction=VERIFY)
    assert host.logged_in() == PIN_1 | KEY_0


def test_nothing_may_follow_a_cryptogram(host):
    proof = des_encrypt(host.get_challenge())
    with host.refusal(host.invalid):
        host.authenticate(proof, proof, direction=DECRYPT)


def test_only_keys_0_to_5_have_an_identity(host):
    host.import_key(DES_BLOB, number=6)
    with host.refusal(INCORRECT_P1):
        log_in(host, number=6)


@pytest.mark.parametrize("word", [PIN_0, NEVER])
def test_authentication_needs_the_use_right(host, word):
    host.import_key(DES_BLOB, acl=key_acl(use=word))
    with host.refusal(UNAUTHORIZED):
        log_in(host)


@pytest.mark.parametrize("direction", [SIGN, ENCRYPT])
def test_authentication_only_verifies_or_decrypts(host, direction):
    proof = des_mac(host.get_challenge(size=8))
    with host.refusal(host.invalid):
        host.authenticate(proof, mode=CBC, direction=direction)


@pytest.mark.parametrize(
    ("key", "mode"),
    [(RSA_PUBLIC_BLOB, RAW), (RSA_PRIVATE_BLOB, PKCS1), (RSA_CRT_BLOB, PKCS1)],
    ids=["raw", "private", "crt"],
)
def test_authentication_takes_no_raw_rsa_and_no_private_key(host, key, mode):
    host.import_key(key, number=1)
    proof = rsa_sign(host.get_challenge())
    with host.refusal(INCORRECT_ALG):
        host.authenticate(proof, number=1, mode=mode, direction=DECRYPT)


def test_authentication_needs_a_challenge(host):
    with host.refusal(NOT_ALLOWED):
        host.authenticate(b"")


@pytest.mark.parametrize("size", [1, 7])
def test_a_challenge_of_under_8_bytes_is_not_enough(host, size):
    host.import_key(RSA_PUBLIC_BLOB, number=1)
    proof = rsa_sign(host.get_challenge(size=size))
    with host.refusal(NOT_ALLOWED):
        host.authenticate(proof, number=1, mode=PKCS1)


def test_a_right_proof_spends_the_challenge(host):
    proof = des_encrypt(host.get_challenge())
    host.authenticate(proof)
    with host.refusal(NOT_ALLOWED):
        host.authenticate(proof)


def test_a_wrong_proof_spends_the_challenge(host):
    proof = des_encrypt(host.get_challenge())
    with host.failure():
        host.authenticate(bytes(16))
    with host.refusal(NOT_ALLOWED):
        host.authenticate(proof)


def test_selection_ends_the_challenge(host):
    proof = des_encrypt(host.get_challenge())
    host.do("00A40400", AID)
    with host.refusal(NOT_ALLOWED):
        host.authenticate(proof)


def test_a_wrong_proof_logs_out_only_its_identity(host):
    host.import_key(DES_BLOB, number=1)
    log_in(host, number=0)
    log_in(host, number=1)
    assert host.logged_in() == PIN_1 | KEY_0 | KEY_1
    fail(host)
    assert host.logged_in() == PIN_1 | KEY_1


def test_a_right_proof_restores_the_tries(host):
    fail(host, times=KEY_TRIES - 1)
    log_in(host)
    assert host.tries("key0") == KEY_TRIES


def test_five_wrong_proofs_block_the_key(host):
    fail(host, times=KEY_TRIES)
    with host.refusal(BLOCKED):
        log_in(host)


def test_a_power_cut_does_not_save_the_try(host):
    proof = des_encrypt(host.get_challenge())
    host.card.arm("cut-after-commit", commit=1)
    with pytest.raises(cieemu.PowerCut):
        host.authenticate(proof)
    assert host.tries("key0") == KEY_TRIES - 1


def test_overwriting_a_blocked_key_restores_its_tries(host):
    fail(host, times=KEY_TRIES)
    host.import_key(DES_BLOB)
    assert host.tries("key0") == KEY_TRIES


def test_importing_over_a_key_logs_out_only_its_identity(host):
    host.import_key(DES_BLOB, number=1)
    log_in(host, number=0)
    log_in(host, number=1)
    host.import_key(DES_BLOB, number=0)
    assert host.logged_in() == PIN_1 | KEY_1


def test_generating_over_a_key_logs_out_its_identity(host):
    host.import_key(RSA_PUBLIC_BLOB, number=1)
    host.authenticate(rsa_sign(host.get_challenge()), number=1, mode=PKCS1)
    host.generate(private=2, public=1, bits=1024)
    assert host.logged_in() == PIN_1


@pytest.mark.parametrize("number", [0, 1], ids=["the same key", "a twin"])
@pytest.mark.parametrize(
    ("mode", "computing", "checking"),
    [(ECB, ENCRYPT, DECRYPT), (CBC, ENCRYPT, DECRYPT), (CBC, SIGN, VERIFY)],
    ids=["ECB", "CBC", "MAC"],
)
def test_a_des_key_cannot_answer_the_challenge(host, number, mode, computing, checking):
    host.import_key(DES_BLOB, number=1)
    host.logout()
    proof = host.compute(host.get_challenge(), number=number, mode=mode, direction=computing)
    with host.refusal(NOT_ALLOWED):
        host.authenticate(proof, number=0, mode=mode, direction=checking)


@pytest.mark.parametrize("checking", [VERIFY, DECRYPT])
@pytest.mark.parametrize("private", [RSA_PRIVATE_BLOB, RSA_CRT_BLOB], ids=["plain", "crt"])
@pytest.mark.parametrize(
    ("mode", "computing"),
    [(PKCS1, SIGN), (PKCS1, ENCRYPT), (RAW, SIGN), (RAW, ENCRYPT), (RAW, DECRYPT)],
)
def test_an_rsa_private_half_cannot_answer_the_challenge(host, private, mode, computing, checking):
    host.import_key(RSA_PUBLIC_BLOB, number=1)
    host.import_key(private, number=15)
    challenge = host.get_challenge()
    data = type_1_block(challenge) if mode == RAW else challenge
    proof = host.compute(data, number=15, mode=mode, direction=computing)
    assert proof == rsa_sign(challenge)
    with host.refusal(NOT_ALLOWED):
        host.authenticate(proof, number=1, mode=PKCS1, direction=checking)


def test_a_dsa_private_half_cannot_answer_the_challenge(host):
    host.generate(private=2, public=1, algorithm=ALG_DSA)
    proof = host.compute(host.get_challenge(), number=2, mode=DSA_SHA, direction=SIGN)
    with host.refusal(NOT_ALLOWED):
        host.authenticate(proof, number=1, mode=DSA_SHA, direction=VERIFY)


@pytest.mark.parametrize("step", [Host.process, Host.final])
def test_an_operation_begun_earlier_cannot_answer_the_challenge(host, step):
    host.init(mode=ECB, direction=ENCRYPT)
    proof = step(host, host.get_challenge())
    with host.refusal(NOT_ALLOWED):
        host.authenticate(proof)


def test_the_output_object_cannot_bring_the_answer_to_the_challenge(host):
    host.put_input(chunks(host.get_challenge()))
    host.init(mode=ECB, direction=ENCRYPT)
    host.do(raw("B03600", FINAL), IN_OBJECT)
    with host.refusal(NOT_ALLOWED):
        host.authenticate(*host.output_chunks())


def test_verifying_gives_no_free_guess_at_the_proof(host):
    challenge = host.get_challenge()
    with host.refusal(SIGNATURE_INVALID):
        host.compute(challenge, bytes(8), mode=CBC, direction=VERIFY)
    with host.refusal(NOT_ALLOWED):
        host.authenticate(des_mac(challenge), mode=CBC, direction=VERIFY)


def test_exporting_ends_the_challenge(host):
    proof = des_encrypt(host.get_challenge())
    host.export_key()
    with host.refusal(NOT_ALLOWED):
        host.authenticate(proof)


def test_a_key_that_may_not_be_used_leaves_the_challenge(host):
    host.import_key(DES_BLOB, number=1, acl=key_acl(read=NEVER, use=NEVER))
    challenge = host.get_challenge()
    with host.refusal(UNAUTHORIZED):
        host.final(challenge, number=1)
    with host.refusal(UNAUTHORIZED):
        host.export_key(number=1)
    host.authenticate(des_encrypt(challenge), number=0)
    assert host.logged_in() == PIN_1 | KEY_0
