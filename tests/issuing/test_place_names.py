"""Places as people write them. The codes are the cadastral ones of the Agenzia delle Entrate."""

from datetime import date

import pytest

from cieemu.issuing import places

BORN = date(1995, 1, 1)
NAMES = {
    "A089": "Agrigento; Girgenti",
    "A326": "Aosta; Aosta/Aoste",
    "A345": "L'Aquila; L Aquila; Laquila; Aquila",
    "A952": "Bolzano; Bozen; Bolzano/Bozen; Bozen - Bolzano; Bolzano (Bozen); Bolzano/Bozen (BZ)",
    "B160": "Bressanone (Brixen); Brixen",
    "B639": "Cantù; Cantu'; CANTU",
    "C337": "Castro (BG); Castro, Bergamo",
    "C361": "Cava de' Tirreni; Cava dei Tirreni",
    "C388": "Jesolo; Iesolo",
    "D612": "Firenze; Florence",
    "D704": "Forlì; Forli; Forli'; Forlì (FC); Forlì (Forlì-Cesena)",
    "E388": "Jesi; Iesi",
    "E472": "Latina; Littoria",
    "F132": "Merano-Meran; Meran/Merano",
    "G140": "Ortisei/St. Ulrich",
    "G371": "Paternò; PATERNO'; Paternó; Paterno (CT)",
    "H223": "Reggio Emilia; Reggio nell'Emilia; Reggio Emilia (RE); REGGIO EMILIA RE",
    "H224": "Reggio Calabria; Reggio di Calabria",
    "H501": "Roma RM; Roma, Italia; Comune di Roma; Rome; h501",
    "H926": "S. Giovanni Rotondo",
    "I138": "San Remo; Sanremo; S. Remo",
    "I197": "S. Agata dei Goti",
    "I234": "S.Maria Capua Vetere",
    "I690": "Sesto S. Giovanni",
    "L431": "Tripi - Abakainon (ME)",
    "M261": "Castro (LE); Castro LE; Castro-LE; Castro (Lecce)",
    "Z106": "Città del Vaticano; Vaticano; Vatican City",
    "Z112": "Germania; Germany",
    "Z114": "Regno Unito; Inghilterra; Gran Bretagna; UK; United Kingdom; Scotland",
    "Z126": "Olanda; Paesi Bassi; Netherlands; The Netherlands",
    "Z135": "URSS; Unione Sovietica",
    "Z140": "Moldavia; Moldova",
    "Z153": "Bosnia; Bosnia ed Erzegovina; Bosnia and Herzegovina",
    "Z154": "Russia",
    "Z156": "Rep. Ceca; Cechia; Czechia; Czech Republic",
    "Z206": "Birmania; Myanmar",
    "Z210": "Cina; China",
    "Z213": "Corea del Sud; South Korea",
    "Z214": "Corea del Nord; North Korea",
    "Z243": "Turchia; Turkey; Türkiye",
    "Z313": "Costa d'Avorio; Ivory Coast; Côte d'Ivoire",
    "Z347": "Sudafrica; South Africa",
    "Z404": "Stati Uniti; USA; U.S.A.; United States; United States of America",
    "Z505": "Rep. Dominicana",
    "Z611": "Perù; Peru",
}


@pytest.mark.parametrize(("code", "names"), NAMES.items())
def test_each_name_gives_its_place_without_a_doubt(code, names):
    for name in names.split("; "):
        place, doubts = places.match(name, on=BORN)
        assert (name, place.code, doubts) == (name, code, [])


@pytest.mark.parametrize(
    ("name", "code", "doubt"),
    [
        ("Giugliano", "E054", "only the start"),
        ("Paterno", "M269", "not Paternò (CT)"),
        ("Parigi (Francia)", "Z110", "only the state"),
        ("Germania (Berlino)", "Z112", "only the state"),
        ("Valsamoggia", "M320", "was not a municipality on 1990-01-01"),
        ("Georgia", "Z136", "is now Z254"),
    ],
)
def test_a_guess_is_never_silent(name, code, doubt):
    place, doubts = places.match(name, on=date(1990, 1, 1))
    assert place.code == code
    assert doubt in doubts[0]


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("Milnao", "did you mean .*Milano"),
        ("Roma (MI)", r"did you mean Roma \(RM\)"),
        ("Corea", "did you mean Repubblica.* Di Corea"),
        ("Ascoli", "Ascoli Piceno .* or Ascoli Satriano"),
        ("Samone", "add the province"),
        ("", "give its name"),
    ],
)
def test_an_unknown_or_shared_name_is_refused_with_advice(name, advice):
    with pytest.raises(ValueError, match=advice):
        places.find(name, on=BORN)
