"""Each proof that the manual lists."""

import json
from importlib import import_module

import pytest

from benchmarks.proofs import PROVED
from greenmachine.cli.main import main

prover = import_module("greenmachine.flow.formal.prove")

RUNS = [
    pytest.param(row.arguments, claims.split(), marks=marks, id=f"{row.arguments}: {claims}")
    for row in PROVED
    for claims, marks in ((row.quick, ()), (row.slow, pytest.mark.slow))
    if claims
]


@pytest.mark.parametrize(("arguments", "listed"), RUNS)
def test_it_is_proved(arguments, listed, monkeypatch, tmp_path, capsys):
    def only_those_listed(*cores, claims=prover.claims):
        wanted, offered = {name.rstrip("*") for name in listed}, claims(*cores)
        while wanted and (claim := next(offered, None)):
            if claim.name in wanted:
                wanted.remove(claim.name)
                yield claim

    monkeypatch.setattr(prover, "claims", only_those_listed)
    monkeypatch.setattr(prover, "PREMISES", {})  # The next test holds each row to them.
    monkeypatch.chdir(tmp_path)
    assert main(["prove", *arguments.split(), "--json"]) == 0
    proofs = map(json.loads, capsys.readouterr().out.splitlines())
    found = {proof["name"] + "*" * bool(proof["depth"]): proof["status"] for proof in proofs}
    assert found == dict.fromkeys(listed, "proved") and not list(tmp_path.iterdir())


def test_a_row_lists_what_its_claims_rest_on():
    for row in PROVED:
        names = f"{row.quick} {row.slow}".replace("*", "").split()
        premises = {premise for name in names for premise in prover.PREMISES.get(name, ())}
        assert premises <= set(names) or "streams" in names, row.arguments
