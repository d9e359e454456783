"""The kinds of card that come with cieemu."""

from pathlib import Path

from cieemu.registry.declaration import ApplicationParts, CardKind, Lazy

PACKAGE = Path(__file__).parents[1]
# A wheel has the profiles inside the package, and a checkout beside it.
PROFILES = PACKAGE / "profiles" if (PACKAGE / "profiles").is_dir() else PACKAGE.parent / "profiles"


def _profiles(*names: str) -> list[Path]:
    return [PROFILES / f"{name}.toml" for name in names]


CIE2 = CardKind(
    name="cie2",
    profiles=_profiles("cie2", "cie2-blank", "cns", "cns-2048", "ts-cns", "cns-signature"),
    issuer=Lazy("cieemu.issuing.cie2:ISSUER"),
    applications={
        "cie2": ApplicationParts(
            application=Lazy("cieemu.apps.cie2:APPLICATION"),
            naming=Lazy("cieemu.apps.cie2.naming:Naming"),
            read=Lazy("cieemu.terminal.reading.cie2:read"),
            public_keys=Lazy("cieemu.exports.cards.cie2:public_keys"),
        )
    },
    browser=Lazy("cieemu.terminal.browsers.cie2:Cie2Browser"),
    decoder=Lazy("cieemu.terminal.browsers.cie2:describe"),
    survey=Lazy("cieemu.survey.cards.cns:QUESTIONNAIRE"),
    exports={"profile": Lazy("cieemu.exports.cards.cie2_profile:export")},
    probe=Lazy("cieemu.terminal.reading.cie2:probe"),
)

CIE3 = CardKind(
    name="cie3",
    profiles=_profiles("cie3"),
    issuer=Lazy("cieemu.issuing.cie3:ISSUER"),
    applications={
        "ias": ApplicationParts(
            application=Lazy("cieemu.apps.ias:APPLICATION"),
            naming=Lazy("cieemu.apps.ias.naming:Naming"),
            read=Lazy("cieemu.terminal.reading.ias:read"),
            public_keys=Lazy("cieemu.exports.cards.ias:public_keys"),
        ),
        "mrtd": ApplicationParts(
            application=Lazy("cieemu.apps.mrtd:APPLICATION"),
            naming=Lazy("cieemu.apps.mrtd.naming:Naming"),
            read=Lazy("cieemu.terminal.reading.mrtd:read"),
            public_keys=Lazy("cieemu.exports.cards.mrtd:public_keys"),
        ),
    },
    browser=Lazy("cieemu.terminal.browsers.cie3:Cie3Browser"),
    tags=Lazy("cieemu.issuing.cie3.mrtd:Element"),
    survey=Lazy("cieemu.survey.cards.cie3:QUESTIONNAIRE"),
    exports={
        "profile": Lazy("cieemu.exports.cards.cie3_profile:export"),
        "evidence": Lazy("cieemu.terminal.reading.evidence:export"),
    },
    probe=Lazy("cieemu.terminal.reading.ias:probe"),
    summary=Lazy("cieemu.terminal.browsers.cie3_files:summary"),
    portrait=Lazy("cieemu.terminal.browsers.cie3_files:portrait"),
)

MUSCLE = CardKind(
    name="muscle",
    profiles=_profiles("muscle"),
    issuer=Lazy("cieemu.issuing.muscle:ISSUER"),
    applications={
        "muscle": ApplicationParts(
            application=Lazy("cieemu.apps.muscle:APPLICATION"),
            naming=Lazy("cieemu.apps.muscle.naming:Naming"),
            read=Lazy("cieemu.terminal.reading.muscle:read"),
            files=Lazy("cieemu.exports.cards.muscle:files"),
            public_keys=Lazy("cieemu.exports.cards.muscle:public_keys"),
        )
    },
    browser=Lazy("cieemu.terminal.browsers.muscle:MuscleBrowser"),
    exports={"profile": Lazy("cieemu.exports.cards.muscle_profile:export")},
    probe=Lazy("cieemu.terminal.reading.muscle:probe"),
)

PCSC8 = CardKind(
    name="pcsc8",
    profiles=_profiles("pcsc8"),
    issuer=Lazy("cieemu.issuing.pcsc8:ISSUER"),
    applications={
        "pcsc8": ApplicationParts(
            application=Lazy("cieemu.apps.pcsc8:APPLICATION"),
            naming=Lazy("cieemu.apps.pcsc8.naming:Naming"),
            read=Lazy("cieemu.terminal.reading.pcsc8:read"),
            public_keys=Lazy("cieemu.exports.cards.pcsc8:public_keys"),
        )
    },
    browser=Lazy("cieemu.terminal.browsers.pcsc8:Pcsc8Browser"),
    exports={"profile": Lazy("cieemu.exports.cards.pcsc8_profile:export")},
    probe=Lazy("cieemu.terminal.reading.pcsc8:probe"),
)

KINDS = (CIE2, CIE3, MUSCLE, PCSC8)
