"""The inspector's page and report as files, without a browser."""

import gzip
import json
import re
from base64 import b64decode
from pathlib import Path

import pytest

import cieemu
from tests.support import host
from tests.support.api import serving
from tests.support.probe import fresh

WRONG_PIN = "00200010083131323233333434"


@pytest.fixture
def trace(folder):
    card = fresh("cns")
    with cieemu.Trace("login.jsonl", card):
        card.transmit(WRONG_PIN)
    return "login.jsonl"


@pytest.mark.parametrize("path", ["", "/"])
def test_the_api_s_url_is_a_page_that_may_call_only_its_server(path):
    with serving() as api, api.connect() as connection:
        api.send(connection, "GET", path)
        response = connection.getresponse()
        assert b"<title>cieemu inspector</title>" in response.read()
    assert response.headers.get_content_type() == "text/html"
    policy = response.headers["Content-Security-Policy"].split("; ")
    assert {"default-src 'none'", "connect-src 'self'", "frame-ancestors 'none'"} <= set(policy)
    assert "unsafe" not in str(policy)


def test_the_api_names_each_profile_s_conditions():
    with serving() as api:
        conditions = {each["profile"]: each["conditions"] for each in api.get("/profiles")}
    assert "cloned" in conditions["cie3"]
    assert set(conditions["cns"]) == {"valid", "expired", "revoked", "blocked"}


def test_a_report_holds_the_reason_and_no_code(trace):
    host.cli("trace", trace, "--html", "login.html")
    html = Path("login.html").read_text(encoding="utf-8")
    blocks = re.findall(r'<script type="application/gzip"[^>]*>([^<]*)', html)
    _, summaries, details = (json.loads(gzip.decompress(b64decode(each))) for each in blocks)
    assert "does not match" in summaries[-1]["reason"]
    assert details[-1]["command"]["hex"] == "0020001008" + "**" * 8
    assert "11223344" not in str(details)
    assert "connect-src 'none'" in html


@pytest.mark.slow
def test_a_report_does_not_replace_its_trace(trace):
    before = Path(trace).read_bytes()
    assert "would replace the trace" in host.complaint("trace", trace, "--html", trace)
    assert Path(trace).read_bytes() == before


@pytest.mark.slow
def test_a_damaged_trace_leaves_an_earlier_report(trace):
    Path("login.html").write_text("earlier")
    Path(trace).write_text(Path(trace).read_text() + "damage\n")
    assert "not a line of JSON" in host.complaint("trace", trace, "--html", "login.html")
    assert Path("login.html").read_text() == "earlier"
