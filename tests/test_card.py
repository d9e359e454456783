import json
import random

import pytest

import cieemu
from tests.support.host import is_private
from tests.support.probe import fresh, raw

CHALLENGE = raw("0084000008")
WRONG_PIN = raw("0020001008", b"00000000")


def tries(card):
    return next(each.tries_left for each in card.info.objects if each.name == "pin")


def test_copies_share_neither_memory_nor_random_numbers():
    card = fresh("cns")
    twin = card.copy()
    card.transmit(WRONG_PIN)
    assert (tries(card), tries(twin)) == (2, 3)
    assert card.copy().transmit(CHALLENGE) != card.copy().transmit(CHALLENGE)


def test_a_seeded_card_starts_its_random_numbers_afresh(folder):
    card = fresh("cns", seed=1)
    first = card.transmit(CHALLENGE)
    assert card.transmit(CHALLENGE) != first
    card.save("a.card")
    assert cieemu.load("a.card").transmit(CHALLENGE) == first


def test_open_writes_back_and_load_does_not(folder):
    fresh("cns").save("a.card")
    cieemu.load("a.card").transmit(WRONG_PIN)
    with cieemu.open("a.card") as card:
        card.transmit(WRONG_PIN)
        assert tries(cieemu.load("a.card")) == 2
        with pytest.raises(cieemu.ImageError, match="in use"):
            cieemu.open("a.card")
    assert card.transmit(WRONG_PIN) == raw("6581")
    assert [path.name for path in folder.iterdir()] == ["a.card"]
    assert is_private(folder / "a.card")


def edited(change):
    def edit(text):
        change(image := json.loads(text))
        return json.dumps(image)

    return edit


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:1000], "not a cieemu card image"),
        (lambda text: "[]", "format: not a cieemu card image"),
        (edited(lambda image: image.update(version=2)), "version: this cieemu reads version 1"),
        (edited(lambda image: image["chip"].update(atr="XY")), "chip.atr: expected pairs"),
        (edited(lambda image: image["label"].pop("serial")), "label.serial: is missing"),
        (edited(lambda image: image["chip"]["memories"].clear()), "chip.memories: "),
        (
            edited(
                lambda image: image["chip"]["memories"]["cie2"]["tree"]["files"].pop("3F00/1000")
            ),
            "chip.memories.cie2.tree: 3F00/1000/1002 needs a DF",
        ),
    ],
)
def test_a_damaged_image_is_named_and_left_alone(folder, damage, message):
    fresh("cns").save(path := folder / "a.card")
    path.write_text(text := damage(path.read_text()))
    with pytest.raises(cieemu.ImageError) as caught:
        cieemu.open("a.card")
    assert str(caught.value).startswith(f"a.card: {message}")
    assert (path.read_text(), len(list(folder.iterdir()))) == (text, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda memory: memory.update(capacity=-1), "the capacity must hold the objects"),
        (lambda memory: memory.update(capacity=2**32), "the capacity must hold the objects"),
        (lambda memory: memory["pins"].update({"-1": memory["pins"]["0"]}), "PINs count to 7"),
        (lambda memory: memory["keys"]["0"]["blob"]["components"].pop(), "the components"),
    ],
)
def test_an_image_that_no_card_could_have_written_is_refused(folder, change, message):
    text = fresh("muscle", **{"keys.0.type": "des"}).dumps()
    damage = edited(lambda image: change(image["chip"]["memories"]["muscle"]))
    (folder / "a.card").write_text(damage(text))
    with pytest.raises(cieemu.ImageError, match=f"chip.memories.muscle: {message}"):
        cieemu.load("a.card")


def test_damaged_commands_get_a_reason_and_change_nothing(folder):
    """A personalisation script, up to each of its commands in turn, which is damaged."""
    script = [raw(line) for line in fresh("cns").export("script").splitlines() if line[0] != "#"]
    generator, statuses = random.Random(1), set()
    for step, command in enumerate(script):
        card = fresh("cie2-blank")
        for earlier in script[:step]:
            card.transmit(earlier)
        damaged = bytearray(command)
        damaged[generator.randrange(min(len(command), 12))] = generator.randrange(256)
        card.save("before")
        response = card.exchange(damaged)
        card.save("after")
        statuses.add(response.status)
        if response.status != 0x9000:
            assert response.reason
            assert (folder / "before").read_bytes() == (folder / "after").read_bytes()
    assert statuses >= {0x6700, 0x6A80, 0x6A85, 0x6A86, 0x6D00, 0x6E00}
