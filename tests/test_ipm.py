"""The interior point method on LPs that have nothing to do with grids."""

import _thread
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from tnep import ipm
from tnep._cholesky import Cholesky


def random_lp(seed, rows=8, columns=20):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.5)
    lower, upper = -rng.random(columns), 0.1 + rng.random(columns)
    return ipm.BoxedLP.single(
        matrix, matrix @ rng.uniform(lower, upper), rng.normal(size=columns), lower, upper
    )


def least(lp):
    return linprog(lp.cost, A_eq=lp.matrix(), b_eq=lp.right_side, bounds=np.c_[lp.lower, lp.upper]).fun


def bound(lp, y, cost):
    reduced = cost - lp.matrix().T @ y
    return lp.right_side @ y + np.minimum(reduced * lp.lower, reduced * lp.upper).sum()


def side_by_side(lps, *, dense):
    names = ("right_side", "cost", "lower", "upper")
    joined = ipm.BoxedLP.single(
        sparse.block_diag([lp.matrix() for lp in lps]),
        *(np.concatenate([getattr(lp, name) for lp in lps]) for name in names),
    )._replace(
        block_row=np.cumsum([0, *(len(lp.right_side) for lp in lps)], dtype=np.int32),
        block_column=np.cumsum([0, *(len(lp.cost) for lp in lps)], dtype=np.int32),
    )
    whole = np.concatenate([lp.matrix().toarray().ravel() for lp in lps])
    return joined._replace(value=whole, row_start=None, column=None) if dense else joined


@pytest.mark.parametrize("start", [None, (1, 0.01), (100, 1)])
@pytest.mark.parametrize("seed", range(10))
def test_the_point_and_its_multipliers_are_optimal(seed, start):
    lp = random_lp(seed)
    answer = ipm.solve(lp, ipm.Options(flat_start=start))
    assert answer.outcome.tolist() == [ipm.Outcome.CONVERGED]
    assert lp.matrix() @ answer.x == pytest.approx(lp.right_side, abs=1e-7)
    assert lp.cost @ answer.x == pytest.approx(least(lp), abs=1e-6)
    assert bound(lp, answer.y, lp.cost) == pytest.approx(least(lp), abs=1e-6)


@pytest.mark.parametrize("dense", [False, True])
def test_blocks_end_each_in_their_own_way(dense):
    lps = [random_lp(0), random_lp(1, 3, 600), random_lp(2), random_lp(3, 1, 2)]
    lps[2] = lps[2]._replace(right_side=lps[2].right_side + 100)
    cutoff = np.array([least(lps[0]) - 1, np.inf, np.inf, np.inf])
    joined = side_by_side(lps, dense=dense)
    answer = ipm.solve(joined, ipm.Options(), cutoff=cutoff)
    assert [ipm.Outcome(code).name for code in answer.outcome] == [
        "ABOVE_CUTOFF",
        "CONVERGED",
        "INFEASIBLE",
        "CONVERGED",
    ]
    x, y = np.split(answer.x, joined.block_column[1:-1]), np.split(answer.y, joined.block_row[1:-1])
    assert bound(lps[0], y[0], lps[0].cost) > cutoff[0]
    assert bound(lps[2], y[2], 0) > 0
    for block in (1, 3):
        assert lps[block].cost @ x[block] == pytest.approx(least(lps[block]), rel=1e-7, abs=1e-6)


def test_a_ray_is_found_only_where_there_is_no_solution():
    lp = random_lp(4)
    impossible = lp._replace(right_side=lp.right_side + 20)
    assert bound(impossible, ipm.find_ray(impossible, ipm.Options()), 0) > 1
    assert bound(lp, ipm.find_ray(lp, ipm.Options()), 0) < 1e-9


def test_running_out_of_iterations_is_a_stall():
    answer = ipm.solve(random_lp(0), replace(ipm.Options(), max_iterations=2))
    assert (answer.outcome[0], answer.iterations[0]) == (ipm.Outcome.STALLED, 2)


def test_ctrl_c_is_answered_within_an_iteration(monkeypatch):
    factored, update = [], Cholesky.update

    def interrupting(self):
        factored.append(update(self))
        if len(factored) == 2:
            _thread.interrupt_main()
        return factored[-1]

    monkeypatch.setattr(Cholesky, "update", interrupting)
    with pytest.raises(KeyboardInterrupt):
        ipm.solve(random_lp(0), ipm.Options())
    assert len(factored) == 2


@pytest.mark.parametrize(("corner", "definite"), [(3.0, True), (1.0, False), (np.nan, False)])
def test_only_a_positive_definite_matrix_is_factored_unless_asked(corner, definite):
    factor = Cholesky(np.array([0, 2, 3], np.int32), np.array([0, 1, 1], np.int32), np.array([2, 2, corner]))
    assert factor.update() == definite
    assert factor.update(indefinite=True) == np.isfinite(corner)


def test_an_indefinite_system_is_factored_again_with_a_larger_diagonal(monkeypatch):
    outcomes, update = [], Cholesky.update

    def spoiled_once(self):
        self._matrix.data[0] *= 1 if outcomes else -1
        outcomes.append(update(self))
        return outcomes[-1]

    monkeypatch.setattr(Cholesky, "update", spoiled_once)
    answer = ipm.solve(random_lp(0), ipm.Options())
    assert outcomes[:2] == [False, True]
    assert answer.outcome[0] == ipm.Outcome.CONVERGED
    assert len(outcomes) == answer.iterations[0] + 1


def test_a_large_lp_is_laid_out_in_elimination_order_block_by_block():
    lengths, rng = (30_000, 25_000), np.random.default_rng(0)
    # Chains x[i] + x[i + 1] = 1, with shuffled rows: every other variable is 1, whichever set is cheaper.
    chains = [sparse.diags([1.0, 1.0], [0, 1], (n, n + 1), "csr")[rng.permutation(n)] for n in lengths]
    costs = [rng.random(n + 1) for n in lengths]
    cost = np.concatenate(costs)
    lp = ipm.BoxedLP.single(sparse.block_diag(chains), np.ones(sum(lengths)), cost, 0 * cost, 0 * cost + 1)
    starts = np.cumsum([[0, *lengths], [0, *map(len, costs)]], axis=1, dtype=np.int32)
    answer = ipm.solve(lp._replace(block_row=starts[0], block_column=starts[1]), ipm.Options())
    assert answer.outcome.tolist() == [ipm.Outcome.CONVERGED] * 2
    assert cost @ answer.x == pytest.approx(sum(min(each[::2].sum(), each[1::2].sum()) for each in costs))
