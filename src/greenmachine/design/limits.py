"""How large a code the exact decoders take, and what is said of a larger one."""

from greenmachine.codes import Code, InputError
from greenmachine.codes.product import ProductCode
from greenmachine.codes.second_order import OFFERED, second_order_advice
from greenmachine.codes.trellis import MAX_CHECKS, MAX_POSITIONS, has_trellis

MAX_MESSAGE_BITS = 16
"""The largest ``k`` of the transform in hardware."""

MAX_MODEL_BITS = 20
"""The largest ``k`` at which the model scores every message."""


def require_few_messages(code: Code, *, hardware: bool) -> None:
    """Refuse a code that is too large for the transform, with what is offered in its place."""
    who, most = ("hardware", MAX_MESSAGE_BITS) if hardware else ("the model", MAX_MODEL_BITS)
    if code.k <= most:
        return
    cause = f"{code.name} has k = {code.k}; {who} decodes up to k = {most} by scoring every message"
    if isinstance(code, ProductCode):
        raise InputError(f"{cause}. --method turbo (ProductDecoder) takes this code")
    if has_trellis(code):
        raise InputError(
            f"{cause}. --method trellis (TrellisDecoder) takes this code, but has no --runner-up, "
            "--soft-output, --false-alarm or --iq"
        )
    raise InputError(
        f"{cause}, and up to n - k = {MAX_CHECKS} with n up to {MAX_POSITIONS} by the trellis, "
        f"where this code has n - k = {code.n - code.k} and n = {code.n}"
        + (second_order_advice(code) or f". Past both there are decoders for {_OTHERS}")
    )


_OTHERS = f"{OFFERED}, hqc-N:full and product:CODE"
