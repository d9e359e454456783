import pytest

from tests.support.cie2 import DF, KEY16, code, file_ac, number, oci, plain, rsa_key
from tests.support.probe import apdu, ber, raw


def can_read(card, path):
    card.select(path)
    status = card.sw("00B0000001")
    assert status in ("9000", "6982")
    return status == "9000"


@pytest.fixture
def twins(card):
    """PIN 01 exists in the MF and in DF 1000, and a file in each DF asks for it."""
    card.put_pin(1, "1111")
    card.create("0001", read=1)
    card.create("1000", DF, admin=1)
    card.put_pin(1, "2222")
    card.create("1001", read=1)
    card.create("1100", DF)
    card.create("1101", read=1)
    card.select()
    card.create("2000", DF)
    card.create("2001", read=1)
    card.select("1000")
    return card


def test_a_condition_names_the_nearest_object(twins):
    twins.verify(0x01, "1111")
    assert twins.sw("00DA016F", plain(0x84, "A0")) == "6982"
    paths = ("0001", "20002001", "10001001", "100011001101")
    assert [can_read(twins, path) for path in paths] == [True, True, False, False]


def test_a_df_s_right_lasts_while_selection_stays_in_its_subtree(twins):
    twins.verify(0x81, "2222")
    assert can_read(twins, "100011001101")
    assert twins.sw("00A4080C", "9999") == "6A82"
    assert can_read(twins, "10001001")
    assert not can_read(twins, "0001")
    assert not can_read(twins, "10001001")


@pytest.mark.parametrize("condition", [0x20, 0x66, 0x81, 0xFE, 0xFF, 0x09])
def test_a_condition_that_names_no_object_is_never_met(card, condition):
    card.put_pin(1, "1111")
    card.verify(1, "1111")
    card.create("0001", read=condition)
    assert not can_read(card, "0001")


@pytest.mark.parametrize(("validity", "reads"), [(0x00, 5), (0xFF, 5), (1, 1), (3, 3)])
def test_the_validity_counter_limits_a_right(card, validity, reads):
    card.put_pin(1, "1111", validity=validity)
    card.create("0001", read=1)
    card.create("0002")
    for _ in range(2):
        card.verify(1, "1111")
        assert can_read(card, "0002")
        assert [can_read(card, "0001") for _ in range(5)] == [True] * reads + [False] * (5 - reads)


@pytest.mark.parametrize(
    ("verified", "readable"),
    [([], []), ([1], [4]), ([2], [4]), ([1, 2], [3, 4, 5]), ([9], [5])],
)
def test_logical_objects(card, verified, readable):
    for id in (1, 2, 9):
        card.put_pin(id, "1111")
    logical = {3: "010200", 4: "0102FF", 5: "0309FF", 6: "0707FF", 7: "0606FF", 8: "011F00"}
    for id, body in logical.items():
        card.put("logical", id, body)
        card.create(raw(0, id), read=id)
    for id in verified:
        card.verify(id, "1111")
    assert [id for id in logical if can_read(card, raw(0, id))] == readable


def test_a_logical_object_is_weighed_at_each_use(card):
    card.put_pin(1, "1111", validity=1)
    card.put_pin(2, "2222")
    card.put("logical", 3, "010200")
    card.create("0001", read=3)
    card.verify(1, "1111")
    card.verify(2, "2222")
    assert [can_read(card, "0001") for _ in range(2)] == [True, False]


def test_creating_and_updating_objects_have_their_own_conditions(card):
    seo = raw("830101 860200FF 8F06000000000000")
    card.create("1000", DF, update=0xFF)
    card.put_pin(1, "1111")
    card.ok("00DA016D", seo)
    assert card.sw("00DA016E", oci("pin", 1, code("2222"))) == card.sw("00DA016D", seo) == "6982"
    card.create("1100", DF, append=0xFF)
    assert card.sw("00DA016E", oci("pin", 1, code("2222"))) == card.sw("00DA016D", seo) == "6982"


def test_an_update_may_keep_the_value(card):
    card.put_pin(1, "1111")
    card.put("pin", 1, None, tries=5)
    assert (card.verify(1, "1111"), card.tries("3F00:0001")) == ("9000", 5)
    card.put_pin(1, "2222")
    assert card.verify(1, "2222") == "9000"


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (oci("pin", 0x00, "31"), "6A80"),
        (oci("pin", 0x20, "31"), "6A80"),
        (oci("pin", 1, None), "6A80"),
        (oci("pin", 1, ""), "6A80"),
        (oci("pin", 1, "31", tries=16), "6A80"),
        (oci("pin", 1, "31").replace(b"\x87", b"\x99"), "6A80"),
        (oci("pin", 1, "31")[4:], "6A80"),
        (oci("pin", 1, "3131")[:-1], "6A85"),
        (oci("logical", 1, "010201"), "6A80"),
        (oci("logical", 1, "012000"), "6A80"),
        (oci("sm-sig", 1, KEY16[:8]), "6A80"),
        (oci("sign-modulus", 1, "0500AABB"), "6A80"),
    ],
)
def test_put_data_oci_refuses(card, data, status):
    assert card.sw("00DA016E", data) == status
    assert card.card.info.objects == ()


