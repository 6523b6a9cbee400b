"""The proofs that the tests run, and the manual's list of them."""

from typing import NamedTuple

from benchmarks.tables import Rows, table


class Proved(NamedTuple):
    """The ``arguments`` of ``greenmachine prove``, and the claims that the tests make it prove.

    CI proves the ``quick`` ones, and ``make test-all`` the ``slow`` ones too. A star behind a claim
    says that its proof has a bound on time.
    """

    arguments: str
    quick: str = ""
    slow: str = ""


_CONTROL = "lockstep output"
_WITH_ENCODER = f"{_CONTROL} encoder"
_WITH_EXPORT = f"{_CONTROL} timing export"

PROVED = (
    Proved("rm:2 --soft-bits 3 --lanes 4", "optimality", _CONTROL),
    Proved("rm:3 --soft-bits 2", f"{_WITH_ENCODER} order optimality* timing export"),
    Proved("rm:3 --soft-bits 2 --lanes 8", "order"),
    Proved("rm:3 --soft-bits 4", slow="order"),
    Proved("rm:3 --soft-bits 4 --lanes 8", _CONTROL),
    Proved("rm:3 --memory none", "output"),
    Proved("rm:3 --soft-bits 3 --memory none", slow=f"{_CONTROL} optimality*"),
    Proved("rm:10 --soft-bits 4", slow="export"),
    Proved("mariner9 --soft-bits 4", "lockstep optimality*", "output encoder export"),
    Proved("mariner9 --soft-bits 4 --lanes 4", slow="order"),
    Proved("mariner9 --soft-bits 4 --lanes 32", slow=f"{_CONTROL} order optimality export"),
    Proved("mariner9 --soft-bits 4 --memory none", "lockstep"),
    Proved("projectors:1..3x2 --soft-bits 3", slow=f"{_CONTROL} order optimality*"),
    Proved("projectors:1..7x3", "optimality*", _CONTROL),
    Proved("projectors:1..15x2 --soft-bits 4", "lockstep"),
    Proved("hamming:3 --soft-bits 4 --lanes 2", "lockstep"),
    Proved("paley:12", slow=f"{_CONTROL} optimality*"),
    Proved("dvbs2-pls --soft-bits 4", slow=_WITH_ENCODER),
    Proved("nr:8 --soft-bits 4", "lockstep"),
    Proved("nr:11 --soft-bits 4", slow=_WITH_ENCODER),
    Proved("nr:11 --soft-bits 4 --lanes 4", slow="export"),
    Proved("nr:11 --soft-bits 4 --lanes 32", "output", "lockstep encoder"),
    Proved("nr:11:8192 --core uci", slow=_WITH_EXPORT),
    Proved("nr:11:8192 --core uci --lanes 4 --transform-lanes 8", slow=_WITH_EXPORT),
    Proved("nr:11:8192 --core uci-encoder --lanes 4", "encoder"),
    Proved("hamming:3 --method blocks --soft-bits 2", slow=f"{_WITH_EXPORT} optimality*"),
    Proved("hamming:3 --method blocks --lanes 2", f"{_CONTROL} optimality*", "timing export"),
    Proved("golay24 --method blocks --soft-bits 4 --lanes 4", slow=_WITH_EXPORT),
    Proved("parity:4 --method trellis --soft-bits 2 --lanes 4", f"{_WITH_EXPORT} optimality*"),
    Proved("hamming:3 --method trellis --lanes 2", "streams optimality*", "timing export"),
    Proved("hamming:3 --method trellis --soft-bits 2", slow=f"{_WITH_EXPORT} optimality*"),
    Proved("extended-hamming:5 --soft-bits 4", slow=_WITH_EXPORT),
    Proved("extended-hamming:4 --core siso", slow="streams timing export"),
    Proved("product:extended-hamming:4 --soft-bits 5 --iterations 1", "streams", "timing export"),
    Proved("product:extended-hamming:5 --soft-bits 5", slow="streams timing export"),
    Proved("product:extended-hamming:5 --core encoder", slow="streams timing export"),
    Proved("dvbs2-header --core sync", slow="streams export"),
    Proved("rm:2:5 --soft-bits 4 --lanes 4", slow=_WITH_EXPORT),
    Proved("rm:2:6 --soft-bits 4 --lanes 4", slow=_WITH_EXPORT),
    Proved("rm:2:7 --soft-bits 4", slow=_WITH_EXPORT),
    Proved("rm:2:8 --lanes 16", slow="lockstep"),
    Proved("hqc-1 --lanes 8", "timing", f"{_WITH_ENCODER} optimality*"),
    Proved("hqc-1:full", slow="timing export"),
    Proved("hqc-1:full --lanes 8", "streams", "encoder timing export"),
    Proved("hqc-1:full --lanes 8 --no-wipe", slow="streams"),
    Proved("hqc-3:full --soft-bits 4 --lanes 8 --no-wipe", slow="streams"),
    Proved("hqc-3:full --lanes 64", slow="timing export"),
    Proved("hqc-5:full --lanes 8", slow="streams"),
    Proved("hqc-5:full --lanes 64", slow="timing export"),
)


def _listed(claims: str) -> str:
    names = (f"`{c.rstrip('*')}`" + " (bounded)" * c.endswith("*") for c in claims.split())
    return ", ".join(names)


@table("proved", derived=True)
def proved_rows() -> Rows:
    yield "arguments of `prove`", "proved in CI", "proved by the slow tests too"
    for row in PROVED:
        yield f"`{row.arguments}`", _listed(row.quick), _listed(row.slow)
