"""Units ISO7816_H and J to N, LDS_E and LDS_F of BSI TR-03105 part 3.2, version 1.5.1.

A case is a list of steps. A step is an action of the terminal, its arguments, and the status word
that it must give. Most refusals may have any checking error or 6300 in the standard; the table has
the word that docs/cards/mrtd.md promises. Every case starts after Chip Authentication.
"""

import re
from datetime import date, timedelta

import pytest

from tests.support import eac
from tests.support.eac import (
    AUTHENTICATE,
    CVCA,
    DG3_RIGHT,
    DG4_RIGHT,
    DOMESTIC,
    ECDSA,
    FOREIGN,
    ID_TA,
    ISSUED,
    ROOT_EXPIRES,
    RSA,
    SET_AT,
    SET_DST,
    TERMINAL,
    VERIFY,
    Terminal,
    joined,
    last_byte_changed,
    setting,
)
from tests.support.mrtd import PACE_OID
from tests.support.probe import ber, raw

OK = "9000"
CHECKING_ERROR = "6[7-9A-E].."
BAD_DIGITS = raw("0A0B0C0D0E0F")
JANUARY_32 = raw("030000010302")


def day(number):
    """Counted from the card's issue."""
    return ISSUED + timedelta(number)


def ef_cvca(*trust_points):
    return raw(*(ber(0x42, each.name) for each in trust_points)).ljust(36, b"\x00")


def reads(terminal, command, content):
    data, status = terminal.send(*command[:-1], le=command[-1])
    assert data == content
    return status


def lists(terminal, *trust_points):
    terminal.ok("00A4020C", "011C")
    return reads(terminal, ("00B00000", "24"), ef_cvca(*trust_points))


def sends(way, header, make_data):
    """For data that is known only when the step runs."""
    return lambda terminal: way(terminal, header, make_data(terminal))


def unit_h(root):
    """The conditions of access to DG3 and EF.CVCA."""
    trust, offset = ef_cvca(root), "540100"

    def odd_read_in_plain(file):
        return lambda terminal: terminal.in_plain(f"00B1{file}", offset, le="07")

    return {
        "H_1": [(Terminal.sw, "00A4020C", "0103", OK), (reads, ("00B00000", "01"), b"", "6982")],
        "H_3": [(Terminal.read_dg3, "6982")],
        "H_5": [(reads, ("00B10003", offset, "07"), b"", "6982")],
        "H_7": [
            (Terminal.leave, OK),
            (Terminal.in_plain, "00A4020C", "011C", "6982"),
            (Terminal.in_plain, "00B0000001", CHECKING_ERROR),
        ],
        "H_8": [(Terminal.leave, OK), (Terminal.in_plain, "00B09C0001", "6982")],
        "H_9": [(Terminal.leave, OK), (odd_read_in_plain("001C"), "6982")],
        "H_10": [(Terminal.leave, OK), (odd_read_in_plain("011C"), "6982")],
        "H_11": [(reads, ("00B10103", offset, "07"), b"", "6982")],
        "H_13": [(Terminal.restart, OK), (lists, root, OK)],
        "H_14": [(Terminal.restart, OK), (reads, ("00B09C00", "24"), trust, OK)],
        "H_15": [(Terminal.restart, OK), (reads, ("00B1001C", offset, "26"), ber(0x53, trust), OK)],
        "H_16": [(Terminal.restart, OK), (reads, ("00B1011C", offset, "26"), ber(0x53, trust), OK)],
    }


def wrong_body_tag(parts):
    return {"7F4F": parts["7F4E"], "5F37": parts["5F37"]}


def wrong_signature_tag(parts):
    return {"7F4E": parts["7F4E"], "5F38": parts["5F37"]}


def overstated(tag):
    """The object's length is one more than its value has."""
    return lambda parts: raw(
        *(ber(at, value, 0)[:-1] if at == tag else ber(at, value) for at, value in parts.items())
    )


