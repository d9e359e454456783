"""Cards that are not built in: those of other packages, and those added inside the tree."""

import json
import shutil
import sys

import pytest

from cieemu.registry import plugins
from tests.support import host, readers
from tests.support.host import ROOT

EXAMPLE = ROOT / "examples/plugin"
VERIFY, INCREASE = "00200000083132333435363738", "0032000000"
PROFILES_ONLY = """
from pathlib import Path
from cieemu.registry import CardKind
KIND = CardKind("extra", profiles=[Path(__file__).with_name("{name}.toml")])
"""


@pytest.fixture
def site(folder, monkeypatch):
    """A folder on the path of the commands that a test runs."""
    (site := folder / "site").mkdir()
    monkeypatch.setenv("PYTHONPATH", str(site))
    return site


def install(site, package, entry, source=None):
    """As much of an installed package as entry points need."""
    (metadata := site / f"{package}-1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(f"[cieemu.cards]\n{entry}\n")
    if source is not None:
        (site / f"{package}.py").write_text(source)


def test_profiles_may_come_from_a_glob(site, monkeypatch):
    source = PROFILES_ONLY.replace('[Path(__file__).with_name("{name}.toml")]', "FOUND")
    found = f"from pathlib import Path\nFOUND = Path({str(site)!r}).glob('*.toml')"
    install(site, "globbed", "globbed = globbed:KIND", found + source)
    (site / "library.toml").write_text('extends = "cns"')
    monkeypatch.syspath_prepend(site)
    claimed = [name for kind in plugins.installed.__wrapped__().kinds for name in kind.names()]
    assert ("profile", "library") in claimed


def install_tally(site):
    shutil.copytree(EXAMPLE / "cieemu_tally", site / "cieemu_tally")
    install(site, "cieemu_tally", "tally = cieemu_tally:TALLY")


def install_profile(site, package, name, text='extends = "cie2-blank"'):
    (site / f"{name}.toml").write_text(text)
    install(site, package, f"{package} = {package}:KIND", PROFILES_ONLY.format(name=name))


def listed_profiles():
    done = host.cli("profiles", "--json")
    return [each["profile"] for each in json.loads(done.stdout)], done.stderr.splitlines()


@pytest.mark.slow
def test_the_example_in_a_fresh_environment(folder):
    readers.need_reader("serial")
    host.need("opensc-tool")
    shutil.copytree(EXAMPLE, folder / "plugin")
    host.run(sys.executable, "-m", "venv", "--without-pip", "env")
    pip = (sys.executable, "-m", "pip", "-q", "--python", "env/bin/python")
    host.run(*pip, "install", "--no-compile", ROOT, "./plugin", "pytest")
    environment = {"PATH": f"{folder}/env/bin:/usr/bin:/bin", "HOME": str(folder)}

    def run(*command, **options):
        return host.run(*command, env=environment, **options).stdout

    assert "A counter behind a PIN" in run("cieemu", "profiles")
    assert run("cieemu", "apdu", "tally", INCREASE, VERIFY, INCREASE) == "6982\n9000\n00019000\n"
    run("cieemu", "new", "tally", "-o", "a.card", "--set", "start=6")
    opensc = ("opensc-tool", "-c", "default", "-s", VERIFY, "-s", INCREASE)
    assert "00 07" in run("cieemu", "run", "--card", "a.card", "--trace", "t", "--", *opensc)
    trace = run("cieemu", "trace", "t")
    assert "INCREASE" in trace
    assert VERIFY not in trace
    assert "3 of 3 tries" in run("cieemu", "show", "a.card")
    assert json.loads(run("cieemu", "read", "a.card", "--json"))["data"] == {"count": "7"}
    script = f"verify\nrights\n{INCREASE} => 00089000\n"
    assert "PIN" in run("cieemu", "shell", "a.card", input=script)
    assert "4 passed" in run("pytest", "-q", "-Werror", cwd="plugin")


def test_a_built_in_name_loads_no_plugin(site):
    install(site, "noisy", "noisy = noisy:KIND", source="open('loaded', 'w').close()")
    host.cli("new", "cie2-blank", "-o", "a.card")
    host.cli("apdu", "a.card", "0084000008", "--trace", "t")
    assert not (site.parent / "loaded").exists()


def test_a_profile_extends_a_plugin_s(site, folder):
    install_tally(site)
    (folder / "mine.toml").write_text('extends = "tally"\nstart = 9')
    assert host.cli("apdu", "mine.toml", "00CA000000").stdout == "00099000\n"


def test_a_folder_of_the_same_name_hides_no_profile(site, folder):
    install_tally(site)
    (folder / "tally").mkdir()
    assert host.cli("apdu", "tally", INCREASE).stdout == "6982\n"


def test_a_misspelt_name_gets_the_plugin_s(site):
    install_tally(site)
    assert "did you mean 'tally'?" in host.complaint("show", "taly")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import nowhere", "ModuleNotFoundError: No module named 'nowhere'"),
        ("raise SystemExit('two\\nlines')", "SystemExit: two lines"),
        ("KIND = 7", "TypeError: broken:KIND is not a cieemu.registry.CardKind"),
        (PROFILES_ONLY.format(name="absent"), "FileNotFoundError"),
    ],
    ids=["import", "exit", "no declaration", "no profile"],
)
def test_a_plugin_that_fails_to_load_is_named(site, source, cause):
    install(site, "broken", "dice = broken:KIND", source)
    expected = f"the plugin 'dice' of the package broken cannot be loaded: {cause}"
    assert expected in host.complaint("show", "dice")


