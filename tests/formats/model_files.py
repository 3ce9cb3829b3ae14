"""Writers of small model files, and ways to look at what was read."""

import struct

import numpy as np
from hypothesis import strategies as st

from verify.expression.constants import constant_value
from verify.expression.jets import Tape
from verify.scalars.number import to_float

ENCODINGS = ["text", "<", ">"]


def nl_bytes(records, encoding="text", *, n, m=0, objectives=1, lines=None):
    """A record is a tuple of a letter, which may be empty, and int, float and str fields."""
    entries = {k: sum(r[2] for r in records if r[0] == k) for k in "JG"}
    header = {
        1: ("g" if encoding == "text" else "b") + "3 1 1 0",
        2: f"{n} {m} {objectives} 0 0",
        3: f"{m} {objectives}",
        4: "0 0",
        5: f"{n} {n} {n}",
        6: f"0 0 {ENCODINGS.index(encoding)} 1",
        7: "0 0 0 0 0",
        8: f"{entries['J']} {entries['G']}",
        9: "0 0",
        10: f"{sum(r[0] == 'V' for r in records)} 0 0 0 0",
    } | (lines or {})
    head = "".join(f"{line}\t# comment\n" for line in header.values()).encode()
    return head + b"".join(_record(record, encoding) for record in records)


def _record(record, encoding):
    letter, *fields = record
    if encoding == "text":
        gap = " " if letter.isdigit() else ""
        return (letter + gap + " ".join(map(str, fields)) + "\n").encode()
    data = letter.encode()
    for field in fields:
        if isinstance(field, str):
            data += struct.pack(encoding + "i", len(field)) + field.encode()
        else:
            code = "d" if isinstance(field, float) else "h" if letter == "s" else "i"
            data += struct.pack(encoding + code, field)
    return data


def prefix(text):
    """Records from words such as 'o54 3 v0 n1.5 s2'."""
    return [
        ("", int(w)) if w.isdigit() else (w[0], (float if w[0] == "n" else int)(w[1:]))
        for w in text.split()
    ]


def jet(function, x):
    """The value, gradient and Hessian in floating point."""
    [(value, slopes, curvatures)] = Tape([function.node()], ["f"]).run(
        [float(entry) for entry in x], 2, to_float
    )
    gradient, hessian = np.zeros(len(x)), np.zeros((len(x), len(x)))
    gradient[list(slopes)] = list(slopes.values())
    for (i, j), entry in curvatures.items():
        hessian[i, j] = hessian[j, i] = entry
    return value, gradient, hessian


def floats(nodes):
    return [node and to_float(constant_value(node)) for node in nodes]


def ranges(problem):
    return {c.name: tuple(floats([c.lower, c.upper])) for c in problem.constraints}


@st.composite
def damaged(draw, data):
    """The data with a few bytes or lines lost, repeated or replaced."""
    junk = st.sampled_from(
        [
            b"",
            b"-1",
            b"0",
            b"7",
            b"999999999999",
            b"nan",
            b"1e999",
            b"\n",
            b" ",
            b"\xff\xff\xff\x7f",
        ]
    )
    for _ in range(draw(st.integers(1, 3))):
        by_line = draw(st.booleans())
        parts = data.splitlines(True) if by_line else [bytes([byte]) for byte in data]
        parts.append(b"")
        at, other = (draw(st.integers(0, len(parts) - 1)) for _ in range(2))
        parts[at] = draw(junk | st.binary(max_size=2) | st.just(parts[other]))
        data = b"".join(parts)
    return data