def unit_j_keys_not_imported(root):
    """A refused DV certificate gives no key with which to verify a terminal's."""
    dv = root.certify(DOMESTIC)
    shorter = root.mechanism._replace(size=1024 if root.mechanism.is_rsa else "secp192r1")
    too_short = "6300" if root.mechanism.is_rsa else "6A80"

    def unusable(status, **changes):
        changed = dv.but(**changes)
        return [
            (Terminal.present, changed, status),
            (Terminal.set_dst, dv.name, "6A88"),
            (Terminal.verify, changed.certify(TERMINAL), "6985"),
        ]

    unknown_role = ber(0x06, "04007F000703010205") + raw("530183")
    return {
        "J_1": [(Terminal.present, dv, dv.certify(TERMINAL), OK)],
        "J_2": [
            (Terminal.set_dst, last_byte_changed(root.name), "6A88"),
            (Terminal.verify, dv, "6985"),
            (Terminal.set_dst, dv.name, "6A88"),
            (Terminal.verify, dv.certify(TERMINAL), "6985"),
        ],
        "J_3": unusable("6300", edit_signature=last_byte_changed),
        "J_4": unusable("6A80", edit_content=setting({"5F37": None})),
        "J_5": unusable("6A80", edit_content=setting({"7F4E": None})),
        "J_6": unusable("6A80", edit_body=setting({"7F4C": None})),
        "J_7": unusable("6A80", edit_body=setting({"5F25": None})),
        "J_8": unusable("6A80", edit_body=setting({"5F24": None})),
        "J_9": unusable("6A80", edit_body=setting({"5F25": BAD_DIGITS})),
        "J_10": unusable("6A80", edit_body=setting({"5F24": BAD_DIGITS})),
        "J_17": unusable("6A80", edit_content=wrong_body_tag),
        "J_18": unusable("6A80", edit_content=wrong_signature_tag),
        "J_19": unusable("6A80", edit_body=setting({"5F25": JANUARY_32})),
        "J_20": unusable("6A80", edit_body=setting({"5F24": JANUARY_32})),
        "J_21": unusable("6300", effective=day(1), expires=day(0)),
        "J_22": [
            (Terminal.present, dv, OK),
            (Terminal.start, OK),
            (Terminal.set_dst, dv.name, "6A88"),
            (Terminal.verify, dv.certify(TERMINAL), "6985"),
        ],
        "J_23": unusable("6A80", edit_body=setting({"7F4C": unknown_role})),
        "J_24": unusable("6A80", edit_key=setting({0x06: raw(ID_TA, "0501")})),
        "J_55": unusable(too_short, mechanism=shorter),
        "J_56": [(Terminal.present, dv, dv.certify(TERMINAL, mechanism=shorter), too_short)],
    }


def unit_j_secure_messaging(root):
    dv = root.certify(DOMESTIC)
    return {
        "J_12": [
            (Terminal.in_plain, SET_DST, ber(0x83, root.name), "6982"),
            (sends(Terminal.in_lost_channel, VERIFY, lambda _: dv.content), "6988"),
            (Terminal.start, OK),
            (Terminal.set_dst, root.name, OK),
            (sends(Terminal.in_plain, VERIFY, lambda _: dv.content), "6982"),
            (Terminal.in_lost_channel, SET_DST, ber(0x83, dv.name), "6988"),
        ],
        "J_13": [(Terminal.in_class_8c, SET_DST, ber(0x83, root.name), CHECKING_ERROR)],
        "J_15": [
            (Terminal.set_dst, root.name, OK),
            (sends(Terminal.in_class_8c, VERIFY, lambda _: dv.content), CHECKING_ERROR),
        ],
    }


