"""That an exported Verilog file equals its core at every port, for all inputs and all time.

Both are lowered to gates, the one from its text and the other from Amaranth's RTLIL, and joined in
a miter. RAMs are paired, not expanded: two that start alike and are written alike read alike.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping
from functools import cache, partial, reduce

from greenmachine.flow.formal.provers import abc
from greenmachine.flow.formal.provers.model_checking import Checker, NotProved, Problem
from greenmachine.flow.gates import aiger
from greenmachine.flow.gates.aig import FALSE, TRUE, Aig, Bits, Copy, Ram
from greenmachine.flow.netlist import stream_rtlil
from greenmachine.flow.tools.programs import ToolFailed, ToolTimedOut
from greenmachine.flow.verilog.identifiers import require_module_name
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.core import Core

_Reader = Callable[[Ram, int, int], int]


def equivalence(core: Core | AxiStream, verilog: str, name: str) -> Problem:
    """The claim ``export``, of the module ``name`` in the text ``verilog``.

    A file for an ASIC has no initial values, so the core's are left out too. If the file has an
    ``aresetn``, that is the inverse of the core's ``rst``.
    """
    axis = core if isinstance(core, AxiStream) else AxiStream(core)
    require_module_name(name, ())
    claim = "the exported Verilog equals the core in its AXI wrapper, at every port"
    if not axis.core.fabric.fpga:
        claim += ", if the registers of both start as all zeros or as all ones"
    return Problem("export", claim, partial(_decide, axis, verilog, name))


def _decide(axis: AxiStream, verilog: str, name: str, checker: Checker) -> None:
    core, file = _lower(axis, verilog, name, checker)
    inverted = "aresetn" in file.inputs and "rst" not in file.inputs
    if inverted:
        file.inputs["rst"] = [bit ^ 1 for bit in file.inputs.pop("aresetn")]
    for ours, theirs in ((core.inputs, file.inputs), (core.outputs, file.outputs)):
        for port in sorted({*ours, *theirs}):
            if len(ours.get(port, ())) != len(theirs.get(port, ())):
                raise NotProved("failed", f"the file's port {port} is not the core's")
    if not axis.core.fabric.fpga and set(file.initial.values()) == {None}:
        core.initial = dict.fromkeys(core.initial)
        for ram in core.rams:
            ram.initial = "x" * len(ram.initial)

    miter = _Miter(core, file)
    statements = miter.join(_pair_rams(core, file, checker))
    if set(checker.classes(miter, list(statements.values()))) == {TRUE}:
        return
    checker.simulate(miter, statements, axis.core.beats + axis.core.latency)
    checker.prove(miter, statements, abc.PROVE_ALIKE)


def _lower(axis: AxiStream, verilog: str, name: str, checker: Checker) -> list[Aig]:
    (checker.folder / "core.il").write_text(stream_rtlil(axis), encoding="utf-8")
    (checker.folder / "export.v").write_text(verilog, encoding="utf-8")
    reads = [
        "read_rtlil core.il; hierarchy -top top",
        f"read_verilog -nomem2reg -noautowire export.v; hierarchy -check -top {name}",
    ]
    try:
        return aiger.lower(reads, checker.folder, timeout=checker.left)
    except ToolTimedOut:
        raise
    except ToolFailed as error:
        if "off_the_clock" in str(error):
            raise NotProved("failed", "not all of the file works on clk's rising edge") from None
        raise NotProved("failed", f"the file cannot be read: {error}") from None


class _Miter(Aig):
    """The two designs on the same inputs. All registers with no initial value start as one bit."""

    def __init__(self, core: Aig, file: Aig) -> None:
        super().__init__()
        self.inputs = {port: [self.input() for _ in bits] for port, bits in core.inputs.items()}
        self.read: _Reader = lambda ram, port, place: FALSE
        unknown = self.input()
        for name, design in (("core", core), ("file", file)):
            given = {
                bit: shared
                for port, bits in design.inputs.items()
                for bit, shared in zip(bits, self.inputs[port], strict=True)
            }
            Copy(
                self,
                design,
                given,
                start=lambda _, initial: unknown if initial is None else initial,
                read=lambda *where: self.read(*where),
                name=name,
            )
        self.owner = {ram: copy for copy in self.copies.values() for ram in copy.source.rams}
        longest = max((ram.depth - 1 for ram in self.owner), default=0)
        self._address = [self.input() for _ in range(longest.bit_length())]

    def writes(self, ram: Ram) -> list[int]:
        """What this clock does to the word at an arbitrary address, however many ports do it."""
        address = self._address[: (ram.depth - 1).bit_length()]
        return [
            self.owner[ram].after_writes(ram, address, place, held)
            for place in range(ram.width)
            for held in (FALSE, TRUE)
        ]

    def join(self, twins: Mapping[Hashable, list[Ram]]) -> dict[str, int]:
        """The statements. Reads of twins give anything at all, but the same at the same address."""
        family = {ram: rams for rams in twins.values() for ram in rams}
        reads: dict[Ram, list[tuple[Bits, Bits]]] = defaultdict(list)

        @cache
        def word(ram: Ram, port: int) -> Bits:
            address = self.owner[ram](ram.reads[port][0])
            data = [self.input() for _ in range(ram.width)]
            for earlier, given in reads[family[ram][0]]:
                same = self.equal(address, earlier)
                data = [self.mux(same, old, new) for old, new in zip(given, data, strict=True)]
            reads[family[ram][0]].append((address, data))
            return data

        self.read = lambda ram, port, place: word(ram, port)[place]
        core, file = self.copies.values()
        statements = {
            f"the file's {port} is the core's": self.equal(
                core(bits), file(file.source.outputs[port])
            )
            for port, bits in core.source.outputs.items()
        }
        for first, *others in twins.values():
            for ram in others:
                message = f"the RAM {ram.name} is written as the core's is"
                statements[message] = self.equal(self.writes(ram), self.writes(first))
        return statements


def _pair_rams(core: Aig, file: Aig, checker: Checker) -> dict[Hashable, list[Ram]]:
    """The RAMs that should hold the same. This is only a guess, which the miter then checks.

    Several of one shape are told apart by their writes, while a single word stands in for each.
    """
    keys: dict[Ram, Hashable] = {r: (r.width, r.depth, r.initial) for r in core.rams + file.rams}
    if max(Counter(keys.values()).values(), default=0) > 2:
        miter = _Miter(core, file)
        words = {ram: [miter.register() for _ in range(ram.width)] for ram in keys}
        miter.read = lambda ram, port, place: reduce(
            miter.xor, miter.owner[ram](ram.reads[port][0]), words[ram][place]
        )
        writes = {ram: miter.writes(ram) for ram in keys}
        for ram, word in words.items():
            miter.next.update(zip(word, writes[ram][::2], strict=True))
        classes = iter(checker.classes(miter, [bit for bits in writes.values() for bit in bits]))
        keys = {ram: (keys[ram], *(next(classes) for _ in bits)) for ram, bits in writes.items()}
    twins = defaultdict(list)
    for ram, key in keys.items():
        twins[key].append(ram)
    return twins
