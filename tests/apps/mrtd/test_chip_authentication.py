"""Chip Authentication, with unit ISO7816_I of ICAO's test standard part 3, version 3.2.

The unit has each case twice: by MSE:Set KAT, here with 3DES, and by MSE:Set AT and GENERAL
AUTHENTICATE, here with AES. The steps and results are those of the same cases in BSI TR-03105 part
3.2, version 1.4, where they are units ISO7816_I and ISO7816_II.
"""

from functools import cache
from itertools import count
from typing import NamedTuple

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support import eac
from tests.support.eac import DOMESTIC, TERMINAL, Terminal, encoded_point, last_byte_changed
from tests.support.ias import G, P
from tests.support.mrtd import PRIVATE, short
from tests.support.probe import ber, raw
from tests.support.sm import Keys, objects

SET_KAT, SET_AT, GENERAL_AUTHENTICATE = "002241A6", "002241A4", "00860000"
ID_PK, ID_CA = "04007F0007020201", "04007F0007020203"
DH, ECDH = 2, 13
CURVE = ec.BrainpoolP256R1()
BOTH_WAYS_IN = pytest.mark.parametrize("access", ["bac", "pace"])


class Form(NamedTuple):
    by_kat: bool
    group: int

    def terminal(self, access="bac"):
        settings = {"ca.parameters": self.group, "ca.cipher": "3des" if self.by_kat else "aes-128"}
        terminal = Terminal(eac.card_trusting(eac.root(), **settings), access)
        terminal.restart()
        return terminal

    @property
    def protocol(self):
        return ber(0x80, ID_CA, 1 if self.group == DH else 2, 1 if self.by_kat else 2)

    def commands(self, key, tag=None):
        if self.by_kat:
            return [(SET_KAT, ber(tag or 0x91, key))]
        return [(SET_AT, self.protocol), (GENERAL_AUTHENTICATE, ber(0x7C, ber(tag or 0x80, key)))]

    def run(self, terminal, key, tag=None):
        """The answer to the last command."""
        *before, last = self.commands(key, tag)
        for command in before:
            terminal.ok(*command)
        return terminal.send(*last)

    def agree(self, terminal, private=PRIVATE):
        """The terminal's public key, and the session keys that follow from it."""
        key_info = terminal.read("010E").rpartition(raw("0609", ID_PK))[2][1:]
        theirs = objects(objects(key_info)[0x30])[0x03][1:]
        if self.group == DH:
            ours = short(pow(G, private, P))
            secret = pow(int.from_bytes(objects(theirs)[0x02]), private, P).to_bytes(256)
        else:
            ours = encoded_point(*coordinates(private))
            peer = ec.EllipticCurvePublicKey.from_encoded_point(CURVE, theirs)
            secret = ec.derive_private_key(private, CURVE).exchange(ec.ECDH(), peer)
        return ours, Keys(secret, aes=not self.by_kat)

    @property
    def success(self):
        return b"" if self.by_kat else raw("7C00"), "9000"


@cache
def coordinates(private):
    numbers = ec.derive_private_key(private, CURVE).public_key().public_numbers()
    return numbers.x, numbers.y


def case(with_kat, with_at, *values, groups=(DH, ECDH), unit="ISO7816_I"):
    return [
        pytest.param(
            Form(by_kat, group), *values, id=f"{unit}_{number}-{'dh' if group == DH else 'ecdh'}"
        )
        for by_kat, number in ((True, with_kat), (False, with_at))
        for group in groups
    ]


def channel_works(terminal):
    return terminal.send("00B09E0001") == (b"\x60", "9000")


@BOTH_WAYS_IN
@pytest.mark.parametrize("form", case(1, 16))
def test_the_answer_has_the_old_keys_and_the_next_command_the_new(form, access):
    terminal = form.terminal(access)
    key, new_keys = form.agree(terminal)
    assert form.run(terminal, key) == form.success
    terminal.keys = new_keys
    assert channel_works(terminal)


