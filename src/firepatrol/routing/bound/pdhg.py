"""The primal-dual hybrid gradient method for linear programs, with Halpern's acceleration.

See Lu and Yang, "Restarted Halpern PDHG for linear programming", 2024. A simplex solver needs
seconds for each round of cuts on a real site. This needs tenths, and goes on from any earlier
solution, which HiGHS's own first-order solver does not. Its answer is approximate.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from firepatrol.core.arrays import Flags, Floats
from firepatrol.core.jit import jit
from firepatrol.routing.costs import Singles

_Sparse = tuple[NDArray[np.uint32], NDArray[np.uint32], Singles]
_HUGE = 1e20  # for infinity, which fast arithmetic may not meet


class LinearProgram(NamedTuple):
    """Maximise `gains` @ x, for 0 <= x <= `most` and `lower` <= `terms` @ x <= `upper`."""

    gains: Floats
    most: Floats
    terms: csr_array
    lower: Floats
    upper: Floats

    def part(self, rows: Flags, columns: Flags) -> "LinearProgram":
        terms = self.terms[rows][:, columns]
        return LinearProgram(
            self.gains[columns], self.most[columns], terms, self.lower[rows], self.upper[rows]
        )


@jit(fastmath=True)
def _iterate(
    rows: _Sparse, columns: _Sparse, by_column: Singles, by_row: Singles, iterations: int
) -> tuple[Singles, Singles]:
    (first_x, gains, most, x_step), (first_dual, lower, upper, dual_step) = by_column, by_row
    x, next_x, reflected = first_x.copy(), first_x.copy(), first_x.copy()
    dual, next_dual = first_dual.copy(), first_dual.copy()
    for iteration in range(iterations):
        share = np.float32((iteration + 1) / (iteration + 2))
        for j in range(len(x)):
            gain = gains[j]
            for k in range(columns[0][j], columns[0][j + 1]):
                gain -= columns[2][k] * dual[columns[1][k]]
            next_x[j] = min(max(x[j] + x_step[j] * gain, np.float32(0)), most[j])
            reflected[j] = next_x[j] + next_x[j] - x[j]
            x[j] = first_x[j] + share * (reflected[j] - first_x[j])
        for i in range(len(dual)):
            total = np.float32(0)
            for k in range(rows[0][i], rows[0][i + 1]):
                total += rows[2][k] * reflected[rows[1][k]]
            moved = dual[i] + dual_step[i] * total
            next_dual[i] = moved - min(max(moved, dual_step[i] * lower[i]), dual_step[i] * upper[i])
            dual[i] = first_dual[i] + share * (
                next_dual[i] + next_dual[i] - dual[i] - first_dual[i]
            )
    return next_x, next_dual


def _sparse(terms: csr_array) -> _Sparse:
    return terms.indptr.astype(np.uint32), terms.indices.astype(np.uint32), terms.data.astype("f4")


def improved(
    program: LinearProgram, x: Floats, duals: Floats, iterations: int, weight: float
) -> tuple[Floats, Floats]:
    """Values and duals nearer to the optimum. A larger `weight` moves the duals faster."""
    sizes = abs(program.terms)  # Pock and Chambolle's steps, which always converge
    x_step = 1 / np.maximum(sizes.sum(axis=0), 1e-3) / weight
    dual_step = weight / np.maximum(sizes.sum(axis=1), 1e-3)
    by_column = np.array([x, program.gains, program.most, x_step], np.float32)
    by_row = np.array([duals, program.lower.clip(-_HUGE), program.upper, dual_step], np.float32)
    matrices = _sparse(program.terms), _sparse(program.terms.T.tocsr())
    x, duals = _iterate(*matrices, by_column, by_row, iterations)
    return x.astype(float), duals.astype(float)
