"""The files of "Netlink: Specifica PDC" 1.3, annex B, and of "Dati PDC" 2.0, tables 1 to 6."""

from cieemu.apps.cie2.netlink.fields import (
    SEQUENCE,
    SET,
    Day,
    Enumerated,
    Field,
    Group,
    Layout,
    Octets,
    Repeated,
    Text,
)

_OCTET_STRING, _NUMERIC_STRING, _APPLICATION_TEMPLATE = 0x04, 0x12, 0x61


def _list_of(name: str, fields: dict[int, Field]) -> Repeated:
    return Repeated(Group(name, fields))


def _texts(name: str) -> Repeated:
    return Repeated(Text(name), _OCTET_STRING)


def _updated(name: str = "last update") -> Group:
    by = Group("by", {0x80: _COUNTRY, 0x81: Text("card"), 0x82: _NAME})
    return Group(name, {0x80: Day(), 0xA1: by})


# Fields that several files have

_CATEGORY, _CODE, _COUNTRY = Text("category"), Text("code"), Text("country")
_NAME, _NUMBER, _NOTE, _POINTER = Text("name"), Text("number"), Text("note"), Text("more data at")
_EXPIRES, _RECORDED = Day("expires"), Day("recorded")
_PERIOD: dict[int, Field] = {0x80: Day("from"), 0x81: Day("to")}
_ISSUER = Group(
    "issuer", {0x80: Text("sector"), 0x81: _COUNTRY, 0x82: _CODE, 0x83: Text("check digit")}
)
_ADDRESS = Group("address", {0xA0: _texts("line"), 0x81: Text("postcode"), 0x82: _COUNTRY})
_CONTACT = Group(
    "contact",
    {0xA0: Repeated(Text("phone"), _NUMERIC_STRING), 0x81: Text("fax"), 0x82: Text("e-mail")},
)
_AUTHOR = Group("author", {0x80: _COUNTRY, 0x81: _CODE, 0x82: _NAME})
_CODING = Group("coding", {0x80: Text("scheme id"), 0x81: _CODE, 0x82: Text("scheme")})
_APPLICATION: dict[int, Field] = {
    0x4F: Octets("AID"),
    0x51: Octets("EF.NETLINK"),
    0x73: Group(
        "data",
        {0x80: Enumerated("type", {0: "administrative and emergency"}), 0x81: Text("version")},
    ),
}

# EF.DIR, EF.NETLINK and EF.NETKITA

DIRECTORY = Layout(_APPLICATION_TEMPLATE, Group("Netlink directory", _APPLICATION), (0x4F, 0x73))

_FILE: dict[int, Field] = {
    0x80: Octets("DF name"),
    0x81: Octets("DF"),
    0x82: Octets("EF"),
    0x83: Enumerated("format", {0: "ASN.1", 1: "other"}),
    0x84: Octets("free data"),
}
_BEHIND_PIN: dict[int, Field] = {
    **_FILE,
    0x85: Enumerated("PIN type", {0: "ISO", 1: "EMV"}),
    0x86: Text("PIN length"),
    0x87: Octets("PIN reference"),
}
_BEHIND_CARD: dict[int, Field] = {
    **_FILE,
    0x85: Enumerated("authentication", {0: "symmetric", 1: "asymmetric"}),
}
POINTERS = Layout(
    SEQUENCE,
    Group(
        "Netlink pointers",
        {
            0xA0: _list_of("card file", _FILE),
            0xA1: _list_of("administrative file", _FILE),
            0xA2: _list_of("clinical file", _FILE),
            0xA3: _list_of("administrative file behind a PIN", _BEHIND_PIN),
            0xA4: _list_of("clinical file behind a PIN", _BEHIND_PIN),
            0xA5: _list_of("administrative file behind a professional's card", _BEHIND_CARD),
            0xA6: _list_of("clinical file behind a professional's card", _BEHIND_CARD),
        },
    ),
)

# EF.NKCF

CARD = Layout(
    SET,
    Group(
        "Netlink card data",
        {
            0xA0: _ISSUER,
            0x82: Text("card number"),
            0x83: Enumerated("state", {2: "normal"}),
            _APPLICATION_TEMPLATE: _list_of("application", _APPLICATION),
        },
    ),
    (0xA0, 0x82),
)