def test_a_plugin_that_fails_takes_no_other_with_it(site):
    install(site, "broken", "dice = broken:KIND", "import nowhere")
    install_tally(site)
    assert host.cli("apdu", "tally", INCREASE).stdout == "6982\n"
    profiles, (message,) = listed_profiles()
    assert {"cns", "tally"} <= set(profiles)
    assert "'dice' of the package broken cannot be loaded" in message


def test_a_plugin_s_bad_profile_hides_no_other(site):
    install_profile(site, "extra", "odd", 'extends = "cie2-blank"\npinn = 1')
    profiles, (message,) = listed_profiles()
    assert "pcsc8" in profiles
    assert "odd: pinn: unknown key" in message


def test_two_plugins_cannot_share_a_name(site):
    install_profile(site, "first", "mine")
    install_profile(site, "second", "mine")
    expected = (
        "the plugin 'first' of the package first and the plugin 'second' of the package second "
        "both define the profile 'mine'; rename or uninstall one"
    )
    assert host.complaint("show", "mine").endswith(expected)
    assert listed_profiles()[1] == [f"cieemu: {expected}"]


def test_a_plugin_cannot_replace_a_built_in_card(site):
    install_profile(site, "extra", "muscle")
    assert host.cli("apdu", "muscle", "B048000002").stdout == "00039000\n"
    (message,) = listed_profiles()[1]
    assert "cieemu itself and the plugin 'extra' of the package extra both define" in message


def test_without_its_plugin_an_image_is_refused_and_a_trace_is_read(site, folder, monkeypatch):
    install_tally(site)
    host.cli("new", "tally", "-o", "a.card")
    host.cli("apdu", "a.card", VERIFY, "--trace", "t")
    stored = (folder / "a.card").read_bytes()
    monkeypatch.delenv("PYTHONPATH")
    message = host.complaint("apdu", "a.card", VERIFY)
    assert "there is no application 'tally'" in message
    assert "if a plugin defines it, install that" in message
    assert (folder / "a.card").read_bytes() == stored
    assert "VERIFY" in host.cli("trace", "t").stdout


@pytest.mark.slow
def test_a_card_in_the_tree_needs_no_declaration(folder):
    """The files are those of the guide in the release 4d8b5ba."""
    readers.need_reader("serial")
    for part in ("cieemu", "profiles"):
        shutil.copytree(ROOT / part, folder / part)
    shutil.copytree(ROOT / "tests/data/undeclared-card", folder, dirs_exist_ok=True)
    assert host.cli("apdu", "tally", INCREASE, VERIFY, INCREASE).stdout == "6982\n9000\n00019000\n"
    host.cli("new", "tally", "-o", "a.card")
    send = ("opensc-tool", "-c", "default", "-s", VERIFY, "-s", INCREASE)
    assert "00 01" in host.cli("run", "--card", "a.card", "--trace", "t", "--", *send).stdout
    assert host.cli("apdu", "a.card", VERIFY, INCREASE).stdout == "9000\n00029000\n"
    assert "VERIFY" in host.cli("trace", "t").stdout
    assert "3 of 3 tries" in host.cli("show", "a.card").stdout
    assert "does not know the application tally" in host.complaint("read", "a.card")

    (folder / "cieemu/apps/tally/naming.py").write_text(
        "from cieemu.iso7816 import naming\n"
        "class Naming(naming.Naming):\n"
        "    def name(self, command): return 'OUR OWN NAME'\n"
    )
    (folder / "cieemu/terminal/reading/tally.py").write_text(
        "from cieemu.terminal.reading import Visit\n"
        "def read(visit: Visit): visit.report.data['read by'] = 'our own function'\n"
    )
    host.cli("apdu", "a.card", INCREASE, "--trace", "named")
    assert "OUR OWN NAME" in host.cli("trace", "named").stdout
    assert "our own function" in host.cli("read", "a.card").stdout
