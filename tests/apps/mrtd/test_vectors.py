"""Published and recorded exchanges, byte for byte, with the card's random numbers fixed."""

import json
from datetime import date

import pytest
from attrs import evolve

from cieemu.apps.mrtd import memory
from cieemu.apps.mrtd.protocols import GROUPS, Agreement
from cieemu.chip import Chip
from cieemu.iso7816.cv.certificates import Certificate
from cieemu.iso7816.secure_channel import Suite
from cieemu.issuing.cie3 import security_infos
from tests.support.host import ROOT
from tests.support.probe import fresh, raw, state_of

VECTORS = json.loads((ROOT / "tests/data/icao-9303.json").read_text())
SUITES = {"3DES": Suite.TDES, "AES-192": Suite.AES192, "AES-256": Suite.AES256}


def replay(folder, vector, exchanges, files=(), trust=None, **changes):
    state = state_of(fresh("cie3"), folder)
    mrtd = evolve(
        state.memories["mrtd"],
        mrz_information=vector["mrz"].encode(),
        leading_zeros=memory.LeadingZeros.ALLOW,
        **changes,
    )
    for file, content in files:
        mrtd = evolve(mrtd, tree=mrtd.tree.replacing(file.path, file.holding(raw(content))))
    if trust:
        mrtd = evolve(mrtd, trust_points=()).trusting(Certificate.parse(raw(trust)).holder)
    values = map(raw, vector["random"])
    chip = Chip(
        evolve(state, memories={**state.memories, "mrtd": mrtd}),
        random=lambda size: next(values).rjust(size, b"\0"),
    )
    assert [chip.exchange(raw(command)).encode().hex().upper() for command, _ in exchanges] == [
        answer for _, answer in exchanges
    ]
    return chip.state.memories["mrtd"]


def test_appendix_d(folder):
    bac = VECTORS["bac"]
    exchanges = [("00A4040C07A0000002471001", "9000"), *bac["exchanges"], *bac["protected"]]
    replay(folder, bac, exchanges, [(memory.EF_COM, bac["ef_com"])])


@pytest.mark.parametrize("name", ["G.1", "G.2"])
def test_appendix_g(name, folder):
    pace = VECTORS["pace"][name]
    replay(
        folder,
        pace,
        pace["exchanges"],
        pace=Agreement(pace["parameters"], Suite.AES128),
        nonce_size=16,
    )


@pytest.mark.parametrize("name", VECTORS["jmrtd"])
def test_a_run_of_jmrtd(name, folder):
    run, probe = VECTORS["jmrtd"][name], VECTORS["jmrtd"][name]["card"]
    pace = Agreement(int(probe["ef_cardaccess"][-2:], 16), SUITES[run["pace"]])
    (parameters,) = (int(id) for id, p in VECTORS["groups"].items() if p in probe["dg14"])
    ca, key = Agreement(parameters, SUITES[run["ca"]]), raw(probe["ca_static_private"])
    public = ca.group.multiply(ca.group.generator, int.from_bytes(key))
    assert security_infos.chip_infos(pace, ca, public) == raw(probe["dg14"])[4:]
    assert security_infos.card_access(pace) == raw(probe["ef_cardaccess"])
    files = zip(
        (memory.EF_CARD_ACCESS, memory.DG14, memory.DG3),
        map(probe.get, ("ef_cardaccess", "dg14", "dg3_dummy")),
        strict=True,
    )
    changes = {
        "pace": pace,
        "ca": ca,
        "ca_key": key,
        "today": date(2026, 1, 1),
        "nonce_size": pace.cipher.block_size,
    }
    after = replay(
        folder, run, run["exchanges"], files, probe["trust_point_certificate"], **changes
    )
    assert f"{after.today:%y%m%d}" == run["date_after"]


@pytest.mark.parametrize("id", GROUPS)
def test_each_parameter_id_names_its_group(id):
    group = GROUPS[id]
    assert (group.p if id < 3 else group.equation[0]) == int(VECTORS["groups"][str(id)], 16)
