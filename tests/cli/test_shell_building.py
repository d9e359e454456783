import re
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15

import cieemu
from cieemu.shell import editing, steps
from cieemu.shell.commands import Shell
from tests.support.host import cli
from tests.support.probe import fresh

pytestmark = pytest.mark.usefixtures("folder")

BUILD = {
    "cie2-blank": """
        create object puk kind=pin id=2 text=9999
        create object pin kind=pin id=1 text=1234 size=4 change=pin unblock=puk
        create object either kind=logical id=3 any_of=pin,puk
        create object signer kind=rsa-sign id=1 use=pin
        create environment usual id=1
        create df app path=1000 create=always append=always
        cd app
        create object inner kind=pin id=4 text=55
        create file note path=0100 size=16 text=hello read=either update=puk
        create file diary path=0200 structure=cyclic size=8 record_size=2 append=always
        append diary hex=0102
        append diary hex=0304
    """,
    "muscle": """
        verify pin0
        create pin 2 pin=2222 puk=3333
        verify
        create object note size=16 text=hello read=pin2
        create key 0 type=rsa-private-crt bits=1024 public=1
    """,
    "pcsc8": """
        verify
        create df app path=1000 create=always
        create file codes path=1000/0C01 kind=chv
        create file note path=0200 size=16 text=hel write=chv read=chv
        append note text=lo
        create key second algorithm=rsa-sign set=1
        create token inner of=codes code=5555
        verify
        00DA004202ABCD => 9000
    """,
}


def run(card, script):
    lines = []
    shell = Shell(card, lambda rows: lines.extend(" ".join(map(str, row)) for row in rows), print)
    for line in script.splitlines():
        if step := steps.parse(line, shell.commands):
            shell.check(step)
            shell.run(step)
    return "\n".join(lines)


def built(profile):
    card = fresh(profile)
    run(card, BUILD.get(profile, ""))
    return card


def reissued(card):
    Path("kept.toml").write_text(card.export("profile"))
    return cieemu.issue("kept.toml")


def test_a_card_built_by_a_script_and_its_exported_profile_behave_alike():
    fresh("cie2-blank").save("a.card")
    cli("shell", "a.card", input=BUILD["cie2-blank"] + "quit\nnonsense")
    cli("export", "a.card", "profile", "-o", "kept.toml")
    script = """
        cat app/note => 6982
        verify inner
        verify puk
        update note text=J
        update diary hex=0506 record=1 => 6982
        cat note
        dump diary
        verify pin 1234
        sign signer text=a
        tree /
    """
    output = run(cieemu.load("a.card"), script)
    assert "Jello" in output
    assert "record 1\n0304\nrecord 2\n0102" in output
    assert run(cieemu.issue("kept.toml"), script) == output


@pytest.mark.parametrize(
    "profile",
    [
        "cie2-blank",
        "cns",
        "muscle",
        pytest.param("ts-cns", marks=pytest.mark.slow),
        pytest.param("cns-signature", marks=pytest.mark.slow),
    ],
)
def test_an_exported_profile_issues_the_same_memory(profile):
    card = built(profile)
    twin = reissued(card)
    assert twin.memories == card.memories
    assert (twin.atr, twin.info.objects) == (card.atr, card.info.objects)
    if profile != "muscle":  # Its profiles name an object by its id alone.
        assert twin.info.files == card.info.files


def test_an_exported_pcsc8_differs_only_in_the_makers_certificate():
    card = built("pcsc8")
    ours, theirs = (each.memories["pcsc8"] for each in (card, reissued(card)))
    assert theirs.keys == ours.keys
    different = [
        path for path, file in ours.tree.files.items() if theirs.tree[path].data != file.data
    ]
    assert different == ["3F00/3F15/0001"]
    assert theirs.tree["3F00"].rules.objects == {0x42: b"\xab\xcd"}


@pytest.mark.slow
def test_an_exported_cie3_keeps_its_settings():
    card = cieemu.issue("cie3", can="654321", generation="early", padding=3, chip="stm")
    assert 'generation = "early"' in card.export("profile")
    assert (
        reissued(card).export("profile").split("\n")[3:] == card.export("profile").split("\n")[3:]
    )


@pytest.mark.parametrize(
    ("profile", "login", "key"),
    [
        ("cie2-blank", "verify pin", "signer"),
        ("cns", "verify", "holder-key"),
        ("muscle", "verify", "key0"),
        ("pcsc8", "cd\nverify", "second"),
        ("cie3", "open\nverify", "CERT_CIE_KPRIV"),
    ],
)
def test_a_signature_verifies(profile, login, key):
    card = built(profile)
    key = (
        next((each.name for each in card.info.objects if each.kind == "rsa-private"), key)
        if profile == "cie3"
        else key
    )
    run(card, f"{login}\nsign {key} text=hello out=sig")
    public = serialization.load_pem_public_key(card.export("public-key", key=key).encode())
    public.verify(Path("sig").read_bytes(), b"hello", PKCS1v15(), hashes.SHA256())


