"""An image whose memory no command could have made does not open."""

import json

import pytest

import cieemu


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("tree files 3F00 rules access", "00", "9 access and 24 SM bytes"),
        ("tree files 3F00 rules sm", "FF", "9 access and 24 SM bytes"),
        ("objects 3F00:0010 rules access", "00", "7 access and 16 SM bytes"),
        ("environments 3F00:FF03 rules access", "00", "2 access and 0 SM bytes"),
        ("environments 3F00:FF03 body", "00", "body has 6 bytes"),
    ],
)
def test_a_field_of_the_wrong_size(cns, tmp_path, path, value, message):
    *tables, key = path.split()

    def damage(memory):
        for table in tables:
            memory = memory[table]
        memory[key] = value

    with pytest.raises(cieemu.ImageError, match=message):
        reopen(cns, tmp_path, damage)


@pytest.mark.parametrize(
    ("address", "message"),
    [("3F00/9999:0010", "DF that does not exist"), ("3F00:10", "expected an address")],
)
def test_an_object_at_a_wrong_address(cns, tmp_path, address, message):
    def damage(memory):
        memory["objects"][address] = memory["objects"]["3F00:0010"]

    with pytest.raises(cieemu.ImageError, match=message):
        reopen(cns, tmp_path, damage)


def reopen(probe, folder, change):
    path = folder / "stored.card"
    probe.card.save(path)
    image = json.loads(path.read_text())
    change(image["chip"]["memories"]["cie2"])
    path.write_text(json.dumps(image))
    return cieemu.load(path)
