"""Photos into a card and out of it."""

import io

import pytest
from PIL import Image

import cieemu
from cieemu import terminal
from tests.support.host import CIEEMU, cli, run
from tests.support.probe import fresh

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.slow]


@pytest.mark.parametrize("name", ["me.webp", "me.jp2", "me.j2k"])
def test_a_photo_reaches_the_card(name):
    Image.new("RGB", (60, 80), (200, 30, 30)).save(name)
    cli("new", "cie3", "--set", f"holder.photo={name}", "-o", "a.card")
    portrait = Image.open(io.BytesIO(terminal.read(cieemu.load("a.card")).photo))
    assert portrait.getpixel((9, 9)) == pytest.approx((200, 30, 30), abs=5)


@pytest.mark.parametrize(
    ("name", "form", "has_note"),
    [("z.webp", "WEBP", False), ("z.jp2", "JPEG2000", False), ("z.heic", "JPEG2000", True)],
)
def test_the_portrait_has_the_format_of_its_name_or_a_note(name, form, has_note):
    fresh("cie3").save("a.card")
    done = cli("read", "a.card", "--photo", name)
    with Image.open(name) as saved:
        assert (saved.format, "JPEG 2000" in done.stderr) == (form, has_note)


@pytest.mark.linux
def test_the_largest_photo_fits_in_a_gigabyte(folder):
    Image.new("RGB", (8000, 8000), "grey").save("me.jpg")
    new = ("new", "cie3", "--set", "holder.photo=me.jpg", "-o", "a.card")
    run("sh", "-c", 'ulimit -v 1000000; exec "$@"', "sh", *CIEEMU, *new)
    assert (folder / "a.card").exists()
