"""The maximum-likelihood decoder."""

from dataclasses import replace
from functools import partial
from typing import Any

from amaranth import Cat, Module, Mux, Value, signed, unsigned
from amaranth.lib import data

from greenmachine.codes import InputError, LinearCode
from greenmachine.codes.detection import make_rule, promise
from greenmachine.codes.noncoherent import (
    energy_bits,
    rotations,
)
from greenmachine.codes.samples import sample_bits
from greenmachine.design.layout import lay_out_decoder, log2
from greenmachine.design.plan import Plan, make_plan, require_tie_order
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.rtl.core import Assembly, Probes, SpecifiedCore
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.detection import detect
from greenmachine.rtl.datapath.energy import ENERGY_SHARED_BITS, energy, read_complex_tables
from greenmachine.rtl.datapath.intake import Intake, make_intake
from greenmachine.rtl.datapath.logic import combine, delay
from greenmachine.rtl.datapath.number import Number, resize
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.readout import read_table
from greenmachine.rtl.datapath.search import find_peak
from greenmachine.rtl.datapath.soft_output import likelihood_ratios
from greenmachine.rtl.datasheet import DataSheet, Field
from greenmachine.rtl.payloads import (
    DETECTED,
    RESULT,
    SCORE,
    result_members,
    sample_fact,
    sample_field,
    sample_layout,
)
from greenmachine.rtl.wipe import wipe_fact, wiped_when_idle

_RUNNER_UP = Field("runner_up", "tuser", "the runner-up's score, two's complement")


def message_of(plan: Plan, index: Value, negative: Value, *, ranked: bool = False) -> Value:
    """The message whose score stands at ``index``, which is a message already if ``ranked``."""
    if plan.correlates:
        return index + Mux(negative, plan.sign, 0)
    return (index if ranked else combine(plan.basis, index)) ^ Mux(negative, plan.sign, 0)


