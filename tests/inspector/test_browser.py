"""The inspector in Chromium."""

import re
from base64 import b64encode

import pytest
from playwright.sync_api import expect

import cieemu
from cieemu import terminal
from cieemu.apps.mrtd.memory import DG1
from cieemu.readers.controller import Controller
from cieemu.web import Server
from tests.support import host, readers
from tests.support.api import serving
from tests.support.probe import fresh

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

CHALLENGE = "0084000008"
RIGHT_PIN = "00200010083132333435363738"
WRONG_PIN = "00200010083131323233333434"
MARKUP = "</script><img src=x><b>"


@pytest.fixture
def card():
    return fresh("cns")


@pytest.fixture
def api(page, card):
    """The page is open on it, and shows the card."""
    with serving(card) as api:
        page.goto(api.url)
        expect(page.locator("#holder")).not_to_be_empty()
        yield api
        page.goto("about:blank")


def rows(page, text=None):
    return page.locator("#list").get_by_role("treeitem").filter(has_text=text)


def entry(page, text):
    return page.locator("#files").get_by_role("treeitem").filter(has_text=text).first


def panel(page, name):
    return page.locator(".panel", has=page.get_by_role("heading", name=re.compile(f"^{name}")))


def tries(page):
    return page.locator("#tries li", has=page.get_by_text("pin", exact=True))


def press(page, button):
    page.get_by_role("button", name=re.compile(f"^{button}")).click()


def send(page, command):
    page.get_by_label("APDU").fill(command)
    page.get_by_label("APDU").press("Enter")


def read_mrz(card):
    client = terminal.Mrtd(card)
    client.pace(can=card.info.can)
    client.read_file(DG1)


def open_report(page, trace):
    host.cli("trace", trace, "--html", trace.with_suffix(".html"))
    page.goto(trace.with_suffix(".html").as_uri())


def test_it_watches_opensc_fail_a_login_and_finds_the_reason(page, card):
    readers.need_reader("serial")
    host.need("pkcs11-tool")
    with (
        cieemu.VirtualReader(card) as reader,
        Controller(reader) as controller,
        Server(controller) as server,
    ):
        page.goto(server.url)
        expect(tries(page)).to_contain_text("3 of 3")
        host.run("pkcs11-tool", "--login", "--pin", "11223344", "-O", env=reader.env, status=1)
        expect(tries(page)).to_contain_text("2 of 3")
        page.locator("#filter").get_by_text("Refusals").click()
        rows(page, "does not match").click()
        expect(page.locator(".banner")).to_contain_text("PIN 10 does not match")
        expect(panel(page, "Command").locator(".hex")).to_contain_text("**" * 3)
        assert not re.search("11223344|313132", page.locator("body").text_content())


class TestOnACie3:
    @pytest.fixture
    def card(self):
        return fresh("cie3")

    def test_a_read_under_pace_shows_its_plaintext_beside_the_protected_form(self, page, api, card):
        read_mrz(card)
        rows(page, re.compile("READ BINARY.*DG1")).click()
        expect(panel(page, "Plain answer")).to_contain_text(card.info.mrz[2])
        expect(panel(page, "Answer on the wire").locator(".field-tag")).to_have_text(
            ["87", "99", "8E"]
        )
        expect(panel(page, "Answer on the wire")).not_to_contain_text("ESEMPIO")
        expect(page.locator("#rights")).to_contain_text("PACE")
        expect(page.locator("#files [aria-current]")).to_contain_text(["DF_ICAO", "DG1"])
        expect(page.locator("#count-refused")).to_have_text("0")

    def test_pace_folds_into_its_steps(self, page, api, card):
        read_mrz(card)
        expect(rows(page, "DG1")).to_have_count(2)
        expect(rows(page, "GENERAL AUTHENTICATE")).to_have_count(0)
        rows(page, "PACE").click()
        expect(rows(page, "GENERAL AUTHENTICATE")).to_have_count(4)
        page.keyboard.press("ArrowDown")
        page.keyboard.press("ArrowLeft")
        expect(rows(page, "GENERAL AUTHENTICATE")).to_have_count(0)
        page.keyboard.press("ArrowRight")
        expect(rows(page, "GENERAL AUTHENTICATE")).to_contain_text(["nonce", "mapping"])

    def test_files_are_decoded_and_have_their_rules(self, page, api, card):
        entry(page, "DG1").click()
        expect(panel(page, "Decoded")).to_contain_text(card.info.mrz[0])
        expect(panel(page, "Rules")).to_contain_text("PACE")
        page.keyboard.press("ArrowDown")
        portrait = page.get_by_alt_text("Portrait")
        assert portrait.evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
        entry(page, "EF.Cert_CIE").click()
        expect(panel(page, "Decoded")).to_contain_text(card.info.holder.fiscal_code)
        entry(page, "EF.SOD").click()
        expect(panel(page, "Decoded")).to_contain_text("document signer")


