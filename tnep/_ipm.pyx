"""Mehrotra's predictor-corrector method for

    minimise c'x   such that   A x = b,   x + w = u,   x, w >= 0

where x is measured from its lower bound. y, z and v are the multipliers of the rows, of x >= 0
and of w >= 0. Aiming the products x z and w v at t and s, Newton's step is

    W  = 1 / (z/x + v/w)
    h  = c - A'y - t/x + s/w - v (u - x - w) / w
    A W A' dy = b - A x + A W h
    dx = W (A'dy - h)            dw = u - x - w - dx
    dz = (t - z dx) / x - z      dv = (s - v dw) / w - v

A is block diagonal. Each block is an LP with its own steps, barrier and end; the blocks share
only the calls to CHOLMOD, whose fixed cost would otherwise outweigh a small LP.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport INFINITY, fabs, isfinite, sqrt

import numpy as np

from tnep._normal import DenseEquations, SparseEquations

from tnep._normal cimport NormalEquations
from tnep._scalars cimport larger, smaller

cdef enum:
    # The values of tnep.ipm.Outcome.
    RUNNING = -1
    CONVERGED = 0
    ABOVE_CUTOFF = 1
    INFEASIBLE = 2
    STALLED = 3

# Iterations without progress before a block counts as stalled.
cdef int PATIENCE = 40
# Gondzio's corrector is tried on steps below LONG_STEP. It aims at a step longer by STRETCH,
# with all products within a factor SPREAD of mu.
cdef double LONG_STEP = 0.9, STRETCH = 0.4, SPREAD = 10

ctypedef struct Block:
    Py_ssize_t index, first_row, last_row, first, last
    int outcome, iterations, idle
    bint busy                    # takes part in the solve at hand
    double offset                # c'lower: the objective where x = 0
    double products, mu          # x'z + w'v, and the barrier aimed at
    double bound                 # the best so far
    double primal_residual, dual_residual, least_error
    double primal_step, dual_step
    double curvature             # p'A W A'p of the last conjugate direction


@cython.final
cdef class Direction:
    cdef double[::1] t, s, dx, dz, dv, dy

    def __init__(self, Py_ssize_t n_rows, Py_ssize_t n_columns):
        cdef double[:, ::1] work = np.empty((6, max(n_rows, n_columns)))
        self.t, self.s, self.dx = work[0], work[1], work[2]
        self.dz, self.dv, self.dy = work[3], work[4], work[5]

    cdef void take(self, Direction other, Block* b) noexcept nogil:
        cdef Py_ssize_t i, j
        for j in range(b.first, b.last):
            self.t[j], self.s[j] = other.t[j], other.s[j]
            self.dx[j], self.dz[j], self.dv[j] = other.dx[j], other.dz[j], other.dv[j]
        for i in range(b.first_row, b.last_row):
            self.dy[i] = other.dy[i]


@cython.final
cdef class InteriorPoint:
    cdef NormalEquations system
    cdef readonly object solution, multipliers, history
    cdef Block* blocks
    cdef Py_ssize_t n_blocks
    cdef const double[::1] c, lower, cutoff
    cdef double[::1] u, b, x, w, z, v, y, best_x, best_y
    cdef double[::1] over_x, over_w, weight, reduced_cost, row_gap, box_gap, weighted_h, scratch
    cdef Direction step, trial
    cdef double tolerance, gap_floor, damping, least_mu, regularisation, boost
    cdef int max_iterations, correctors, refinements
    cdef bint safeguards

    def __init__(self, lp, options, const double[::1] cutoff):
        self.system = DenseEquations(lp) if lp.column is None else SparseEquations(lp)
        self.c, self.lower, self.cutoff = lp.cost, lp.lower, cutoff
        self.tolerance, self.damping, self.least_mu = options.tolerance, options.damping, options.least_mu
        self.regularisation, self.boost = options.regularisation, options.diagonal_boost
        self.max_iterations, self.correctors = options.max_iterations, options.correctors
        self.refinements, self.safeguards = options.refinements, options.safeguards
        self.gap_floor, self.history = options.gap_floor, []

        cdef const double[::1] upper = lp.upper, right_side = lp.right_side
        cdef Py_ssize_t i, j, k, n = self.c.shape[0], m = right_side.shape[0]
        cdef double[:, ::1] columns = np.empty((12, n)), rows = np.zeros((3, m))
        self.u, self.x, self.w, self.z, self.v = columns[0], columns[1], columns[2], columns[3], columns[4]
        self.over_x, self.over_w, self.weight = columns[5], columns[6], columns[7]
        self.reduced_cost, self.box_gap, self.weighted_h = columns[8], columns[9], columns[10]
        self.scratch = columns[11]
        self.b, self.y, self.row_gap = rows[0], rows[1], rows[2]
        self.best_x = self.solution = np.zeros(n)
        self.best_y = self.multipliers = np.zeros(m)
        self.step = Direction(m, n)
        self.trial = Direction(m, n)
        self.n_blocks = self.system.block_row.shape[0] - 1
        self.blocks = <Block*>PyMem_Calloc(self.n_blocks, sizeof(Block))
        if not self.blocks:
            raise MemoryError
        cdef Block* b
        for i in range(m):
            self.b[i] = right_side[i]
        for k in range(self.n_blocks):
            b = &self.blocks[k]
            b.index, b.outcome, b.bound = k, RUNNING, -INFINITY
            b.least_error = INFINITY
            b.first_row, b.last_row = self.system.block_row[k], self.system.block_row[k + 1]
            b.first, b.last = self.system.block_column[k], self.system.block_column[k + 1]
            for j in range(b.first, b.last):
                self.u[j] = upper[j] - self.lower[j]
                self.scratch[j] = -self.lower[j]
                b.offset += self.c[j] * self.lower[j]
            self.system.add_product(k, self.scratch, self.b)

    def __dealloc__(self):
        PyMem_Free(self.blocks)

    def start_centred(self, const double[::1] guess):
        """Start with all products equal, near the central path of the boxes at y = guess.

        Each box is widened by the size of a typical costed variable, so that the first steps
        towards A x = b are not stopped by the narrowest one.
        """
        cdef Py_ssize_t i, j, k, costed
        cdef double mu, pull, near
        cdef Block* b
        for k in range(self.n_blocks):
            b = &self.blocks[k]
            for i in range(b.first_row, b.last_row):
                self.y[i] = guess[i]
            self.system.transposed_product(k, self.y, self.scratch)
            mu, costed = 0, 0
            for j in range(b.first, b.last):
                mu += fabs(self.c[j]) * self.u[j]
                costed += self.c[j] != 0
            mu = mu / costed if costed else 1
            for j in range(b.first, b.last):
                pull = (self.c[j] - self.scratch[j]) * self.u[j] / (2 * mu)
                near = self.u[j] / (1 + fabs(pull) + sqrt(1 + pull * pull))
                self.x[j] = mu / 2 + (near if pull > 0 else self.u[j] - near)
                self.w[j] = mu / 2 + (self.u[j] - near if pull > 0 else near)
                self.z[j], self.v[j] = mu / self.x[j], mu / self.w[j]

    def start_flat(self, double xi1, double xi3):
        """The paper's start: variables at xi1, slacks at xi1 or more, multipliers at 1 + xi3 |c|."""
        cdef Py_ssize_t j, k
        cdef double norm, xi2
        cdef Block* b
        for k in range(self.n_blocks):
            b = &self.blocks[k]
            norm = 0
            for j in range(b.first, b.last):
                norm += self.c[j] * self.c[j]
            xi2 = 1 + xi3 * sqrt(norm)
            for j in range(b.first, b.last):
                self.x[j] = larger(xi1, xi1 - self.lower[j])
                self.w[j] = larger(xi1, self.u[j] + self.lower[j] - xi1)
                self.z[j], self.v[j] = xi2 + larger(self.c[j], 0), xi2 + larger(-self.c[j], 0)

    def run(self, bint keep_history):
        """Iterate until every block has an outcome. Returns the outcomes and iteration counts."""
        cdef Py_ssize_t j, k
        while self.assess(keep_history):
            PyErr_CheckSignals()
            if not self.factor():
                break
            self.predict()
            self.correct()
            for _ in range(self.correctors):
                if not self.recentre():
                    break
            self.refine()
            for k in range(self.n_blocks):
                if self.blocks[k].outcome == RUNNING:
                    self.advance(&self.blocks[k])

        summary = np.empty((2, self.n_blocks), np.int32)
        cdef int[:, ::1] by_block = summary
        for k in range(self.n_blocks):
            by_block[0, k] = STALLED if self.blocks[k].outcome == RUNNING else self.blocks[k].outcome
            by_block[1, k] = self.blocks[k].iterations
        for j in range(self.c.shape[0]):
            self.best_x[j] = self.lower[j] + smaller(self.best_x[j], self.u[j])
        return summary[0], summary[1]

    # The steps of one iteration, each over all running blocks.

    cdef bint assess(self, bint keep_history) except -1:
        """Measure each block and end those that are done. True while any is left."""
        cdef Py_ssize_t k, pairs = 0
        cdef bint running = False
        cdef double products = 0, primal = 0, dual = 0, primal_step = 1, dual_step = 1
        cdef Block* b
        for k in range(self.n_blocks):
            b = &self.blocks[k]
            if b.outcome != RUNNING:
                continue
            b.outcome = self.measure(b)
            if b.outcome == RUNNING:
                running = True
            else:
                self.system.retire(k)
            pairs += 2 * (b.last - b.first)
            products += b.products
            primal, dual = larger(primal, b.primal_residual), larger(dual, b.dual_residual)
            primal_step, dual_step = smaller(primal_step, b.primal_step), smaller(dual_step, b.dual_step)
        if keep_history:
            self.history.append((products / max(pairs, 1), products, primal, dual, primal_step, dual_step))
        return running

    cdef bint factor(self) except -1:
        """Factor A W A'. Where rounding has made it indefinite, raise its diagonal and try again."""
        cdef Py_ssize_t k
        cdef double boost = self.boost
        while boost < 1e-5:
            for k in range(self.n_blocks):
                if self.blocks[k].outcome == RUNNING:
                    self.system.assemble(k, self.weight, boost)
            if self.system.factor():
                return True
            boost *= 100
        return False

    cdef int predict(self) except -1:
        """The affine direction, which aims all products at zero."""
        cdef Py_ssize_t j, k
        cdef Block* b
        for k in range(self.n_blocks):
            b = &self.blocks[k]
            b.busy = b.outcome == RUNNING
            if b.busy:
                for j in range(b.first, b.last):
                    self.step.t[j] = self.step.s[j] = 0
        self.find_step()

    cdef int correct(self) except -1:
        """Choose mu by how far the predictor got, and make up for its second-order error."""
        cdef Py_ssize_t j, k
        cdef double affine, ratio, trust, dx, dw, primal, dual, mu
        cdef Direction d = self.step
        cdef Block* b
        for k in range(self.n_blocks):
            b = &self.blocks[k]
            if not b.busy:
                continue
            affine, primal, dual = 0, b.primal_step, b.dual_step
            for j in range(b.first, b.last):
                dx, dw = d.dx[j], self.box_gap[j] - d.dx[j]
                affine += (
                    (self.x[j] + primal * dx) * (self.z[j] + dual * d.dz[j])
                    + (self.w[j] + primal * dw) * (self.v[j] + dual * d.dv[j])
                )
                d.t[j], d.s[j] = -dx * d.dz[j], -dw * d.dv[j]
            ratio = affine / b.products
            b.mu = mu = smaller(ratio * ratio, 0.2) * affine / (2 * (b.last - b.first))
            # After a very short predictor step, the second-order term is far too large to trust.
            trust = smaller(1, 4 * smaller(primal, dual)) if self.safeguards else 1
            for j in range(b.first, b.last):
                d.t[j] = trust * d.t[j] + mu
                d.s[j] = trust * d.s[j] + mu
        self.find_step()

    cdef bint recentre(self) except -1:
        """Gondzio's corrector: lift the products that would cut a longer step short. True if it paid."""
        cdef Py_ssize_t j, k
        cdef double primal, dual, low, high, product
        cdef bint wanted = False, paid = False
        cdef Direction d = self.step, trial = self.trial
        cdef Block* b
        for k in range(self.n_blocks):
            b = &self.blocks[k]
            b.busy = b.busy and smaller(b.primal_step, b.dual_step) < LONG_STEP
            if not b.busy:
                continue
            wanted = True
            primal, dual = smaller(1, b.primal_step + STRETCH), smaller(1, b.dual_step + STRETCH)
            low, high = b.mu / SPREAD, b.mu * SPREAD
            for j in range(b.first, b.last):
                product = (self.x[j] + primal * d.dx[j]) * (self.z[j] + dual * d.dz[j])
                trial.t[j] = d.t[j] + larger(smaller(larger(product, low), high) - product, -high)
                product = (self.w[j] + primal * (self.box_gap[j] - d.dx[j])) * (self.v[j] + dual * d.dv[j])
                trial.s[j] = d.s[j] + larger(smaller(larger(product, low), high) - product, -high)
        if not wanted:
            return False
        self.solve_newton(trial)
        for k in range(self.n_blocks):
            b = &self.blocks[k]
            if b.busy:
                primal, dual = self.complete(b, trial)
                b.busy = primal * dual > 1.01 * b.primal_step * b.dual_step
                if b.busy:
                    paid = True
                    b.primal_step, b.dual_step = primal, dual
                    if self.n_blocks > 1:
                        d.take(trial, b)
                    else:
                        self.step, self.trial = trial, d
        return paid

    cdef int refine(self) except -1:
        """Conjugate gradients, preconditioned by the factor, where the step misses A dx = b - A x."""
        cdef Py_ssize_t k, turn
        cdef bint wanted
        cdef const double[::1] correction
        cdef Block* b
        for k in range(self.n_blocks):
            self.blocks[k].busy = self.blocks[k].outcome == RUNNING
        for turn in range(self.refinements):
            wanted = False
            for k in range(self.n_blocks):
                b = &self.blocks[k]
                b.busy = b.busy and self.miss(b) > 0.1 * larger(self.tolerance, b.primal_residual)
                wanted |= b.busy
            if not wanted:
                break
            correction = self.system.solve()
            for k in range(self.n_blocks):
                b = &self.blocks[k]
                if b.busy:
                    self.descend(b, self.trial, correction, turn == 0)
                    b.primal_step, b.dual_step = self.complete(b, self.step)

    cdef double miss(self, Block* b) noexcept nogil:
        """The largest entry of A dx - (b - A x), which is left as the system's right side."""
        cdef Py_ssize_t i
        cdef double largest = 0
        for i in range(b.first_row, b.last_row):
            self.system.right[i] = -self.row_gap[i]
        self.system.add_product(b.index, self.step.dx, self.system.right)
        for i in range(b.first_row, b.last_row):
            largest = larger(largest, fabs(self.system.right[i]))
        return largest

    cdef void descend(self, Block* b, Direction p, const double[::1] correction, bint first) noexcept nogil:
        """One conjugate gradient step. The trial direction holds the search direction p, and A'p."""
        cdef Py_ssize_t i, j
        cdef double overlap = 0, slope = 0
        self.system.transposed_product(b.index, correction, self.scratch)
        if not first:
            for j in range(b.first, b.last):
                overlap += self.scratch[j] * self.weight[j] * p.dx[j]
            overlap /= b.curvature
        b.curvature = 1e-300
        for j in range(b.first, b.last):
            p.dx[j] = self.scratch[j] if first else self.scratch[j] - overlap * p.dx[j]
            b.curvature += p.dx[j] * self.weight[j] * p.dx[j]
        for i in range(b.first_row, b.last_row):
            p.dy[i] = correction[i] if first else correction[i] - overlap * p.dy[i]
            slope += p.dy[i] * self.system.right[i]
        slope /= b.curvature
        for i in range(b.first_row, b.last_row):
            self.step.dy[i] -= slope * p.dy[i]
        for j in range(b.first, b.last):
            self.step.dx[j] -= slope * self.weight[j] * p.dx[j]

    cdef int find_step(self) except -1:
        cdef Py_ssize_t k
        cdef Block* b
        self.solve_newton(self.step)
        for k in range(self.n_blocks):
            b = &self.blocks[k]
            if b.busy:
                b.primal_step, b.dual_step = self.complete(b, self.step)

    cdef int solve_newton(self, Direction d) except -1:
        """dy and dx for the targets d.t and d.s, in the busy blocks."""
        cdef Py_ssize_t i, j, k
        cdef double[::1] right = self.system.right
        cdef Block* b
        for k in range(self.n_blocks):
            b = &self.blocks[k]
            if not b.busy:
                continue
            for j in range(b.first, b.last):
                self.weighted_h[j] = self.weight[j] * (
                    self.reduced_cost[j]
                    - d.t[j] * self.over_x[j]
                    + (d.s[j] - self.v[j] * self.box_gap[j]) * self.over_w[j]
                )
            for i in range(b.first_row, b.last_row):
                right[i] = self.row_gap[i]
            self.system.add_product(k, self.weighted_h, right)
        cdef const double[::1] dy = self.system.solve()
        for k in range(self.n_blocks):
            b = &self.blocks[k]
            if not b.busy:
                continue
            for i in range(b.first_row, b.last_row):
                d.dy[i] = dy[i]
            self.system.transposed_product(k, dy, d.dx)
            for j in range(b.first, b.last):
                d.dx[j] = self.weight[j] * d.dx[j] - self.weighted_h[j]

    # Vector arithmetic on one block.

    cdef (double, double) complete(self, Block* b, Direction d) noexcept nogil:
        """Fill in dz and dv, and return the damped primal and dual steps of the ratio test."""
        cdef Py_ssize_t j
        cdef double x_rate, w_rate, primal = -self.damping, dual = -self.damping
        for j in range(b.first, b.last):
            x_rate = d.dx[j] * self.over_x[j]
            w_rate = (self.box_gap[j] - d.dx[j]) * self.over_w[j]
            d.dz[j] = d.t[j] * self.over_x[j] - self.z[j] * (1 + x_rate)
            d.dv[j] = d.s[j] * self.over_w[j] - self.v[j] * (1 + w_rate)
            primal = smaller(primal, smaller(x_rate, w_rate))
            # The division is needed only for a new worst ratio, which is rare.
            if d.dz[j] < dual * self.z[j]:
                dual = d.dz[j] / self.z[j]
            if d.dv[j] < dual * self.v[j]:
                dual = d.dv[j] / self.v[j]
        return -self.damping / primal, -self.damping / dual

    cdef void advance(self, Block* b) noexcept nogil:
        cdef Py_ssize_t i, j
        # A short step is a sign of poor centring: stay further from the boundary.
        cdef double back = smaller(1, 0.9 + 0.11 * smaller(b.primal_step, b.dual_step)) if self.safeguards else 1
        if b.primal_step < 1:
            b.primal_step *= back
        if b.dual_step < 1:
            b.dual_step *= back
        cdef double primal = b.primal_step, dual = b.dual_step
        for j in range(b.first, b.last):
            self.x[j] += primal * self.step.dx[j]
            self.w[j] += primal * (self.box_gap[j] - self.step.dx[j])
            self.z[j] += dual * self.step.dz[j]
            self.v[j] += dual * self.step.dv[j]
        for i in range(b.first_row, b.last_row):
            self.y[i] += dual * self.step.dy[i]
        b.iterations += 1

    cdef int measure(self, Block* b) noexcept nogil:
        """Residuals, gap and weights at the current point, and the outcome if there is one.

        Every variable has a box, so any y proves the bound b'y + sum(u min(0, c - A'y)). The same
        sum without c is positive only if no x in the box has A x = b (Farkas' lemma).
        """
        cdef Py_ssize_t i, j
        cdef double priced, reduced, barrier, objective = b.offset, products = 0, primal = 0, dual = 0
        cdef double b_y = 0, box_term = 0, ray_term = 0, y_size = 0, unpaid = 0
        for i in range(b.first_row, b.last_row):
            self.row_gap[i] = -self.b[i]
        self.system.add_product(b.index, self.x, self.row_gap)
        for i in range(b.first_row, b.last_row):
            self.row_gap[i] = -self.row_gap[i]
            primal = larger(primal, fabs(self.row_gap[i]))
            b_y += self.b[i] * self.y[i]
            y_size += fabs(self.y[i])
            unpaid += self.y[i] * self.row_gap[i]
        self.system.transposed_product(b.index, self.y, self.scratch)
        for j in range(b.first, b.last):
            priced = self.scratch[j]
            self.reduced_cost[j] = reduced = self.c[j] - priced
            self.box_gap[j] = self.u[j] - self.x[j] - self.w[j]
            self.over_x[j], self.over_w[j] = 1 / self.x[j], 1 / self.w[j]
            barrier = self.z[j] * self.over_x[j] + self.v[j] * self.over_w[j]
            self.weight[j] = 1 / (barrier + self.regularisation)
            objective += self.c[j] * self.x[j]
            products += self.x[j] * self.z[j] + self.w[j] * self.v[j]
            box_term += self.u[j] * (reduced - fabs(reduced))
            ray_term += self.u[j] * (priced + fabs(priced))
            primal = larger(primal, fabs(self.box_gap[j]))
            dual = larger(dual, fabs(reduced - self.z[j] + self.v[j]))
        if not isfinite(products + b_y + objective):
            return STALLED
        b.products, b.primal_residual, b.dual_residual = products, primal, dual

        cdef bint is_ray = b_y - ray_term / 2 > self.tolerance * y_size
        cdef double bound = b.offset + b_y + box_term / 2
        if is_ray or bound > b.bound:
            b.bound = bound
            for i in range(b.first_row, b.last_row):
                self.best_y[i] = self.y[i]
        cdef double gap = larger(fabs(objective - b.bound), fabs(unpaid))
        cdef double error = larger(primal, gap / (self.gap_floor + fabs(objective)))
        # Once the barrier is spent, what error is left is rounding, and waiting does not help.
        b.idle += 10 if products < 1e-3 * self.tolerance * self.gap_floor else 1
        if error < 0.9 * b.least_error:
            b.idle = 0
        if error < b.least_error:
            b.least_error = error
            for j in range(b.first, b.last):
                self.best_x[j] = self.x[j]

        if error <= self.tolerance:
            return CONVERGED
        if is_ray:
            return INFEASIBLE
        if b.bound > self.cutoff[b.index]:
            return ABOVE_CUTOFF
        if b.iterations >= self.max_iterations or b.idle > PATIENCE:
            return STALLED
        return STALLED if products <= self.least_mu * 2 * (b.last - b.first) else RUNNING
