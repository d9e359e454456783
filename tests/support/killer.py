"""Kills `cieemu serve` at random moments while a client writes, and checks the image each time.

Usage: python -m tests.support.killer IMAGE ROUNDS SEED
Each server is a fork, to save its start-up.
"""

import os
import random
import signal
import socket
import sys
from contextlib import suppress
from pathlib import Path

import cieemu
import cieemu.cli.serve

SELECT, READ = bytes.fromhex("00A4080C020001"), bytes.fromhex("00B0000000")
COPIES = 50


def frame(message):
    return len(message).to_bytes(2) + message


def write_until_killed(connection, pid, value, seconds):
    """Returns the last value whose write was answered."""
    connection.sendall(frame(SELECT))
    assert connection.recv(4) == frame(b"\x90\x00")
    signal.signal(signal.SIGALRM, lambda *_: os.kill(pid, signal.SIGKILL))
    first = value + 1
    with suppress(ConnectionError):
        while True:
            data = (value + 1).to_bytes(4) * COPIES
            connection.sendall(frame(bytes([0, 0xD6, 0, 0, len(data)]) + data))
            if not (answer := connection.recv(4)):
                break
            assert answer == frame(b"\x90\x00")
            if (value := value + 1) == first:  # From now on the server is busy writing.
                signal.setitimer(signal.ITIMER_REAL, seconds)
    assert os.waitpid(pid, 0)[1] == signal.SIGKILL
    return value


def main(image, rounds, seed):
    rng, value, torn = random.Random(seed), 0, 0
    with cieemu.open(image):  # Imports what the servers will need.
        pass
    for _ in range(int(rounds)):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            listener.settimeout(30)
            if not (pid := os.fork()):
                sys.argv[1:] = ["serve", image, "--port", str(listener.getsockname()[1])]
                sys.stdout = sys.stderr
                cieemu.cli.main()
            with listener.accept()[0] as connection:
                answered = write_until_killed(connection, pid, value, rng.uniform(0.0001, 0.02))
        if any(Path(image).parent.glob("*.draft")):
            torn += 1
        card = cieemu.load(image)
        card.transmit(SELECT)
        content = card.transmit(READ)[:-2]
        value = int.from_bytes(content[:4])
        assert content == content[:4] * COPIES
        assert value in (answered, answered + 1)
    print(value, torn)


if __name__ == "__main__":
    main(*sys.argv[1:])
