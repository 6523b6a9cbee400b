import json
from dataclasses import replace

import pytest
from helpers import greenmachine, needs

from greenmachine.codes import CheckFailed, mariner9, rm
from greenmachine.rtl import Decoder
from greenmachine.sim.check.mutation import mutate_core
from greenmachine.sim.check.references import reference_for

pytestmark = needs("c++")


def decoder_case(decoder, words):
    reference = reference_for(decoder)
    return reference.case(reference.words_to_check(words, 0))


@pytest.mark.parametrize("code", [rm(3), pytest.param(mariner9(), marks=pytest.mark.slow)])
def test_a_synthesized_decoder_passes_and_its_faults_do_not(code):
    case = decoder_case(Decoder(code, soft_bits=4), 1000)
    score = mutate_core(case, faults=20, seed=0, timeout=600)
    assert score.planted == 20 and score.caught + len(score.harmless) == 20 and score.caught >= 15


def test_a_weak_check_is_exposed():
    case = decoder_case(Decoder(rm(2), soft_bits=3), 3)
    only_erasures = case.reference.case(case.words[2:])
    assert mutate_core(only_erasures, faults=20, seed=0, timeout=60).missed

    wrong = replace(case, outputs=case.outputs[::-1])
    with pytest.raises(CheckFailed, match="the netlist after synthesis is wrong: decoder"):
        mutate_core(wrong, faults=20, seed=0, timeout=60)


@pytest.mark.slow
def test_the_command_covers_every_core():
    done = greenmachine("mutate", "rm:2", "--soft-bits", 2, "--faults", 20, "--json")
    scores = [json.loads(line) for line in done.stdout.splitlines()]
    assert done.returncode == 0 and len(scores) == 5
    assert all(score["caught"] + len(score["harmless"]) == 20 for score in scores)