def test_fields_and_bytes_highlight_each_other(page, api):
    send(page, "00 A4 00 00 02 3F 00")
    command = panel(page, "Command")
    command.locator(".field", has_text="Data").hover()
    expect(command.locator(".digits .lit")).to_have_text(["3F", "00"])
    command.locator(".digits").get_by_text("A4").hover()
    expect(command.get_by_role("treeitem", selected=True)).to_contain_text("INS")
    expect(command.locator(".digits .lit")).to_have_text(["A4"])


def test_it_swaps_the_card_for_another_profile_chip_and_condition(page, api):
    press(page, "Swap")
    page.get_by_label("Profile").select_option("cie2")
    (chip,) = page.get_by_label("Chip").select_option(index=0)
    page.get_by_label("Condition").select_option("blocked")
    press(page, "Issue and insert")
    expect(page.locator("#kind")).to_contain_text(f"cie2 · {chip} · blocked")
    expect(tries(page)).to_contain_text("blocked")
    assert api.get("/cards/0")["profile"] == "cie2"


def test_it_removes_and_inserts_the_card(page, api):
    press(page, "Remove")
    expect(page.get_by_text("The reader is empty.")).to_be_visible()
    assert api.get("/cards")[0]["card"] is None
    press(page, "Insert")
    expect(page.locator("#holder")).to_be_visible()


def test_an_armed_fault_hits_the_next_matching_command(page, api):
    press(page, "Fault")
    page.get_by_role("textbox", name="Status word").fill("6A82")
    page.get_by_label("Commands that start with").fill("0084")
    press(page, "Arm")
    expect(page.locator("#armed")).to_contain_text("status on 0084")
    send(page, CHALLENGE)
    expect(page.locator("#detail header")).to_contain_text("6A82")
    expect(page.locator("#detail")).to_contain_text("Injected fault")
    expect(page.locator("#armed")).to_be_hidden()


def test_it_disarms_a_fault(page, api):
    api.post("/cards/0/faults", kind="damage")
    press(page, "Disarm")
    expect(page.locator("#armed")).to_be_hidden()
    assert api.get("/cards")[0]["faults"] == []


def test_a_mistake_gets_the_server_s_message(page, api):
    send(page, "no hex")
    expect(page.locator("#notice")).to_contain_text("command")
    press(page, "Fault")
    page.get_by_role("textbox", name="Status word").fill("69")
    press(page, "Arm")
    expect(page.get_by_role("alert")).to_contain_text("expected a status word")


def test_rolling_back_returns_a_spent_try(page, api):
    press(page, "Snapshot")
    expect(page.locator("#notice")).to_contain_text("snapshot 1")
    send(page, WRONG_PIN)
    expect(tries(page)).to_contain_text("2 of 3")
    press(page, "Roll back")
    press(page, "Restore")
    expect(tries(page)).to_contain_text("3 of 3")


def test_a_reset_takes_the_rights_away(page, api):
    api.apdu(RIGHT_PIN)
    expect(page.locator("#rights li")).to_have_count(1)
    press(page, "Reset")
    expect(page.locator("#rights li")).to_have_count(0)


def test_it_shows_the_label(page, api):
    press(page, "Label")
    png = b64encode(api.get("/cards/0/exports/label")).decode()
    expect(page.get_by_alt_text("label")).to_have_attribute("src", f"data:image/png;base64,{png}")


