import random
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import pytest
from flint import arb, fmpq, fmpq_mat, fmpz
from hypothesis import given, settings
from hypothesis import strategies as st

from verify.errors import InputError, Undecided
from verify.minors import decide, find_nonpositive, find_zero, recursion, residues
from verify.minors.question import Question
from verify.minors.shortcuts import decide_by_curvature, shortcut
from verify.parallel.executor import Executor
from verify.scalars.algebraic import radical

seeds = st.integers(0, 2**32)
both_questions = pytest.mark.parametrize("signed", [True, False])
TINY = fmpq(1, 10**40)


def minor(M, subset):
    return fmpq_mat([[M[i][j] for j in subset] for i in subset]).det() if subset else fmpq(1)


def witnesses(M, signed):
    """Plain enumeration: each minor of the kind sought, with its sign."""
    subsets = (s for size in range(len(M)) for s in combinations(range(len(M)), size + 1))
    values = ((s, minor(M, s)) for s in subsets)
    return {s: -1 if v else 0 for s, v in values if v == 0 or (signed and v < 0)}


def assert_agrees(finding, M, signed):
    expected = witnesses(M, signed)
    if finding.subset is None:
        assert not expected
    else:
        assert expected[finding.subset] == finding.sign


def find(M, signed, executor=Executor()):  # noqa: B008
    return (find_nonpositive if signed else find_zero)(M, executor)


def matrix(k, entry):
    return [[fmpq(entry(i, j)) for j in range(k)] for i in range(k)]


def dominant(rng, k):
    return matrix(k, lambda i, j: 9 * k if i == j else rng.randint(-9, 9))


def gram(rng, k, rank):
    B = fmpq_mat([[rng.randint(-9, 9) for _ in range(rank)] for _ in range(k)])
    return (B * B.transpose()).tolist()


def definite(rng, k):
    G, K = gram(rng, k, k + 3), matrix(k, lambda i, j: rng.randint(-300, 300))
    return matrix(k, lambda i, j: G[i][j] + K[i][j] - K[j][i])


def cycles(rng, k):
    """A P-matrix that is not positive stable, and so escapes every shortcut."""
    M = matrix(k, lambda i, j: (i == j) + fmpq(rng.randint(-999, 999), 100_000 * k))
    for i in range(k - k % 3):
        M[i][i - i % 3 + (i + 1) % 3] += 3
    return M


def scaled(rng, M, digits, columns=True, flip=False):
    r, c = ([fmpq(10) ** rng.randint(-digits, digits) for _ in M] for _ in "rc")
    r = [x * rng.choice([-1, 1]) if flip else x for x in r]
    return matrix(len(M), lambda i, j: r[i] * M[i][j] * (c[j] if columns else 1))


def plant(M, subset, value=0):
    """Move one diagonal entry so that the minor on `subset` is `value`."""
    if cofactor := minor(M, subset[:-1]):
        M[subset[-1]][subset[-1]] += (value - minor(M, subset)) / cofactor
    return M


def on_the_edge(rng, k, value):
    """The minor that vanishes first, as the last entry falls, is brought to `value`."""
    M = rng.choice([dominant, definite, cycles])(rng, k)
    rests = (s for size in range(k) for s in combinations(range(k - 1), size))
    first = min(rests, key=lambda s: minor(M, (*s, k - 1)) / minor(M, s))
    order = rng.sample(range(k), k)
    plant(M, (*first, k - 1), value)
    return matrix(k, lambda i, j: M[order[i]][order[j]])


def awkward(seed, signed):
    rng = random.Random(seed)
    k = rng.randint(5, 9)
    M = rng.choice(
        [
            lambda: matrix(k, lambda i, j: rng.randint(1, 6) if i == j else rng.randint(-1, 1)),
            lambda: matrix(k, lambda i, j: rng.randint(-9, 9) if rng.random() < 0.2 else i == j),
            lambda: matrix(k, lambda i, j: fmpq(rng.randint(-999, 999), rng.randint(1, 30))),
            lambda: matrix(k, lambda i, j: 1 + TINY * (k * (i == j) + rng.randint(-2, 2))),
            lambda: matrix(k, lambda i, j: fmpq(1, i + j + 1)),
            lambda: gram(rng, k, k + rng.randint(-2, 1)),
            lambda: plant(gram(rng, k, k), tuple(range(k)), rng.choice([-TINY, TINY])),
            lambda: rng.choice([dominant, definite, cycles])(rng, k),
            *[lambda: on_the_edge(rng, k, rng.choice([-TINY, 0, TINY]))] * 4,
        ]
    )()
    return scaled(rng, M, rng.choice([0, 0, 0, 8, 8, 200]), flip=not signed and rng.random() < 0.5)


