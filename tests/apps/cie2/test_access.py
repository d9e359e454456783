import pytest

from tests.support.cie2 import DF, KEY16, code, file_ac, number, oci, plain, rsa_key
from tests.support.probe import apdu, ber, raw


def can_read(probe, path):
    probe.select(path)
    status = probe.sw("00B0000001")
    assert status in ("9000", "6982")
    return status == "9000"


@pytest.fixture
def same_id_pins(probe):
    """PIN 01 exists in the MF and in DF 1000, and a file in each DF asks for it."""
    probe.put_pin(1, "1111")
    probe.create("0001", read=1)
    probe.create("1000", DF, admin=1)
    probe.put_pin(1, "2222")
    probe.create("1001", read=1)
    probe.create("1100", DF)
    probe.create("1101", read=1)
    probe.select()
    probe.create("2000", DF)
    probe.create("2001", read=1)
    probe.select("1000")
    return probe


def test_a_condition_names_the_nearest_object(same_id_pins):
    same_id_pins.verify(0x01, "1111")
    assert same_id_pins.sw("00DA016F", plain(0x84, "A0")) == "6982"
    paths = ("0001", "20002001", "10001001", "100011001101")
    assert [can_read(same_id_pins, path) for path in paths] == [True, True, False, False]


def test_a_df_s_right_lasts_while_selection_stays_in_its_subtree(same_id_pins):
    same_id_pins.verify(0x81, "2222")
    assert can_read(same_id_pins, "100011001101")
    assert same_id_pins.sw("00A4080C", "9999") == "6A82"
    assert can_read(same_id_pins, "10001001")
    assert not can_read(same_id_pins, "0001")
    assert not can_read(same_id_pins, "10001001")


@pytest.mark.parametrize("condition", [0x20, 0x66, 0x81, 0xFE, 0xFF, 0x09])
def test_a_condition_that_names_no_object_is_never_met(probe, condition):
    probe.put_pin(1, "1111")
    probe.verify(1, "1111")
    probe.create("0001", read=condition)
    assert not can_read(probe, "0001")


@pytest.mark.parametrize(("validity", "reads"), [(0x00, 5), (0xFF, 5), (1, 1), (3, 3)])
def test_the_validity_counter_limits_a_right(probe, validity, reads):
    probe.put_pin(1, "1111", validity=validity)
    probe.create("0001", read=1)
    probe.create("0002")
    for _ in range(2):
        probe.verify(1, "1111")
        assert can_read(probe, "0002")
        assert [can_read(probe, "0001") for _ in range(5)] == [True] * reads + [False] * (5 - reads)


@pytest.mark.parametrize(
    ("verified", "readable"),
    [([], []), ([1], [4]), ([2], [4]), ([1, 2], [3, 4, 5]), ([9], [5])],
)
def test_logical_objects(probe, verified, readable):
    for id in (1, 2, 9):
        probe.put_pin(id, "1111")
    logical = {3: "010200", 4: "0102FF", 5: "0309FF", 6: "0707FF", 7: "0606FF", 8: "011F00"}
    for id, body in logical.items():
        probe.put("logical", id, body)
        probe.create(raw(0, id), read=id)
    for id in verified:
        probe.verify(id, "1111")
    assert [id for id in logical if can_read(probe, raw(0, id))] == readable


def test_a_logical_object_is_evaluated_at_each_use(probe):
    probe.put_pin(1, "1111", validity=1)
    probe.put_pin(2, "2222")
    probe.put("logical", 3, "010200")
    probe.create("0001", read=3)
    probe.verify(1, "1111")
    probe.verify(2, "2222")
    assert [can_read(probe, "0001") for _ in range(2)] == [True, False]


def test_creating_and_updating_objects_have_their_own_conditions(probe):
    seo = raw("830101 860200FF 8F06000000000000")
    probe.create("1000", DF, update=0xFF)
    probe.put_pin(1, "1111")
    probe.ok("00DA016D", seo)
    assert probe.sw("00DA016E", oci("pin", 1, code("2222"))) == probe.sw("00DA016D", seo) == "6982"
    probe.create("1100", DF, append=0xFF)
    assert probe.sw("00DA016E", oci("pin", 1, code("2222"))) == probe.sw("00DA016D", seo) == "6982"


