import json

import pytest

import cieemu
from cieemu import terminal
from tests.support import host
from tests.support.host import cli, complaint
from tests.support.probe import fresh, raw
from tests.support.scenarios import SCENARIOS, SECRETS

pytestmark = pytest.mark.usefixtures("folder")
VERIFY = "00200010083132333435363738"


def record(name, path="t.jsonl", **options):
    card = SCENARIOS[name].card()
    with cieemu.Trace(path, card, **options):
        SCENARIOS[name].play(card)


@pytest.mark.parametrize("name", SCENARIOS)
def test_codes_and_keys_are_masked_unless_asked_for(name, folder):
    record(name)
    record(name, "open.jsonl", secrets=True)
    masked, clear = ((folder / file).read_text() for file in ("t.jsonl", "open.jsonl"))
    assert not [secret for secret in SECRETS if secret.hex().upper() in masked]
    assert name == "mrtd" or SECRETS[0].hex() in clear
    assert all(json.loads(line).get("name") for line in masked.splitlines()[2:])
    assert host.is_private(folder / "open.jsonl")
    assert "unknown" not in cli("trace", "t.jsonl").stdout


@pytest.mark.parametrize(
    "command",
    ["0020001009", "00200010000008", "A020001008", "B042010008", "0C2000100A8108", "00C2000008"],
)
@pytest.mark.slow
def test_a_code_in_a_faulty_command_is_masked_too(command, folder):
    cli("apdu", "--trace", "t.jsonl", "cns", command + b"55667788".hex())
    assert "3535" not in json.loads((folder / "t.jsonl").read_text().splitlines()[2])["command"]


def test_a_secret_answer_stays_masked_through_get_response(folder):
    card = fresh("muscle")
    with cieemu.Trace("t.jsonl", card):
        client = terminal.Muscle(card)
        client.verify_pin("12345678")
        client.create_object(b"blob", b"secret")
        client.read_object(b"blob")
        assert card.transmit(raw("00C0000006")) == b"secret\x90\x00"
    assert b"secret".hex() not in (folder / "t.jsonl").read_text()


def test_the_view_explains_each_exchange():
    cli(
        "apdu", "--trace", "t.jsonl", "cns", "00A40800041200120200", "00D600000100", "reset", VERIFY
    )
    text = cli("trace", "t.jsonl").stdout
    for expected in (
        "masked as **, so it cannot be replayed",
        "1     SELECT FILE",
        "path from mf, return fci, Lc 4, Le 256",
        "83 file id (2) 1202",
        "< 6987: expected secure messaging object missing",
        "because updating 3F00/1200/1202 needs secure messaging",
        "Reset",
        "> 0020001008" + "**" * 8,
    ):
        assert expected in text


def test_the_view_shows_the_plaintext_and_a_card_s_own_words():
    cli("read", "--trace", "t.jsonl", "cie3")
    text = cli("trace", "t.jsonl").stdout
    assert "8E checksum (8)" in text
    assert "> plain 00A4020C020101" in text
    assert "ESEMPIO<<ANNA" in text
    cli("apdu", "--trace", "t.jsonl", "muscle", "B0420100083030303030303030")
    text = cli("trace", "t.jsonl").stdout
    assert "VerifyPIN" in text
    assert "9C02: authentication failed" in text


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.slow
def test_a_seeded_trace_replays(name):
    record(name, secrets=True)
    SCENARIOS[name].card().save("a.card")
    count = len(SCENARIOS[name].commands())
    assert f"All {count} answers" in cli("trace", "t.jsonl", "--replay", "a.card").stdout


def test_a_replay_repeats_faults_and_resets():
    card = fresh("cie3", seed=1)
    with cieemu.Trace("t.jsonl", card, secrets=True):
        card.arm("damage", at=2)
        card.arm("status", status="6581", at=3)
        card.arm("cut-after-commit", at=4)
        for _ in range(3):
            card.transmit(raw("FFCA000000"))
            card.reset()
        with pytest.raises(cieemu.PowerCut):
            card.transmit(raw("0084000008"))
        card.transmit(raw("0084000008"))
        card.transmit(b"")
    assert "All 6 answers" in cli("trace", "t.jsonl", "--replay", "cie3", "--seed", "1").stdout
    assert "fault: cut-after-commit" in cli("trace", "t.jsonl").stdout


@pytest.mark.slow
def test_a_replay_reports_the_first_difference():
    commands = ("00A4080C021000", VERIFY, "0084000008")
    cli("apdu", "--trace", "t.jsonl", "--trace-secrets", "--seed", "1", "cns", *commands)
    other = ("--replay", "cns", "--seed", "1", "--set", "pin=55555")
    text = cli("trace", "t.jsonl", *other, status=1).stdout
    assert text.startswith("Command 2 is the first")
    assert "6300" in text.partition("now answers")[2]
    assert "It is not the card of the trace" in text
    cli("apdu", "--trace", "t.jsonl", "cns", *commands)
    assert "masked, so it cannot be replayed" in complaint("trace", "t.jsonl", "--replay", "cns")


@pytest.mark.slow
def test_tshark_dissects_the_capture():
    host.need("tshark")
    record("ias")

    def column(*fields, plain=False):
        flags = ["--plain"] if plain else []
        cli("trace", "t.jsonl", "--pcap", "t.pcap", *flags)
        options = ("-Tfields", "-Eseparator=,", *(f"-e{field}" for field in fields))
        return host.run("tshark", "-r", "t.pcap", *options).stdout.split()

    commands = SCENARIOS["ias"].commands()
    # Wireshark 4.0 takes the chaining bit for a reserved class, and reads no further.
    known = {each[0] for each in commands} - {0x10, 0x1C}
    rows = [row.split(",") for row in column("iso7816.apdu.cla", "iso7816.apdu.ins") if row != ","]
    assert [int(cla, 16) for cla, _ in rows] == [each[0] for each in commands]
    assert [int(ins, 16) for cla, ins in rows if int(cla, 16) in known] == [
        each[1] for each in commands if each[0] in known
    ]
    assert len(column("iso7816.apdu.sw1")) == len(commands)
    assert "0x0c" in column("iso7816.apdu.cla")
    assert "0x0c" not in column("iso7816.apdu.cla", plain=True)


@pytest.mark.slow
@pytest.mark.linux
def test_a_trace_replaces_only_a_trace(folder):
    fresh("cns").save("a.card")
    assert "is not a trace" in complaint("apdu", "--trace", "a.card", "cns", "00")
    assert "cannot be written" in complaint("apdu", "--trace", "no/t.jsonl", "cns", "00")
    assert cieemu.load("a.card").info.pin == "12345678"
    done = cli("apdu", "--trace", "/dev/full", "cns", "00")
    assert done.stdout == "6700\n"
    assert "the trace ends here" in done.stderr


def test_a_damaged_trace_names_its_line(folder):
    cli("apdu", "--trace", "t.jsonl", "cns", "0084000008", "0084000008")
    text = (path := folder / "t.jsonl").read_text()
    path.write_text(text.replace("\n", "\r\n"), encoding="utf-16")
    assert "2     GET CHALLENGE" in cli("trace", path).stdout
    path.write_text(text[:-20])
    done = cli("trace", path)
    assert "1     GET" in done.stdout
    assert "cut short" in done.stderr
    path.write_text(text.replace('"0084', '"zz84'))
    assert "line 3: command: expected pairs" in cli("trace", path, status=1).stderr
    path.write_text(text.replace('"version": 1', '"version": 2'))
    assert "needs a newer cieemu" in complaint("trace", path)
