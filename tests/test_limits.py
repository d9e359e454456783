"""Beyond each limit of docs/limits.md there is a message, and no long wait or traceback."""

import os

import pytest

import cieemu
from tests.support.host import complaint
from tests.support.probe import fresh

DEEP = 100_000


@pytest.mark.parametrize(
    ("command", "name", "limit"),
    [
        ("show {}", "a.card", 64),
        ("show {}", "a.toml", 8),
        ("show cns --set key={}", "a.pem", 64),
        ("shell cns {}", "script", 64),
        ("new cns -o out --csv {}", "a.csv", 64),
    ],
)
@pytest.mark.slow
def test_a_file_that_is_too_large(folder, command, name, limit):
    (folder / name).touch()
    os.truncate(name, (limit << 20) + 1)
    assert f"larger than {limit} MiB" in complaint(*command.format(name).split())


@pytest.mark.unix
def test_a_file_without_an_end():
    with pytest.raises(cieemu.ImageError, match="larger than 64 MiB"):
        cieemu.load("/dev/zero")


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * DEEP,
        "a = " + "{a = " * DEEP,
        "a" + ".a" * DEEP + " = 1",
        "[a" + ".a" * DEEP + "]",
        "a" + ".a" * 16 + " = 1",
    ],
    ids=range(5),
)
def test_a_profile_that_is_nested_too_deeply(folder, text):
    (folder / "a.toml").write_text(f'extends = "cns"\n{text}')
    with pytest.raises(cieemu.ProfileError, match=r"^a\.toml: .*nested more than 16 deep$"):
        cieemu.issue("a.toml")


def test_settings_that_are_nested_too_deeply():
    endless = {}
    endless["a"] = endless
    for settings in ({"holder": endless}, {"a" + ".a" * DEEP: 1}):
        with pytest.raises(cieemu.ProfileError, match="nested more than 16 deep"):
            cieemu.issue("cns", **settings)


@pytest.mark.parametrize("depth", [900, DEEP])
def test_an_image_that_is_nested_too_deeply(folder, depth):
    text = fresh("muscle").dumps().replace('"text"', "[" * depth + "]" * depth)
    (folder / "a.card").write_text(text)
    with pytest.raises(cieemu.ImageError) as caught:
        cieemu.load("a.card")
    assert len(str(caught.value)) < 200


def test_a_chain_of_profiles(folder):
    for number in range(33):
        parent = f"{number - 1}.toml" if number else "muscle"
        (folder / f"{number}.toml").write_text(f'extends = "{parent}"')
    assert cieemu.issue("31.toml").info.profile == "31"
    with pytest.raises(cieemu.ProfileError, match="more than 32 profiles extend one another"):
        cieemu.issue("32.toml")
