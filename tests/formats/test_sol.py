import struct

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.model_files import ENCODINGS, damaged, nl_bytes
from verify.errors import InputError
from verify.formats import nl, sol

POINT = [fmpq(1, 10), fmpq(-5, 2)]


def sol_bytes(encoding, options=(1, 1, 0), rows=1, duals=(9.0,), primals=(0.1, -2.5), status=0):
    tolerance = [1e-6] if options[1:2] == (3,) else []
    counts = [len(options) + 2 * len(tolerance), *options, rows, len(duals)]
    counts += [len(primals) or 2, len(primals)]
    if encoding == "text":
        head = ["Options", *counts, *tolerance] if options else []
        lines = ["Solver: done", "2 steps", "", *head, *duals, *primals, f"objno 0 {status}"]
        return "".join(f"{line}\n" for line in [*lines, "suffix 4 1 2 0 0", "z", "0 1.5"]).encode()

    def pack(code, values):
        return struct.pack(f"{encoding}{len(values)}{code}", *values)

    head = [b"Options" + pack("i", counts) + pack("d", tolerance)] if options else []
    records = [b"binary", b"Solver: done", b"", *head, pack("d", duals), pack("d", primals)]
    records.append(pack("i", [0, status]))
    return b"".join(pack("i", [len(r)]) + r + pack("i", [len(r)]) for r in records)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sol")
    records = [("C", 0), ("v", 1), ("O", 0, 0), ("v", 0), ("r",), ("3",), ("b",), ("3",), ("3",)]
    (folder / "a.nl").write_bytes(nl_bytes(records, n=2, m=1))

    def read(data):
        (folder / "a.sol").write_bytes(data)
        problem = nl.read(folder / "a.nl")
        return sol.read((folder / "a.sol").read_bytes(), problem), problem.notes

    return read


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    "changes", [{}, {"duals": ()}, {"options": (1, 3, 0)}, {"options": ()}, {"options": (0,) * 9}]
)
def test_the_point_is_read_exactly(read, encoding, changes):
    assert read(sol_bytes(encoding, **changes)) == (POINT, [])


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"primals": (1.0,) * 3},
            "3 variables and 1 constraints, .* 2 variables and 1 constraints",
        ),
        ({"rows": 4, "duals": ()}, "2 variables and 4 constraints, .* 2 variables and 1 constr"),
        ({"primals": ()}, "no values"),
        ({"primals": (1.0, float("nan"))}, r"(line|offset) \d+: .*not a finite number"),
    ],
)
def test_a_misfit_is_refused(read, encoding, changes, cause):
    with pytest.raises(InputError, match=cause):
        read(sol_bytes(encoding, **changes))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_failed_solve_is_noted(read, encoding):
    assert read(sol_bytes(encoding, status=200))[1] == [
        "The solver's own status was 200: infeasible."
    ]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_truncation_never_changes_the_point_silently(read, encoding):
    data, refused = sol_bytes(encoding), 0
    for size in range(len(data)):
        try:
            values, notes = read(data[:size])
        except InputError:
            refused += 1
        else:
            assert values == POINT or "no final line break" in notes[0]
    assert refused > len(data) / 2


def test_the_message_may_be_in_any_code_page(read):
    assert read("Lösung\n".encode("cp1252") + sol_bytes("text")) == (POINT, [])


@settings(max_examples=300)
@given(st.sampled_from(ENCODINGS).flatmap(lambda encoding: damaged(sol_bytes(encoding))))
def test_damage_is_refused_in_one_line_or_gives_a_whole_point(read, data):
    try:
        assert len(read(data)[0]) == 2
    except InputError as error:
        assert "\n" not in str(error)
