"""The three rules of the ledger, with statements that the kernel really made."""

import dataclasses

import pytest
from flint import fmpq

import verify
from verify.auditing.ledger import Ledger, Place
from verify.kernel.branches.pieces import Piece
from verify.kernel.conclusions import conclusion
from verify.kernel.points.charts import exact_point
from verify.kernel.regularity.verdict import Verdict
from verify.kernel.rules import prover_of
from verify.kernel.statement import Statement


def prover_at(x):
    """The problem has a minimum at 1, and a maximum at -1."""
    piece = Piece(verify.nlp("x^3 - 3*x", ["x"], ["x <= 5"]))
    return prover_of(piece.problem, piece.account(exact_point(piece.forms, [fmpq(x)])))


@pytest.fixture
def minimum():
    return prover_at(1)


@pytest.fixture
def maximum():
    return prover_at(-1)


def place(prover, continues=False):
    return Place(prover.account.serial, continues)


def estimates(**verdicts):
    """A ledger with numerical statements about a point of its own."""
    stated = [Statement(key, Verdict(holds, "So."), point=-1) for key, holds in verdicts.items()]
    return Ledger([Place(-1), *stated, Statement("optimum", "strict", point=-1)])


@pytest.mark.parametrize("continues", [False, True])
def test_a_new_point_withdraws_every_proof(minimum, maximum, continues):
    ledger = Ledger([place(minimum), minimum.state("sosc"), minimum.state("optimum")])
    assert (ledger.check("sosc").evidence, ledger.value("optimum")) == ("exact", "strict")
    ledger.add(place(maximum, continues))
    assert not ledger.statements


def test_a_late_proof_about_an_earlier_point_is_ignored(minimum, maximum):
    ledger = Ledger([place(minimum), place(maximum), minimum.state("sosc")])
    assert ledger.check("sosc") is None


def test_an_estimate_does_not_replace_a_proof(maximum):
    estimate = Statement("sosc", Verdict(True, "So."), point=maximum.account.serial)
    assert not Ledger([place(maximum), maximum.state("sosc"), estimate]).holds("sosc")


def test_a_proof_that_overturns_an_estimate_withdraws_the_others(maximum):
    ledger = estimates(sosc=True, ssosc=True)
    ledger.add([place(maximum, continues=True), maximum.state("sosc")])
    assert (ledger.check("sosc").status, ledger.check("ssosc").status) == ("fails", "undecided")
    assert ledger.value("optimum") is None


def test_a_proof_that_agrees_with_an_estimate_keeps_the_others(minimum):
    ledger = estimates(sosc=True, ssosc=True)
    ledger.add([place(minimum, continues=True), minimum.state("sosc")])
    assert [ledger.check(key).evidence for key in ("sosc", "ssosc")] == ["exact", "numerical"]
    assert ledger.value("optimum") == "strict"


@pytest.mark.parametrize("estimated", ["nondegeneracy", "lipschitz_stability", None])
def test_a_conclusion_has_the_weakest_evidence_of_its_premises(minimum, estimated):
    ledger = Ledger([place(minimum)])
    for key in ("nondegeneracy", "lipschitz_stability"):
        ledger.add(minimum.state(key).weakened() if key == estimated else minimum.state(key))
    assert ledger.check("strong_regularity").evidence == ("numerical" if estimated else "exact")


def test_proofs_about_two_points_prove_nothing_together(minimum, maximum):
    premises = minimum.state("nondegeneracy"), maximum.state("lipschitz_stability")
    assert not conclusion("strong_regularity", *premises, "polyhedral").is_proved


def test_a_proved_statement_can_be_neither_made_nor_altered_outside_the_kernel(minimum):
    with pytest.raises(TypeError):
        Statement("unique", True, "exact")
    with pytest.raises(TypeError):
        dataclasses.replace(minimum.state("optimum"), value="no")
