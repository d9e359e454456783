"""What a CV certificate may hold (TR-03110 part 3, section 2.3 and appendices A.6, C and D).

Each is rightly signed, and has a date that would move the card's.
"""

import hashlib
from datetime import date
from itertools import count

import ecdsa
import gmpy2
import pytest
from attrs import evolve
from cryptography.hazmat.primitives import hashes

import cieemu
from cieemu import image
from cieemu.testing import memory_of
from tests.support import eac
from tests.support.eac import (
    AUTHENTICATE,
    CVCA,
    DOMESTIC,
    ECDSA,
    ID_IS,
    PSS,
    RSA,
    TERMINAL,
    Mechanism,
    curve_objects,
    encoded_point,
    joined,
    last_byte_changed,
    setting,
)
from tests.support.mrtd import short
from tests.support.probe import ber, raw

LATER = {"effective": date(2030, 1, 15)}
EC_ROOT, RSA_ROOT = eac.root(ECDSA), eac.root(RSA)
BRAINPOOL = curve_objects(ecdsa.BRAINPOOLP256r1)
P, B, ORDER = (int.from_bytes(BRAINPOOL[tag]) for tag in (0x81, 0x83, 0x85))
GENERATOR = BRAINPOOL[0x84]
X, Y = int.from_bytes(GENERATOR[1:33]), int.from_bytes(GENERATOR[33:])


def table(names, rows):
    return pytest.mark.parametrize(names, rows.values(), ids=rows)


def refusal_of(root, role, **changes):
    """The status of a certificate that must leave no trace."""
    terminal, issuer = eac.terminal_for(root), root
    if role == TERMINAL:
        issuer = root.certify(DOMESTIC)
        assert terminal.present(issuer) == "9000"
    before = memory_of(terminal.card)
    certificate = issuer.certify(role, **LATER, **changes)
    status = terminal.present(certificate)
    assert memory_of(terminal.card) == before
    if certificate.name not in (root.name, issuer.name):
        assert terminal.set_dst(certificate.name) == "6A88"
    return status


def repeating(tag):
    return lambda objects: joined(objects) + ber(tag, objects[tag])


def in_reverse(objects):
    return dict(reversed(objects.items()))


def with_a_long_length(objects):
    """The last object's length has one byte more than it needs."""
    *others, (tag, value) = objects.items()
    return joined(dict(others)) + raw(tag, 0x81, len(value), value)


def with_a_leading_zero(tag):
    return lambda objects: objects | {tag: b"\x00" + objects[tag]}


def template(*objects):
    return setting({"7F4C": raw(*objects)})


@table(
    "changes",
    {
        "the outer object": {"edit_content": lambda parts: ber("7F21", joined(parts))},
        "the signature first": {"edit_content": in_reverse},
        "two signatures": {"edit_content": repeating("5F37")},
        "an object after the signature": {"edit_content": setting({"42": b"UT"})},
        "a long length": {"edit_content": with_a_long_length},
        "a body in reverse": {"edit_body": in_reverse},
        "a repeated date": {"edit_body": repeating("5F24")},
        "an unknown object in the body": {"edit_body": setting({"5F21": b"\x00"})},
        "a long length in the body": {"edit_body": with_a_long_length},
        "extensions first": {"edit_body": lambda objects: {"65": b""} | objects},
        "profile 01": {"edit_body": setting({"5F29": b"\x01"})},
        "no name": {"name": b""},
        "a name of 17 bytes": {"name": b"UTTESTLONGER00001"},
        **{
            f"{code:02X} in the name": {"name": raw(b"UT", code, b"00001")}
            for code in (0, 31, 127, 159)
        },
        "an unknown object in 7F4C": {"edit_body": template(ber(6, ID_IS), "530183 540100")},
        "7F4C in reverse": {"edit_body": template("530183", ber(6, ID_IS))},
        "two bytes of rights": {"edit_body": template(ber(6, ID_IS), "53028300")},
        "no byte of rights": {"edit_body": template(ber(6, ID_IS), "5300")},
        "a date of five bytes": {"edit_body": setting({"5F24": raw("0301000100")})},
        "a date of seven bytes": {"edit_body": setting({"5F24": raw("03010001000100")})},
        "a digit of ten": {"edit_body": setting({"5F24": raw("03010001000A")})},
    },
)
def test_a_malformed_certificate(changes):
    assert refusal_of(EC_ROOT, DOMESTIC, **changes) == "6A80"