@both_questions
@given(seeds)
@settings(max_examples=150)
def test_findings_agree_with_enumeration(signed, seed):
    M = awkward(seed, signed)
    assert_agrees(find(M, signed), M, signed)


@both_questions
@given(seeds, st.sampled_from([5, 7, 20]), st.sampled_from([1, 100, 2**15]), st.booleans())
@settings(max_examples=200)
def test_the_recursion_agrees_with_enumeration(signed, seed, task_order, batch, small_primes):
    M = awkward(seed, signed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recursion, "_TASK_ORDER", task_order)
        patch.setattr(recursion, "_BATCH_ENTRIES", batch)
        patch.setattr(recursion, "_PLAIN_ORDER", 0)
        if small_primes:  # These divide many minors and denominators.
            primes = [n for n in range(2000) if fmpz(n).is_prime()]
            patch.setattr(residues, "primes", lambda seed: iter(primes))
        assert_agrees(recursion.search_all(Question(M, signed), Executor()), M, signed)


@given(seeds)
@settings(max_examples=150)
def test_the_shortcuts_agree_with_enumeration(seed):
    M = awkward(seed, signed=seed % 2)
    if all(M[i][i] for i in range(len(M))) and shortcut(M, "it"):
        flipped = [row if row[i] > 0 else [-x for x in row] for i, row in enumerate(M)]
        assert not witnesses(flipped, signed=True)
    for signed in (True, False):
        if finding := decide_by_curvature(M, signed, "it"):
            assert_agrees(finding, M, signed)
    S = matrix(len(M), lambda i, j: M[i][j] + M[j][i])
    assert_agrees(decide_by_curvature(S, True, "it"), S, signed=True)


@both_questions
@pytest.mark.parametrize("value", [-TINY, 0, TINY])
def test_no_shortcut_passes_the_edge_of_its_class(signed, value):
    k = 8
    laplacian = matrix(k, lambda i, j: k - 1 + value if i == j else -1)
    for M in (laplacian, scaled(random.Random(0), laplacian, 5)):
        assert_agrees(find(M, signed), M, signed)


@both_questions
@pytest.mark.parametrize(
    ("family", "digits", "argument"),
    [
        (dominant, 0, "H-matrix"),
        (dominant, 400, "H-matrix"),
        (definite, 0, "definite symmetric part"),
        (lambda rng, k: gram(rng, k, 2 * k), 400, "rows scaled, has a definite symmetric part"),
    ],
)
def test_large_matrices_of_the_easy_classes_take_a_shortcut(signed, family, digits, argument):
    rng = random.Random(1)
    finding = find(scaled(rng, family(rng, 40), digits, flip=not signed), signed)
    assert finding.subset is None
    assert argument in finding.argument