def test_an_update_may_keep_the_value(probe):
    probe.put_pin(1, "1111")
    probe.put("pin", 1, None, tries=5)
    assert (probe.verify(1, "1111"), probe.tries("3F00:0001")) == ("9000", 5)
    probe.put_pin(1, "2222")
    assert probe.verify(1, "2222") == "9000"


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
def test_put_data_oci_refuses(probe, data, status):
    assert probe.sw("00DA016E", data) == status
    assert probe.card.info.objects == ()


@pytest.mark.parametrize(
    ("data", "status"),
    [
        ("8301FF 860200FF 8F06000000000000", "6A80"),
        ("830101 860200FF", "6A80"),
        ("830101 860200FF 8F050000000000", "6A80"),
        ("830101 860200FF 8F060000", "6A85"),
    ],
)
def test_put_data_seci_refuses(probe, data, status):
    assert probe.sw("00DA016D", data) == status


@pytest.mark.parametrize("wrap", [plain, ber])
def test_a_long_value_s_length_is_plain_or_else_ber(probe, wrap):
    key = rsa_key()
    probe.ok("00DA016E", oci("cipher-modulus", 1, None), wrap(0x8F, number(key.n)))
    probe.ok("00DA016E", oci("cipher-exponent", 1, None), wrap(0x8F, number(key.d, 128)))
    probe.restore(con=1)
    assert probe.ok("002A8086", 0, pow(7, key.e, key.n).to_bytes(128)) == (7).to_bytes(128)


def test_a_refused_command_takes_no_use_of_a_right(probe):
    probe.put_pin(1, "1111", validity=1)
    probe.create("0001", update=1)
    probe.verify(1, "1111")
    probe.refuses("6A84", "00D60000", bytes(17))
    assert [probe.sw("00D60000", "01") for _ in range(2)] == ["9000", "6982"]


def test_a_wrong_try_takes_a_use_of_the_right_that_permits_it(probe):
    probe.put_pin(1, "1111", validity=1)
    probe.put_pin(2, "2222", use=1)
    probe.verify(1, "1111")
    assert [probe.verify(2, "0000") for _ in range(2)] == ["6300", "6982"]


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
def test_the_object_s_address_decides_which_condition_comes_first(probe, rule, data, status):
    probe.put_pin(1, "1111")
    probe.ok("00DA016F", plain(0x86, file_ac(**{rule: 0xFF})))
    probe.refuses(status, "00DA016E", data)


@pytest.mark.parametrize(
    ("limit", "left", "status"),
    [(0, 0, "6A80"), (1, 0, "9000"), (15, 15, "9000"), (16, 15, "6A80"), (15, 16, "6A80")],
)
def test_a_test_allows_from_1_to_15_tries(probe, limit, left, status):
    parameters = plain(0x85, 0x02, limit, 0x87, left, "FFFF0000")
    assert probe.sw("00DA016E", "83020001", parameters, plain(0x86, bytes(7)), "8F0131") == status


@pytest.mark.parametrize(("size", "status"), [(512, "9000"), (513, "6A80")])
def test_an_rsa_value_has_at_most_512_bytes(probe, size, status):
    value = raw(0x82, (size + 1).to_bytes(2), 0, b"\xff" * size)
    assert probe.sw("00DA016E", oci("sign-modulus", 1, None), ber(0x8F, value)) == status


def test_a_tag_comes_once(probe):
    probe.refuses("6A80", "00DA016E", oci("pin", 1, "31"), "8F0132")


def test_putting_an_seo_takes_a_use_of_a_right(probe):
    probe.put_pin(1, "1111", validity=1)
    probe.create("1000", DF, append=1)
    probe.verify(1, "1111")
    probe.put_seo(1)
    probe.refuses("6982", "00DA016D", "830102 860200FF 8F06000000000000")


def test_an_seo_s_update_may_keep_its_body(probe):
    probe.put("des-cipher", 1, KEY16)
    probe.put_seo(1, con=1, restore=0xFF)
    probe.ok("00DA016D", "830101 860200FF")
    probe.ok("0022F301")
    probe.ok("002A8680", "01")


def test_a_long_value_that_is_cut_short_is_explained_as_ber(probe):
    data = raw(oci("sign-modulus", 1, None), ber(0x8F, "820101 00", b"\xff" * 256))[:-1]
    response = probe.card.exchange(apdu("00DA016E", data))
    assert response.reason == "object 8F has length 260, but 259 bytes follow"
