"""The fixtures that installing cieemu gives pytest.

Every run of pytest imports this, so the rest of cieemu is imported only when a fixture is used.
"""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Any

import pytest

import cieemu

if TYPE_CHECKING:
    from cieemu.readers.in_process import InProcessReader
    from cieemu.trace.recording import Recorder
    from cieemu.trace.records import Record

DEFAULT_PROFILE = "cns"
EXCHANGES_SHOWN = 10
_READER = pytest.StashKey["InProcessReader"]()
_RECORDS = pytest.StashKey["deque[tuple[int, Record]]"]()
Issue = Callable[..., "cieemu.Card"]


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "cie(profile='cns', reader=None, **settings): the card of cie_card and cie_reader, as for "
        "cieemu.issue. A list of profiles or of chips, or chip='all', runs the test on each.",
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "cie_card" not in metafunc.fixturenames:
        return
    arguments = _marker_arguments(metafunc.definition)
    profiles, chips = arguments["profile"], arguments.get("chip")
    if not (_is_list(profiles) or _is_list(chips) or chips == "all"):
        return
    variants = [
        pytest.param({"profile": each, "chip": chip}, id="-".join(filter(None, (str(each), chip))))
        for each in (profiles if _is_list(profiles) else [profiles])
        for chip in _chips(each, arguments)
    ]
    metafunc.parametrize("cie_card", variants, indirect=True)


def pytest_collection_finish(session: pytest.Session) -> None:
    """Point PC/SC at the private pcscd before any test makes the process's first PC/SC call."""
    if any("cie_reader" in getattr(item, "fixturenames", ()) for item in session.items):
        _in_process_reader(session.config)


def pytest_sessionfinish(session: pytest.Session) -> None:
    """Stop pcscd here, not at exit: pytest-xdist kills a worker that is slow to exit."""
    if reader := session.config.stash.get(_READER, None):
        reader.close()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if report.failed and (last := list(item.stash.get(_RECORDS, ()))):
        from cieemu.trace import view

        lines = view.lines([record for _, record in last], first=last[0][0])
        report.sections.append(("cieemu: the last exchanges", "\n".join(lines)))


@pytest.fixture(scope="session")
def cie_authority(tmp_path_factory: pytest.TempPathFactory) -> "cieemu.Authority":
    """The test authority of the whole run, which the workers of pytest-xdist share."""
    folder = tmp_path_factory.getbasetemp()
    is_worker = os.environ.get("PYTEST_XDIST_WORKER") and folder.name.startswith("popen-")
    return cieemu.Authority((folder.parent if is_worker else folder) / "cie-authority")


@pytest.fixture(scope="session")
def _cie_originals() -> dict[str, "cieemu.Card"]:
    return {}


@pytest.fixture
def cie_issue(
    request: pytest.FixtureRequest,
    cie_authority: "cieemu.Authority",
    _cie_originals: dict[str, "cieemu.Card"],
) -> Iterator[Issue]:
    """As `cieemu.issue`, but each card is issued once in a run and then copied."""
    from cieemu.issuing.profile import is_profile

    def issue(profile: str = DEFAULT_PROFILE, **settings: Any) -> "cieemu.Card":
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
def cie_card(request: pytest.FixtureRequest, cie_issue: Issue) -> "cieemu.Card":
    """A fresh card, as the `cie` marker describes it."""
    variant = getattr(request, "param", {})
    arguments = _marker_arguments(request.node)
    arguments |= variant if isinstance(variant, dict) else {"profile": variant}
    arguments.pop("reader", None)
    try:
        return cie_issue(**{key: value for key, value in arguments.items() if value is not None})
    except cieemu.Error as error:
        raise pytest.fail.Exception(f"cieemu: {error}", pytrace=False) from None


@pytest.fixture
def cie_reader(request: pytest.FixtureRequest, cie_card: "cieemu.Card") -> "cieemu.VirtualReader":
    """`cie_card` behind a private pcscd, for clients in this process and in its children."""
    kind = _marker_arguments(request.node).get("reader")
    try:
        return _in_process_reader(request.config).insert(cie_card, kind)
    except cieemu.Error as error:
        raise pytest.fail.Exception(f"cieemu: {error}", pytrace=False) from None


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


def _chips(profile: str, arguments: dict[str, Any]) -> list[str | None]:
    if (chips := arguments.get("chip")) != "all":
        return list(chips) if isinstance(chips, list | tuple) else [chips]
    from cieemu.issuing import factory

    return list(factory.summary(profile).chips)


def _in_process_reader(config: pytest.Config) -> "InProcessReader":
    if _READER not in config.stash:
        from cieemu.readers.in_process import InProcessReader

        config.stash[_READER] = InProcessReader()
    return config.stash[_READER]


def _recorder(item: pytest.Item) -> "closing[Recorder]":
    from cieemu.trace.recording import Recorder

    last = item.stash.setdefault(_RECORDS, deque(maxlen=EXCHANGES_SHOWN))
    last.clear()

    def keep(record: "Record") -> None:
        if record.command is not None:
            last.append((last[-1][0] + 1 if last else 1, record))

    return closing(Recorder(keep))