def unit_j_date_not_moved(root):
    """After a later certificate that must not count, one that expires before it is still taken."""
    late = root.certify(DOMESTIC, effective=day(51), expires=day(56))
    then_early = [(Terminal.start, OK), (Terminal.present, root.certify(DOMESTIC), OK)]
    foreign = root.certify(FOREIGN)

    def refused(status, **changes):
        return [(Terminal.present, late.but(**changes), status), *then_early]

    for_rsa = {
        "J_32": refused("6300", edit_signature=lambda signature: b"\xff" * len(signature)),
        "J_39": refused("6A80", edit_key=setting({0x81: None})),
        "J_40": refused("6A80", edit_key=setting({0x82: None})),
    }
    for_ecdsa = {
        "J_33": refused("6300", edit_signature=lambda signature: bytes(32) + signature[32:]),
        "J_34": refused("6300", edit_signature=lambda signature: signature[:32] + bytes(32)),
        "J_38": refused("6A80", edit_key=setting({0x86: None})),
    }
    return (for_rsa if root.mechanism.is_rsa else for_ecdsa) | {
        "J_11": [
            (Terminal.present, foreign, foreign.certify(TERMINAL, effective=day(14)), OK),
            (Terminal.start, OK),
            (Terminal.present, foreign, foreign.certify(TERMINAL, expires=day(13)), OK),
        ],
        "J_25": [
            (Terminal.set_dst, b"UTWRONG00000", "6A88"),
            (Terminal.verify, late, "6985"),
            *then_early,
        ],
        "J_26": refused("6A80", edit_content=wrong_body_tag),
        "J_27": refused("6A80", edit_content=wrong_signature_tag),
        "J_28": refused("6A80", edit_content=overstated("7F4E")),
        "J_29": refused("6A80", edit_content=overstated("5F37")),
        "J_30": refused("6300", edit_signature=last_byte_changed),
        "J_31": refused("6300", edit_signature=lambda signature: signature[:-1]),
        "J_35": [(Terminal.verify, late, "6985"), *then_early],
        "J_36": refused("6A80", edit_key=setting({0x06: raw("04007F00070202030101")})),
        "J_37": refused("6A80", edit_key=setting({0x06: None})),
        "J_41": refused("6A80", edit_key=setting({0x77: b"\x00"})),
    }


def unit_j_roles(root):
    """Chains whose last certificate has a role that its issuer may not give."""
    chains = {
        "J_43": [TERMINAL],
        "J_44": [DOMESTIC, CVCA],
        "J_45": [FOREIGN, CVCA],
        "J_46": [DOMESTIC, DOMESTIC],
        "J_47": [DOMESTIC, FOREIGN],
        "J_48": [FOREIGN, DOMESTIC],
        "J_49": [FOREIGN, FOREIGN],
        "J_50": [DOMESTIC, TERMINAL, FOREIGN],
        "J_51": [DOMESTIC, TERMINAL, DOMESTIC],
        "J_52": [DOMESTIC, TERMINAL, TERMINAL],
        "J_53": [DOMESTIC, TERMINAL, CVCA],
    }

    def steps(roles):
        chain = [root]
        for role in roles[:-1]:
            chain.append(chain[-1].certify(role))
        return [(Terminal.present, *chain[1:], chain[-1].certify(roles[-1], serial=2), "6300")]

    return {name: steps(roles) for name, roles in chains.items()}