# EF.NKAF

_NAMES: dict[int, Field] = {
    0x82: Text("acquired surname"),
    0xA3: _texts("other surname"),
    0xA5: _texts("given name"),
    0x86: Text("preferred name"),
    0x87: Text("surname at birth"),
}
_SKILL = Enumerated("skill", {0: "preferred", 1: "fluent", 2: "fair", 3: "poor"})
_SEX = Enumerated("sex", {0: "unknown", 1: "male", 2: "female"})
_HOME = Enumerated("kind", {0: "residence", 1: "domicile"})
_RELATION = Text("relation")
_ABROAD: dict[int, Field] = {
    **_PERIOD,
    0x82: Enumerated("occupation", {1: "employed", 2: "self-employed", 3: "student"}),
    0x83: Enumerated("scheme for the self-employed", {1: "yes", 2: "no"}),
    0xA4: _AUTHOR,
}
_HEALTH_BODY: dict[int, Field] = {
    0x80: _COUNTRY,
    0x81: _CODE,
    0x82: _NAME,
    0xA3: _ADDRESS,
    0xA4: _CONTACT,
    0xA5: Group("cover abroad", _ABROAD),
    0xA6: Group("insurance", {0x80: Text("regional health code")}),
    0xA7: Group(
        "insured relative", {0x80: _RELATION, 0x81: Text("surname"), 0xA3: _texts("given name")}
    ),
    0xA8: Group("validity", _PERIOD),
    0xB8: Group("first validity", _PERIOD),
}
_DOCTOR: dict[int, Field] = {
    0x80: _NAME,
    0x81: Enumerated("kind", {0: "family doctor", 1: "paediatrician", 2: "other"}),
    0xA2: _ADDRESS,
    0xA3: _CONTACT,
    0x84: _CODE,
    0xA5: Group("X.500", {0x80: Text("directory"), 0x81: _NAME}),
    0xB5: Group(
        "assignment",
        {
            0x80: Text("health body"),
            0x81: Text("substitute"),
            0x82: Day("from"),
            0x83: Day("to"),
            0x84: Text("data version"),
        },
    ),
}
_DONOR = Enumerated("donor", {1: "yes", 2: "no", 3: "left to others"})
ADMINISTRATIVE = Layout(
    SET,
    Group(
        "Netlink administrative data",
        {
            0xA0: _list_of("patient", {0xA0: _ISSUER, 0x81: Text("fiscal code")}),
            0xA1: Group("names", _NAMES),
            0xA2: _list_of("language", {0x80: _CODE, 0x81: _SKILL}),
            0xA3: Group("birth", {0x80: Day(), 0x81: _SEX, 0x82: _COUNTRY}),
            0xA4: _list_of("home", {0x80: _HOME, 0xA1: _ADDRESS, 0xA2: _CONTACT}),
            0xA5: _list_of(
                "person to call", {0x80: _NAME, 0x81: _RELATION, 0xA2: _ADDRESS, 0xA3: _CONTACT}
            ),
            0xA6: _list_of("health body", _HEALTH_BODY),
            0xA7: _list_of("doctor", _DOCTOR),
            0xA8: Group("organs", {0x80: _CATEGORY, 0x81: _DONOR}),
            0xA9: _updated(),
            0xB1: _updated("personalisation"),
        },
    ),
    (0xA0, 0xA1, 0xA9),
)

# EF.NKEF and EF.NKEP

