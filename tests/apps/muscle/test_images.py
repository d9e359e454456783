"""What a stored image may hold."""

import json

import pytest

import cieemu
from tests.apps.muscle.host import OBJECT_OVERHEAD
from tests.apps.muscle.samples import DES_BLOB, DSA_KEY, DSA_PUBLIC_BLOB, GROUP, RSA_PUBLIC_BLOB

MAX_MEMORY = 1 << 20


def reloaded(host, folder, change):
    """The card, after `change` has edited the memory in its image."""
    image = json.loads(host.card.dumps())
    change(image["chip"]["memories"]["muscle"])
    (folder / "edited.card").write_text(json.dumps(image))
    return cieemu.load(folder / "edited.card")


@pytest.mark.parametrize("capacity", [OBJECT_OVERHEAD + 4, MAX_MEMORY])
def test_the_memory_may_be_full_or_the_largest(host, folder, capacity):
    host.create_object(b"mine", size=4)
    host.card = reloaded(host, folder, lambda memory: memory.update(capacity=capacity))
    assert host.free_memory() == capacity - OBJECT_OVERHEAD - 4


@pytest.mark.parametrize("capacity", [OBJECT_OVERHEAD + 3, MAX_MEMORY + 1])
def test_an_impossible_memory_size_is_refused(host, folder, capacity):
    host.create_object(b"mine", size=4)
    with pytest.raises(cieemu.ImageError, match="the capacity must hold the objects"):
        reloaded(host, folder, lambda memory: memory.update(capacity=capacity))


@pytest.mark.parametrize(("table", "number"), [("pins", "8"), ("keys", "16")])
def test_an_impossible_number_is_refused(host, folder, table, number):
    host.import_key(DES_BLOB, number=0)
    with pytest.raises(cieemu.ImageError, match="PINs count to 7, and keys to 15"):
        reloaded(host, folder, lambda memory: memory[table].update({number: memory[table]["0"]}))


def test_a_key_without_all_its_components_is_refused(host, folder):
    host.import_key(RSA_PUBLIC_BLOB, number=0)
    with pytest.raises(cieemu.ImageError, match="the components of this type are"):
        reloaded(host, folder, lambda memory: memory["keys"]["0"]["blob"]["components"].pop())


def with_y(y):
    def change(memory):
        memory["keys"]["0"]["blob"]["components"][-1] = y.to_bytes(128).hex()

    return change


@pytest.mark.parametrize("y", [2, DSA_KEY.p - 1], ids=["2", "P - 1"])
def test_a_stored_y_need_not_be_in_its_group(host, folder, y):
    host.import_key(DSA_PUBLIC_BLOB, number=0)
    host.card = reloaded(host, folder, with_y(y))
    assert host.exported_numbers(number=0, count=4) == [*GROUP, y]


def test_a_stored_y_must_be_below_p(host, folder):
    host.import_key(DSA_PUBLIC_BLOB, number=0)
    with pytest.raises(cieemu.ImageError, match="the components make no dsa-public key"):
        reloaded(host, folder, with_y(DSA_KEY.p))