def test_the_controls_apply_to_the_chosen_reader(page, card):
    with serving(card, fresh("muscle")) as api:
        page.goto(api.url)
        page.get_by_label("Reader").select_option(index=1)
        expect(page.locator("#kind")).to_contain_text("muscle")
        press(page, "Remove")
        expect(page.get_by_text("The reader is empty.")).to_be_visible()
        assert [bool(each["card"]) for each in api.get("/cards")] == [True, False]


def test_it_works_by_keyboard(page, api):
    for command in (CHALLENGE, WRONG_PIN, CHALLENGE):
        api.apdu(command)
    expect(rows(page, "GET CHALLENGE")).to_have_count(2)
    page.keyboard.press("n")
    expect(page.locator(".banner")).to_contain_text("does not match")
    page.keyboard.press("ArrowUp")
    expect(page.locator("#detail h2")).to_have_text("GET CHALLENGE")
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("ArrowDown")
    expect(page.locator(".digits .lit")).to_have_text(["84"])
    page.keyboard.type("/verify PIN\n")
    expect(rows(page)).to_have_count(1)
    expect(page.locator("#detail h2")).to_have_text("VERIFY")


@pytest.mark.parametrize(("scheme", "is_light"), [("light", True), ("dark", False)])
def test_it_follows_the_colour_scheme_and_fits_a_laptop(page, api, scheme, is_light):
    page.emulate_media(color_scheme=scheme)
    background = page.locator("body").evaluate("body => getComputedStyle(body).backgroundColor")
    assert all((int(part) > 128) == is_light for part in re.findall(r"\d+", background))
    size = page.locator("html").evaluate("root => [root.scrollWidth, root.scrollHeight]")
    assert size == [1280, 800]


def test_it_loads_nothing_from_elsewhere(page, api):
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    page.reload()
    entry(page, "MF").click()
    expect(panel(page, "Rules")).to_be_visible()
    assert all(url.startswith(api.url) for url in urls)


def test_a_report_opens_at_its_first_refusal_and_loads_nothing(page, card, tmp_path):
    with cieemu.Trace(tmp_path / "login.jsonl", card):
        for command in [CHALLENGE] * 600 + [WRONG_PIN] + [CHALLENGE] * 100:
            card.transmit(command)
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    open_report(page, tmp_path / "login.jsonl")
    expect(page.locator(".banner")).to_contain_text("does not match")
    expect(rows(page, "VERIFY")).to_be_in_viewport()
    expect(page.get_by_role("button")).to_have_count(0)
    assert urls == [(tmp_path / "login.html").as_uri()]


class TestAHolderNamedWithMarkup:
    @pytest.fixture
    def card(self):
        return cieemu.issue("cns", seed=1, holder={"surname": MARKUP})

    def test_stays_text_on_the_page(self, page, api):
        expect(page.locator("#holder")).to_contain_text(MARKUP)
        entry(page, "1102").click()
        expect(panel(page, "Decoded")).to_contain_text(MARKUP, ignore_case=True)
        expect(page.locator("#card img, #detail img, #card b, #detail b")).to_have_count(0)

    def test_stays_text_in_a_report(self, page, card, tmp_path):
        with cieemu.Trace(tmp_path / "read.jsonl", card):
            terminal.Cie2(card).read_file("1100/1102")
        open_report(page, tmp_path / "read.jsonl")
        rows(page, "READ BINARY").click()
        letters = panel(page, "Answer").locator(".letters")
        expect(page.locator("#detail h2")).to_have_text("READ BINARY")
        assert MARKUP in "".join(letters.all_text_contents()).lower()
        expect(page.locator("#detail img, #detail script")).to_have_count(0)


def test_of_100_000_exchanges_it_draws_only_those_in_view(page, card):
    with serving(card) as api:
        card.transmit(WRONG_PIN)
        for _ in range(100_000):
            card.transmit(CHALLENGE)
        page.goto(api.url)
        expect(page.locator("#count-all")).to_have_text("100,002")
        card.transmit(RIGHT_PIN)
        expect(rows(page, "100003")).to_be_in_viewport()
        assert rows(page).count() < 50
        page.get_by_label("Search").fill("does not match")
        expect(rows(page)).to_contain_text(["VERIFY"])
        expect(rows(page)).to_have_count(1)