@both_questions
def test_a_large_reducible_matrix_is_decided_by_blocks(signed):
    rng = random.Random(2)
    C = cycles(rng, 90)
    M = matrix(90, lambda i, j: C[i][j] if i // 9 == j // 9 else 50 * (i > j))
    finding = find(M, signed)
    assert finding.subset is None
    assert "10 blocks" in finding.argument
    finding = find(plant(M, (45, 47, 50, 52)), signed)
    assert minor(M, finding.subset) <= 0
    assert set(finding.subset) <= set(range(45, 54))


@both_questions
@pytest.mark.parametrize("subset", [(37,), (20, 39), (17, 30, 38), range(25), range(40)])
def test_easy_witnesses_in_a_large_matrix_come_at_once(signed, subset):
    M = plant(cycles(random.Random(3), 40), tuple(subset))
    finding = find(M, signed)
    assert "recursion" not in finding.argument
    value = minor(M, finding.subset)
    assert value == 0 if finding.sign == 0 else signed and value < 0


def test_a_large_symmetric_matrix_is_decided_by_definiteness():
    rng = random.Random(4)
    M = gram(rng, 40, 30)
    finding = decide_by_curvature(M, True, "it")
    assert (finding.subset, finding.sign) == (tuple(range(31)), 0)


@pytest.fixture
def determinants(monkeypatch):
    """The exact determinants taken."""
    taken = []
    monkeypatch.setattr(
        "verify.minors.question.determinant", lambda M: taken.append(M) or fmpq_mat(M).det()
    )
    return taken


@pytest.mark.parametrize("power", [1, -1])
def test_a_prime_that_divides_half_the_minors_costs_few_determinants(power, determinants):
    M = cycles(random.Random(5), 16)
    prime = next(residues.primes(hash(((), tuple(range(16))))))
    M[-1] = [x * fmpq(prime) ** power for x in M[-1]]
    assert recursion.search_all(Question(M, signed=False), Executor()).subset is None
    assert len(determinants) in (range(1, 20) if power == 1 else [0])


def test_many_minors_within_rounding_error_of_zero_cost_few_determinants(determinants):
    M = cycles(random.Random(6), 17)
    M[16] = M[15][:]
    M[15][16], M[16][16] = M[15][15], M[15][15] + TINY
    assert recursion.search_all(Question(M, signed=True), Executor()).subset is None
    assert 0 < len(determinants) < 100


@both_questions
def test_the_finding_does_not_depend_on_the_workers(signed, monkeypatch):
    monkeypatch.setattr(recursion, "_TASK_ORDER", 7)
    rng = random.Random(7)
    M = cycles(rng, 12)
    assert find(M, signed, Executor(3)).subset is None
    M = on_the_edge(rng, 12, 0)
    finding = recursion.search_all(Question(M, signed), Executor(3))
    assert finding == recursion.search_all(Question(M, signed), Executor())
    assert finding.subset is not None
    assert_agrees(finding, M, signed)


@both_questions
@given(seeds)
@settings(max_examples=40)
def test_balls_never_give_a_wrong_finding(signed, seed):
    M = awkward(seed, signed)
    try:
        finding = find([[arb(x) if x.q % 2 else x for x in row] for row in M], signed)
    except Undecided:
        return
    assert_agrees(finding, M, signed)


@both_questions
@pytest.mark.parametrize("k", [4, 13])
def test_balls_decide_clear_cases_and_cannot_prove_a_zero(signed, k):
    def blurred(M):
        return [[arb(x) + arb(0, 1e-14) for x in row] for row in M]

    M = cycles(random.Random(8), k)
    assert find(blurred(M), signed, Executor(2)).subset is None
    if signed:
        M[0] = [arb(0, 1e-3), *[fmpq(0)] * (k - 1)]
    else:
        plant(M, (0, 1, 3))
    with pytest.raises(Undecided, match="principal minor"):
        find([M[0], *blurred(M[1:])], signed)


@both_questions
@pytest.mark.parametrize("value", [-TINY, 0, TINY])
def test_algebraic_entries_are_decided_exactly(signed, value):
    M = on_the_edge(random.Random(9), 8, value)
    d = [i + radical(fmpq(2), 2) for i in range(8)]
    similar = [[d[i] * x / d[j] for j, x in enumerate(row)] for i, row in enumerate(M)]
    assert_agrees(find(similar, signed), M, signed)
    assert_agrees(recursion.search_all(Question(similar, signed), Executor(2)), M, signed)


def test_an_undecided_minor_does_not_hide_a_negative_one():
    M = [[arb(0, 1), fmpq(1)], [fmpq(5), fmpq(1)]]
    finding = find_nonpositive(M)
    assert (finding.subset, finding.sign) == ((0, 1), -1)


def test_the_empty_matrix_has_no_bad_minor():
    assert find_zero([]).subset is find_nonpositive([]).subset is None


def test_a_matrix_must_be_square():
    with pytest.raises(InputError, match="square"):
        find_zero([[fmpq(1), fmpq(2)]])


def test_small_matrices_do_not_import_numpy():
    program = (
        "import sys; from verify.minors import *;"
        f"M = [[1 + (i == j) for j in range({decide._SMALL})] for i in range({decide._SMALL})];"
        "assert find_zero(M).subset is find_nonpositive(M).subset is None;"
        "assert 'numpy' not in sys.modules"
    )
    root = Path(__file__).parents[2]
    assert subprocess.run([sys.executable, "-c", program], cwd=root).returncode == 0
