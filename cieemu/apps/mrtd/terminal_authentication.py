"""Terminal Authentication version 1 (TR-03110 part 1, section 3.5, and part 3, section 2).

A refused MSE leaves no key chosen for its purpose, so that the next command cannot run on an
earlier choice. A refused certificate changes nothing.
"""

from attrs import evolve

from cieemu.apps.mrtd.memory import Memory
from cieemu.apps.mrtd.session import Imported, MrtdContext, Ta
from cieemu.iso7816 import data_objects
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.cv.certificates import RIGHTS, Certificate, Holder, Role, readable
from cieemu.iso7816.security import Crt
from cieemu.iso7816.status import SW, Refusal

_MAY_CERTIFY = {
    Role.CVCA: (Role.CVCA, Role.DV_DOMESTIC, Role.DV_FOREIGN),
    Role.DV_DOMESTIC: (Role.TERMINAL,),
    Role.DV_FOREIGN: (Role.TERMINAL,),
    Role.TERMINAL: (),
}


def mse_set_dst(context: MrtdContext, command: Command) -> Response:
    """Part 3, B.11.4."""
    _require_allowed(context)
    ta = context.session.ta = evolve(context.session.ta, verifier=None)
    name = data_objects.parameters(command.data, Crt.PUBLIC_KEY)[Crt.PUBLIC_KEY]
    trusted = (
        Imported(point, point.authorisation & RIGHTS) for point in context.memory.trust_points
    )
    for key in (*trusted, ta.dv, ta.terminal):
        if key and key.holder.name == name:
            context.session.ta = evolve(ta, verifier=key)
            return Response()
    raise Refusal(SW.REFERENCE_NOT_FOUND, f"the card knows no key {readable(name)}")


def verify_certificate(context: MrtdContext, command: Command) -> Response:
    """Part 3, B.11.5."""
    _require_allowed(context)
    if (verifier := context.session.ta.verifier) is None:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "MSE:Set DST must name the issuer first")
    issuer = verifier.holder
    try:
        certificate = Certificate.from_content(command.data)
        holder = certificate.holder.checked_under(issuer)
    except ValueError as error:
        raise Refusal(SW.INCORRECT_DATA, f"the certificate is malformed: {error}") from None
    if fault := _issuer_fault(certificate, issuer) or _holder_fault(holder, issuer, context.memory):
        name = readable(holder.name)
        raise Refusal(SW.AUTHENTICATION_FAILED, f"the certificate of {name} {fault}")
    _import(context, holder, verifier)
    return Response()


def _issuer_fault(certificate: Certificate, issuer: Holder) -> str | None:
    role = certificate.holder.role
    if certificate.issuer != issuer.name:
        return f"names {readable(certificate.issuer)} as its issuer, not the key chosen"
    if role not in _MAY_CERTIFY[issuer.role]:
        return f"is for a {role.name}, which a {issuer.role.name} may not certify"
    if not issuer.signed(certificate.body, certificate.signature):
        return "has a wrong signature"
    return None


def _holder_fault(holder: Holder, issuer: Holder, memory: Memory) -> str | None:
    if holder.expires < holder.effective:
        return "expires before it takes effect"
    if any(holder.name == known.name for known in (issuer, *memory.trust_points)):
        return "has the name of its issuer or of a trust point"
    if holder.role is Role.CVCA:
        # A link may change the algorithm (2.3). It is accepted even when expired (2.5), so that a
        # card left unused for years can catch up.
        return None
    key, issuer_key, today = holder.public_key, issuer.public_key, memory.today
    if key.oid != issuer_key.oid:
        return "changes the algorithm, which only a link certificate may do"
    if key.bits != issuer_key.bits:
        return f"has a key of {key.bits} bits, in a chain of {issuer_key.bits}"
    if issuer.expires < today:
        return f"is from an issuer that expired on {issuer.expires}; the card's date is {today}"
    if holder.expires < today:
        return f"expired on {holder.expires}; the card's date is {today}"
    return None


def _import(context: MrtdContext, holder: Holder, verifier: Imported) -> None:
    """Part 3, section 2.5.1. The card does not trust a foreign DV to date its certificates."""
    if verifier.holder.role is not Role.DV_FOREIGN:
        context.memory = evolve(context.memory, today=max(context.memory.today, holder.effective))
    imported = Imported(holder, verifier.rights & holder.authorisation)
    if holder.role is Role.CVCA:
        context.memory = context.memory.trusting(holder)
        context.session.ta = Ta()
    elif holder.role is Role.TERMINAL:
        context.session.ta = Ta(dv=verifier, terminal=imported)
    else:
        context.session.ta = Ta(dv=imported)


def mse_set_at(context: MrtdContext, command: Command) -> Response:
    """Part 3, B.11.1. In version 1 the algorithm need not be named."""
    _require_allowed(context)
    ta = context.session.ta = evolve(context.session.ta, terminal_is_chosen=False)
    values = data_objects.parameters(command.data, Crt.PUBLIC_KEY, Crt.ALGORITHM)
    name = values[Crt.PUBLIC_KEY]
    if ta.terminal is None or ta.terminal.holder.name != name:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"no terminal's certificate names {readable(name)}")
    algorithm = ta.terminal.holder.public_key.oid
    if values.get(Crt.ALGORITHM, algorithm) != algorithm:
        raise Refusal(SW.INCORRECT_DATA, "that is not the algorithm of the terminal's certificate")
    context.session.ta = evolve(ta, terminal_is_chosen=True)
    return Response()


def external_authenticate(context: MrtdContext, command: Command) -> Response:
    """Part 3, B.11.7."""
    _require_allowed(context)
    session = context.session
    terminal = session.ta.terminal if session.ta.terminal_is_chosen else None
    if terminal is None:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "MSE:Set AT must name the terminal first")
    message = session.card_id + session.spend_challenge() + session.terminal_id
    if not terminal.holder.signed(message, command.data):
        raise Refusal(
            SW.AUTHENTICATION_FAILED,
            "the terminal's signature is wrong; after PACE it covers the card's ephemeral key",
        )
    session.rights, session.ta_is_done = terminal.rights, True
    return Response()


def _require_allowed(context: MrtdContext) -> None:
    if not context.session.terminal_id:
        raise Refusal(
            SW.SECURITY_STATUS_NOT_SATISFIED,
            "Terminal Authentication needs BAC or PACE, and then Chip Authentication",
        )
    if context.session.ta_is_done:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, "Terminal Authentication is done already")
