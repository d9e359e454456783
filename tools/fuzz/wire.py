"""The parsers of bytes from a terminal."""

import socket
from collections import deque
from contextlib import suppress

import cieemu
from cieemu.iso7816 import blocks, tlv
from cieemu.iso7816.apdu import Command
from cieemu.iso7816.atr import Atr, AtrError
from cieemu.iso7816.cv.certificates import Certificate
from cieemu.iso7816.status import Refusal
from cieemu.iso7816.t1 import T1
from cieemu.readers import vpcd
from cieemu.readers.serial.ccid import Ccid, Request
from cieemu.readers.serial.frames import Decoder, Message
from cieemu.readers.serial.line import Line
from cieemu.readers.serial.pinpad import Keypad
from tests.support.probe import raw
from tests.support.subjects import issued, samples
from tools.fuzz import SEPARATOR, Target


def apdu(data):
    try:
        command = Command.parse(data)
    except Refusal:
        return
    assert Command.parse(command.encode()) == command


def objects(data):
    with suppress(tlv.TlvError):
        tlv.header_list(data)
    with suppress(Refusal):
        tlv.fields(data)
    for coding in tlv.Coding:
        with suppress(tlv.TlvError):
            assert b"".join(each.encoded for each in tlv.decode(data, coding)) == data


def atr(data):
    try:
        parsed = Atr.parse(data)
    except AtrError:
        return
    assert parsed.encode() == data
    T1(parsed)


def t1(data):
    """A step is a PCB and the INF of a sound block, or else the bytes as they are."""
    card = T1(Atr.parse(issued("cns").atr))
    for step in data.split(SEPARATOR):
        is_sound = 2 <= len(step) <= 0xFF and step[0] % 4
        body = bytes([0, step[1], len(step) - 2]) + step[2:] if is_sound else b""
        answer = card.receive(body + card.edc.of(body) if is_sound else step)
        if answer is None:
            answer = card.ask_for_time() if step[0] == 1 else card.answer(2 * card.command)
        if answer:
            assert len(blocks.parse(answer, card.edc).inf) <= card.ifsd


def ccid(data):
    """A step is a message's type and data, or else the bytes on the line as they are."""
    reader, decoder = Ccid(Keypad(lambda: "12345678")), Decoder()
    reader.line = Line(issued("cns").copy(), deque())
    for step in filter(None, data.split(SEPARATOR)):
        is_framed = step[0] in list(Request)
        sent = Message(step[0], 0, 0, bytes(3), step[1:]).frame() if is_framed else step
        for message in filter(None, decoder.feed(sent)):
            assert reader.reply(message).frame()


def vpcd_frames(data):
    """Over a real socket: each whole frame that asks for an answer must get one."""
    with socket.create_server((vpcd.LOOPBACK, 0)) as listener:
        near = socket.create_connection(listener.getsockname())
        far, _ = listener.accept()
    ends = [near]

    def dial():
        if not ends:
            raise ConnectionRefusedError
        return ends.pop()

    link = vpcd.Link(issued("cns").copy(), dial)
    with far, far.makefile("rb") as answers:
        far.sendall(data)
        far.shutdown(socket.SHUT_WR)
        answered = _frames(answers.read())
    link.close()
    assert len(answered) == sum(each not in (b"\0", b"\1", b"\2") for each in _frames(data))


def _frames(data):
    frames = []
    while len(data) >= (end := 2 + int.from_bytes(data[:2])):
        frames.append(data[2:end])
        data = data[end:]
    return frames


def cv_certificate(data):
    """Also as a trusted key would be used: a CVCA may sign anything."""
    try:
        certificate = Certificate.parse(data)
        holder = certificate.holder.under(certificate.holder)
    except ValueError:
        return
    holder.signed(certificate.body, certificate.signature)


def _cv_certificates():
    authority = cieemu.Authority(seed=1)
    algorithms = ("rsa", "rsa-pss", "ecdsa")
    return [each.certificate for name in algorithms for each in authority.cvca(name).chain(links=1)]


def _ccid_sessions():
    verify = raw("00 00 82 08 00 0808 02 01 0904 00 000000 0020001008", b"\xff" * 8)
    steps = ("62", "6F FF1111FF", "6F 00C101FE3E", "6F 000005008400000889", raw("69", verify), "63")
    return [SEPARATOR.join(map(raw, steps))]


TARGETS = {
    "apdu": Target(apdu, lambda: samples("cns")),
    "tlv": Target(objects, _cv_certificates),
    "atr": Target(atr, lambda: [issued(name).atr for name in ("cns", "ias", "pcsc8")]),
    "t1": Target(t1, lambda: [SEPARATOR.join(map(raw, ("02C1FE", "0220AA", "0140BB", "02E301")))]),
    "ccid": Target(ccid, _ccid_sessions),
    "vpcd": Target(vpcd_frames, lambda: [raw("000101 000104 0005 0084000008 000100")]),
    "cv-certificate": Target(cv_certificate, _cv_certificates),
}
