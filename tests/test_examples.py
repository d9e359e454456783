"""The examples, copied out of the checkout, and the commands in the manual."""

import os
import re
import shutil
import signal
import sys
from contextlib import suppress

import pytest

from tests.support import host, readers
from tests.support.host import ROOT

pytestmark = pytest.mark.slow
MANUAL = sorted((ROOT / "README.md", *ROOT.glob("docs/**/*.md")))
# A page's `sh` and `python` blocks run, in their order and in one folder. `bash` blocks do not.
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.M | re.S)
PAGES = [page for page in MANUAL if BLOCK.search(page.read_text())]


@pytest.fixture(autouse=True)
def elsewhere(folder, monkeypatch):
    readers.need_reader("serial")
    host.need("pkcs11-tool")
    shutil.copytree(ROOT / "examples", folder / "examples")
    monkeypatch.setenv("HOME", str(folder))
    for name in [name for name in os.environ if name.startswith("PYTEST")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PYTEST_ADDOPTS", host.PYTEST_ADDOPTS)
    yield
    with suppress(OSError):  # A guide that fails midway leaves its nginx running.
        os.kill(int((folder / "site/nginx.pid").read_text()), signal.SIGTERM)


def test_the_pytest_project():
    assert "16 passed" in host.run("pytest", "-Werror", cwd="examples/pytest").stdout


def test_the_shell_script():
    done = host.cli("run", "--card", "cns-2048", "--", "sh", "test.sh", cwd="examples/shell")
    assert done.stdout == "Verified OK\nAll is well.\n"


def test_the_java_program():
    host.need("java")
    done = host.cli("run", "--", "java", "ReadCard.java", cwd="examples/java")
    assert done.stdout.endswith("The PIN is right\nThe card is gone\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_manual(page, request, folder):
    text = page.read_text()
    serves = "serve.sh" in text  # On fixed ports, so on a loopback of its own.
    wrap = request.getfixturevalue("box").command if serves else lambda *command: command
    for language, code in BLOCK.findall(text):
        if language == "python" and "def test_" in code:
            (folder / "test_page.py").write_text(code)
            host.run("pytest", "test_page.py")
        else:
            shell = ("bash", "-euo", "pipefail") if language == "sh" else (sys.executable,)
            host.run(*wrap(*shell, "-c", code))


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def links(page):
    """The file and the anchor of each link within the project."""
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    """Those that GitHub makes of the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_manual_s_links_lead_somewhere():
    for page in MANUAL:
        for target, anchor in links(page):
            assert target.exists(), f"{page}: {target}"
            if anchor:
                assert anchor in anchors(target), f"{page}: {target}#{anchor}"


def test_the_readme_s_table_lists_every_page():
    _, table = (ROOT / "README.md").read_text().split("## Documentation")
    listed = {ROOT / name for name in re.findall(r"\]\((docs/\S+?\.md)", table)}
    assert listed == set(ROOT.glob("docs/**/*.md"))


def test_the_guide_to_adding_a_card_quotes_the_example():
    page = (ROOT / "docs/adding-a-card.md").read_text()
    quotes = re.findall(
        r"\]\(\.\./(examples/plugin/\S+)\):\n\n```\w+\n(.*?)^```", page, re.M | re.S
    )
    assert len(quotes) == len(re.findall("^```(py|toml)$", page, re.M))
    for name, code in quotes:
        assert code in (ROOT / name).read_text()
