"""Real nginx asks for the card's certificate; curl and Firefox present it through OpenSC.

A CIE 3.0 needs the official middleware, whose library CIE_PKCS11_MODULE names.
"""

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


@pytest.fixture
def profile():
    return "cns-2048"


@pytest.fixture(params=OUTCOMES)
def site(request, profile, box, folder):
    host.need("nginx", "curl", "openssl")
    card = cieemu.issue(profile, authority="ca", condition=request.param)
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


@pytest.mark.skipif(not os.environ.get("CIE_PKCS11_MODULE"), reason="CIE_PKCS11_MODULE is not set")
@pytest.mark.parametrize("profile", ["cie3"])
def test_curl_with_the_official_middleware(site):
    site.log_in("serial", "enrol-cie3.py")
    assert site.log_in("serial", "curl-cie3.sh") == f"{site.outcome[0]}\n"


def test_firefox(site, folder):
    host.need("certutil", "modutil", "firefox" if shutil.which("firefox") else "firefox-esr")
    site.log_in("pinpad", "firefox.sh", "--headless", "--screenshot", folder / "page.png")
    logged = host.until(Path("site/access.log").read_text).splitlines()[0]
    assert logged == site.outcome[2]
