"""Values that the application's memory must not hold, whether issued or edited into an image."""

import pytest
from attrs import evolve

import cieemu
from tests.support.ias import Q
from tests.support.mrtd import short
from tests.support.probe import AUTHORITY, ber, fresh, state_of


@pytest.fixture
def memory(folder):
    return state_of(fresh("cie3"), folder).memories["mrtd"]


def test_a_nonce_is_whole_blocks():
    with pytest.raises(cieemu.Error, match="whole blocks of 16"):
        cieemu.issue("cie3", authority=AUTHORITY, pace={"cipher": "aes-128", "nonce_size": 24})


@pytest.mark.parametrize("key", [0, Q], ids=["zero", "the order"])
def test_a_key_of_chip_authentication_outside_its_range(memory, key):
    with pytest.raises(ValueError, match="does not suit its group"):
        evolve(memory, ca_key=short(key))


@pytest.mark.parametrize("key", [1, Q - 1], ids=["one", "the order less one"])
def test_a_key_of_chip_authentication_at_the_end_of_its_range(memory, key):
    assert evolve(memory, ca_key=short(key)).ca_key == short(key)


def test_a_trust_point_must_name_its_curve(memory):
    (root,) = memory.trust_points
    key = ber(6, "04007F00070202020203") + ber(0x86, 4, bytes(64))
    with pytest.raises(ValueError, match="incomplete"):
        evolve(memory, trust_points=(evolve(root, key=key),))
