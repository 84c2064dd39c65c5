"""Normal equations, and the Kalman update that takes them.

With design H, measurement covariance R and innovation y, the measurements say all that they have to say in
N = HᵀR⁻¹H, b = HᵀR⁻¹y and yᵀR⁻¹y. These can be weighted, and rid of unknowns, before a filter sees them.
"""

from dataclasses import dataclass

import numpy as np

from wad_core.arrays import Floats

_DATUM_WEIGHT = 1e-8  # keeps a clock solvable that no range measures


@dataclass(frozen=True)
class NormalEquations:
    """Of one set of measurements."""

    matrix: Floats  # N
    vector: Floats  # b
    square: float  # yᵀR⁻¹y

    @classmethod
    def of_correlated(cls, design: Floats, innovation: Floats, noise_cov: Floats) -> "NormalEquations":
        """From measurements with a full covariance."""
        both = np.column_stack([design, innovation])  # so that R is factorised once
        return cls._split(both.T @ np.linalg.solve(noise_cov, both))

    @classmethod
    def of_ranges(
        cls, design: Floats, innovation: Floats, weight: Floats, clocks: Floats
    ) -> "NormalEquations":
        """From independent ranges that also hold unknown clocks, whose design is `clocks`."""
        return cls._split(without_clocks(np.column_stack([design, innovation]), weight, clocks))

    @classmethod
    def _split(cls, products: Floats) -> "NormalEquations":
        """From [H y]ᵀR⁻¹[H y]."""
        return cls(matrix=products[:-1, :-1], vector=products[:-1, -1], square=float(products[-1, -1]))

    def weighted(self, share: float) -> "NormalEquations":
        """As if R were 1 / share times as large."""
        return NormalEquations(self.matrix * share, self.vector * share, self.square * share)

    def without(self, state: int) -> "NormalEquations":
        """As if the measurements held a free offset along that state: they then say nothing about it."""
        column = self.matrix[state]
        pivot = column[state]
        return NormalEquations(
            matrix=self.matrix - np.outer(column, column) / pivot,
            vector=self.vector - column * self.vector[state] / pivot,
            square=self.square - self.vector[state] ** 2 / pivot,
        )


def without_clocks(design: Floats, weight: Floats, clocks: Floats, prior: Floats | float = 0.0) -> Floats:
    """The normal matrix of `design` (range, column), after the unknowns whose columns are `clocks`.

    prior: the weight with which each clock is known to be zero.
    """
    count = clocks.shape[1]
    both = np.hstack([clocks, design])
    normal = both.T @ (both * weight[:, None])
    of_clocks = normal[:count, :count] + (prior + _DATUM_WEIGHT) * np.eye(count)
    mixed = normal[:count, count:]
    # The Schur complement: N_xx − N_xc N_cc⁻¹ N_cx
    return np.asarray(normal[count:, count:] - mixed.T @ np.linalg.solve(of_clocks, mixed))


def measurement_update(cov: Floats, normal: NormalEquations) -> tuple[Floats, Floats]:
    """What the state gains, and its new covariance: the Kalman update in information form."""
    # P⁺ = (P⁻¹ + N)⁻¹ = (I + PN)⁻¹P, which needs no inverse of P
    updated_cov = np.linalg.solve(np.eye(len(cov)) + cov @ normal.matrix, cov)
    updated_cov = (updated_cov + updated_cov.T) / 2
    # x⁺ − x = P⁺b
    return updated_cov @ normal.vector, updated_cov


def offset_test(cov: Floats, normal: NormalEquations) -> tuple[Floats, Floats, float]:
    """Each state's offset if it alone had jumped, that offset's variance, and the innovation's chi-square.

    This is Baarda's w-test on the innovation, whose covariance is S = HPHᵀ + R.
    """
    # By the matrix inversion lemma, HᵀS⁻¹ = (I + NP)⁻¹HᵀR⁻¹
    lemma = np.eye(len(cov)) + normal.matrix @ cov
    solved = np.linalg.solve(lemma, np.column_stack([normal.matrix, normal.vector]))
    weight = solved.diagonal()  # of HᵀS⁻¹H
    pull = solved[:, -1]  # HᵀS⁻¹y

    offset_var = 1 / np.maximum(weight, 1e-9)
    chi_square = normal.square - normal.vector @ cov @ pull  # yᵀS⁻¹y
    return pull * offset_var, offset_var, float(chi_square)


def independent_share(elapsed_s: float, error_time_s: float) -> float:
    """What a sample is worth when errors last: a Gauss-Markov error gives an independent one every 2τ."""
    return min(elapsed_s / error_time_s / 2, 1)
