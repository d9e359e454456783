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
    key = RSA.generate(1024)
    (tmp_path / "key.pem").write_bytes(key.export_key())
    (tmp_path / "mine.toml").write_text(PROFILE)
    cieemu.issue(tmp_path / "mine.toml").save(tmp_path / "mine.card")
    card = cieemu.load(tmp_path / "mine.card")
    client = Muscle(card)
    assert Probe(card).ok("B0580000") == raw(b"note", "00000003 0004 0402 FFFF")
    client.verify_pin("second", number=2)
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


class TestTerminal:
    DES_KEY, DATA = bytes(range(8)), bytes(600)

    @pytest.fixture(params=["1.2.1", "applet"])
    def client(self, request):
        client = Muscle(fresh("muscle", dialect=request.param))
        client.verify_pin("Muscle00", number=0)
        client.verify_pin("12345678")
        return client

    @pytest.fixture
    def des(self, client):
        """The library's cipher for the DES key that the card holds as key 0."""
        client.import_key(number=0, blob=Blob(KeyType.DES, bits=64, components=(self.DES_KEY,)))
        return DES.new(self.DES_KEY, DES.MODE_ECB)

    def test_it_creates_changes_and_unblocks_a_pin(self, client):
        client.create_pin(number=2, pin="1111", puk="2222", tries=1)
        client.change_pin(old="1111", new="3333", number=2)
        with pytest.raises(cieemu.Error, match="9C02"):
            client.verify_pin("1111", number=2)
        client.unblock_pin("2222", number=2)
        client.verify_pin("3333", number=2)
        assert client.status().logged_in == 0x0007

    def test_it_encrypts_more_data_than_one_command_holds(self, client, des):
        cryptogram = client.compute(0, Mode.DES_ECB_NOPAD, Direction.ENCRYPT, data=self.DATA)
        assert cryptogram == des.encrypt(self.DATA)

    def test_it_logs_in_with_a_key(self, client, des):
        proof = des.encrypt(client.get_challenge())
        client.ext_authenticate(0, Mode.DES_ECB_NOPAD, Direction.DECRYPT, proof=proof)
        assert client.status().logged_in == 0x0103

    def test_it_signs_with_a_new_dsa_key_and_verifies_without_a_login(self, client):
        client.generate_key_pair(private=2, public=3, bits=512, dsa=True)
        signature = client.compute(2, Mode.DSA_SHA, Direction.SIGN, data=self.DATA)
        client.logout_all()
        client.compute(3, Mode.DSA_SHA, Direction.VERIFY, self.DATA, signature=signature)
        with pytest.raises(cieemu.Error, match="9C0B"):
            client.compute(3, Mode.DSA_SHA, Direction.VERIFY, self.DATA[1:], signature=signature)
