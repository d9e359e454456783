"""The fixtures that installing cieemu gives pytest.

Every run of pytest imports this, so the rest of cieemu is imported only when a fixture is used.
For the same reason the hooks use nothing that pytest 6 lacks, such as its stash.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import pytest

import cieemu

if TYPE_CHECKING:
    from cieemu.issuing.variants import Variant
    from cieemu.readers.in_process import InProcessReader
    from cieemu.trace.recording import Recorder
    from cieemu.trace.report import FailureReport

DEFAULT_PROFILE = "cns"
EXCHANGES_SHOWN = 10
_READER_FIXTURES = {"cie_reader", "cie_session_reader"}
_readers: WeakKeyDictionary[pytest.Config, InProcessReader] = WeakKeyDictionary()
_reports: WeakKeyDictionary[pytest.Item, FailureReport] = WeakKeyDictionary()
Issue = Callable[..., "cieemu.Card"]


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "cie(profile='cns', reader=None, **settings): the card of cie_card and cie_reader, as for "
        "cieemu.issue. A list in place of one value, or chip='all', runs the test on each.",
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "cie_card" not in metafunc.fixturenames:
        return
    arguments = _marker_arguments(metafunc.definition)
    profiles = arguments.pop("profile")
    variants = [
        (profile, variant)
        for profile in (profiles if _is_list(profiles) else [profiles])
        for variant in _variants(profile, arguments)
    ]
    if not _is_list(profiles) and len(variants) == 1 and not variants[0][1].choices:
        return
    parameters = [
        pytest.param({"profile": profile, **variant.value}, id=_id(profile, arguments, variant))
        for profile, variant in variants
    ]
    metafunc.parametrize("cie_card", parameters, indirect=True)


def pytest_collection_finish(session: pytest.Session) -> None:
    """Point PC/SC at the private pcscd before any test makes the process's first PC/SC call."""
    if any(_READER_FIXTURES & set(getattr(item, "fixturenames", ())) for item in session.items):
        _in_process_reader(session.config)


@pytest.hookimpl(trylast=True)  # After the fixtures of an interrupted run have ended.
def pytest_sessionfinish(session: pytest.Session) -> None:
    """Stop pcscd here, not at exit: pytest-xdist kills a worker that is slow to exit."""
    if reader := _readers.pop(session.config, None):
        reader.close()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if report.failed and item in _reports:
        report.sections[:0] = _reports[item].sections()


@pytest.fixture(scope="session")
def cie_authority(tmp_path_factory: pytest.TempPathFactory) -> cieemu.Authority:
    """The test authority of the whole run, which the workers of pytest-xdist share."""
    folder = tmp_path_factory.getbasetemp()
    is_worker = os.environ.get("PYTEST_XDIST_WORKER") and folder.name.startswith("popen-")
    return cieemu.Authority((folder.parent if is_worker else folder) / "cie-authority")


@pytest.fixture(scope="session")
def _cie_originals() -> dict[str, cieemu.Card]:
    return {}


@pytest.fixture
def cie_issue(
    request: pytest.FixtureRequest,
    cie_authority: cieemu.Authority,
    _cie_originals: dict[str, cieemu.Card],
) -> Iterator[Issue]:
    """As `cieemu.issue`, but each card is issued once in a run and then copied."""
    from cieemu.issuing.profile import is_profile

    def issue(profile: str = DEFAULT_PROFILE, **settings: Any) -> cieemu.Card:
        if not settings and not is_profile(profile):
            card = cieemu.load(profile)
        else:
            # A seed fixes the authority too, or no two runs would give the same card.
            if settings.get("seed") is None:
                settings.setdefault("authority", cie_authority)
            key = repr((os.getcwd(), profile, sorted(settings.items())))  # noqa: PTH109
            if key not in _cie_originals:
                _cie_originals[key] = cieemu.issue(profile, **settings)
            card = _cie_originals[key].copy()
        recorder.follow(card)
        return card

    with _recorder(request.node) as recorder:
        yield issue


