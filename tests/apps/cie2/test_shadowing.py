"""Creating, in a DF, an object with the id of one that guards something there from above."""

import pytest

from tests.support.cie2 import DF, KEY16, KEY24, OTHER_KEY, code, oci

PUT = "00DA016E"
OWN_PIN = oci("pin", 1, code("6666"))
OWN_KEY = oci("sm-sig", 1, OTHER_KEY)
NEVER = 0xFF


@pytest.fixture
def card(card):
    card.put_pin(1, "1111")
    card.put_pin(2, "2222")
    card.put("sm-sig", 1, KEY24)
    return card


@pytest.mark.parametrize(
    ("conditions", "data"),
    [
        ({"read": 1}, OWN_PIN),
        ({"read": 1}, oci("logical", 1, "0202FF")),
        ({"update": 1}, oci("des-auth", 1, KEY16)),
        ({"sm": {4: 1}}, OWN_KEY),
        ({"sm": {2: 1}}, OWN_KEY),
    ],
)
@pytest.mark.parametrize(("update", "admin"), [(2, 0), (0, 2)])
def test_taking_over_a_file_s_guard_needs_update_and_admin(card, conditions, data, update, admin):
    card.create("1000", DF, update=update)
    card.create("1100", DF)
    card.create("1101", admin=admin, **conditions)
    card.select("1000")
    card.refuses("6982", PUT, data)
    card.verify(2, "2222")
    card.ok(PUT, data)


@pytest.mark.parametrize(
    "make",
    [
        lambda card: card.put("des-cipher", 1, KEY16, use=1),
        lambda card: card.put("logical", 3, "010200"),
        lambda card: card.put_seo(1, restore=1),
    ],
)
def test_taking_over_an_object_s_guard_needs_update_in_the_object_s_df(card, make):
    card.create("1000", DF)
    card.create("1100", DF, update=2)
    make(card)
    card.select("1000")
    card.refuses("6982", PUT, OWN_PIN)
    card.verify(2, "2222")
    card.ok(PUT, OWN_PIN)


@pytest.mark.parametrize("rule", ["admin", "create", "update"])
def test_taking_over_the_df_s_own_guard_needs_update(card, rule):
    card.create("1000", DF, **{"update": NEVER, rule: 1})
    card.refuses("6982", PUT, OWN_PIN)


def test_taking_over_a_guard_needs_the_sm_keys_of_admin(card):
    card.create("1000", DF)
    card.create("1001", read=1, sm={14: 1})
    card.refuses("6987", PUT, OWN_PIN)


def test_an_object_that_takes_over_no_guard_needs_only_append(card):
    card.create("0001", read=1, admin=NEVER)
    card.put("des-cipher", 1, KEY16)
    card.create("1000", DF, update=NEVER)
    card.create("1001", read=2, update=3, admin=NEVER)
    card.create("1100", DF)
    card.put_pin(1, "3333")
    card.create("1101", read=1, admin=NEVER)
    card.select("1000")
    card.ok(PUT, OWN_PIN)
    card.ok(PUT, OWN_KEY)
    card.put("des-cipher", 1, KEY24)
    card.put_pin(3, "3333")


def test_updating_an_object_takes_over_nothing(card):
    card.create("0001", read=1, admin=NEVER)
    card.ok(PUT, OWN_PIN)
