import io
import os

import pytest
from PIL import Image

import cieemu
from cieemu import exports
from tests.support import host
from tests.support.api import serving
from tests.support.probe import fresh

HOLDERS = {
    1: {},
    2: {"surname": "D'Esempio", "given_name": "Niccolò", "sex": "M", "birth_date": "1958-11-30"},
    3: {"surname": "Prova Fittizia", "given_name": "Maria Immacolata", "birth_date": "2004-07-16"},
}


def barcodes():
    host.need("zbarimg")
    return host.run("zbarimg", "--quiet", "--nodbus", "label.png").stdout.split()


def lines():
    """Without spaces, which stand for the gaps around digits, and which no MRZ has."""
    host.need("tesseract")
    environment = {**os.environ, "OMP_THREAD_LIMIT": "1"}
    text = host.run("tesseract", "label.png", "-", env=environment).stdout
    return text.replace(" ", "").split()


@pytest.mark.slow
@pytest.mark.parametrize("seed", HOLDERS)
def test_zbar_and_tesseract_read_the_label_of_a_cie3(seed, folder):
    can = f"0{seed}7958"
    card = cieemu.issue("cie3", seed=seed, issued="2025-01-01", can=can, holder=HOLDERS[seed])
    (folder / "label.png").write_bytes(card.export("label"))
    assert barcodes() == [f"CODE-39:{card.info.holder.fiscal_code}"]
    assert set(lines()) >= {"TEST", can, *card.info.mrz}


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["cns", "cie2"])
def test_a_card_without_can_and_mrz_has_only_the_fiscal_code(profile, folder):
    fresh(profile).save("a.card")
    host.cli("export", "a.card", "label", "-o", "label.png")
    assert barcodes() == ["CODE-39:SMPNNA90A41H501C"]
    assert lines() == ["TEST", "Testdataforanemulatedcard", "Fiscalcode", "SMPNNA90A41H501C"]


def test_a_card_with_nothing_to_scan_has_no_label():
    card = fresh("muscle")
    assert "label" not in exports.available(card)
    with pytest.raises(cieemu.Error, match="label"):
        card.export("label")


def test_the_api_serves_it_as_a_png():
    card = fresh("cns")
    with serving(card) as api, api.connect() as connection:
        api.send(connection, "GET", "/cards/0/exports/label")
        response = connection.getresponse()
        assert response.headers.get_content_type() == "image/png"
        body = response.read()
    assert body == card.export("label")
    assert Image.open(io.BytesIO(body)).format == "PNG"