@table(
    "changes",
    {
        "an unknown extension": {"edit_body": setting({"65": ber(0x73, "06032A0304 800100")})},
        "a name of one byte": {"name": b"U"},
        "a name of 16 bytes in Latin-1": {"name": "IT UNIT\xc0~\xa000001".encode("latin-1")},
        "rights that are reserved": {"rights": 0x3F},
        "a digit of nine": {"expires": date(2099, 9, 29)},
    },
)
def test_an_unusual_certificate_is_taken(changes):
    assert eac.terminal_for(EC_ROOT).present(EC_ROOT.certify(DOMESTIC, **changes)) == "9000"


def test_the_issuer_named_is_the_one_that_signed():
    assert refusal_of(EC_ROOT, DOMESTIC, edit_body=setting({"42": b"UTOTHER00000"})) == "6300"


@pytest.mark.parametrize(
    ("role", "name"),
    [
        (CVCA, EC_ROOT.name),
        (DOMESTIC, EC_ROOT.name),
        (TERMINAL, EC_ROOT.name),
        (TERMINAL, EC_ROOT.certify(DOMESTIC).name),
    ],
)
def test_a_name_cannot_shadow_another_key_s(role, name):
    assert refusal_of(EC_ROOT, role, name=name) == "6300"


@pytest.mark.parametrize("role", [CVCA, DOMESTIC, TERMINAL], ids=["link", "DV", "IS"])
@pytest.mark.parametrize("root", [EC_ROOT, RSA_ROOT], ids=["ecdsa", "rsa"])
@table(
    "edit",
    {
        "unknown object": setting({0x88: b"\x01"}),
        "repeated object": repeating(0x06),
        "in reverse": in_reverse,
        "long length": with_a_long_length,
        "cut short": lambda objects: joined(objects)[:-1],
        "empty": lambda objects: b"",
    },
)
def test_a_malformed_key(root, role, edit):
    assert refusal_of(root, role, edit_key=edit) == "6A80"


@pytest.mark.parametrize("role", [DOMESTIC, TERMINAL], ids=["DV", "IS"])
@table(
    ("root", "mechanism", "status"),
    {
        "RSA-1024": (RSA_ROOT, RSA._replace(size=1024), "6300"),
        "RSA-2046": (RSA_ROOT, RSA._replace(size=2046), "6300"),
        "RSA-2056": (RSA_ROOT, RSA._replace(size=2056), "6300"),
        "RSA with SHA-1": (RSA_ROOT, Mechanism("0101", hashes.SHA1, 2048), "6300"),
        "RSA with SHA-512": (RSA_ROOT, Mechanism("0105", hashes.SHA512, 2048), "6300"),
        "PSS under v1.5": (RSA_ROOT, PSS, "6300"),
        "ECDSA under RSA": (RSA_ROOT, ECDSA, "6A80"),
        "RSA under ECDSA": (EC_ROOT, RSA, "6300"),
        "ECDSA with SHA-1": (EC_ROOT, ECDSA._replace(arcs="0201", digest=hashes.SHA1), "6300"),
        "a point of P-256": (EC_ROOT, ECDSA._replace(size="secp256r1"), "6A80"),
    },
)
def test_only_a_link_changes_the_mechanism(root, mechanism, status, role):
    assert refusal_of(root, role, mechanism=mechanism) == status


@pytest.mark.parametrize("role", [DOMESTIC, TERMINAL], ids=["DV", "IS"])
@pytest.mark.parametrize("curve", [ecdsa.BRAINPOOLP256r1, ecdsa.NIST256p], ids=["same", "other"])
def test_only_a_link_names_a_curve(curve, role):
    def with_curve(objects):
        return {0x06: objects[0x06]} | curve_objects(curve)

    assert refusal_of(EC_ROOT, role, edit_key=with_curve) == "6A80"


