from datetime import date

import pytest

import cieemu
from cieemu import terminal
from cieemu.iso7816.cv.certificates import Role
from tests.support.ias import G, P
from tests.support.mrtd import AID, CVCA, PACE_OID, Mrtd, day, ecdsa, short
from tests.support.probe import ber, fresh, raw

UNFIT = [b"", b"\x00", b"\x01", b"\x02", short(P - 1), short(P + G)]


def test_bac_refuses_a_wrong_mrz_and_a_replay(probe, caplog):
    caplog.set_level("INFO")
    probe.ok("00A4040C", AID)
    challenge = probe.ok("0084000008")
    assert probe.sw("00820000", probe.bac_message(challenge, b"X" * 24)[0]) == "6300"
    assert "wrong MRZ" in caplog.text
    good = probe.bac_message(challenge)[0]
    assert probe.sw("00820000", good) == "6985"
    probe.ok("0084000008")
    assert probe.sw("00820000", good) == "6300"
    probe.ok("0084000008")
    assert probe.sw("00820000", good[:-1]) == "6700"


def test_a_wrong_can_shows_at_the_last_step(probe, caplog):
    caplog.set_level("INFO")
    assert probe.pace_until(4, can=b"000000").ga(0x85, probe.token, cla="00") == "6300"
    assert "wrong CAN" in caplog.text
    assert probe.ga(0x85, probe.token, cla="00") == "6985"
    probe.pace()


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (f"800A{PACE_OID}830103", "6A88"),
        (f"800A{PACE_OID}83010284010D", "6A88"),
        (f"800A{PACE_OID[:-1]}2830102", "6A80"),
        ("830102", "6A80"),
    ],
)
def test_pace_takes_only_what_the_card_offers(probe, data, status):
    assert (probe.sw("0022C1A4", data), probe.ga()) == (status, "6985")


@pytest.mark.parametrize("key", UNFIT, ids=range(6))
def test_an_unfit_diffie_hellman_key(probe, key):
    assert probe.pace_until(2).ga(0x81, key) == probe.pace_until(3).ga(0x83, key) == "6A80"
    assert probe.bac().sw("002241A6", ber(0x91, key)) == "6A80"
    probe.read("0101")


@pytest.mark.parametrize(
    "point", [raw(4, bytes(64)), raw(2, bytes(32)), raw(0), raw(4, b"\xff" * 64)]
)
def test_a_point_off_the_curve(point):
    probe = Mrtd(fresh("cie3", **{"pace.parameters": 13}))
    probe.ok("0022C1A4", "800A04007F00070202040201830102")
    probe.ga()
    assert probe.ga(0x81, point) == "6A80"


def test_equal_ephemeral_keys():
    first, again = (Mrtd(fresh("cie3", seed=1)) for _ in range(2))
    assert again.pace_until(3).ga(0x83, first.pace_until(4).theirs) == "6A80"


def test_pace_s_steps_have_an_order(probe):
    assert probe.pace_until(1).ga(0x81, short(G)) == probe.pace_until(3).ga() == "6985"
    assert probe.pace_until(4).ga(0x85, probe.token) == "6883"
    assert probe.pace_until(3).bac().sw("0022C1A4", "800A", PACE_OID, "830102") == "6985"


@pytest.mark.parametrize(
    ("policy", "zeros"),
    [
        ("avoid", [False, False]),
        ("force-in-key", [True, False]),
        ("force-in-secret", [False, True]),
    ],
)
def test_leading_zeros(policy, zeros):
    probe = Mrtd(fresh("cie3", **{"pace.leading_zeros": policy})).pace()
    assert [len(probe.theirs) < 256, probe.secret[0] == 0] == zeros
    assert probe.ca().ta() == "9000"


@pytest.mark.parametrize(
    ("settings", "size"), [({}, 8), ({"generation": "early"}, 16), ({"pace.nonce_size": 24}, 24)]
)
def test_the_nonce_s_size(settings, size):
    assert len(Mrtd(fresh("cie3", **settings)).pace_until(1).ga()) == size


def test_chip_authentication_refuses_and_keeps_the_old_keys(probe):
    probe.bac()
    assert probe.sw("002241A4", "800A04007F00070202030102") == "6A80"
    assert probe.sw("002241A6", ber(0x91, short(G)), "840101") == "6A88"
    assert probe.ga(0x80, short(G), cla="00") == "6985"
    probe.ok("002241A4", "800A04007F00070202030101")
    assert probe.ok("00860000", ber(0x7C, ber(0x80, short(G)))) == raw("7C00")


