import pytest
from Crypto.Cipher import DES
from Crypto.PublicKey import RSA

import cieemu
from cieemu import terminal
from cieemu.apps.muscle.blobs import Blob, KeyType
from cieemu.apps.muscle.coding import Direction, Mode
from cieemu.terminal.muscle import Muscle
from tests.apps.muscle.samples import GROUP
from tests.support.probe import Probe, fresh, raw

PROFILE = """
extends = "muscle"
pins.2 = { pin = "second", puk = "unblock", tries = 5 }
objects.note = { text = "hi", size = 3, read = "pin2", write = "pin1 + key2", delete = "never" }
keys.0 = { type = "rsa-private-crt", file = "key.pem", public = 1 }
keys.2 = { type = "des", components = ["0123456789ABCDEF"], use = "always" }
"""


def test_what_a_profile_declares_survives_an_image(tmp_path):
    (tmp_path / "key.pem").write_bytes((key := RSA.generate(1024)).export_key())
    (tmp_path / "mine.toml").write_text(PROFILE)
    cieemu.issue(tmp_path / "mine.toml").save(tmp_path / "mine.card")
    client = Muscle(card := cieemu.load(tmp_path / "mine.card"))
    assert Probe(card).ok("B0580000") == raw(b"note", "00000003 0004 0402 FFFF")
    client.verify_pin("second", 2)
    assert client.read_object(b"note") == b"hi\x00"
    assert client.export_key(1).numbers == [key.n, key.e]
    assert terminal.read(card).passed("signature")
    assert list(client.list_keys()) == [0, 1, 2]


@pytest.mark.parametrize("dialect", ["1.2.1", "applet"])
def test_reading(dialect):
    assert terminal.read(fresh("muscle", dialect=dialect)).passed("signature")
    assert terminal.read(fresh("muscle", dialect=dialect, condition="blocked")).failed == ["pin"]


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("pin", {"pin": "123"}),
        ("create.keys", {"create": {"keys": "key0"}}),
        ("pins.2.puk", {"pins": {"2": {"pin": "1234"}}}),
        ("objects.FFFFFFFF", {"objects": {"FFFFFFFF": {"size": 1}}}),
        ("memory", {"objects": {"huge": {"size": 40000}}}),
        ("keys.0.bits", {"keys": {"0": {"type": "rsa-private", "bits": 1000}}}),
        ("keys.0.components", {"keys": {"0": {"type": "des", "components": ["00"]}}}),
        ("keys", {"factory": True, "keys": {"0": {"type": "des"}}}),
    ],
)
def test_a_mistake_names_its_key(key, settings):
    with pytest.raises(cieemu.Error, match=f" {key}: "):
        cieemu.issue("muscle", **settings)


def test_a_dsa_public_value_must_be_in_its_group():
    components = [number.to_bytes(128).hex() for number in (*GROUP, 2)]
    with pytest.raises(cieemu.Error, match="components: Y is not in the group"):
        cieemu.issue("muscle", keys={"0": {"type": "dsa-public", "components": components}})


@pytest.mark.parametrize("dialect", ["1.2.1", "applet"])
def test_the_terminal_has_every_command(dialect):
    client, secret, data = Muscle(fresh("muscle", dialect=dialect)), bytes(range(8)), bytes(600)
    client.verify_pin("Muscle00", 0)
    client.create_pin(2, "1111", "2222", tries=1)
    client.change_pin("1111", "3333", 2)
    with pytest.raises(cieemu.Error, match="9C02"):
        client.verify_pin("1111", 2)
    client.unblock_pin("2222", 2)
    client.verify_pin("3333", 2)
    client.verify_pin("12345678")
    client.import_key(0, Blob(KeyType.DES, 64, (secret,)))
    library, ecb = DES.new(secret, DES.MODE_ECB), Mode.DES_ECB_NOPAD
    assert client.compute(0, ecb, Direction.ENCRYPT, data) == library.encrypt(data)
    client.ext_authenticate(0, ecb, Direction.DECRYPT, library.encrypt(client.get_challenge()))
    assert client.status().logged_in == 0x0107
    client.generate_key_pair(2, 3, 512, dsa=True)
    signature = client.compute(2, Mode.DSA_SHA, Direction.SIGN, data)
    client.logout_all()
    client.compute(3, Mode.DSA_SHA, Direction.VERIFY, data, signature=signature)
    with pytest.raises(cieemu.Error, match="9C0B"):
        client.compute(3, Mode.DSA_SHA, Direction.VERIFY, data[1:], signature=signature)
