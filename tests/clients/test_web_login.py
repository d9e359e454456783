"""Real nginx asks for the card's certificate; curl and Firefox present it through OpenSC."""

import os
import shutil
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest

import cieemu
from tests.support import host
from tests.support.host import CIEEMU, ROOT, Background

pytestmark = pytest.mark.slow
EXAMPLE = ROOT / "examples/web-login"
CODE = "SMPNNA90A41H501C"
# What curl is shown, what OCSP says, and nginx's log of Firefox, which offers nothing expired.
OUTCOMES = {
    "valid": (f"Hello, {CODE}", "good", f"200 {CODE} SUCCESS"),
    "expired": ("Refused: FAILED:certificate has expired", "good", "403  NONE"),
    "revoked": (
        "Refused: FAILED:certificate revoked",
        "revoked",
        f"403 {CODE} FAILED:certificate revoked",
    ),
}


@pytest.fixture(params=OUTCOMES)
def site(request, box, folder):
    host.need("nginx", "curl", "openssl")
    card = cieemu.issue("cns-2048", authority="ca", condition=request.param)
    card.save("a.card")
    Path("a.pem").write_text(card.export("cert"))
    env = {**os.environ, "HOME": str(folder)}

    def log_in(reader, script, *options):
        client = (EXAMPLE / script, "site", 8443, *options)
        run = (*CIEEMU, "run", "--card", "a.card", "--reader", reader, "--", *client)
        return host.run(*box.command(*run), env=env).stdout

    host.run(*box.command(EXAMPLE / "serve.sh", "ca", "site"))
    yield SimpleNamespace(log_in=log_in, outcome=OUTCOMES[request.param])
    pid = Path("site/nginx.pid")
    os.kill(int(host.until(lambda: pid.exists() and pid.read_text())), signal.SIGTERM)


def test_curl_and_ocsp_agree(site, box):
    page, status, _ = site.outcome
    assert site.log_in("serial", "curl.sh") == site.log_in("vpcd", "curl.sh") == f"{page}\n"
    address = host.run("openssl", "x509", "-in", "a.pem", "-noout", "-ocsp_uri").stdout.strip()
    trust = ("-issuer", "ca/ca.pem", "-CAfile", "ca/ca.pem", "-no_proxy", "127.0.0.1")
    with Background(*box.command(*CIEEMU, "authority", "serve", "ca")) as server:
        server.line_with("Serving")
        done = host.run(*box.command("openssl", "ocsp", *trust, "-cert", "a.pem", "-url", address))
    assert done.stdout.startswith(f"a.pem: {status}")


def test_firefox(site, folder):
    host.need("certutil", "modutil", "firefox" if shutil.which("firefox") else "firefox-esr")
    site.log_in("pinpad", "firefox.sh", "--headless", "--screenshot", folder / "page.png")
    logged = host.until(Path("site/access.log").read_text).splitlines()[0]
    assert logged == site.outcome[2]