@pytest.mark.parametrize(
    ("data", "status"),
    [
        ("8301FF 860200FF 8F06000000000000", "6A80"),
        ("830101 860200FF", "6A80"),
        ("830101 860200FF 8F050000000000", "6A80"),
        ("830101 860200FF 8F060000", "6A85"),
    ],
)
def test_put_data_seci_refuses(card, data, status):
    assert card.sw("00DA016D", data) == status


@pytest.mark.parametrize("wrap", [plain, ber])
def test_a_long_value_s_length_is_plain_or_else_ber(card, wrap):
    key = rsa_key()
    card.ok("00DA016E", oci("cipher-modulus", 1, None), wrap(0x8F, number(key.n)))
    card.ok("00DA016E", oci("cipher-exponent", 1, None), wrap(0x8F, number(key.d, 128)))
    card.restore(con=1)
    assert card.ok("002A8086", 0, pow(7, key.e, key.n).to_bytes(128)) == (7).to_bytes(128)


def test_a_refused_command_takes_no_use_of_a_right(card):
    card.put_pin(1, "1111", validity=1)
    card.create("0001", update=1)
    card.verify(1, "1111")
    card.refuses("6A84", "00D60000", bytes(17))
    assert [card.sw("00D60000", "01") for _ in range(2)] == ["9000", "6982"]


def test_a_wrong_try_takes_a_use_of_the_right_that_permits_it(card):
    card.put_pin(1, "1111", validity=1)
    card.put_pin(2, "2222", use=1)
    card.verify(1, "1111")
    assert [card.verify(2, "0000") for _ in range(2)] == ["6300", "6982"]


@pytest.mark.parametrize("header", ["00DA016E", "00DA016D"])
@pytest.mark.parametrize("data", ["83", "8301", "830101", "83020010", "9900"])
def test_put_data_checks_its_condition_before_its_data(cns, header, data):
    cns.refuses("6982", header, data)


@pytest.mark.parametrize(
    ("rule", "data", "status"),
    [
        ("append", "83020002 99", "6982"),
        ("append", "83020001 99", "6A85"),
        ("update", "83020001 99", "6982"),
        ("update", "83020002 99", "6A85"),
        ("append", "99020002 99", "6A85"),
        ("append", "830102 99", "6A85"),
        ("update", "99", "6A85"),
        ("append", oci("pin", 2, "31")[4:] + raw("83020002"), "6982"),
        ("update", oci("pin", 1, "31")[4:] + raw("83020001"), "6982"),
    ],
)
def test_the_object_s_address_decides_which_condition_comes_first(card, rule, data, status):
    card.put_pin(1, "1111")
    card.ok("00DA016F", plain(0x86, file_ac(**{rule: 0xFF})))
    card.refuses(status, "00DA016E", data)


@pytest.mark.parametrize(
    ("limit", "left", "status"),
    [(0, 0, "6A80"), (1, 0, "9000"), (15, 15, "9000"), (16, 15, "6A80"), (15, 16, "6A80")],
)
def test_a_test_allows_from_1_to_15_tries(card, limit, left, status):
    parameters = plain(0x85, 0x02, limit, 0x87, left, "FFFF0000")
    assert card.sw("00DA016E", "83020001", parameters, plain(0x86, bytes(7)), "8F0131") == status


@pytest.mark.parametrize(("size", "status"), [(512, "9000"), (513, "6A80")])
def test_an_rsa_value_has_at_most_512_bytes(card, size, status):
    value = raw(0x82, (size + 1).to_bytes(2), 0, b"\xff" * size)
    assert card.sw("00DA016E", oci("sign-modulus", 1, None), ber(0x8F, value)) == status


def test_a_tag_comes_once(card):
    card.refuses("6A80", "00DA016E", oci("pin", 1, "31"), "8F0132")


def test_putting_an_seo_takes_a_use_of_a_right(card):
    card.put_pin(1, "1111", validity=1)
    card.create("1000", DF, append=1)
    card.verify(1, "1111")
    card.put_seo(1)
    card.refuses("6982", "00DA016D", "830102 860200FF 8F06000000000000")


def test_an_seo_s_update_may_keep_its_body(card):
    card.put("des-cipher", 1, KEY16)
    card.put_seo(1, con=1, restore=0xFF)
    card.ok("00DA016D", "830101 860200FF")
    card.ok("0022F301")
    card.ok("002A8680", "01")


def test_a_long_value_that_is_cut_short_is_explained_as_ber(card):
    data = raw(oci("sign-modulus", 1, None), ber(0x8F, "820101 00", b"\xff" * 256))[:-1]
    response = card.card.exchange(apdu("00DA016E", data))
    assert response.reason == "object 8F has length 260, but 259 bytes follow"
