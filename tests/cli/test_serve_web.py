import json
import socket
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from tests.support.host import CIEEMU, Background


@pytest.mark.slow
def test_serve_prints_the_url_first_and_answers_there():
    with socket.create_server(("127.0.0.1", 0)) as vpcd:
        port = vpcd.getsockname()[1]
        with Background(*CIEEMU, "serve", "cie2-blank", "--port", port, "--web") as process:
            url = process.stdout.readline().strip()
            body = json.dumps({"command": "0084000008"}).encode()
            request = Request(f"{url}/cards/0/apdu", body, {"Content-Type": "application/json"})
            with build_opener(ProxyHandler({})).open(request) as reply:
                assert json.load(reply)["status"] == "9000"
            process.terminate()
            assert process.wait() == 143