class Decoder(SpecifiedCore):
    """Decode any code of up to 16 message bits, with maximum likelihood.

    It gives what ``sim.model.decode`` gives. Throughput: a word every
    ``max(beats, plan.scores / transform_lanes)`` clocks. The latency never depends on the data.

    Parameters
    ----------
    code : Code or str
        The code, or its name.
    soft_bits : int, optional
        The bits of a sample, 2 to 12. By default the samples are hard bits.
    lanes : int
        Samples a beat, a power of two.
    transform_lanes : int, optional
        Scores computed a clock. By default the fewest that keep up, at most ``lanes``.
    runner_up : bool
        Give the next best score too.
    false_alarm : float, optional
        Tell whether anything was sent, with at most this share of false alarms.
    iq : bool
        Take complex samples of unknown phase, and score each message by I² + Q².
    soft_output : bool
        Give each message bit's max-log likelihood ratio too.
    wipe : bool, optional
        Overwrite all that held a word, after a reset and whenever the last result has left and no
        other word has begun. ``i`` waits meanwhile, and ``o`` is zero between results. By default
        it is on for HQC's codes, whose words are secret, and off for all others.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        ``lanes`` samples, lane 0 first in time: hard bits, or two's complement numbers in which
        positive means bit 0. A word starts on a new beat. With ``iq`` each has ``i`` and ``q``.
    o : Out(stream)
        One result a word. ``message`` has the codeword that correlates best with the word, and
        ties fall by ``code.tie_rank``. ``score`` is that correlation, exactly, in the signed bits
        that ``n`` full-scale samples need. ``ambiguous`` is set if another codeword scores the
        same. ``runner_up`` and ``detected`` are there if they were asked for, and so is ``llr``:
        for each message bit, the best score with that bit 0 less the best with it 1.
    latency : int
        Clocks from a word's last beat to its result: 50 for ``mariner9`` at one lane.
    """

    def __init__(
        self,
        code: Specified,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        transform_lanes: int | None = None,
        runner_up: bool = False,
        false_alarm: float | None = None,
        iq: bool = False,
        soft_output: bool = False,
        wipe: bool | None = None,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        spec = DecoderSpec.of(
            code,
            method="transform",
            soft_bits=soft_bits,
            iq=iq,
            runner_up=runner_up,
            soft_output=soft_output,
            false_alarm=false_alarm,
            lanes=lanes,
            transform_lanes=transform_lanes,
            target=target,
            memory=memory,
            wipe=wipe,
        )
        code = self.adopt(spec).code
        self.iq = iq = spec.samples.iq
        self.runner_up = runner_up = spec.outputs.runner_up
        self.soft_output = soft_output = spec.outputs.soft_output
        self.false_alarm = false_alarm = spec.outputs.false_alarm
        result = result_members(code.k, code.n, self.soft_bits)
        if iq:
            result["score"] = signed(energy_bits(code.n, sample_bits(self.soft_bits)))
        if soft_output and not isinstance(code, LinearCode):
            raise InputError(f"--soft-output in hardware takes a linear code; {code.name} is none")
        self._rule = None
        if false_alarm is not None:
            soft = self.soft_bits is not None
            self._rule = make_rule(code, false_alarm, soft=soft, soft_bits=self.soft_bits, iq=iq)
        self.plan, self.layout, self._peak = lay_out_decoder(
            make_plan(code),
            soft_bits=self.soft_bits,
            lanes=self.lanes,
            transform_lanes=spec.shape.transform_lanes,
            runner_up=self.runner_up,
            target=self.fabric,
            merge=not (iq or soft_output),
            direct=not (iq or soft_output or self._rule),
        )
        require_tie_order(code)
        self.lanes, self.transform_lanes = self.layout.table.lanes, self._peak.lanes
        if iq:
            self._peak = replace(self._peak, shared_bits=ENERGY_SHARED_BITS)
        self.layouts = *[self.layout] * (1 + self.iq), self._peak
        members: dict[str, Any] = dict(result)
        if runner_up:
            members["runner_up"] = result["score"]
        if self._rule:
            members["detected"] = unsigned(1)
        if soft_output:
            members["llr"] = data.ArrayLayout(signed(result["score"].width + (not iq)), code.k)
        takes = sample_layout(self.soft_bits, self.lanes, iq=self.iq)
        super().__init__(takes, data.StructLayout(members))

    def describe(self) -> DataSheet:
        gives = list(RESULT)
        if self.iq:
            gives[-1] = replace(SCORE, meaning="the score, I^2 + Q^2, two's complement")
        if self.runner_up:
            gives.append(_RUNNER_UP)
        if self._rule:
            gives.append(DETECTED)
        if self.soft_output:
            width = len(self.o.payload.llr[0])
            place = f"message bit j in bits [j*{width} +: {width}] of these"
            meaning = f"likelihood ratios, two's complement, positive for 0; {place}"
            gives.append(Field("llr", "tuser", meaning))
        streams = {"i": [sample_field(self.soft_bits, self.lanes, iq=self.iq)], "o": gives}
        facts = sample_fact(self.soft_bits, self.lanes, iq=self.iq) | wipe_fact(self)
        if self.iq:
            # Turning by 0.26 cycles over a word takes 1 dB from its correlation.
            offset = f"{26 / self.code.n:.2g}% of the symbol rate"
            facts["Carrier"] = f"an offset of {offset} costs 1 dB; more, or an inverted spectrum,"
            facts[""] = "can give a wrong message with a high score"
        if self.false_alarm is not None:
            facts["Noise"] = promise(self.false_alarm, "word", soft=self.soft_bits is not None)
        function = "non-coherent " * self.iq + "maximum-likelihood decoder"
        return DataSheet(function, facts, streams, self.code)

    def assemble(self, m: Module) -> Assembly:
        if self.wipe:
            return Assembly(wiped_when_idle(m, self))
        pipeline = Pipeline(m, self.fabric)
        intake = make_intake(pipeline, self.layout.table, self.i)
        pipe = pipeline.pipe
        table, spectrum = self._transform(intake)
        found = find_peak(pipe, spectrum, self._peak)
        flags = {}
        if self._rule:
            found, flags["detected"] = detect(intake, self.i, found, self._rule)
        (peak,) = found.lanes
        ranked = self._peak.ranks is not None
        members = {
            "message": message_of(self.plan, peak.index, peak.negative, ranked=ranked),
            "score": peak.score,
            "ambiguous": peak.ambiguous,
            **flags,
        }
        if self.runner_up:
            members["runner_up"] = peak.runner_up
        parts = [(found.latency, members)]
        if self.soft_output:
            ratios = likelihood_ratios(
                pipe, spectrum, self.plan, shared_bits=self._peak.shared_bits
            )
            shape = self.o.payload.llr[0].shape()
            parts.append((ratios.latency, {"llr": Cat(resize(x, shape) for x in ratios.lanes)}))

        # What is worked out sooner waits for the rest.
        latency, joined = max(ready for ready, _ in parts), pipe.part("join")
        done = joined.strobe(found.valid, latency - found.latency, "done")
        soon = peak.soon
        if soon is not None:
            soon = joined.strobe(soon, latency - found.latency, "soon")
        result = pipeline.deliver(self.o, done, soon)
        for ready, values in parts:
            for name, value in values.items():
                m.d.comb += result[name].eq(delay(joined.m, value, latency - ready, name))
        probes = Probes(pipeline, intake, table, done, Value.cast(result))
        timing = intake.timing(latency, skid=soon is None)
        if self._rule and self.soft_bits:  # In RAM, the thresholds' FIFO is a power of two deep.
            timing = replace(timing, remembered=1 << log2(timing.capacity))
        return Assembly(timing, probes)

    def _transform(self, intake: Intake) -> tuple[Burst[Number], Burst[Number]]:
        """The table as it is read out, and the scores; for complex samples, the table of I."""
        reach = self.code.n * -self.layout.table.sample.low  # Every sample is in one entry only.
        fht = partial(butterflies, intake.pipeline.pipe, bits=self.layout.stages, reach=reach)
        if not self.iq:
            table = read_table(intake, self.i.payload)
            return table, fht(table)
        tables = read_complex_tables(intake, self.i.payload, rotations(self.code))
        return tables[0], energy(intake.pipeline.pipe, *map(fht, tables))