@BOTH_WAYS_IN
@pytest.mark.parametrize("form", case(2, 17))
def test_the_old_keys_are_deleted(form, access):
    terminal = form.terminal(access)
    assert form.run(terminal, form.agree(terminal)[0]) == form.success
    assert terminal.in_lost_channel() == "6988"


@BOTH_WAYS_IN
@pytest.mark.parametrize(
    ("form", "is_borderline"),
    [
        *case(8, 23, lambda x, y: x.bit_length() <= 248, groups=[ECDH]),
        *case(9, 24, lambda x, y: x.bit_length() == 256, groups=[ECDH]),
        *case(10, 25, lambda x, y: y.bit_length() <= 248, groups=[ECDH]),
        *case(11, 26, lambda x, y: y.bit_length() == 256, groups=[ECDH]),
    ],
)
def test_a_short_or_large_coordinate(form, is_borderline, access):
    terminal = form.terminal(access)
    private = next(each for each in count(2) if is_borderline(*coordinates(each)))
    key, new_keys = form.agree(terminal, private)
    assert form.run(terminal, key) == form.success
    terminal.keys = new_keys
    assert channel_works(terminal)


def on_a_smaller_curve():
    numbers = ec.derive_private_key(PRIVATE, ec.SECP192R1()).public_key().public_numbers()
    return encoded_point(numbers.x, numbers.y, size=24)


@BOTH_WAYS_IN
@pytest.mark.parametrize(
    ("form", "key"),
    [
        *case(3, 18, on_a_smaller_curve(), groups=[ECDH]),
        *case(7, 22, encoded_point(0, 0), groups=[ECDH]),
        *case(13, 28, short(P + 1), groups=[DH]),
        *case(14, 29, last_byte_changed(encoded_point(*coordinates(PRIVATE))), groups=[ECDH]),
    ],
)
def test_an_unfit_key_leaves_the_old_keys(form, key, access):
    terminal = form.terminal(access)
    assert form.run(terminal, key) == (b"", "6A80")
    assert channel_works(terminal)


@BOTH_WAYS_IN
@pytest.mark.parametrize("form", case(6, 21))
def test_a_key_under_another_tag_leaves_the_old_keys(form, access):
    terminal = form.terminal(access)
    key, _ = form.agree(terminal)
    assert form.run(terminal, key, tag=0x93 if form.by_kat else 0x81) == (b"", "6A80")
    assert channel_works(terminal)


@BOTH_WAYS_IN
@pytest.mark.parametrize("form", case(12, 27))
def test_an_unknown_key_id_leaves_the_old_keys(form, access):
    terminal = form.terminal(access)
    mse, *after = form.commands(form.agree(terminal)[0])
    assert terminal.sw(*mse, "840101") == "6A88"
    assert all(terminal.sw(*command) == "6985" for command in after)
    assert channel_works(terminal)


@pytest.mark.parametrize("form", case(4, 19))
def test_it_needs_bac_or_pace(form):
    terminal = form.terminal()
    key, new_keys = form.agree(terminal)
    terminal.leave()
    statuses = [terminal.in_plain(*command) for command in form.commands(key)]
    assert statuses == (["6982"] if form.by_kat else ["6982", "6985"])
    terminal.keys = new_keys
    assert terminal.in_lost_channel() == "6988"


@BOTH_WAYS_IN
@pytest.mark.parametrize("then", ["old keys", "new keys"])
@pytest.mark.parametrize("form", case(5, 20))
def test_in_plain_it_ends_the_channel_and_opens_none(form, then, access):
    terminal = form.terminal(access)
    key, new_keys = form.agree(terminal)
    statuses = [terminal.in_plain(*command) for command in form.commands(key)]
    assert statuses == (["6982"] if form.by_kat else ["6982", "6985"])
    if then == "new keys":
        terminal.keys = new_keys
    assert terminal.in_lost_channel() == "6988"


@BOTH_WAYS_IN
@pytest.mark.parametrize("form", case("I_6", "II_6", unit="BSI-1.4-ISO7816"))
def test_in_a_wrong_class_it_opens_no_channel(form, access):
    """ICAO's unit has no such case."""
    terminal = form.terminal(access)
    key, new_keys = form.agree(terminal)
    assert {terminal.in_class_8c(*command) for command in form.commands(key)} == {"6E00"}
    terminal.keys = new_keys
    assert terminal.in_lost_channel() == "6988"