def point_alone(objects):
    return {tag: objects[tag] for tag in (0x06, 0x86)}


SHORT_RSA = RSA._replace(size=1024)


@table(
    "changes",
    {
        "RSA v1.5, SHA-1": {"mechanism": Mechanism("0101", hashes.SHA1, 1024)},
        "RSA v1.5, SHA-256": {"mechanism": SHORT_RSA},
        "RSA v1.5, SHA-512": {"mechanism": Mechanism("0105", hashes.SHA512, 1024)},
        "PSS, SHA-1": {"mechanism": Mechanism("0103", hashes.SHA1, 1024, is_pss=True)},
        "PSS, SHA-256": {"mechanism": PSS},
        "PSS, SHA-512": {"mechanism": Mechanism("0106", hashes.SHA512, 2048, is_pss=True)},
        "P-192, SHA-1": {"mechanism": Mechanism("0201", hashes.SHA1, "secp192r1")},
        "P-192, SHA-224": {"mechanism": Mechanism("0202", hashes.SHA224, "secp192r1")},
        "secp256k1, SHA-384": {"mechanism": Mechanism("0204", hashes.SHA384, "secp256k1")},
        "P-521, SHA-512": {"mechanism": Mechanism("0205", hashes.SHA512, "secp521r1")},
        "the issuer's curve": {"edit_key": point_alone},
        "no cofactor": {"edit_key": setting({0x87: None})},
        "a padded coefficient": {"edit_key": with_a_leading_zero(0x83)},
    },
)
def test_a_chain_follows_its_link(changes):
    link = EC_ROOT.certify(CVCA, **changes)
    dv, terminal = link.certify(DOMESTIC), eac.terminal_for(EC_ROOT)
    assert terminal.complete(link, dv, dv.certify(TERMINAL)) == "9000"
    assert terminal.read_dg3() == "9000"


def test_a_link_from_rsa_to_ecdsa_names_its_curve():
    assert refusal_of(RSA_ROOT, CVCA, mechanism=ECDSA, edit_key=point_alone) == "6A80"


def odd(bits):
    return short(2 ** (bits - 1) + 1)


