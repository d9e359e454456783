"""Times GET CHALLENGE through pcscd, from a process of its own. Prints the samples as JSON."""

import json
import sys

from smartcard.CardRequest import CardRequest
from smartcard.System import readers

from tools.bench.measure import once

CardRequest(timeout=30).waitforcard()
connection = readers()[0].createConnection()
connection.connect()
command = [0x00, 0x84, 0x00, 0x00, 0x08]
assert connection.transmit(command)[1:] == (0x90, 0x00)
print(json.dumps([once(lambda: connection.transmit(command)) for _ in range(int(sys.argv[1]))]))
