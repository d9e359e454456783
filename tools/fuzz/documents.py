"""The parsers of users' files. An input is the file itself, or a list of edits to a good one."""

import copy
import json
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import cieemu
from cieemu import image
from cieemu.iso7816.status import SW
from cieemu.issuing import factory
from cieemu.issuing.profile import Profile
from cieemu.registry import profiles
from cieemu.trace import pcap, records, view
from tests.support.probe import leaves
from tests.support.scenarios import SCENARIOS
from tests.support.subjects import SUBJECTS, issued, samples
from tools.fuzz import SEPARATOR, Target

_SCRATCH = tempfile.TemporaryDirectory()
_ODD_VALUES = (None, True, False, 0, 1, -1, 255, 256, 2**16, 2**70, 0.5, "", "00", "FF", [], {})


def edited(document, edits):
    """Each edit is two bytes that choose a value, one that says what to do to it, and text."""
    document = copy.deepcopy(document)
    for edit in edits.split(SEPARATOR)[:3]:
        found = leaves(document)
        if len(edit) < 3 or not found:
            continue
        paths = list(found)
        *above, key = path = paths[int.from_bytes(edit[:2]) % len(paths)]
        text, old, parent = edit[3:].decode(errors="replace"), found[path], document
        for name in above:
            parent = parent[name]
        others = (text, edit[3:].hex().upper(), str(old)[: -1 - len(text)], f"{old}{text}")
        values = (
            *_ODD_VALUES,
            *others,
            int.from_bytes(edit[3:5]),
            found[paths[len(text) % len(paths)]],
        )
        if edit[2] < len(values):
            parent[key] = copy.copy(values[edit[2]])
        else:
            parent.pop(key)
    return document


def _file(name, content):
    (path := Path(_SCRATCH.name, name)).write_bytes(content)
    return path


def _one_of(options, data):
    """What the first byte chooses, or None if the input is to be taken as a file."""
    return options[data[0]] if data and data[0] < len(options) else None


def _edits(options, count):
    return [
        bytes([which, *(at * 7).to_bytes(2), at % 24])
        for which in range(len(options))
        for at in range(count)
    ]


@cache
def _profile_table(name):
    return json.loads(json.dumps(Profile(name, {}).table))


def profile(data):
    name = _one_of(list(profiles()), data)
    with suppress(cieemu.ProfileError):
        if name:
            factory.dry_run(name, edited(_profile_table(name) | _SHARED_KEYS, data[1:]))
        else:
            factory.dry_run(_file("a.toml", data), {})


_SHARED_KEYS = {
    "holder": {
        "surname": "Verdi",
        "given_name": "Ugo",
        "sex": "M",
        "birth_date": "1/2/1990",
        "birth_place": "Roma",
        "address": "Via di Prova, 2",
    },
    "pin": "11223344",
    "issued": "2030-01-01",
    "condition": "valid",
}


@cache
def _image(name):
    return json.loads(issued(name).dumps())


def card_image(data):
    """One that opens must also work."""
    name = _one_of(list(SUBJECTS), data)
    content = json.dumps(edited(_image(name), data[1:])).encode() if name else data
    try:
        card = cieemu.load(_file("a.card", content))
    except cieemu.ImageError:
        return
    assert image.loads(card.dumps())
    assert card.info
    for command in SCENARIOS[SUBJECTS[name].scenario].commands() + samples(name) if name else ():
        response = card.exchange(command)
        assert response.status != SW.NO_PRECISE_DIAGNOSIS, response.reason


@cache
def _trace(name):
    card, path = SCENARIOS[name].card(), Path(_SCRATCH.name, f"{name}.jsonl")
    with cieemu.Trace(path, card, secrets=True):
        SCENARIOS[name].play(card)
    return [json.loads(line) for line in path.read_text().splitlines()]


def trace(data):
    if name := _one_of(list(SCENARIOS), data):
        data = "\n".join(map(json.dumps, edited(_trace(name), data[1:]))).encode()
    with suppress(cieemu.TraceError), records.read(_file("a.jsonl", data)) as (_, events):
        events = list(events)
        assert all(line is not None for line in view.lines(events))
        assert b"".join(pcap.capture(events, plain=True))


TARGETS = {
    "profile": Target(
        profile, lambda: [*map(Path.read_bytes, profiles().values()), *_edits(profiles(), 5)]
    ),
    "image": Target(
        card_image, lambda: [issued("muscle-text").dumps().encode(), *_edits(SUBJECTS, 5)]
    ),
    "trace": Target(
        trace,
        lambda: ["\n".join(map(json.dumps, _trace("cns"))).encode(), *_edits(SCENARIOS, 5)],
    ),
}