def test_the_signature_is_bound_to_this_session(probe):
    chain = CVCA.chain()
    name, sign = chain[-1].holder.name, ecdsa(chain[-1].key)
    assert probe.pace().present(*chain) == "6982"
    assert probe.ca().ta(card_id=probe.mrz_information[:10]) == "6300"
    assert probe.prove(name, sign, card_id=b"123456") == "6300"
    assert probe.sw("00820000", sign(probe.message)) == "6985"
    assert probe.sw("002281A4", ber(0x83, chain[0].holder.name)) == "6A88"
    assert probe.prove(name, sign) == "9000"
    assert probe.sw("00820000", sign(probe.message)) == "6982"


ROOT = CVCA.root
certify = CVCA.certify


def dv(role=Role.DV_DOMESTIC, **options):
    return certify(ROOT(), role, **options)


def damaged(credential):
    return credential.certificate[:-1] + bytes([credential.certificate[-1] ^ 1])


@pytest.mark.parametrize(
    ("chain", "status"),
    [
        (lambda: CVCA.chain()[::-1], "6A88"),
        (lambda: cieemu.Authority().cvca().chain(), "6A88"),
        (lambda: [certify(ROOT(), Role.TERMINAL, effective=day(2040))], "6300"),
        (lambda: [dv(), certify(dv(), Role.DV_DOMESTIC, serial=2, effective=day(2040))], "6300"),
        (lambda: [dv(), certify(dv(), Role.CVCA, serial=2)], "6300"),
        (lambda: [*CVCA.chain(), certify(CVCA.chain()[-1], Role.TERMINAL, serial=2)], "6300"),
        (lambda: [dv(expires=date(2029, 12, 31))], "6300"),
        (lambda: [dv(effective=day(2041), expires=day(2040))], "6300"),
        (lambda: [damaged(CVCA.link(effective=day(2040)))], "6300"),
        (lambda: [ROOT()], "6300"),
        (lambda: [dv().certificate.replace(raw("5F290100"), raw("5F290101"))], "6A80"),
        (lambda: [dv(expires=date(2030, 1, 1))], "9000"),
    ],
)
def test_a_refused_certificate_changes_nothing(probe, chain, status):
    before = probe.card.info
    assert (probe.bac().ca().present(*chain()), probe.card.info) == (status, before)


@pytest.mark.parametrize(
    ("role", "stored"), [(Role.DV_DOMESTIC, "2050-06-01"), (Role.DV_FOREIGN, "2040-06-01")]
)
def test_the_date_follows_certificates_but_not_a_foreign_terminal_s(probe, role, stored):
    issuer = dv(role, effective=day(2040))
    probe.bac().ca()
    assert probe.present(issuer, certify(issuer, Role.TERMINAL, effective=day(2050))) == "9000"
    assert probe.card.info.objects[-1].kind.endswith(stored)
    assert probe.bac().ca().present(dv(expires=day(2039))) == "6300"


def test_rights_are_those_that_every_issuer_grants(probe):
    issuer = dv(rights=2)
    assert probe.bac().ca().ta([issuer, certify(issuer, Role.TERMINAL, rights=3)]) == "9000"
    assert probe.sw("00B08300", le="01") == "6982"


def test_links_leave_two_trust_points_in_the_image(probe, folder):
    chain = CVCA.chain(links=2)
    assert probe.bac().ca().present(*chain[:2]) == "9000"
    probe.card.save("a.card")
    probe = Mrtd(cieemu.load("a.card")).bac().ca()
    assert probe.read("011C") == raw(*(ber(0x42, link.holder.name) for link in chain[1::-1]))
    assert (probe.present(dv()), probe.ta(chain[2:])) == ("6A88", "9000")


def test_an_expired_trust_point_signs_links_and_nothing_else(probe):
    expired = certify(ROOT(), Role.CVCA, serial=2, expires=day(2020))
    assert probe.bac().ca().present(expired) == "9000"
    assert probe.present(certify(expired, Role.DV_DOMESTIC)) == "6300"
    assert probe.present(certify(expired, Role.CVCA, serial=3)) == "9000"


@pytest.mark.parametrize("access", ["pace", "pace-mrz", "bac"])
@pytest.mark.parametrize("algorithm", ["rsa", "rsa-pss"])
def test_our_terminal_reads_it_all(access, algorithm):
    card = fresh("cie3", **{"ta.algorithm": algorithm, "ca.cipher": "aes-192", "ca.parameters": 18})
    report = terminal.read(card, access=access)
    assert (report.failed, report.data["fingerprints"]) == ([], "2")


def test_a_card_for_pace_alone_refuses_bac():
    client = terminal.Mrtd(card := fresh("cie3", **{"pace.only": True}))
    with pytest.raises(cieemu.StatusError, match="6985"):
        client.bac(Mrtd(card).mrz_information)
    client.pace(can="123456")


def test_set_kat_is_for_3des():
    probe = Mrtd(fresh("cie3", **{"ca.cipher": "aes-128"})).bac()
    assert probe.sw("002241A6", ber(0x91, short(G))) == "6A80"