def compressed(point):
    return raw(2 + point[-1] % 2, point[1 : 1 + len(point) // 2])


def supersingular(bits):
    """y^2 = x^3 + x has p + 1 points. Its point (0, 0) has order 2."""
    p = next(each for each in count(2 ** (bits - 1) + 3, 4) if gmpy2.is_prime(each))
    origin = encoded_point(0, 0, size=(bits + 7) // 8)
    order = short(int(gmpy2.next_prime(p)))
    return {0x81: short(p), 0x82: b"\x01", 0x83: b"\x00", 0x84: origin, 0x85: order, 0x86: origin}


def cusp():
    """y^2 = x^3 is singular, and its p other points form a group."""
    point = encoded_point(1, 1)
    return {0x82: b"\x00", 0x83: b"\x00", 0x84: point, 0x85: short(P), 0x86: point}


def through_a_point_of_order_3():
    """On y^2 = x^3 + 1."""
    point = encoded_point(0, 1)
    return {0x82: b"\x00", 0x83: b"\x01", 0x84: point, 0x85: b"\x03", 0x86: point}


def with_p_for_an_x_of_zero():
    """On P-256, whose b is a square."""
    p, b = int(ecdsa.NIST256p.curve.p()), int(ecdsa.NIST256p.curve.b())
    return curve_objects(ecdsa.NIST256p) | {0x86: encoded_point(p, pow(b, (p + 1) // 4, p))}


COMPOSITE = short((2**127 - 1) ** 2)
UNFIT_KEYS = {
    "modulus of 1023 bits": (SHORT_RSA, {0x81: odd(1023)}, "a modulus is odd, of 1024 to 4096"),
    "modulus of 4097 bits": (SHORT_RSA, {0x81: odd(4097)}, "a modulus is odd, of 1024 to 4096"),
    "even modulus": (SHORT_RSA, {0x81: short(2**2047)}, "a modulus is odd"),
    "exponent of 33 bits": (SHORT_RSA, {0x82: odd(33)}, "at most 32 bits"),
    "huge exponent": (SHORT_RSA, {0x81: odd(3072), 0x82: odd(3071)}, "at most 32 bits"),
    "exponent 1": (SHORT_RSA, {0x82: b"\x01"}, "malformed"),
    "even exponent": (SHORT_RSA, {0x82: short(65538)}, "malformed"),
    "composite p, compressed generator": (
        ECDSA,
        {0x81: COMPOSITE, 0x84: compressed(GENERATOR)},
        "p is a prime",
    ),
    "p of 1": (ECDSA, {0x81: b"\x01"}, "p is a prime"),
    "p of 159 bits": (ECDSA, supersingular(159), "p is a prime of 160 to 521"),
    "p of 522 bits": (ECDSA, supersingular(522), "p is a prime of 160 to 521"),
    "huge p": (ECDSA, {0x81: short(2**4423 - 1)}, "p is a prime of 160 to 521"),
    "a of p": (ECDSA, {0x82: short(P)}, "no elliptic curve"),
    "b above p": (ECDSA, {0x83: short(B + P)}, "no elliptic curve"),
    "singular curve": (ECDSA, cusp(), "no elliptic curve"),
    "tiny order": (ECDSA, through_a_point_of_order_3(), "prime order"),
    "huge order": (ECDSA, {0x85: short(ORDER << 7000)}, "prime order"),
    "composite order": (ECDSA, {0x85: short(ORDER + 1)}, "prime order"),
    "cofactor 2": (ECDSA, {0x87: b"\x02"}, "cofactor 1"),
    "another order": (ECDSA, {0x85: short(int(gmpy2.next_prime(ORDER)))}, "the order stated"),
    "generator of order 2": (ECDSA, supersingular(256), "order 2"),
    "compressed generator": (ECDSA, {0x84: compressed(GENERATOR)}, "generator is not an unc"),
    "generator off the curve": (ECDSA, {0x84: encoded_point(X, Y + 1)}, "generator is not on"),
    "compressed point": (ECDSA, {0x86: compressed(GENERATOR)}, "point is not an uncompressed"),
    "hybrid point": (ECDSA, {0x86: raw(6 + Y % 2, GENERATOR[1:])}, "point is not an uncompressed"),
    "bare coordinates": (ECDSA, {0x86: GENERATOR[1:]}, "point is not an uncompressed"),
    "point off the curve": (ECDSA, {0x86: encoded_point(X, Y + 1)}, "point is not on"),
    "coordinate above p": (ECDSA, {0x86: encoded_point(X, P - Y + P)}, "point is not on"),
    "coordinate of p": (ECDSA, with_p_for_an_x_of_zero(), "point is not on"),
}


@table(("mechanism", "numbers", "reason"), UNFIT_KEYS)
def test_a_link_with_an_unfit_key(mechanism, numbers, reason, caplog):
    caplog.set_level("INFO")
    assert refusal_of(EC_ROOT, CVCA, mechanism=mechanism, edit_key=setting(numbers)) == "6A80"
    assert reason in caplog.text


@pytest.mark.parametrize(
    ("mechanism", "tag"), [(SHORT_RSA, 0x81), (SHORT_RSA, 0x82), (ECDSA, 0x81), (ECDSA, 0x85)]
)
def test_a_number_has_no_leading_zero(mechanism, tag):
    edit = with_a_leading_zero(tag)
    assert refusal_of(EC_ROOT, CVCA, mechanism=mechanism, edit_key=edit) == "6A80"


@table(
    ("mechanism", "numbers"),
    {
        "modulus of 4096 bits": (SHORT_RSA, {0x81: odd(4096)}),
        "exponent 3": (SHORT_RSA, {0x82: b"\x03"}),
        "exponent of 32 bits": (SHORT_RSA, {0x82: odd(32)}),
        "curve of 160 bits": (ECDSA, curve_objects(ecdsa.BRAINPOOLP160r1)),
    },
)
def test_a_link_with_a_key_at_the_limit(mechanism, numbers):
    link = EC_ROOT.certify(CVCA, mechanism=mechanism, edit_key=setting(numbers))
    assert eac.terminal_for(EC_ROOT).present(link) == "9000"


def card_that_stores(link, folder):
    """Its image has the link as its newest trust point, however unfit the key."""
    eac.card_trusting(EC_ROOT).save(folder / "a.card")
    stored = image.read(folder / "a.card")
    mrtd = stored.chip.memories["mrtd"]
    point = evolve(
        mrtd.trust_points[0], name=link.name, key=joined(link.edit_key(link.key_objects))
    )
    memories = {**stored.chip.memories, "mrtd": mrtd.trusting(point)}
    changed = evolve(stored, chip=evolve(stored.chip, memories=memories))
    (folder / "b.card").write_text(image.dumps(changed))
    terminal = eac.Terminal(cieemu.load(folder / "b.card"))
    terminal.start()
    return terminal


@pytest.mark.parametrize(
    "name", ["composite p, compressed generator", "huge p", "huge order", "huge exponent"]
)
def test_a_stored_trust_point_with_an_unfit_key_verifies_nothing(name, folder):
    mechanism, numbers, _ = UNFIT_KEYS[name]
    unfit = EC_ROOT.certify(CVCA, mechanism=mechanism, edit_key=setting(numbers))
    terminal = card_that_stores(unfit, folder)
    assert terminal.present(unfit.certify(CVCA, serial=2)) == "6300"
    assert terminal.present(unfit.certify(DOMESTIC)) == ("6300" if mechanism.is_rsa else "6A80")
    assert terminal.present(EC_ROOT.certify(CVCA, serial=2)) == "9000"


def test_a_stored_trust_point_with_an_unknown_object_still_serves(folder):
    link = EC_ROOT.certify(CVCA, edit_key=setting({0x88: b"\x01"}))
    dv = link.certify(DOMESTIC)
    assert card_that_stores(link, folder).complete(dv, dv.certify(TERMINAL)) == "9000"


@pytest.mark.parametrize("missing", [0x06, 0x81, 0x86])
def test_a_cvca_of_one_s_own_needs_a_whole_key(missing):
    with pytest.raises(cieemu.ProfileError, match=r"ta\.cvca.*its key"):
        eac.card_trusting(EC_ROOT.but(edit_key=setting({missing: None})))


def test_a_cvca_of_one_s_own_needs_a_fit_key():
    with pytest.raises(cieemu.ProfileError, match=r"ta\.cvca.*p is a prime"):
        eac.card_trusting(EC_ROOT.but(edit_key=setting({0x81: COMPOSITE})))


def prepared(mechanism):
    root = eac.root(mechanism)
    dv, terminal = root.certify(DOMESTIC), eac.terminal_for(root)
    holder = dv.certify(TERMINAL)
    assert terminal.prepare(dv, holder) == "9000"
    return terminal, holder


@pytest.mark.parametrize("mechanism", [ECDSA, RSA, PSS], ids=["ecdsa", "rsa", "pss"])
@table(
    "edit",
    {
        "changed": last_byte_changed,
        "padded": lambda signature: b"\x00" + signature,
        "all zeros": lambda signature: bytes(len(signature)),
        "all ones": lambda signature: b"\xff" * len(signature),
    },
)
def test_a_wrong_signature(mechanism, edit):
    terminal, holder = prepared(mechanism)
    assert terminal.authenticate(holder, edit) == "6300"


def test_an_rsa_signature_keeps_its_leading_zero():
    terminal, holder = prepared(PSS._replace(size=1024))
    while (signature := holder.sign(terminal.message_to_sign))[0]:
        pass
    assert terminal.sw(AUTHENTICATE, signature[1:]) == "6300"


def test_an_ecdsa_signature_that_leads_to_infinity():
    terminal, holder = prepared(ECDSA)
    digest = int.from_bytes(hashlib.sha256(terminal.message_to_sign).digest())
    r = -digest * pow(holder.key.private_numbers().private_value, -1, ORDER) % ORDER
    assert terminal.sw(AUTHENTICATE, r.to_bytes(32), (1).to_bytes(32)) == "6300"