def unit_k(root):
    """The terminal's signature."""
    dv = root.certify(DOMESTIC)
    holder = dv.certify(TERMINAL)
    presented, prepared = (Terminal.present, dv, holder, OK), (Terminal.prepare, dv, holder, OK)
    named, closed = (Terminal.set_at, holder.name, OK), (Terminal.read_dg3, "6982")

    def no_key_for(signer):
        return [(Terminal.get_challenge, OK), (Terminal.authenticate, signer, "6985"), closed]

    def signature(terminal):
        return holder.sign(terminal.message_to_sign)

    def read_for_passive_authentication(terminal):
        assert [terminal.read(file)[0] for file in ("011D", "010E")] == [0x77, 0x6E]
        return OK

    return {
        "K_1": [(Terminal.complete, dv, holder, OK)],
        "K_2": [
            presented,
            (Terminal.set_at, last_byte_changed(holder.name), "6A88"),
            *no_key_for(holder),
        ],
        "K_4": [prepared, (sends(Terminal.in_plain, AUTHENTICATE, signature), CHECKING_ERROR)],
        "K_5": [(Terminal.present, dv, OK), (Terminal.set_at, dv.name, "6A88"), *no_key_for(dv)],
        "K_6": [(Terminal.set_at, root.name, "6A88"), *no_key_for(root)],
        "K_7": [prepared, (sends(Terminal.in_class_8c, AUTHENTICATE, signature), CHECKING_ERROR)],
        "K_10": [
            prepared,
            (Terminal.sw, "0084000008", OK),
            (Terminal.authenticate, holder, "6300"),
        ],
        "K_12": [presented, named, (Terminal.get_challenge, "07", "6700")],
        "K_14": [presented, named, (Terminal.authenticate, holder, "6985"), closed],
        "K_15": [presented, *no_key_for(holder)],
        "K_17": [
            presented,
            (Terminal.sw, SET_AT, ber(0x84, holder.name), "6A80"),
            *no_key_for(holder),
        ],
        "K_18": [(Terminal.complete, dv, holder, OK), (Terminal.restart, OK), closed],
        "K_19": [(read_for_passive_authentication, OK), (Terminal.complete, dv, holder, OK)],
        "K_20": [prepared, (Terminal.authenticate, holder, last_byte_changed, "6300")],
    }


def unit_l(root, access):
    """The rights that a chain gives, and a second BAC or PACE inside the channel."""
    dv = root.certify(DOMESTIC)
    holder = dv.certify(TERMINAL)
    prepared, closed = (Terminal.prepare, dv, holder, OK), (Terminal.read_dg3, "6982")
    both = DG3_RIGHT | DG4_RIGHT

    def with_rights(status, *, of_dv, of_terminal):
        chain = dv.but(rights=of_dv), holder.but(rights=of_terminal)
        return [(Terminal.complete, *chain, OK), (Terminal.read_dg3, status)]

    def bac_message(terminal):
        return terminal.bac_message(terminal.challenge)[0]

    in_the_mf = [(Terminal.complete, dv, holder, OK), (Terminal.sw, "00A4000C", OK)]
    bac = [
        *in_the_mf,
        (Terminal.get_challenge, OK),
        (sends(Terminal.sw, AUTHENTICATE, bac_message), "6982"),
    ]
    pace = [*in_the_mf, (Terminal.sw, "0022C1A4", ber(0x80, PACE_OID), "830102", "6985")]
    return ({"L_13": bac, "L_16": pace} if access == "bac" else {"L_14": pace, "L_15": bac}) | {
        "L_1": with_rights(OK, of_dv=both, of_terminal=DG3_RIGHT),
        "L_4": with_rights("6982", of_dv=both, of_terminal=DG4_RIGHT),
        "L_5": with_rights(OK, of_dv=DG3_RIGHT, of_terminal=both),
        "L_8": with_rights("6982", of_dv=DG4_RIGHT, of_terminal=both),
        "L_9": [prepared, closed],
        "L_11": [prepared, (Terminal.authenticate, holder, last_byte_changed, "6300"), closed],
    }


