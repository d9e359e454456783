import pytest

from cieemu.crypto import des


@pytest.mark.parametrize(("size", "mac"), [(16, "D98380F8C97B31DC"), (24, "6609D10B5F81EB2D")])
def test_the_retail_mac_is_not_a_3des_cbc_mac(size, mac):
    data = bytes.fromhex("0102030405060708 0CD6000000000000 8103414243000000")
    assert des.retail_mac(bytes(range(0x10, 0x10 + size)), data) == bytes.fromhex(mac)
