import random
from functools import reduce

import pytest

from cieemu.iso7816.atr import Atr, Group
from cieemu.iso7816.t1 import MAX_RETRIES, T1
from tests.support.probe import fresh, raw

# The values of PCB, from ISO 7816-3 section 11.3.2.2.
I0, I1, MORE = 0x00, 0x40, 0x20
R0, R1, EDC_ERROR, OTHER_ERROR = 0x80, 0x90, 0x01, 0x02
RESYNCH, IFS, ABORT, WTX, RESPONSE = 0xC0, 0xC1, 0xC2, 0xC3, 0x20


def atr(ifsc=254, crc=False):
    return Atr((Group(protocol=1), Group(protocol=1), Group(ifsc, 0x45, int(crc))), b"")


def edc(data, crc):
    if not crc:
        return bytes([reduce(int.__xor__, data)])
    register = 0xFFFF
    for bit in (byte >> at & 1 for byte in data for at in range(8)):
        register = register >> 1 ^ (0x8408 if register & 1 != bit else 0)
    return register.to_bytes(2)


def block(pcb, inf=b"", nad=0, crc=False):
    data = raw(nad, pcb, len(raw(inf)), inf)
    return data + edc(data, crc)


@pytest.mark.parametrize(
    ("data", "pcb"),
    [
        (block(I0, "AA")[:-1] + b"\x00", R0 | EDC_ERROR),
        (b"", R0 | OTHER_ERROR),
        (block(I0, "AABB")[:-1], R0 | OTHER_ERROR),
        (block(I1, "AA"), R0 | OTHER_ERROR),
        (block(I0, bytes(33)), R0 | OTHER_ERROR),
        (block(I0, bytes(255)), R0 | OTHER_ERROR),
        (block(0x01), R0 | OTHER_ERROR),
        (block(R0, "00"), R0 | OTHER_ERROR),
        (block(0x83), R0 | OTHER_ERROR),
        (block(IFS, "00"), R0 | OTHER_ERROR),
        (block(IFS, "FF"), R0 | OTHER_ERROR),
        (block(IFS), R0 | OTHER_ERROR),
        (block(WTX, "01"), R0 | OTHER_ERROR),
        (block(WTX | RESPONSE, "01"), R0 | OTHER_ERROR),
        (block(0xC4), R0 | OTHER_ERROR),
        (block(R0), R0),
    ],
)
def test_a_bad_block_gets_an_r_block_and_changes_nothing(data, pcb):
    link = T1(atr(ifsc=32))
    assert link.receive(data) == block(pcb)
    assert (link.receive(block(I0, "AA")), link.command) == (None, raw("AA"))


def test_answers_come_in_32_bytes_until_ifs_says_otherwise():
    link = T1(atr())
    link.receive(block(I0, "AA", nad=0x12))
    assert link.answer(bytes(100)) == block(I0 | MORE, bytes(32), nad=0x21)
    assert link.receive(block(IFS, 50)) == block(IFS | RESPONSE, 50)
    assert link.receive(block(R1)) == link.receive(block(R1)) == block(I1 | MORE, bytes(50))
    assert link.receive(block(I1, "BB")) == block(R1 | OTHER_ERROR)
    assert link.receive(block(R0)) == block(I0, bytes(18))


def test_a_request_for_time_is_repeated_until_it_is_granted():
    link = T1(atr())
    link.receive(block(I0, "AA"))
    assert link.ask_for_time(3) == block(WTX, 3)
    for other in (b"x", block(R0 | EDC_ERROR), block(WTX | RESPONSE, 4), block(I1, "BB")):
        assert link.receive(other) == block(WTX, 3)
    assert (link.receive(block(WTX | RESPONSE, 3)), link.command) == (None, raw("AA"))


def test_an_answer_is_not_repeated_once_the_next_command_has_begun():
    link = T1(atr())
    link.receive(block(I0, "AA"))
    link.answer(raw("9000"))
    link.receive(block(I1 | MORE, "BB"))
    assert link.receive(block(R0)) == block(R0)


def test_abort_drops_a_chain_in_either_direction():
    link = T1(atr())
    link.receive(block(I0 | MORE, "AA"))
    assert link.receive(block(ABORT)) == block(ABORT | RESPONSE)
    assert (link.receive(block(I1, "BB")), link.command) == (None, raw("BB"))
    link.answer(bytes(100))
    assert link.receive(block(ABORT)) == block(ABORT | RESPONSE)
    link.receive(block(I0, "CC"))
    assert link.answer(raw("9000")) == block(I1, "9000")


