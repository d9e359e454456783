"""The HTTP API under programs that we did not write."""

from pathlib import Path
from subprocess import PIPE

import pytest

from tests.support import host, readers
from tests.support.api import Api, serving
from tests.support.probe import fresh

pytestmark = pytest.mark.slow
EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("command", "success"),
    [
        (["node", "--test", "--test-reporter=tap", EXAMPLES / "node/card.test.mjs"], "# pass 3"),
        (["java", EXAMPLES / "jvm/CardTest.java"], "3 tests passed"),
    ],
    ids=["node", "jvm"],
)
def test_the_example(monkeypatch, command, success):
    host.need(command[0])
    with serving() as api:
        monkeypatch.setenv("CIEEMU_URL", api.url)
        assert success in host.run(*command).stdout


def test_run_offers_the_api_beside_its_reader():
    readers.need_reader("serial")
    run = (*host.CIEEMU, "run", "--web", "--reader", "pinpad", "--")
    with host.Background(*run, "sh", "-c", "echo $CIEEMU_URL; cat", stdin=PIPE) as process:
        api = Api(process.line_with("http://"))
        assert api.apdu("0084000008")["status"] == "9000"
        assert api.post("/keypad", entries=["12345678"])[0]["card"]
        assert api.post("/cards/0/disturb", kind="wtx")["card"]
        assert api.post("/cards/0/remove")["card"] is None
        process.stdin.close()
        assert process.wait() == 0


def test_schemathesis_finds_no_server_error_and_no_undescribed_answer(folder):
    host.need("schemathesis")
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    options = [
        *("--checks", f"{checks},response_schema_conformance"),
        *("--phases", "examples,coverage,fuzzing"),
        *("--max-examples", "15", "--seed", "1", "--generation-database", "none"),
        *("--suppress-health-check", "all"),
    ]
    # A stream never ends. Removal and faults come last, so that the rest meet a working card.
    last = ("remove", "arm")
    streams = ("stream_exchanges", "stream_summaries")
    rounds = [
        [f"--exclude-operation-id={name}" for name in (*streams, *last)],
        *([f"--include-operation-id={name}"] for name in reversed(last)),
    ]
    with serving(fresh("cns")) as api:
        for selection in rounds:
            host.run("schemathesis", "run", f"{api.url}/openapi.json", *options, *selection)
