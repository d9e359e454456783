"""Keys whose components do not belong together, and degenerate keys and groups."""

import pytest

from tests.support.cie2 import rsa_key
from tests.support.pcsc8 import (
    CLIENT_CONSTANT,
    COEFFICIENT,
    DH,
    DH_G,
    DH_N,
    DP,
    DQ,
    DSA,
    DSA_G,
    DSA_P,
    DSA_Q,
    DSA_X,
    DSA_Y,
    EXCHANGE,
    EXPORT,
    IMPORT,
    LOAD_DSA_DATA,
    NAME,
    PASS,
    RSA,
    SECRET,
    SERVER_CONSTANT,
    SIGN,
    VERIFY_SIGNATURE,
    D,
    E,
    N,
    P,
    Q,
    crt,
    dsa_key,
    sized,
)

BLOCK = b"\0" + b"\x42" * 127


@pytest.fixture
def probe(probe):
    return probe.login()


def load(probe, algorithm, components):
    """Loads key 01: first its private components, and then its public ones."""
    for ins, is_public in (("52", False), ("50", True)):
        for tag, value in components.items():
            if (tag in (E, N, DSA_P, DSA_Q, DSA_G, DSA_Y)) == is_public:
                probe.ok(f"80{ins}{algorithm}01", tag, sized(value))


def sign(probe, algorithm, id="01"):
    probe.ok(f"8058{algorithm}00", BLOCK if algorithm == RSA else BLOCK[:20])
    return probe.send(SIGN, algorithm, id, le="00")


def whole_rsa_key():
    key = rsa_key()
    return crt(key) | {D: key.d, E: key.e, N: key.n}


def test_the_issued_key_s_exponent_cannot_be_replaced(probe):
    before = sign(probe, RSA, id="00")
    assert probe.sw("00520100 03 0C0101") == "6986"
    assert sign(probe, RSA, id="00") == before


@pytest.mark.parametrize(
    "order",
    [
        (P, Q, COEFFICIENT, DP, DQ, D, E, N),
        (N, D, E, DQ, DP, COEFFICIENT, Q, P),
        (D, N),
        (P, Q, D),
    ],
)
def test_components_that_agree_come_in_any_order(probe, order):
    key = whole_rsa_key()
    for tag in order:
        probe.ok("80500101" if tag in (E, N) else "80520101", tag, sized(key[tag]))
    assert sign(probe, RSA) == (pow(int.from_bytes(BLOCK), key[D], key[N]).to_bytes(128), "9000")


@pytest.mark.parametrize(
    ("complete", "added"),
    [
        *(((P, Q, COEFFICIENT, DP, DQ), tag) for tag in (D, E, N)),
        *(((D, N), tag) for tag in (P, Q, DP, DQ, E)),
        ((D, N, P, Q, DP, DQ), COEFFICIENT),
    ],
)
def test_a_complete_rsa_key_takes_no_foreign_component(probe, complete, added):
    key = whole_rsa_key()
    load(probe, RSA, {tag: key[tag] for tag in complete})
    header = "80500101" if added in (E, N) else "80520101"
    assert probe.sw(header, added, sized(key[added] + 2)) == "6986"
    assert sign(probe, RSA)[1] == "9000"


@pytest.mark.parametrize("factor", ["1", "n", "p again"])
def test_a_trivial_factor_is_foreign_too(probe, factor):
    key = whole_rsa_key()
    load(probe, RSA, {D: key[D], N: key[N]} | ({P: key[P]} if factor == "p again" else {}))
    value = {"1": 1, "n": key[N], "p again": key[P]}[factor]
    assert probe.sw("80520101", Q, sized(value)) == "6986"


@pytest.mark.parametrize(
    ("tags", "wrong"),
    [*(((P, Q, COEFFICIENT, DP, DQ), tag) for tag in (P, Q, COEFFICIENT, DP)), ((D, N), N)],
)
def test_rsa_components_that_disagree_are_never_used(probe, tags, wrong):
    key = whole_rsa_key()
    key[wrong] += 1 if wrong == DP else 2
    load(probe, RSA, {tag: key[tag] for tag in tags})
    assert sign(probe, RSA) == (b"", "6A80")


def test_an_exponent_of_one_makes_no_private_key(probe):
    probe.load("80500101", {E: 1, N: rsa_key().n})
    probe.load("80520101", {D: 1})
    assert sign(probe, RSA) == (b"", "6A80")


@pytest.mark.parametrize(
    ("e", "n"), [(1, 2**512 + 1), (4, 2**512 + 1), (3, 2**512), (2**512 + 1, 2**512 + 1)]
)
def test_no_secret_is_exported_under_a_degenerate_key(probe, e, n):
    probe.load("805C0300", {E: e, N: n})
    assert probe.send(EXPORT, EXCHANGE, "00", sized(b"secret")) == (b"", "6A80")