_CONDITION: dict[int, Field] = {
    0x80: _CATEGORY,
    0x81: Enumerated("state", {0: "absent", 1: "present", 2: "possible"}),
    0xA2: _CODING,
    0x83: Day("first diagnosis"),
    0x84: _NOTE,
    0x85: _RECORDED,
    0xA6: _AUTHOR,
    0x87: _POINTER,
}
_TRANSFUSED = Enumerated("received", {0: "never", 1: "at least once", 2: "unknown"})
_BLOOD: dict[int, Field] = {
    0xA0: Group("group", {0x80: Text("ABO"), 0x81: Text("Rh"), 0x82: Day("tested"), 0x83: _NOTE}),
    0xA1: Group("transfusions", {0x80: _TRANSFUSED, 0x81: Day("last")}),
    0x82: _RECORDED,
    0xA3: _AUTHOR,
}
_VACCINATION: dict[int, Field] = {
    0x80: _CATEGORY,
    0x81: Enumerated("state", {0: "never", 1: "given", 2: "unknown", 4: "adverse reaction"}),
    0x82: Enumerated("dose", {0: "unspecified", 4: "complete", 5: "booster"}),
    0x83: Day("last"),
    0xA4: _CODING,
    0x85: _NOTE,
    0x86: _RECORDED,
    0xA7: _AUTHOR,
    0x88: _POINTER,
    0x89: Text("combination"),
    0x8A: Day("next"),
}
_THERAPY: dict[int, Field] = {
    0x80: _CATEGORY,
    0x81: Enumerated("state", {0: "never", 4: "current"}),
    0xA2: Repeated(_CODING),
    0x83: _NAME,
    0xA4: _texts("dosage"),
    0x85: _NOTE,
    0x86: Day("from"),
    0x87: Day("to"),
    0x88: _RECORDED,
    0xA9: _AUTHOR,
    0x8A: _POINTER,
    0x8B: Text("renewals"),
    0x8C: Text("last prescribed"),
    0x8D: Text("batch"),
}
EMERGENCY = Layout(
    SET,
    Group(
        "Netlink emergency data",
        {
            0xA0: _list_of("condition", _CONDITION),
            0xA1: Group("blood", _BLOOD),
            0xA2: _list_of("vaccination", _VACCINATION),
            0xA3: _list_of("therapy", _THERAPY),
            0xA5: Group("lenses", {0x80: Text("prescription"), 0x81: Day()}),
            0xA6: _updated(),
            0xA7: Group("implant", {0x80: _CATEGORY}),
            0xA8: Group("pregnancy", {0x80: Day("last period"), 0xA1: _AUTHOR}),
            0xB9: Group("missing organs", {0x80: _NOTE}),
        },
    ),
    (0xA6,),
)

# EF.NKAP

_EXEMPTIONS: dict[int, Field] = {
    0x80: _NUMBER,
    0xA1: _list_of("disease", {0x80: _CODE, 0x81: _EXPIRES, 0x82: _NUMBER, 0x83: Text("ICD-9")}),
    0xA2: Group("income", {0x80: _CATEGORY, 0x81: _NUMBER, 0x82: _EXPIRES}),
    0xA3: _list_of(
        "disability",
        {
            0x80: _CATEGORY,
            0x81: _NUMBER,
            0x82: Text("regional prefix"),
            0x83: Text("regional suffix"),
            0x84: _EXPIRES,
        },
    ),
    0xA4: _list_of("aid", {0x80: _CODE, 0x81: _EXPIRES}),
    0xA5: Group("diet", {0x80: _EXPIRES}),
    0xA6: _list_of("rare disease", {0x80: _CODE, 0x81: _NUMBER, 0x82: _EXPIRES}),
}
PROTECTED_ADMINISTRATIVE = Layout(
    SET,
    Group(
        "Netlink protected administrative data",
        {
            0xB2: Group("exemptions", _EXEMPTIONS),
            0xB4: Group("other", {0x80: Text("AP1"), 0x81: Text("cremation"), 0x82: Text("AP3")}),
            0xB5: Group("register", {0x80: _CODE, 0x81: _EXPIRES, 0x82: Text("medicine")}),
            0xB3: _updated(),
        },
    ),
    (0xB3,),
)

# EF.NKPP

_EVENT: dict[int, Field] = {
    0x80: Day(),
    0x81: Text("case number"),
    0x82: Text("hospital"),
    0xA3: _ADDRESS,
    0xA4: _CONTACT,
    0x85: _NOTE,
    0xA6: Octets("first annotation"),
    0xA7: Octets("second annotation"),
}
EVENTS = Layout(
    SET,
    Group(
        "Netlink clinical events",
        {
            0xB3: Group("care structure", {0x80: _CODE}),
            0xB4: _list_of("event", _EVENT),
            0xB5: _updated(),
        },
    ),
    (0xB5,),
)

LAYOUTS = (DIRECTORY, POINTERS, CARD, ADMINISTRATIVE, EMERGENCY, PROTECTED_ADMINISTRATIVE, EVENTS)
