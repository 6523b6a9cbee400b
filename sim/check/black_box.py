"""Someone else's decoder: its timing is measured, and only then is it put through the scenarios."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from amaranth.lib import data
from numpy.typing import NDArray

from greenmachine.codes.errors import require_range
from greenmachine.design.layout import ceil_div
from greenmachine.design.spec import DecoderSpec
from greenmachine.design.timing import Timing
from greenmachine.sim.bench import PAUSE_OUTPUT, Bench, Run
from greenmachine.sim.bench.payloads import Packets, Payloads, pack_fields, unpack
from greenmachine.sim.check.cases import Case, Promise
from greenmachine.sim.check.references import DecoderReference
from greenmachine.sim.check.rounds import Outcome, run_scenarios
from greenmachine.sim.check.scenarios import Scenario, make_scenarios
from greenmachine.sim.check.scoreboard import measure
from greenmachine.sim.check.stimulus import make_clean_words
from greenmachine.sim.model.decoders import decoding_model

MAX_PATIENCE = 10**9

_ENDLESS = 2**31 - 1  # Clocks: a black box is stopped by its patience, not by a budget.
_FLOODS = (40, 640)  # The words with which a stalled design is filled, in two tries.

Fields = Mapping[Any, NDArray]

_log = logging.getLogger(__name__)


class BlackBox(DecoderReference):
    """The reference for any decoder whose results have the members of ``gives``.

    Those are fields of the model's ``Results``, and an export's ``wrong_length`` and ``last``.
    Unless ``strict``, a tie may go to any best message, and one may score higher than a model that
    is only near maximum likelihood. Without ``stalls`` it has no ``ready``. It hangs after
    ``patience`` clocks; by default, enough to try one sample of one codeword a clock, twice over.
    ``sweep_clocks`` are spent on a clean word for each message.
    """

    def __init__(
        self,
        spec: DecoderSpec,
        gives: data.StructLayout,
        *,
        strict: bool,
        stalls: bool = True,
        patience: int | None = None,
        stated: Timing | None = None,
        sweep_clocks: int = 10_000,
    ) -> None:
        self.model, code = decoding_model(spec), spec.code
        core = SimpleNamespace(spec=spec, soft_bits=spec.samples.soft_bits, lanes=spec.shape.lanes)
        super().__init__(core, code)
        self.own_words: NDArray | None = None  # If set, they are the stimulus.
        if patience is None:
            patience = min(max(2 * code.n * code.messages, 10_000), 2_000_000)
        self.patience = require_range("patience", patience, 1, MAX_PATIENCE)
        self._sweep_clocks = sweep_clocks
        self.promise = Promise.FULL_RATE if stated else Promise.NOTHING
        self._gives, self.strict, self._stalls, self._timing = gives, strict, stalls, stated

    @property
    def layout(self) -> data.Layout:
        return self._gives

    @property
    def timing(self) -> Timing:
        assert self._timing is not None
        return self._timing

    @property
    def timed_by_last_beat(self) -> bool:
        return False

    def stimulus(self, count: int, seed: int) -> NDArray:
        if self.own_words is None:
            return super().stimulus(count, seed)
        words, self.own_words = self.own_words[:count], self.own_words[count:]
        return words

    def full_rate(self, inputs: Packets) -> Run:
        return Run(inputs.beats, len(inputs), _ENDLESS, patience=self.patience, name="full rate")

    def results(self, words: NDArray) -> Mapping[str, Any]:
        ones = np.ones(len(words), np.int64)
        return {**super().results(words), "wrong_length": 0 * ones, "last": ones}

    def amend(self, words: NDArray, outputs: Payloads, expected: Payloads) -> Payloads:
        found, wanted = (unpack(side, self.layout) for side in (outputs, expected))
        return pack_fields(self.layout, self.accepted(words, found, wanted))

    def accepted(self, words: NDArray, found: Fields, wanted: Fields) -> Fields:
        """The ``wanted`` results, but with what was ``found`` wherever that is just as right."""
        if self.strict:
            return wanted
        given, wanted = found["message"], dict(wanted)
        given = np.where((given >= 0) & (given < self.code.messages), given, wanted["message"])
        gain = self.model.score(words, given) - self.model.score(words, wanted["message"])
        message = np.where(gain == 0, given, wanted["message"])
        if not self.core.spec.method.exact:
            message = np.where(gain >= 0, given, wanted["message"])
            if "score" in wanted:
                wanted["score"] = wanted["score"] + np.maximum(gain, 0)
            if "ambiguous" in wanted:  # Which ties come to light depends on the method.
                wanted["ambiguous"] = found["ambiguous"]
        return {**wanted, "message": message}

    def run(self, case: Case, bench: Bench, seed: int) -> Outcome:
        """As ``run_case``. A design that cannot even be timed is reported from that attempt."""
        if self._timing is None:
            words = np.arange(min(max(len(case.words), 3), 8)) % len(case.words)
            run = self.full_rate(case.inputs[words])
            found, trace = run_scenarios(case, bench, [Scenario(words, run)])
            waits, gaps = measure(case, words, trace)
            if trace.halted or len(trace.outputs) != run.outputs:
                return found, trace
            self._timing = self._measured(case, bench, waits, gaps)
        scenarios = make_scenarios(case, seed, stalls=self._stalls)
        if self._sweep_clocks:
            case, sweep = self._with_every_message(case, seed)
            scenarios.insert(2, sweep)
        scenarios += self.further_scenarios(case)
        return run_scenarios(case, bench, [self._patient(scenario) for scenario in scenarios])

    def further_scenarios(self, case: Case) -> list[Scenario]:
        return []

    def _with_every_message(self, case: Case, seed: int) -> tuple[Case, Scenario]:
        """Random words seldom show that one message can never win, so each gets a clean word."""
        count, messages = len(case.words), self.code.messages
        tried = min(max(count, self._sweep_clocks // self.timing.clocks_per_word), messages)
        self._sweep_clocks = 0  # Once is enough.
        if tried < messages:
            _log.info("%d of %d messages get a clean word; --words gives more", tried, messages)
        clean = make_clean_words(self.code, self.core.soft_bits, tried, seed)
        case, words = self.case(np.concatenate([case.words, clean])), count + np.arange(tried)
        run = replace(self.full_rate(case.inputs[words]), name="every message")
        return case, Scenario(words, run)

    def _measured(self, case: Case, bench: Bench, waits: NDArray, gaps: NDArray) -> Timing:
        """Figures that are good enough to scale the pauses by, and to fill the design."""
        beats = int(case.inputs.lengths[0])
        clocks, latency = int(gaps.max(initial=beats)), int(waits.max(initial=0))
        inside = ceil_div(latency, clocks) + 1
        for flood in _FLOODS if self._stalls else ():
            inputs = case.inputs[np.arange(flood) % len(case.words)].beats
            stall = np.full(1, PAUSE_OUTPUT, np.uint8)
            (trace,) = bench.run([Run(inputs, flood, (flood + 1) * clocks + latency, pauses=stall)])
            inside = ceil_div(len(trace.input_clocks), beats)
            if inside < flood or _FLOODS[-1] * clocks > 100_000:
                break
        return Timing(beats, clocks, latency, latency, max(inside, 1))

    def _patient(self, scenario: Scenario) -> Scenario:
        run, timing = scenario.run, self.timing
        clocks = run.clocks if scenario.cut else _ENDLESS
        linger = timing.latency + timing.clocks_per_word + 2
        run = replace(run, clocks=clocks, linger=linger, patience=self.patience)
        return replace(scenario, run=run)