@pytest.fixture
def cie_card(request: pytest.FixtureRequest, cie_issue: Issue) -> cieemu.Card:
    """A fresh card, as the `cie` marker describes it."""
    arguments = _test_arguments(request.node)
    arguments.pop("reader", None)
    with _failing_plainly():
        return cie_issue(**{key: value for key, value in arguments.items() if value is not None})


@pytest.fixture
def cie_reader(
    request: pytest.FixtureRequest, cie_card: cieemu.Card
) -> Iterator[cieemu.VirtualReader]:
    """`cie_card` behind a private pcscd, for clients in this process and in its children."""
    kind, readers = _test_arguments(request.node).get("reader"), _in_process_reader(request.config)
    authority = request.getfixturevalue("cie_authority")
    with _failing_plainly(), readers.for_one_test(cie_card, kind, authority) as reader:
        yield reader


@pytest.fixture(scope="session")
def cie_session_reader(
    request: pytest.FixtureRequest, cie_authority: cieemu.Authority
) -> Iterator[cieemu.VirtualReader]:
    """A reader for fixtures of any scope. It starts with the default card, and is never reset."""
    readers = _in_process_reader(request.config)
    with _failing_plainly():
        card = cieemu.issue(DEFAULT_PROFILE, authority=cie_authority)
        with readers.lasting(card, cie_authority) as reader:
            yield reader


@contextmanager
def _failing_plainly() -> Iterator[None]:
    try:
        yield
    except cieemu.Error as error:
        raise pytest.fail.Exception(f"cieemu: {error}", pytrace=False) from None


def _test_arguments(node: pytest.Item) -> dict[str, Any]:
    """The markers' arguments, with this run's choice from each list."""
    variant = node.callspec.params.get("cie_card", {}) if hasattr(node, "callspec") else {}
    return _marker_arguments(node) | (
        variant if isinstance(variant, dict) else {"profile": variant}
    )


def _marker_arguments(node: pytest.Item) -> dict[str, Any]:
    """Merge the `cie` markers of module, class and test. The nearest to the test wins."""
    arguments: dict[str, Any] = {"profile": DEFAULT_PROFILE}
    for marker in reversed(list(node.iter_markers("cie"))):
        if len(marker.args) > 1:
            pytest.fail("the cie marker takes one profile, or a list of them", pytrace=False)
        if marker.args:
            arguments["profile"] = marker.args[0]
        arguments.update(marker.kwargs)
    return arguments


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple)


def _variants(profile: str, arguments: dict[str, Any]) -> list[Variant]:
    from cieemu.issuing import factory, variants

    if arguments.get("chip") == "all":
        arguments = {**arguments, "chip": factory.summary(profile).chips}
    kind = None
    if any(isinstance(value, list | tuple | dict) for value in arguments.values()):
        with suppress(cieemu.Error):  # An image has no settings, and `cie_card` reports mistakes.
            kind = factory.settings_type(profile)
    return variants.spread_table(arguments, kind)


def _id(profile: str, arguments: dict[str, Any], variant: Variant) -> str:
    """The profile, the chip if one is named, and the choice from each list."""
    chip = arguments.get("chip")
    one_chip = [chip] if isinstance(chip, str) and chip != "all" else []
    return "-".join(
        str(part) for part in (profile, *one_chip, *variant.choices) if part is not None
    )


def _in_process_reader(config: pytest.Config) -> InProcessReader:
    if config not in _readers:
        from cieemu.readers.in_process import InProcessReader

        _readers[config] = InProcessReader()
    return _readers[config]


def _recorder(item: pytest.Item) -> closing[Recorder]:
    from cieemu.trace.recording import Recorder
    from cieemu.trace.report import FailureReport

    report = _reports[item] = FailureReport(EXCHANGES_SHOWN)
    return closing(Recorder(report.add))
