"""A new object can hide one of the same id in a DF above, and so take over its conditions."""

import pytest

from tests.support.cie2 import DF, KEY16, KEY24, OTHER_KEY, FileSm, code, oci

PUT = "00DA016E"
OWN_PIN = oci("pin", 1, code("6666"))
OWN_KEY = oci("sm-sig", 1, OTHER_KEY)
NEVER = 0xFF


@pytest.fixture
def probe(probe):
    probe.put_pin(1, "1111")
    probe.put_pin(2, "2222")
    probe.put("sm-sig", 1, KEY24)
    return probe


@pytest.mark.parametrize(
    ("conditions", "data"),
    [
        ({"read": 1}, OWN_PIN),
        ({"read": 1}, oci("logical", 1, "0202FF")),
        ({"update": 1}, oci("des-auth", 1, KEY16)),
        ({"sm": {FileSm.UPDATE_SIG: 1}}, OWN_KEY),
        ({"sm": {FileSm.READ_OUT_SIG: 1}}, OWN_KEY),
    ],
)
@pytest.mark.parametrize(("update", "admin"), [(2, 0), (0, 2)])
def test_taking_over_a_file_s_guard_needs_update_and_admin(probe, conditions, data, update, admin):
    probe.create("1000", DF, update=update)
    probe.create("1100", DF)
    probe.create("1101", admin=admin, **conditions)
    probe.select("1000")
    probe.refuses("6982", PUT, data)
    probe.verify(2, "2222")
    probe.ok(PUT, data)


@pytest.mark.parametrize(
    "make",
    [
        lambda probe: probe.put("des-cipher", 1, KEY16, use=1),
        lambda probe: probe.put("logical", 3, "010200"),
        lambda probe: probe.put_seo(1, restore=1),
    ],
)
def test_taking_over_an_object_s_guard_needs_update_in_the_object_s_df(probe, make):
    probe.create("1000", DF)
    probe.create("1100", DF, update=2)
    make(probe)
    probe.select("1000")
    probe.refuses("6982", PUT, OWN_PIN)
    probe.verify(2, "2222")
    probe.ok(PUT, OWN_PIN)


@pytest.mark.parametrize("rule", ["admin", "create", "update"])
def test_taking_over_the_df_s_own_guard_needs_update(probe, rule):
    probe.create("1000", DF, **{"update": NEVER, rule: 1})
    probe.refuses("6982", PUT, OWN_PIN)


def test_taking_over_a_guard_needs_the_sm_keys_of_admin(probe):
    probe.create("1000", DF)
    probe.create("1001", read=1, sm={FileSm.ADMIN_SIG: 1})
    probe.refuses("6987", PUT, OWN_PIN)


def test_an_object_that_takes_over_no_guard_needs_only_append(probe):
    probe.create("0001", read=1, admin=NEVER)
    probe.put("des-cipher", 1, KEY16)
    probe.create("1000", DF, update=NEVER)
    probe.create("1001", read=2, update=3, admin=NEVER)
    probe.create("1100", DF)
    probe.put_pin(1, "3333")
    probe.create("1101", read=1, admin=NEVER)
    probe.select("1000")
    probe.ok(PUT, OWN_PIN)
    probe.ok(PUT, OWN_KEY)
    probe.put("des-cipher", 1, KEY24)
    probe.put_pin(3, "3333")


def test_updating_an_object_takes_over_nothing(probe):
    probe.create("0001", read=1, admin=NEVER)
    probe.ok(PUT, OWN_PIN)
