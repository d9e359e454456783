import base64
import json
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import quote, urlsplit

import pytest
from cryptography import x509
from cryptography.x509 import ocsp

import cieemu
from tests.support import host
from tests.support.host import CIEEMU, Background, cli, complaint
from tests.support.probe import fresh

pytestmark = pytest.mark.usefixtures("folder")


def fetch(url, method="GET", body=None, **headers):
    parts = urlsplit(url)
    with closing(HTTPConnection(parts.netloc, timeout=host.DEADLINE)) as connection:
        connection.request(method, url.removeprefix(f"http://{parts.netloc}"), body, headers)
        reply = connection.getresponse()
        return reply.status, reply.read()


def openssl_ocsp(url, *subject):
    host.need("openssl")
    trust = ("-issuer", "ca/ca.pem", "-CAfile", "ca/ca.pem", "-no_proxy", "127.0.0.1")
    done = host.run("openssl", "ocsp", *trust, *subject, "-url", f"{url}/ocsp")
    assert done.stderr == "Response verify OK\n"
    return done.stdout.splitlines()[0].rpartition(": ")[2]


def test_a_revocation_reaches_a_running_server(folder):
    cli("authority", "create", "ca", "--url", "http://127.0.0.1:1/pki")
    card = cieemu.issue("cie3", authority="ca")
    card.save("a.card")
    (folder / "a.pem").write_text(card.export("cert"))
    serial = x509.load_pem_x509_certificate(card.export("cert").encode()).serial_number
    with Background(*CIEEMU, "authority", "serve", "ca", "--port", 0) as server:
        url = server.line_with("Serving").split()[-1]
        lookup = f"{url}/lookup?service_number={card.info.service_number}"
        assert openssl_ocsp(url, "-cert", "a.pem") == "good"
        assert openssl_ocsp(url, "-sha256", "-serial", "1") == "unknown"
        assert json.loads(fetch(lookup)[1])["fiscal_code"] == "SMPNNA90A41H501C"
        cli("authority", "revoke", "ca", "a.card")
        assert openssl_ocsp(url, "-cert", "a.pem") == "revoked"
        assert fetch(lookup) == (410, b'{"error": "revoked"}\n')
        served = fetch(f"{url}/crl")[1]
    assert [each.serial_number for each in x509.load_der_x509_crl(served)] == [serial]
    cli("authority", "crl", "ca", "-o", "list.pem")
    check = ("-crl_check", "-CAfile", "ca/ca.pem", "-CRLfile", "list.pem", "a.pem")
    assert "certificate revoked" in host.run("openssl", "verify", *check, status=2).stderr


def test_the_look_up_goes_both_ways_and_finds_the_valid_card():
    authority = cieemu.Authority()
    old, new = (
        cieemu.issue("cie3", authority=authority, condition=condition).info
        for condition in ("expired", "valid")
    )
    cieemu.issue("cns", authority=authority, holder={"surname": "Prova"})
    with cieemu.AuthorityServer(authority, port=0) as server:
        answers = [
            fetch(f"{server.url}/lookup?{query}")
            for query in (
                "fiscal_code=smpnna90a41h501c",
                f"service_number={old.service_number}",
                "fiscal_code=PRVNNA90A41H501V",
                "name=<script>",
            )
        ]
    assert [status for status, _ in answers] == [200, 410, 404, 400]
    assert json.loads(answers[0][1])["service_number"] == new.service_number
    assert json.loads(answers[1][1]) == {"error": "expired"}
    assert b"script" not in answers[3][1]


def test_ocsp_by_get_and_requests_that_are_not_for_us(folder):
    authority = cieemu.Authority()

    def request(card):
        for paper in ("cert", "ca"):
            (folder / paper).write_text(card.export(paper))
        host.run("openssl", "ocsp", "-issuer", "ca", "-cert", "cert", "-reqout", "request")
        return (folder / "request").read_bytes()

    ours, foreign = request(cieemu.issue("cns", authority=authority)), request(fresh("cns"))
    with cieemu.AuthorityServer(authority, port=0) as server:
        url = f"{server.url}/ocsp"
        replies = [
            fetch(f"{url}/{quote(base64.b64encode(ours))}"),
            fetch(url, "POST", foreign),
            fetch(url, "POST", b"\x30\x00"),
            fetch(f"{url}/%%%"),
        ]
        assert fetch(url, "POST", **{"Content-Length": "9" * 30})[0] == 400
        assert [fetch(f"{server.url}/{path}")[0] for path in ("ca", "cps", "../x")] == [
            200,
            200,
            404,
        ]
        with pytest.raises(cieemu.AuthorityError, match="already in use"):
            cieemu.AuthorityServer(authority, port=urlsplit(url).port)
    statuses = [ocsp.load_der_ocsp_response(body).response_status.name for _, body in replies]
    assert statuses == ["SUCCESSFUL", "UNAUTHORIZED", "MALFORMED_REQUEST", "MALFORMED_REQUEST"]


@pytest.mark.slow
def test_mistakes(folder):
    assert "no authority here" in complaint("authority", "crl", "ca")
    assert "url: expected" in complaint("authority", "create", "ca", "--url", "http://a:b")
    cli("authority", "create", "ca")
    assert "already" in complaint("authority", "create", "ca")
    cieemu.issue("cns", authority="ca").save("own.card")
    fresh("cns").save("other.card")
    error = complaint("authority", "revoke", "ca", "own.card", "other.card")
    assert "other.card: was not issued by" in error
    assert not cieemu.Authority("ca").revocations()
    assert "cannot be read" in complaint("authority", "revoke", "ca", "none.pem")