def units_m_and_n(root):
    """The card's date and trust points. A case repeats the links of the cases that it builds on."""
    dv = root.certify(DOMESTIC)

    def during(first_month, last_month):
        return {"effective": date(2031, first_month, 1), "expires": date(2031, last_month, 1)}

    first = root.certify(CVCA, 1, effective=ROOT_EXPIRES - timedelta(1), expires=date(2031, 3, 1))
    second = first.certify(CVCA, 2, **during(2, 5))
    third = second.certify(CVCA, 3, **during(4, 7))
    fourth = third.certify(CVCA, 4, **during(6, 9))
    links = first, second, third, fourth
    old_dv = dv.but(expires=ROOT_EXPIRES)
    new_dv = first.certify(DOMESTIC, effective=date(2031, 1, 2), expires=date(2031, 2, 1))
    other = ECDSA if root.mechanism.is_rsa else RSA
    migration = fourth.certify(CVCA, 5, mechanism=other, **during(8, 11))
    migrated_dv = migration.certify(DOMESTIC, **during(8, 9))
    return {
        "M_1": [
            (Terminal.present, dv, dv.certify(TERMINAL, effective=day(14)), OK),
            (Terminal.start, OK),
            (Terminal.present, dv, dv.certify(TERMINAL, expires=day(13)), "6300"),
        ],
        "M_2": [
            (Terminal.present, dv.but(effective=day(32), expires=day(59)), OK),
            (Terminal.start, OK),
            (Terminal.present, dv, "6300"),
        ],
        "M_3": [
            (Terminal.present, first, OK),
            (Terminal.start, OK),
            (lists, first, root, OK),
            (Terminal.present, old_dv, OK),
            (Terminal.start, OK),
            (Terminal.present, new_dv, OK),
            (Terminal.start, OK),
            (Terminal.present, old_dv, "6300"),
        ],
        "M_4": [
            (Terminal.present, first, second, third, third.certify(DOMESTIC, **during(4, 5)), OK),
            (lists, third, second, OK),
        ],
        "M_5": [(Terminal.present, *links, fourth.certify(TERMINAL, **during(6, 7)), "6300")],
        "M_6": [
            (Terminal.present, *links, OK),
            (Terminal.restart, OK),
            (lists, fourth, third, OK),
            (reads, ("00B00024", "01"), b"", "6B00"),
        ],
        "N_1": [
            (Terminal.present, *links, migration, OK),
            (Terminal.present, migrated_dv, migrated_dv.certify(TERMINAL, **during(8, 9)), OK),
        ],
    }


def cases(mechanism, access, marks=()):
    root = eac.root(mechanism)
    table = (
        unit_h(root)
        | unit_j_keys_not_imported(root)
        | unit_j_secure_messaging(root)
        | unit_j_date_not_moved(root)
        | unit_j_roles(root)
        | unit_k(root)
        | unit_l(root, access)
        | units_m_and_n(root)
    )
    algorithm = "rsa" if mechanism.is_rsa else "ecdsa"
    return [
        pytest.param(root, access, steps, id=f"ISO7816_{name}-{access}-{algorithm}", marks=marks)
        for name, steps in table.items()
    ]


@pytest.mark.parametrize(
    ("root", "access", "steps"),
    [
        *cases(ECDSA, "bac"),
        *cases(RSA, "pace"),
        *cases(ECDSA, "pace", pytest.mark.slow),
        *cases(RSA, "bac", pytest.mark.slow),
    ],
)
def test_case(root, access, steps):
    terminal = eac.terminal_for(root, access)
    for number, (action, *arguments, expected) in enumerate(steps, start=1):
        status = action(terminal, *arguments)
        assert re.fullmatch(expected, status), f"step {number} gave {status}, not {expected}"


def test_lds_e_2_and_lds_e_5_dg14_names_version_1_and_no_algorithm():
    dg14 = eac.terminal_for(eac.root()).read("010E")
    assert ber(0x30, joined({0x06: ID_TA, 0x02: 1})) in dg14
    assert dg14.count(raw(ID_TA)) == 1


def test_lds_f_1_ef_cvca_holds_two_of_the_longest_names():
    root = eac.root()
    first = root.certify(CVCA, name=b"UTTESTLINKS00001")
    second = first.certify(CVCA, name=b"UTTESTLINKS00002")
    terminal = eac.terminal_for(root)
    assert terminal.read("011C") == ef_cvca(root)
    assert terminal.present(first, second) == OK
    assert terminal.read("011C") == ef_cvca(second, first)
