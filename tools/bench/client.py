"""Times GET CHALLENGE through pcscd, from a process of its own. Prints the samples as JSON."""

import json
import sys

from smartcard.CardRequest import CardRequest

from tools.bench.measure import once

request = CardRequest(timeout=30)  # The connection dies with it.
connection = request.waitforcard().connection
connection.connect()
command = [0x00, 0x84, 0x00, 0x00, 0x08]
assert connection.transmit(command)[1:] == (0x90, 0x00)
print(json.dumps([once(lambda: connection.transmit(command)) for _ in range(int(sys.argv[1]))]))