def dsa_components():
    key = dsa_key()
    return {DSA_P: key.p, DSA_Q: key.q, DSA_G: key.g, DSA_X: key.x}


def test_both_halves_of_a_dsa_key_may_hold_its_group(probe):
    probe.load("80520201", dsa_components())
    load(probe, DSA, {tag: n for tag, n in dsa_components().items() if tag != DSA_X})
    probe.load("80500201", {DSA_Y: dsa_key().y})
    assert sign(probe, DSA)[1] == "9000"


def test_a_complete_dsa_key_takes_no_other_group_and_no_other_y(probe):
    key = dsa_key()
    load(probe, DSA, dsa_components())
    other = sized(pow(key.g, 2, key.p))
    assert probe.sw("80520201", DSA_G, other) == "6986"
    assert probe.sw("80500201", DSA_Y, other) == "6986"


@pytest.mark.parametrize(
    "change",
    [
        lambda key: {DSA_G: 1},
        lambda key: {DSA_G: key.p - 1, DSA_Q: 2, DSA_X: 1},
        lambda key: {DSA_P: key.p + 2},
        lambda key: {DSA_X: key.q},
    ],
)
def test_a_degenerate_dsa_key_does_not_sign(probe, change):
    load(probe, DSA, dsa_components() | change(dsa_key()))
    assert sign(probe, DSA) == (b"", "6A80")


def test_a_dsa_group_whose_order_exceeds_160_bits_is_refused(probe):
    q = 2**255 - 19
    p = next(p for p in range(q * 2**300 + 1, q * 2**301, 2 * q) if pow(2, p - 1, p) == 1)
    load(probe, DSA, {DSA_P: p, DSA_Q: q, DSA_G: pow(2, (p - 1) // q, p), DSA_X: 2})
    assert sign(probe, DSA) == (b"", "6A80")


@pytest.mark.parametrize("y", [lambda p: 1, lambda p: p - 1, lambda p: p + 1])
def test_a_y_outside_the_group_verifies_nothing(probe, y):
    key = dsa_key()
    probe.load("805A0200", {DSA_P: key.p, DSA_Q: key.q, DSA_G: key.g, DSA_Y: y(key.p)})
    probe.ok(LOAD_DSA_DATA, bytes(20))
    assert probe.sw(VERIFY_SIGNATURE, DSA, "00", b"\1" * 40) == "6A80"


@pytest.mark.parametrize(
    ("constants", "status"),
    [
        (lambda n: (n, 1), "6A80"),
        (lambda n: (n, 2), "9000"),
        (lambda n: (n, n - 2), "9000"),
        (lambda n: (n, n - 1), "6A80"),
        (lambda n: (n - 1, 2), "6A80"),
    ],
)
def test_diffie_hellman_needs_a_prime_and_a_g_within_it(probe, constants, status):
    n, g = constants(dsa_key().p)
    probe.load("80500401", {DH_N: n, DH_G: g})
    assert probe.sw(EXPORT, DH, "01") == status


class TestAgreement:
    @pytest.fixture
    def n(self, probe):
        for id in ("01", "02"):
            probe.load(f"805004{id}", {DH_N: dsa_key().p, DH_G: dsa_key().g})
        probe.ok(EXPORT, DH, "01")
        return dsa_key().p

    @pytest.mark.parametrize("theirs", [lambda n: 2, lambda n: n - 2])
    def test_x_serves_once(self, probe, n, theirs):
        assert [probe.sw(IMPORT, DH, "01", sized(theirs(n))) for _ in range(2)] == ["9000", "6985"]

    def test_a_value_out_of_bounds_is_refused_and_does_not_spend_x(self, probe, n):
        assert {probe.sw(IMPORT, DH, "01", sized(bad)) for bad in (0, 1, n - 1, n)} == {"6A80"}
        assert probe.sw(IMPORT, DH, "01", sized(2)) == "9000"

    def test_x_belongs_to_its_constants(self, probe, n):
        assert probe.sw(IMPORT, DH, "02", sized(2)) == "6985"
        probe.ok("80560401")
        probe.load("80500401", {DH_N: n, DH_G: 2})
        assert probe.sw(IMPORT, DH, "01", sized(2)) == "6985"

    def test_x_outlasts_the_deletion_of_other_keys(self, probe, n):
        probe.ok("80560402")
        probe.load("80500101", {E: 3})
        probe.ok("80560101")
        assert probe.sw(IMPORT, DH, "01", sized(2)) == "9000"


def test_the_two_sides_of_a_secret_need_different_constants(probe):
    probe.load("80520501", {SERVER_CONSTANT: NAME, PASS: SECRET})
    assert probe.sw("80520501", CLIENT_CONSTANT, sized(NAME)) == "6986"
    probe.load("80520502", {SERVER_CONSTANT: NAME, CLIENT_CONSTANT: NAME, PASS: SECRET})
    assert probe.sw("808A1102", bytes(20)) == "6A80"
