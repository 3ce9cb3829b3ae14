"""The quadratic sections of an MPS file."""

from flint import fmpq

from verify.errors import InputError
from verify.linear.sparse import Vector, add_to
from verify.scalars.number import ONE, ZERO

# What an entry adds to the Q of ½xᵀQx, and to its mirror image: on the diagonal, and off it.
# QUADOBJ and QSECTION list one triangle. QCMATRIX alone has no factor ½.
WEIGHTS = {
    "QUADOBJ": (ONE / 2, ONE),
    "QSECTION": (ONE / 2, ONE),
    "QMATRIX": (ONE / 2, ONE / 2),
    "QCMATRIX": (ONE, ONE),
}


class Quadratic:
    """One row's section. Warnings go to `notes`."""

    def __init__(self, section: str, notes: list[str]) -> None:
        self.entries: dict[tuple[int, int], fmpq] = {}
        self._section, self._notes = section, notes
        self._is_triangle = not section.endswith("MATRIX")

    def add(self, cell: tuple[int, int], names: tuple[str, str], value: fmpq) -> None:
        if self._is_triangle and cell[0] != cell[1] and cell[::-1] in self.entries:
            raise InputError(
                f"{self._section} lists one triangle, but has '{names[0]}' and '{names[1]}' in "
                "both orders; name the section QMATRIX if it lists every entry"
            )
        if cell in self.entries:
            self._notes.append(f"Repeated entries of {self._section} are added up.")
        self.entries[cell] = self.entries.get(cell, ZERO) + value

    def matrix(self, row: str) -> dict[int, Vector]:
        Q: dict[int, Vector] = {}
        for (i, j), value in self.entries.items():
            weight = WEIGHTS[self._section][i != j]
            add_to(Q.setdefault(i, {}), {j: value}, weight)
            add_to(Q.setdefault(j, {}), {i: value}, weight)
            if not self._is_triangle and self.entries.get((j, i), ZERO) != value:
                note = f"{self._section} of '{row}' is not symmetric; its symmetric part is used."
                self._notes.append(note)
        return {i: entries for i, entries in Q.items() if entries}
