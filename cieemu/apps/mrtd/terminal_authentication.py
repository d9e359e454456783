"""Terminal Authentication version 1 (TR-03110 part 1, section 3.5, and part 3, section 2)."""

from attrs import evolve

from cieemu.apps.mrtd.certificates import RIGHTS, Certificate, Holder, Role, readable
from cieemu.apps.mrtd.session import Card, Imported, Ta
from cieemu.iso7816 import tlv
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.security import Crt
from cieemu.iso7816.status import SW, Refusal

_DVS = (Role.DV_DOMESTIC, Role.DV_FOREIGN)
_MAY_SIGN = {Role.CVCA: (Role.CVCA, *_DVS), **dict.fromkeys(_DVS, (Role.TERMINAL,))}


def mse_set_dst(card: Card, command: Command) -> Response:
    name, ta = _name(card, command), card.session.ta
    trusted = (Imported(point, point.authorisation & RIGHTS) for point in card.memory.trust_points)
    known = (key for key in (*trusted, ta.dv, ta.terminal) if key and key.holder.name == name)
    card.session.ta = evolve(ta, verifier=next(known, None))
    if card.session.ta.verifier is None:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"the card knows no key {readable(name)}")
    return Response()


def verify_certificate(card: Card, command: Command) -> Response:
    _require_open(card)
    if (verifier := card.session.ta.verifier) is None:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "MSE:Set DST must name the issuer first")
    issuer = verifier.holder
    try:
        certificate = Certificate.parse(command.data)
        holder = certificate.holder.under(issuer)
    except ValueError as error:
        raise Refusal(SW.INCORRECT_DATA, f"the certificate is malformed: {error}") from None
    if fault := _fault(card, certificate, issuer):
        raise Refusal(
            SW.AUTHENTICATION_FAILED, f"the certificate of {readable(holder.name)} {fault}"
        )

    if issuer.role is not Role.DV_FOREIGN and holder.effective > card.memory.today:
        card.memory = evolve(card.memory, today=holder.effective)
    imported = Imported(holder, verifier.rights & holder.authorisation)
    if holder.role is Role.CVCA:
        card.memory, card.session.ta = card.memory.trusting(holder), Ta()
    else:
        card.session.ta = (
            Ta(dv=imported) if holder.role in _DVS else Ta(dv=verifier, terminal=imported)
        )
    return Response()


def _fault(card: Card, certificate: Certificate, issuer: Holder) -> str | None:
    holder, today = certificate.holder, card.memory.today
    if certificate.issuer != issuer.name:
        return f"names {readable(certificate.issuer)} as its issuer, not the key chosen"
    if holder.role not in _MAY_SIGN.get(issuer.role, ()):
        return f"is for a {holder.role.name}, which a {issuer.role.name} may not certify"
    if not issuer.signed(certificate.body, certificate.signature):
        return "has a wrong signature"
    if holder.expires < holder.effective:
        return "expires before it takes effect"
    if holder.role is Role.CVCA:
        # Links are taken even when expired, or a card that lay in a drawer could never catch up.
        is_known = any(point.name == holder.name for point in card.memory.trust_points)
        return "names a trust point that the card has" if is_known else None
    if issuer.role is Role.CVCA and issuer.expires < today:
        return f"is from a trust point that expired on {issuer.expires}; the card's date is {today}"
    return (
        f"expired on {holder.expires}; the card's date is {today}"
        if holder.expires < today
        else None
    )


def mse_set_at(card: Card, command: Command) -> Response:
    name, ta = _name(card, command), card.session.ta
    card.session.ta = evolve(
        ta, terminal_is_chosen=bool(ta.terminal and ta.terminal.holder.name == name)
    )
    if not card.session.ta.terminal_is_chosen:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"no terminal's certificate names {readable(name)}")
    return Response()


def external_authenticate(card: Card, command: Command) -> Response:
    session = card.session
    _require_open(card)
    if not session.terminal_id:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, "Chip Authentication must come first")
    if not (session.ta.terminal_is_chosen and (terminal := session.ta.terminal)):
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "MSE:Set AT must name the terminal first")
    message = session.card_id + session.spend_challenge() + session.terminal_id
    if not terminal.holder.signed(message, command.data):
        raise Refusal(
            SW.AUTHENTICATION_FAILED,
            "the terminal's signature is wrong; after PACE it covers the card's ephemeral key",
        )
    session.rights, session.ta_is_done = terminal.rights, True
    return Response()


def _name(card: Card, command: Command) -> bytes:
    _require_open(card)
    return tlv.fields(command.data, Crt.PUBLIC_KEY)[Crt.PUBLIC_KEY]


def _require_open(card: Card) -> None:
    card.session.require_channel("Terminal Authentication")
    if card.session.ta_is_done:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, "Terminal Authentication is done already")
