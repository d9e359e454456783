"""Nothing reaches the network or a log unasked, and a holder's name stays text."""

import json
import logging
import re
from urllib.request import ProxyHandler, build_opener

import pytest
from cryptography import x509
from cryptography.x509.oid import NameOID

import cieemu
from cieemu import terminal
from tests.support import host, readers
from tests.support.host import CIEEMU, Background, cli
from tests.support.probe import AUTHORITY, fresh
from tests.support.rig import guarded
from tests.support.scenarios import PIN, SCENARIOS, SECRETS

HOSTILE = """../D'Amico, CN=x+O=y/&amp;>"\\ $(id) %s {0}"""


def listeners(box):
    tables = host.run(*box.command("sh", "-c", "cat /proc/net/tcp* /proc/net/udp*")).stdout
    return set(re.findall(r"(\w+):\w{4} 0+:0000 ", tables))


@pytest.mark.parametrize(
    ("arguments", "asked"),
    [
        ("serve cie2-blank --listen", False),
        ("authority serve ca", False),
        ("authority serve ca --host 0.0.0.0", True),
    ],
)
def test_servers_listen_on_loopback_unless_asked(arguments, asked, box, folder):
    cieemu.Authority("ca")
    with Background(*box.command(*CIEEMU, *arguments.split())):
        assert host.until(lambda: listeners(box)) == {"00000000" if asked else "0100007F"}


def shows_none_of(secrets, text):
    squeezed = re.sub(r"[ :]", "", text).upper()
    return not any(each.hex().upper() in squeezed or str(each)[2:-1] in text for each in secrets)


@pytest.mark.parametrize("name", SCENARIOS)
def test_no_log_holds_a_code_or_a_key(name, caplog):
    """Each command runs, and is then refused with a byte too few and a byte too many."""
    caplog.set_level(logging.DEBUG)
    card = SCENARIOS[name].card()
    for command in SCENARIOS[name].commands():
        card.transmit(command)
        if len(command) > 6 and command[4] in range(1, 0xFF):
            for size in (command[4] - 1, command[4] + 1):
                card.copy().transmit(command[:4] + bytes([size]) + (command + b"0")[5 : 5 + size])
    assert caplog.text
    keys = guarded("muscle-text" if name == "muscle" else name).secrets
    assert shows_none_of([*SECRETS, *keys], caplog.text)


@pytest.mark.parametrize("kind", ["serial", "vpcd"])
def test_no_log_of_a_reader_holds_a_code_or_a_key(kind, caplog):
    readers.need_reader(kind)
    host.need("pkcs11-tool")
    caplog.set_level(logging.DEBUG)
    with cieemu.VirtualReader(fresh("cns"), reader=kind) as reader:
        host.run("pkcs11-tool", "--login", "--pin", "11223344", "-O", env=reader.env, status=1)
        host.run("pkcs11-tool", "--login", "--pin", PIN, "-O", env=reader.env)
    assert "PIN 10 does not match" in caplog.text
    assert shows_none_of(SECRETS, caplog.text)


@pytest.mark.parametrize("profile", ["cns", "cie3"])
def test_a_name_is_one_attribute_of_a_certificate(profile, folder):
    card = cieemu.issue(profile, authority=AUTHORITY, holder={"surname": HOSTILE})
    subject = x509.load_pem_x509_certificate(card.export("cert").encode()).subject
    assert [each.value for each in subject.get_attributes_for_oid(NameOID.SURNAME)] == [
        HOSTILE.upper()
    ]
    assert len(subject.get_attributes_for_oid(NameOID.COMMON_NAME)) == 1
    assert terminal.read(card).failed == []
    card.save("a.card")
    assert HOSTILE in cli("show", "a.card").stdout


def test_a_name_steers_neither_a_file_s_name_nor_a_web_reply(folder):
    quoted = HOSTILE.replace('"', '""')
    (folder / "people.csv").write_text(f'surname;given_name\n"{quoted}";/etc/x\n')
    cli("new", "cie3", "--csv", "people.csv", "-o", "out/", "--authority", "ca")
    (image,) = folder.glob("**/*.card")
    assert re.fullmatch(r"out/[\w-]+\.card", image.relative_to(folder).as_posix(), re.ASCII)
    info = cieemu.load(image).info
    assert info.holder.surname == HOSTILE
    with cieemu.AuthorityServer(cieemu.Authority("ca"), port=0) as server:
        address = f"{server.url}/lookup?service_number={info.service_number}"
        with build_opener(ProxyHandler({})).open(address) as reply:
            assert reply.headers.get_content_type() == "application/json"
            assert json.load(reply)["fiscal_code"] == info.holder.fiscal_code


@pytest.mark.parametrize("name", ["A\x1b[2J", "A\u202eB", "A\0B", "A\udcffB"])
def test_a_name_that_could_steer_a_terminal_is_refused(name):
    with pytest.raises(cieemu.ProfileError, match="cannot be printed") as caught:
        cieemu.issue("cns", holder={"surname": name})
    assert str(caught.value).isprintable()


@pytest.mark.parametrize(
    ("name", "held"), [("Þórsdóttir", "THORSDOTTIR"), ("Иванова", "IVANOVA"), ("Weiß", "WEISS")]
)
def test_a_name_is_transliterated_for_a_card_that_holds_ascii(name, held):
    card = cieemu.issue("cns", authority=AUTHORITY, holder={"surname": name})
    assert f"{len(held):02X}{held}".encode() in terminal.Cie2(card).read_file("1100/1102")
    assert card.info.holder.surname == name


@pytest.mark.parametrize("profile", ["cns", "cie3"])
@pytest.mark.parametrize("name", ["Rossi \N{GRINNING FACE}", "Ros\N{CUNEIFORM SIGN A TIMES BAD}si"])
def test_a_name_that_has_no_transliteration_is_refused(profile, name):
    with pytest.raises(cieemu.ProfileError, match=r"holder\.surname: .* no Latin"):
        cieemu.issue(profile, authority=AUTHORITY, holder={"surname": name})