@pytest.mark.parametrize("profile", ["cns", "muscle", "pcsc8", "cie3"])
def test_a_pin_is_changed_and_unblocked(profile):
    card = fresh(profile)
    start = "open\n" if profile == "cie3" else ""
    run(
        card,
        f"{start}change pin 12345678 11112222\nverify pin 00000000 => ....\nunblock pin 87654321",
    )
    assert card.info.pin == "11112222"
    assert all(each.tries_left == each.max_tries for each in card.info.objects)


@pytest.mark.parametrize(
    "line",
    ["verify pin9", "verify pim 10", "verify pin puk", "change pin pin 1", "unblock pin puk"],
)
def test_a_word_that_is_no_code_costs_no_try(line):
    card = fresh("cns")
    with pytest.raises(cieemu.Error, match="nothing was sent"):
        run(card, line)
    assert card.memories == fresh("cns").memories


def test_files_are_copied_both_ways_without_leaving_the_df():
    Path("in").write_bytes(bytes(range(250)) * 2)
    script = """
        create df d path=1000 create=always
        create file f path=1000/0001 size=500 update=always
        put d/f in
        get d/f out
        cat d/f
        pwd
    """
    assert run(fresh("cie2-blank"), script).endswith("\n3F00")
    assert Path("out").read_bytes() == Path("in").read_bytes()


def test_select_makes_an_ef_current():
    assert "< 4800" in run(fresh("cns"), "select 1200/1202\n00B0000002")


def test_a_refused_creation_leaves_nothing():
    card = fresh("cie2-blank")
    with pytest.raises(cieemu.Error, match="the card cannot write"):
        run(card, "create file f path=0100 structure=cyclic size=8 record_size=2 records=01")
    assert card.info.files == fresh("cie2-blank").info.files


def test_a_rollback_frees_a_name():
    card = fresh("cie2-blank")
    run(card, "create df d path=1000\nrollback\ncreate df d path=2000")
    assert card.info.files[-1].name == "d"


@pytest.mark.parametrize(
    ("profile", "line"),
    [
        ("cie3", "create df d path=1000"),
        ("cie3", "update EF.DH hex=00"),
        ("muscle", "append note hex=00"),
    ],
)
def test_a_card_without_the_command_says_so(profile, line):
    with pytest.raises(cieemu.Error, match="has no command that"):
        run(built(profile), line)


@pytest.mark.parametrize(
    ("line", "is_kept"),
    [
        ("verify puk", True),
        ("create df d path=1000", True),
        ("verify secret", False),
        ("change pin abcd efgh", False),
        ("unblock pin 87654321", False),
        ("create object p kind=pin id=1 txet=1234", False),
        ("update f hex=00", False),
        ("open enc=" + "ab" * 16, False),
    ],
)
def test_the_history_keeps_no_secret(line, is_kept):
    assert editing._is_public(line, Shell(fresh("cns"), print, print)) is is_kept


def test_help_explains_a_command():
    assert "create file note path=0100" in run(fresh("cns"), "help create")


@pytest.mark.parametrize("profile", ["cie2-blank", "muscle", "pcsc8"])
def test_a_starter_issues_with_its_keys_uncommented(profile):
    text = cli("profiles", profile, "--toml").stdout
    Path("mine.toml").write_text(re.sub(r"(?m)^#(?! \w)", "", text))
    assert cieemu.issue("mine.toml").atr == fresh(profile).atr


def test_a_second_pin_is_verified_by_its_name():
    card = cieemu.issue(
        "cns",
        objects={"pin2": {"kind": "pin", "id": 10, "text": "0042"}},
        files={"x": {"path": "2001", "text": "a", "read": "pin2"}},
    )
    run(card, "cat x => 6982\nverify pin2\ncat x\nverify pin2 0042\nverify 0042 0A")
    assert all(each.tries_left == each.max_tries for each in card.info.objects)


def test_ls_gives_rules_by_name_in_80_columns():
    text = cli("shell", "cns", input="ls\nls D000/D400\nls DF2").stdout
    assert "d4-write-key" in text
    assert max(map(len, text.splitlines())) <= 80


def test_an_export_keeps_a_file_deactivated():
    card = fresh("cie2-blank")
    run(card, "create file f path=0100 size=1 deactivate=always\n00040000 => 9000")
    assert not reissued(card).info.files[-1].active


@pytest.mark.parametrize(
    ("script", "start"),
    [
        ("select DF_CIE/EF.Int.Kpub", "3082"),
        ("open pace\nselect DG1", "615D"),
        ("select EF.DH", "3082"),
    ],
)
def test_select_reaches_the_efs_of_a_cie3(script, start):
    run(fresh("cie3"), f"{script}\n00B0000002 => {start}9000")


def test_a_script_may_rely_on_the_df_that_cat_last_read_in():
    assert "ANNA" in run(fresh("cns"), "cat DF1/1101\ncat 1102")
    assert "ANNA" in run(fresh("cie3"), "cat DF_ICAO/DG1 => 6982\nopen\ncat DG1")
