import pytest

from tests.support.probe import Probe, fresh, raw


class Host(Probe):
    """Knows the bytes of the specification, and nothing of the card's code."""

    def __init__(self, dialect, **settings):
        super().__init__(fresh("muscle", dialect=dialect, **settings))
        self.applet = dialect == "applet"
        self.invalid = "9C0F" if self.applet else "9C0E"

    @staticmethod
    def chunk(value):
        if isinstance(value, int):
            value = value.to_bytes((value.bit_length() + 7) // 8)
        return len(value).to_bytes(2) + value

    def logged_in(self):
        return self.ok("B03C0000", le="10")[-2:].hex()

    def put_input(self, content):
        self.send("B0520000", "FFFFFFFE")
        self.ok("B05A0000", "FFFFFFFE", len(content).to_bytes(4), bytes(6))
        for at in range(0, len(content), 246):
            part = content[at : at + 246]
            self.ok("B0540000", "FFFFFFFE", at.to_bytes(4), len(part), part)

    def output_chunks(self, at=0, count=1):
        for _ in range(count):
            size = int.from_bytes(self.ok("B0560000", "FFFFFFFF", at.to_bytes(4), 2))
            yield self.ok("B0560000", "FFFFFFFF", (at + 2).to_bytes(4), size)
            at += 2 + size

    def load(self, number, kind, bits, *components, acl="000000000000"):
        self.put_input(raw(0, kind, bits.to_bytes(2), *map(self.chunk, components)))
        return self.sw(raw("B032", number, 0), acl)

    def exported(self, number, count):
        self.ok(raw("B034", number, 0), "00")
        return [int.from_bytes(each) for each in self.output_chunks(4, count)]

    def crypt(self, number, mode, direction, *chunks, iv=b""):
        self.ok(raw("B036", number, 1), mode, direction, 1, self.chunk(iv))
        data, status = self.send(raw("B036", number, 3), 1, *map(self.chunk, chunks))
        assert not data or data == self.chunk(data[2:])
        return data[2:], status


@pytest.fixture(params=["1.2.1", "applet"])
def new_host(request):
    return lambda **settings: Host(request.param, **settings)


@pytest.fixture
def host(new_host):
    """Logged in with PIN 1."""
    host = new_host(seed=1)
    host.ok("B0420100", b"12345678")
    return host
