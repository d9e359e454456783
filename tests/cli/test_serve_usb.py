import json
import socket
import sys
from contextlib import closing
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from cieemu import listening
from cieemu.readers.usb.readers import UsbReaders
from tests.support import usb
from tests.support.host import CIEEMU, Background, cli, complaint, run
from tests.support.probe import raw

WITHOUT_UNIX = """
import sys
sys.modules.update(dict.fromkeys(["fcntl", "termios", "tty", "pty", "pwd", "grp", "resource"]))
from cieemu.readers.usb.readers import UsbReaders
UsbReaders([None], "usbip").close()
"""
STEERED_CLIENT = """
import os, subprocess, sys
from tests.support import usb
with usb.HOSTS[sys.argv[1]](int(os.environ["CIEEMU_USB_PORT"])) as host:
    print(host.notification().hex())
    subprocess.run(["cieemu", "ctl", "remove"], check=True)
    print(host.notification().hex())
"""


@pytest.mark.slow
@pytest.mark.linux
@pytest.mark.parametrize("reader", usb.HOSTS)
def test_ctl_steers_a_usb_reader_under_run(reader, request):
    client = (sys.executable, "-c", STEERED_CLIENT, reader)
    options = ("--reader", reader, "--card", "cie2-blank")
    done = cli("run", *options, "--", *client, cwd=request.config.rootpath)
    assert done.stdout.split() == ["5003", "5002"]


@pytest.mark.slow
@pytest.mark.parametrize("reader", usb.HOSTS)
def test_serve_offers_a_usb_reader_with_its_ids_a_trace_and_the_api(reader, folder):
    with listening.listen() as free:
        port = free.getsockname()[1]
    options = ("--reader", reader, "--port", port, "--usb-id", "04E6:5790", "--trace", "t.jsonl")
    with Background(*CIEEMU, "serve", "cie2-blank", *options, "--web") as process:
        url = process.stdout.readline().strip()
        assert f"at 127.0.0.1:{port} holds cie2-blank" in process.stdout.readline()
        body = json.dumps({"command": "0084000004"}).encode()
        request = Request(f"{url}/cards/0/apdu", body, {"Content-Type": "application/json"})
        build_opener(ProxyHandler({})).open(request).close()
        with usb.HOSTS[reader](port) as host:
            assert host.control(0x80, 6, value=0x0100, length=18)[8:12] == raw("E604 9057")
            host.power_on()
            assert host.transmit(raw("0084000008"))[8:] == raw("9000")
            process.terminate()
            process.wait()
    trace = Path("t.jsonl").read_text().replace(" ", "")
    assert "0084000004" in trace
    assert "0084000008" in trace


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--reader", "usbip", "--listen"], "--listen is for vpcd"),
        (["--usb-id", "08e6:3437"], "--usb-id needs --reader"),
    ],
)
def test_an_option_of_another_reader_is_a_usage_error(options, expected):
    assert expected in cli("serve", "cie2-blank", *options, status=2).stderr


@pytest.mark.slow
def test_malformed_ids_give_one_message():
    line = complaint("serve", "cie2-blank", "--reader", "usbip", "--usb-id", "8e6")
    assert "four hex digits each" in line


@pytest.mark.parametrize(("address", "warnings"), [("127.0.0.1", 0), ("192.0.2.1", 1)])
def test_listening_beyond_the_loopback_is_warned_of(monkeypatch, caplog, address, warnings):
    monkeypatch.setattr(socket.socket, "getsockname", lambda _: (address, 3240))
    with closing(UsbReaders([None], "usbip")):
        assert caplog.text.count("no authentication") == warnings


@pytest.mark.slow
def test_it_needs_no_module_that_only_unix_has():
    run(sys.executable, "-c", WITHOUT_UNIX)