KEY = short(G)
PROTOCOL = Form(by_kat=True, group=DH).protocol
DYNAMIC_DATA = ber(0x7C, ber(0x80, KEY))


@pytest.fixture
def terminal():
    """Of a card with DH and 3DES, which takes both forms."""
    return Form(by_kat=True, group=DH).terminal()


@pytest.mark.parametrize(
    ("header", "data"),
    [
        pytest.param(SET_KAT, raw(ber(0x91, KEY), "850100"), id="KAT, unknown"),
        pytest.param(SET_KAT, ber(0x91, KEY) * 2, id="KAT, repeated"),
        pytest.param(SET_AT, raw(PROTOCOL, "830102"), id="AT, unknown"),
        pytest.param(SET_AT, PROTOCOL * 2, id="AT, repeated"),
        pytest.param(GENERAL_AUTHENTICATE, raw(DYNAMIC_DATA, "810100"), id="GA, unknown outside"),
        pytest.param(GENERAL_AUTHENTICATE, ber(0x7C, ber(0x80, KEY), "8100"), id="GA, unknown"),
        pytest.param(GENERAL_AUTHENTICATE, ber(0x7C, ber(0x80, KEY) * 2), id="GA, repeated"),
    ],
)
def test_an_extra_object_leaves_the_old_keys(terminal, header, data):
    terminal.ok(SET_AT, PROTOCOL)
    assert terminal.sw(header, data) == "6A80"
    assert channel_works(terminal)


def test_set_kat_is_refused_where_dg14_names_aes():
    terminal = Form(by_kat=False, group=DH).terminal()
    assert terminal.sw(SET_KAT, ber(0x91, KEY)) == "6A80"
    assert channel_works(terminal)


def test_general_authenticate_needs_set_at(terminal):
    assert terminal.sw(GENERAL_AUTHENTICATE, DYNAMIC_DATA) == "6985"


def test_a_refused_set_at_leaves_no_protocol_chosen(terminal):
    terminal.ok(SET_AT, PROTOCOL)
    assert terminal.sw(SET_AT, last_byte_changed(PROTOCOL)) == "6A80"
    assert terminal.sw(GENERAL_AUTHENTICATE, DYNAMIC_DATA) == "6985"


def test_set_at_serves_one_run(terminal):
    terminal.ok(SET_AT, PROTOCOL)
    terminal.ca()
    assert terminal.sw(GENERAL_AUTHENTICATE, DYNAMIC_DATA) == "6985"


DV = eac.root().certify(DOMESTIC)
HOLDER = DV.certify(TERMINAL)


def test_a_refused_run_does_not_allow_terminal_authentication(terminal):
    assert terminal.sw(SET_KAT, ber(0x91, 1)) == "6A80"
    assert terminal.set_dst(eac.root().name) == "6982"


def test_a_refused_run_keeps_the_rights(terminal):
    assert terminal.ca().complete(DV, HOLDER) == "9000"
    assert terminal.sw(SET_KAT, ber(0x91, 1)) == "6A80"
    assert terminal.read_dg3() == "9000"


def test_a_new_run_ends_the_rights_for_the_rest_of_the_session(terminal):
    assert terminal.ca().complete(DV, HOLDER) == "9000"
    assert terminal.ca().read_dg3() == "6982"
    assert terminal.set_dst(eac.root().name) == "6982"


def test_a_new_run_forgets_the_certificates(terminal):
    assert terminal.ca().present(DV, HOLDER) == "9000"
    assert terminal.ca().set_at(HOLDER.name) == "6A88"


def test_a_new_run_forgets_the_challenge(terminal):
    assert terminal.get_challenge() == "9000"
    assert (terminal.ca().present(DV, HOLDER), terminal.set_at(HOLDER.name)) == ("9000", "9000")
    assert terminal.authenticate(HOLDER) == "6985"