def test_the_card_gives_up_until_resynch():
    link = T1(atr())
    link.receive(block(IFS, 254))
    link.receive(block(I0 | MORE, "AA"))
    assert [link.receive(b"x") for _ in range(12)] == [block(R1 | OTHER_ERROR)] * MAX_RETRIES + [
        b"",
        b"",
    ]
    assert link.receive(block(RESYNCH)) == block(RESYNCH | RESPONSE)
    assert (link.receive(block(I0, "BB")), link.command) == (None, raw("BB"))
    assert link.answer(bytes(33)) == block(I0 | MORE, bytes(32))


def test_an_endless_chain_ends_in_a_refusal():
    link = T1(atr())
    for number in range(300):
        link.receive(block((I1 if number % 2 else I0) | MORE, b"\xff" * 254))
    link.receive(block(I0))
    assert len(link.command) == 65545
    assert fresh("cie2-blank").transmit(link.command) == raw("6700")


class Terminal:
    """The other side of section 11.6, over a line that damages blocks in both directions."""

    def __init__(self, card, rng):
        self.card, self.rng, self.crc = card, rng, rng.random() < 0.5
        self.ifsc = rng.randint(16, 254)
        self.link = T1(atr(self.ifsc, self.crc))
        self.ns = self.nr = self.damaged_in_a_row = 0

    def carry(self, data):
        if self.damaged_in_a_row >= 4 or self.rng.random() > 0.15:
            return data
        self.damaged_in_a_row += 1
        at = self.rng.randrange(len(data))
        flipped = raw(data[:at], data[at] ^ self.rng.randint(1, 255), data[at + 1 :])
        return self.rng.choice([flipped, data[:at], data + b"\x00"])

    def turn(self, pcb, inf=b""):
        answer = self.link.receive(self.carry(block(pcb, inf, crc=self.crc)))
        if answer is None and self.rng.random() < 0.2:
            answer = self.link.ask_for_time(2)
        elif answer is None:
            answer = self.link.answer(self.card.transmit(self.link.command))
        assert answer, "the card gave up"
        answer = self.carry(answer)
        edc_size = 2 if self.crc else 1
        inf = answer[3:-edc_size]
        return (
            (answer[1], inf)
            if len(answer) > 3 and answer == block(answer[1], inf, crc=self.crc)
            else (None, b"")
        )

    def set_ifsd(self):
        size = self.rng.randint(1, 254)
        while self.turn(IFS, size) != (IFS | RESPONSE, raw(size)):
            pass

    def transmit(self, command):
        parts = []
        while command or not parts:
            size = self.rng.randint(1, self.ifsc)
            parts, command = [*parts, command[:size]], command[size:]
        answer, sending = b"", None
        while True:
            if parts:
                current = (self.ns << 6 | (MORE if len(parts) > 1 else 0), parts[0])
            else:
                current = (R0 | self.nr << 4,)
            pcb, inf = self.turn(*(sending or current))
            sending = None
            acknowledged = pcb is not None and pcb & 0xC0 == 0x80 and pcb >> 4 & 1 != self.ns
            if pcb is None or (acknowledged and len(parts) == 1):
                sending = (R0 | EDC_ERROR | self.nr << 4,)
            elif pcb == WTX:
                sending = (WTX | RESPONSE, inf)
            elif pcb & 0x80:
                if acknowledged and parts:
                    parts, self.ns, self.damaged_in_a_row = parts[1:], self.ns ^ 1, 0
            else:
                assert pcb >> 6 == self.nr
                assert len(parts) <= 1
                self.ns ^= len(parts)
                answer, parts, self.nr, self.damaged_in_a_row = answer + inf, [], self.nr ^ 1, 0
                if not pcb & MORE:
                    return answer


@pytest.mark.parametrize("seed", range(40))
def test_through_a_noisy_line_the_answers_are_those_of_transmit(seed):
    rng = random.Random(seed)
    direct, terminal = fresh("cns", seed=1), Terminal(fresh("cns", seed=1), rng)
    for _ in range(40):
        command = rng.choice(
            [
                raw("00A4080004", rng.choice(["11001101", "11001102"])),
                raw("00B0000000", rng.randint(1, 2048).to_bytes(2)),
                # If GET CHALLENGE ran twice, the two cards' random streams would part.
                raw("00840000", rng.randrange(256)),
                raw("80860000000200", rng.randbytes(512)),
                rng.randbytes(rng.randrange(300)),
            ]
        )
        if rng.random() < 0.2:
            terminal.set_ifsd()
        assert terminal.transmit(command) == direct.transmit(command)
