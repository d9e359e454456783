"""The application's commands and status words by name, for traces."""

from cieemu.apps.muscle.coding import Ins, Status

COMMANDS: dict[int, str] = {
    **{ins: ins.name.title().replace("_", "").replace("Pin", "PIN") for ins in Ins},
    Ins.ISO_VERIFY: "ISOVerify",
    Ins.SELECT: "SELECT",
    Ins.GET_RESPONSE: "GET RESPONSE",
}

STATUS: dict[int, str] = {
    Status.NO_MEMORY_LEFT: "no memory left",
    Status.AUTH_FAILED: "authentication failed",
    Status.OPERATION_NOT_ALLOWED: "operation not allowed in this state",
    Status.UNSUPPORTED_FEATURE: "unsupported feature, or Setup has not run",
    Status.UNAUTHORIZED: "unauthorized",
    Status.OBJECT_NOT_FOUND: "object not found",
    Status.OBJECT_EXISTS: "object already exists",
    Status.INCORRECT_ALG: "incorrect algorithm",
    Status.SIGNATURE_INVALID: "signature invalid",
    Status.IDENTITY_BLOCKED: "identity blocked",
    Status.UNSPECIFIED_ERROR: "unspecified error",
    Status.INVALID_PARAMETER: "invalid parameter",
    Status.APPLET_INVALID_PARAMETER: "invalid parameter",
    Status.INCORRECT_P1: "incorrect P1",
    Status.INCORRECT_P2: "incorrect P2",
    Status.INCORRECT_LE: "incorrect Le, or the end of a listing",
}

SECRET_DATA: frozenset[int] = frozenset(
    {
        Ins.ISO_VERIFY,
        Ins.SETUP,
        Ins.CREATE_PIN,
        Ins.VERIFY_PIN,
        Ins.CHANGE_PIN,
        Ins.UNBLOCK_PIN,
        # Key blobs travel through objects, what is deciphered is often a key, and GET RESPONSE
        # repeats either.
        Ins.WRITE_OBJECT,
        Ins.READ_OBJECT,
        Ins.COMPUTE_CRYPT,
        Ins.GET_RESPONSE,
    }
)
