"""Pictures of the inspector.

`python -m tools.screenshots` makes the README's. With a FOLDER, it puts every view there instead,
in light and in dark.
"""

import sys
import tempfile
from contextlib import closing, suppress
from io import BytesIO
from pathlib import Path

from PIL import Image

import cieemu
from cieemu import terminal
from cieemu.apps.mrtd.memory import DG1, DG2
from cieemu.inspector.report import report
from cieemu.readers.controller import Controller
from cieemu.readers.memory import MemoryReaders
from cieemu.trace import records
from cieemu.web import Server
from tools.browser import LAPTOP, chromium

README_PICTURE = Path(__file__).parents[1] / "docs/images/inspector.png"


def use(card):
    """What an app might do: get the PIN wrong, and then read the document with the CAN."""
    signer = terminal.Ias(card)
    signer.open_channel()
    with suppress(cieemu.StatusError):
        signer.verify_pin("11223344")
    card.reset()
    document = terminal.Mrtd(card)
    document.pace(can=card.info.can)
    document.read_file(DG1)
    document.read_file(DG2)


def views(page, report_url):
    """Brings each view onto the page in turn, and yields its name."""
    rows, files = page.locator("#list .exchange"), page.locator("#files .entry")
    rows.filter(has_text="READ BINARY").filter(has_text="DG1").click()
    page.keyboard.press("Enter")
    page.locator("#detail .plain .field", has_text="5F1F").click()
    yield "plaintext"
    page.keyboard.press("n")
    yield "refusal"
    page.locator("#list").press("End")
    rows.filter(has_text="PACE").click()
    for _ in ("choice of password", "nonce", "mapping"):
        page.keyboard.press("ArrowDown")
    yield "protocol"
    for name in ("DG1", "DG2", "SOD", "Cert", "MF", "pin"):
        files.filter(has_text=name).first.click()
        yield f"card-{name}"
    for button in ("label", "swap", "fault"):
        page.locator(f"#{button}").click()
        page.get_by_role("dialog").wait_for()
        yield button
        page.keyboard.press("Escape")
    page.goto(report_url)
    yield "report"


def picture(page):
    page.mouse.move(0, 0)
    page.wait_for_timeout(400)
    return Image.open(BytesIO(page.screenshot()))


def main(folder=None):
    card = cieemu.issue("cie3", seed=1)
    with (
        tempfile.TemporaryDirectory() as temporary,
        closing(MemoryReaders(card)) as readers,
        Controller(readers) as controller,
        Server(controller) as server,
        chromium() as browser,
    ):
        trace, html = Path(temporary, "login.trace"), Path(temporary, "login.html")
        with cieemu.Trace(trace, card):
            use(card)
        with records.read(trace) as (header, events):
            html.write_text("".join(report(trace.name, header, events)), encoding="utf-8")
        for scheme in ("light", "dark"):
            page = browser.new_page(viewport=LAPTOP, color_scheme=scheme)
            page.goto(server.url)
            for name in views(page, html.as_uri()):
                if folder:
                    picture(page).save(Path(folder, f"{name}-{scheme}.png"))
                elif name == "plaintext":
                    small = picture(page).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
                    small.save(README_PICTURE, optimize=True)
                    return


if __name__ == "__main__":
    main(*sys.argv[1:])
