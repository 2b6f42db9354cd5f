"""The one dual simplex. It carries a solution on to other circuits, outages, loads, ceilings and prices.

With multipliers y on the held lines, a bus's price is PTDF' y, and every injection sits where its
price puts it. That is optimal once no other line is overloaded and no basic injection has left its
piece. Until then a pivot holds the worst of these at its limit, and moves y until other injections
make up the difference. Every answer goes through the audit.
"""

from libc.math cimport INFINITY, NAN, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

import numpy as np

from tnep._dense cimport dense_add, dense_square
from tnep._scalars cimport larger, smaller
from tnep.grid._power_flow cimport flow_in
from tnep.operation._audit cimport CUTOFF, FAILED, INFEASIBLE, OPTIMAL, Audit
from tnep.operation._basis cimport Basis
from tnep.operation._injections cimport FEASIBLE, Breakpoint
from tnep.operation._security cimport Security
from tnep.operation._state cimport Conditions, Grid, Point, State, row_of
from tnep.operation._tableau cimport Tableau, row_value

# A perturbation that spoils the audit is cut to this, which is just above rounding.
cdef double LEAST_PERTURBATION = 1e-11
cdef enum:
    # Pivots after which the core is rid of lines and injections that have left the basis.
    CORE_INTERVAL = 16
    # More moves in one pivot stay out of the core, which they would swell.
    FEW_MOVES = 8
    # From this many buses on, all lines are inspected only once those listed are relieved, or after these pivots.
    LARGE = 500
    INSPECTION_INTERVAL = 12


cdef class Simplex(Tableau):
    """Starts from the solution ``point`` of one state. ``value`` is that of the last solve."""

    def __init__(self, Grid grid, circuits, Conditions conditions, double[::1] point, Security security):
        Tableau.__init__(self, grid, circuits, security)
        self.prepare_saving()
        self.start_from(conditions, point)

    cdef int start_from(self, Conditions conditions, double[::1] point) except -1:
        cdef Grid grid = self.grid
        # Beyond about this many, the interior point method is quicker.
        self.most_pivots = 300 + grid.n_buses // 4
        self.audit, self.perturbation = Audit(grid, grid.size_limit, self.security), 1e-9
        self.direction = np.zeros(self.basis.most)
        cdef int link
        for link in range(self.injections.edge.shape[0]):
            self.has_stiff_lines |= grid.is_line[self.injections.edge[link]]
        cdef State state = conditions.state(0, &self.circuits[0] if grid.n_edges else NULL)
        cdef Point start = grid.point(&point[0])
        cdef double[::1] room = np.empty(self.injections.count)
        with nogil:
            self.follow_edges(&state)
            self.cross_over(&state, &start, &room[0])
        self.injections.laid_for, self.is_stale = NULL, True

    def solve(self, const double[::1] circuits, Conditions conditions, double cutoff, double[::1] point):
        """The status of one state. Above ``cutoff`` the basis goes back to where it was."""
        cdef int status
        cdef State state = conditions.state(0, &circuits[0] if circuits.shape[0] else NULL)
        self.use(conditions)
        with nogil:
            if cutoff < INFINITY:
                self.save()
            status = self.reoptimise(&state, 0, self.grid.point(&point[0]), cutoff)
            if cutoff < INFINITY and not self.value <= cutoff:
                self.restore()
        return status

    def solve_each(
        self,
        const double[:, ::1] circuits,
        Conditions conditions,
        double cutoff,
        Py_ssize_t first,
        double[::1] values,
        double[:, ::1] points,
    ):
        """The states from ``first`` on, each from the last. Returns the first that failed, or their number.

        ``points`` has a row for each state, or one that all overwrite.
        """
        cdef State state
        cdef Point point
        self.use(conditions)
        with nogil:
            while first < values.shape[0]:
                state, point = conditions.state(first, row_of(circuits, first)), self.grid.point(<double*>row_of(points, first))
                if self.reoptimise(&state, first if conditions.count > 1 else 0, point, cutoff) == FAILED:
                    break
                values[first] = self.value
                first += 1
        return first

    def solve_outages(self, circuits, Conditions conditions, const int64_t[::1] outages):
        """The value after the loss of one circuit of each edge, or NaN; and whether a limit had a price.

        Each starts from the last state solved, which had these circuits and conditions, and leaves no trace.
        """
        results = np.full((2, outages.shape[0]), np.nan)
        cdef double[:, ::1] found = results
        cdef double[::1] left = circuits.copy(), values = np.empty(self.grid.point_size)
        cdef State state = conditions.state(0, &left[0])
        cdef Point point = self.grid.point(&values[0])
        cdef Py_ssize_t k
        cdef double before
        with nogil:
            self.save()
            for k in range(outages.shape[0]):
                before = left[outages[k]]
                left[outages[k]] = larger(before - 1, 0)
                self.reoptimise(&state, 0, point, INFINITY)
                found[0, k], found[1, k], left[outages[k]] = self.value, self.is_congested, before
                self.restore()
        return results

    cdef int use(self, Conditions conditions) except -1:
        if conditions is not self.conditions:
            self.conditions, self.conditions_row = conditions, -1
            # Other arrays may lie at the same address. An array that is still held does not.
            if conditions.arrays[5] is not self.prices:
                self.prices, self.injections.laid_for = conditions.arrays[5], NULL

    # The method.

    cdef int reoptimise(self, const State* state, Py_ssize_t row, Point point, double cutoff) noexcept nogil:
        cdef int status, listed
        if row != self.conditions_row:
            self.keeps_prices &= state.price == self.injections.laid_for
            self.injections.load(state)
            self.conditions_row, self.has_loaded = row, True
        self.follow_edges(state)
        self.is_stale |= self.injections.perturbation != self.perturbation
        self.injections.perturbation = self.perturbation
        while True:
            self.follow_outage_limits(state)
            self.restore_dual_feasibility()
            self.injections.cost = -INFINITY
            if cutoff < INFINITY:
                self.injections.find_cost(state)
            self.run_power_flow()
            self.n_overloads, self.inspected_at = 0, self.pivots
            status, listed = self.iterate(state, &point, cutoff), self.n_outage_limits()
            if status != OPTIMAL:
                self.value = self.audit.value if status == CUTOFF else INFINITY if status == INFEASIBLE else NAN
                return status
            self.update_angles()
            self.write_prices(state, &point)
            self.write_flows(state, &point)
            status = self.audit.judge(state, &point, cutoff)
            self.value = self.audit.value
            if status != FAILED:
                return status
            if self.n_outage_limits() == listed:
                if self.injections.perturbation <= LEAST_PERTURBATION:
                    return FAILED
                self.injections.perturbation = larger(self.injections.perturbation / 100, LEAST_PERTURBATION)
                self.is_stale = True

    cdef int n_outage_limits(self) noexcept nogil:
        return 0 if self.security is None else self.security.count

    cdef int iterate(self, const State* state, const Point* point, double cutoff) noexcept nogil:
        """Pivots until all is within its limits."""
        cdef int turn, place, corrections = 0
        cdef double violation, proof_at = cutoff + 1e-7
        cdef Violation worst
        for turn in range(self.most_pivots + 10 * self.n_outage_limits()):
            self.hold_limits()
            if turn % CORE_INTERVAL == CORE_INTERVAL - 1:
                self.reset_core()
                self.flow.factor.sort_core()
            if self.injections.cost > proof_at:
                self.write_prices(state, point)
                if self.audit.exceeds(state, point, cutoff):
                    return CUTOFF
                proof_at = 2 * self.injections.cost - cutoff
            worst = self.choose_leaving()
            place, violation = worst.which, worst.excess
            # On very stiff lines the rounding of the angles alone can exceed this. The audit decides.
            corrections = corrections + 1 if violation == 0 else 0
            if violation == 0 and (self.hold_limits() < 0.01 * FEASIBLE or corrections > 2):
                return OPTIMAL
            if place == NOTHING and violation != 0:
                return FAILED
            if violation != 0 and not self.pivot(place, violation):
                self.write_duals(state, point)
                if not self.give_up(place, violation):
                    return INFEASIBLE if self.audit.is_ray(state, point) else FAILED
        return FAILED

    cdef Violation choose_leaving(self) noexcept nogil:
        """The worst violation, by its place. A line is held first, which gives it one.

        A basic injection's is divided by the length of its edge, and so becomes a flow like a line's.
        """
        cdef int k, j
        cdef double excess, score
        cdef Violation worst = Violation(NOTHING, 0, 0)
        for k in range(self.basis.size):
            j = self.basis.basic[k]
            excess = beyond(self.injections.value[j], &self.injections.corner[self.injections.at[j]])
            if fabs(excess) > FEASIBLE:
                score = fabs(excess) / sqrt(dense_square(self.basis.size, self.basis.row(k)))
                if score > worst.score:
                    worst = Violation(k, excess, score)
        cdef Violation overload = self.worst_line(worst.score)
        if overload.excess == 0:
            return worst
        cdef bint is_held = overload.which >= 0 and self.hold(overload.which, 1 if overload.excess < 0 else -1)
        return Violation(self.basis.size - 1 if is_held else NOTHING, overload.excess, overload.score)

    cdef Violation worst_line(self, double least_score) noexcept nogil:
        cdef int k
        cdef double excess
        cdef Violation worst
        if self.flow.n_nodes >= LARGE and not self.n_outage_limits() and self.pivots < self.inspected_at + INSPECTION_INTERVAL:
            worst = self.worst_listed(least_score)
            if worst.score > 0:
                return worst
        self.list_overloads()
        worst = self.worst_listed(least_score)
        for k in range(self.flow.n_lines, self.flow.n_lines + self.n_outage_limits()):
            excess = row_value(self, k)
            excess = excess - self.most[k] if excess > self.most[k] else smaller(excess - self.least[k], 0)
            if fabs(excess) > larger(worst.score, FEASIBLE) and not self.is_held[k]:
                worst = Violation(k, excess, fabs(excess))
        return worst

    cdef Violation worst_listed(self, double least_score) noexcept nogil:
        cdef int k, line
        cdef double angle
        cdef Violation overload, worst = Violation(NOTHING, 0, least_score)
        if self.has_deferred and self.n_overloads:
            for k in range(self.n_overloads):
                self.flow.add_to_core(self.overloads[k])
            self.find_deferred_in_core()
        for k in range(self.n_overloads):
            line = self.overloads[k]
            angle = self.flow.angle[self.flow.tail[line]] - self.flow.angle[self.flow.head[line]]
            if self.has_deferred:
                angle += self.work[self.flow.tail[line]] - self.work[self.flow.head[line]]
            if not self.is_held[line] and (overload := self.overload(line, angle)).score > worst.score:
                worst = overload
        return worst

    cdef void list_overloads(self) noexcept nogil:
        """Inspect all lines but the monitored ones."""
        cdef double[MOST_OVERLOADS + 1] scores
        cdef int line, k, count = 0
        cdef double angle, score
        self.update_angles()
        for line in range(self.flow.n_lines):
            angle = self.flow.angle[self.flow.tail[line]] - self.flow.angle[self.flow.head[line]]
            if self.least_angle[line] <= angle <= self.most_angle[line] or self.is_monitored(line):
                continue
            score, k = self.overload(line, angle).score, count
            while k and scores[k - 1] < score:
                self.overloads[k], scores[k], k = self.overloads[k - 1], scores[k - 1], k - 1
            self.overloads[k], scores[k], count = line, score, min(count + 1, MOST_OVERLOADS)
        self.n_overloads, self.inspected_at = count, self.pivots

    cdef bint is_monitored(self, int line) noexcept nogil:
        return self.is_held[line]

    cdef Violation overload(self, int line, double angle) noexcept nogil:
        """With that angle across the line."""
        if self.least_angle[line] <= angle <= self.most_angle[line]:
            return Violation(line, 0, 0)
        cdef double excess = self.flow.weight[line] * angle - self.flow.weight[line] * self.flow.shift[line]
        excess -= self.most[line] if excess > self.most[line] else self.least[line]
        # Until an island balances, its flows mean little.
        return Violation(line, excess, INFINITY if self.flow.is_open[line] else fabs(excess))

    cdef bint pivot(self, int place, double violation) noexcept nogil:
        """Take the violated variable out of the basis, by a long step. False if nothing can make up for it."""
        cdef int k, j = self.basis.basic[place], piece
        cdef double sign = 1 if violation > 0 else -1
        for k in range(self.basis.size):
            self.direction[k] = sign * self.basis.row(place)[k]
        self.find_prices(&self.direction[0], &self.alpha[0])
        if j >= 0:
            piece = self.injections.at[j]
            self.move(j, piece, self.injections.corner[piece + (violation > 0)])
            self.injections.rest(j, piece + (violation > 0))
        cdef Breakpoint stop = self.injections.ratio_test(&self.alpha[0], fabs(violation), self.first_release())
        if stop.injection == NOTHING:
            return False
        self.pivots += 1
        dense_add(self.injections.count, stop.step, &self.alpha[0], &self.injections.price[0])
        for k in range(self.basis.size):
            self.multiplier[k] += stop.step * self.direction[k]
        self.has_many_pending = self.injections.n_passed > FEW_MOVES
        for k in range(self.injections.n_passed):
            j = self.injections.passed[k].injection
            if j >= 0:
                piece = self.injections.next_piece(j, self.alpha[j] > 0)
                self.move(j, piece, self.injections.corner[piece + (self.alpha[j] > 0)])
                self.injections.rest(j, piece + (self.alpha[j] > 0))
        j = stop.injection
        if j >= 0:
            self.enter(place, j, self.injections.next_piece(j, self.alpha[j] > 0))
        else:
            self.release(place, -2 - j)
        return True

    cdef Breakpoint first_release(self) noexcept nogil:
        """The held line whose multiplier reaches 0 first."""
        cdef int row, line
        cdef double rate, gap
        cdef Breakpoint first = Breakpoint(1e30, 0, NOTHING)
        for row in range(self.basis.size):
            line, rate = self.basis.line[row], -self.direction[row] * self.basis.side[row]
            gap = larger(self.multiplier[row] * self.basis.side[row], 0) + 1e-3 * self.injections.perturbation
            if rate > 1e-9 and gap < first.step * rate and self.least[line] != self.most[line]:
                first = Breakpoint(gap / rate, 0, -2 - row)
        return first

    cdef bint give_up(self, int place, double violation) noexcept nogil:
        """Undo the start of a pivot. True if the violation is the rounding in a loop without reactance."""
        cdef int j = self.basis.basic[place], line = self.basis.line[place]
        self.keeps_prices = False
        if j >= 0:
            self.injections.make_basic(j, self.injections.at[j] - (violation > 0))
            return False
        self.release(place, place)
        if line >= self.grid.n_edges or self.grid.reactance[line] != 0 or fabs(violation) > FEASIBLE:
            return False
        self.set_limits(line, 0, 0, FEASIBLE)
        return True

    cdef void restore_dual_feasibility(self) noexcept nogil:
        """Release the lines whose multipliers have the wrong sign, and move the injections to their prices."""
        cdef int k, row, line
        cdef double worst
        if self.keeps_prices and not self.is_stale and self.security is None:
            self.injections.follow_prices(False)
            return
        while True:
            self.find_multipliers(&self.multiplier[0], True)
            row, worst = -1, self.injections.perturbation / 2
            for k in range(self.basis.size):
                line = self.basis.line[k]
                if self.least[line] == self.most[line]:
                    self.basis.side[k] = 1 if self.multiplier[k] > 0 else -1
                elif -self.multiplier[k] * self.basis.side[k] > worst:
                    row, worst = k, -self.multiplier[k] * self.basis.side[k]
                elif fabs(self.least[line] if self.basis.side[k] > 0 else self.most[line]) == INFINITY:
                    row, worst = k, INFINITY
            if row < 0:
                break
            self.release(self.basis.strongest_place(row), row)
        self.find_prices(&self.multiplier[0], &self.injections.price[0])
        self.injections.follow_prices(self.is_stale)
        self.is_stale, self.keeps_prices = False, True

    # From a point to a basis, and back.

    cdef void cross_over(self, const State* state, const Point* point, double* room) noexcept nogil:
        """Hold each line that has a price, by the injection inside its segment that has most effect on it."""
        cdef int line, j, best, place
        cdef double side, effect, most
        self.injections.anchor(state, point, room)
        for line in range(self.flow.n_lines - 1, -1, -1):
            side = self.binding_side(line, state, point)
            if side == 0 or not self.hold(line, side):
                continue
            place, best, most = self.basis.size - 1, -1, 1e-7
            self.find_prices(self.basis.row(place), &self.alpha[0])
            for j in range(self.injections.count):
                effect = fabs(self.alpha[j]) * smaller(room[j], 1)
                if effect > most:
                    best, most = j, effect
            if best < 0:
                self.release(place, place)
                continue
            self.enter(place, best, self.injections.at[best])
            # Unperturbed, so that the multipliers are those of the point.
            room[best] = self.injections.anchor_fraction[best] = self.injections.jitter[best] = 0

    cdef double binding_side(self, int line, const State* state, const Point* point) noexcept nogil:
        if self.least[line] == self.most[line]:
            return 1
        if not self.flow.count[line]:
            return 0
        cdef double flow = point.flow[line] / state.circuits[line]
        cdef double price = point.price[self.grid.end[2 * line]] - point.price[self.grid.end[2 * line + 1]]
        price -= self.grid.reactance[line] * point.loop_price[line] / state.circuits[line]
        return (price > larger(flow - self.least[line], 1e-9)) - (-price > larger(self.most[line] - flow, 1e-9))

    cdef void write_prices(self, const State* state, const Point* point) noexcept nogil:
        """Of the basis at the true costs."""
        self.find_multipliers(&self.direction[0], False)
        self.find_prices(&self.direction[0], &self.alpha[0])
        self.write_duals(state, point)

    cdef void write_duals(self, const State* state, const Point* point) noexcept nogil:
        """The multipliers in ``direction`` and their prices in ``alpha``, with the angles."""
        cdef int k, line, limit
        cdef double gap, widest = 0
        for k in range(self.grid.n_buses):
            point.price[k], point.angle[k] = self.alpha[self.injections.node[k]], self.flow.angle[self.injections.node[k]]
        for k in range(self.grid.n_edges):
            gap = point.price[self.grid.end[2 * k]] - point.price[self.grid.end[2 * k + 1]] if state.circuits[k] else 0
            point.loop_price[k], widest = gap * self.flow.count[k] * self.flow.weight[k], larger(widest, fabs(gap))
        for k in range(self.n_outage_limits()):
            self.security.multiplier[k] = 0
        for k in range(self.basis.size):
            line, limit = self.basis.line[k], self.basis.line[k] - self.flow.n_lines
            if limit >= 0:
                line, self.security.multiplier[limit] = self.security.outage[limit], self.direction[k]
                point.loop_price[line] -= self.direction[k] * self.security.lodf[limit] * self.flow.weight[line]
                line = self.security.line[limit]
            if not self.flow.is_open[line]:
                point.loop_price[line] -= self.direction[k] * self.flow.weight[line]
        self.is_congested = widest > 1e-9

    cdef void write_flows(self, const State* state, const Point* point) noexcept nogil:
        cdef int k
        for k in range(self.grid.n_edges):
            point.flow[k] = self.flow.count[k] * flow_in(self.flow, k) if state.circuits[k] else 0
        self.injections.write(state, point)
        # The audit allows next to no angle across a line without reactance.
        if self.has_stiff_lines:
            self.audit.walk_angles(state, point)

    cdef int prepare_saving(self) except -1:
        flow, injections, self.saved_basis = self.flow, self.injections, Basis(self.basis.most)
        self.kept = [flow.factor.values, flow.count, flow.is_open, flow.shift_injection, self.circuits, self.is_held]
        self.kept += [self.least, self.most, self.least_angle, self.most_angle]
        self.kept += [injections.at, injections.is_basic, injections.value, injections.rises_at, injections.falls_at]
        cdef char[::1] live, saved
        for k, array in enumerate(self.kept[:]):
            if len(array):
                live = np.asarray(array).view(np.int8)
                saved = np.empty(live.shape[0], np.int8)
                self.live[k], self.saved[k], self.sizes[k] = &live[0], &saved[0], live.shape[0]
                self.kept.append(saved)

    cdef void save(self) noexcept nogil:
        cdef int k
        self.saved_basis.copy_from(self.basis)
        self.has_loaded, self.was_stale = False, self.is_stale or self.injections.perturbation != self.perturbation
        for k in range(MOST_SAVED):
            if self.sizes[k]:
                memcpy(self.saved[k], self.live[k], self.sizes[k])

    cdef void restore(self) noexcept nogil:
        cdef int k
        self.basis.copy_from(self.saved_basis)
        self.keeps_prices = False
        self.is_stale, self.injections.perturbation = self.was_stale or self.has_loaded, self.perturbation
        for k in range(MOST_SAVED):
            if self.sizes[k]:
                memcpy(self.live[k], self.saved[k], self.sizes[k])


cdef inline double beyond(double value, const double* piece) noexcept nogil:
    return value - piece[1] if value > piece[1] else smaller(value - piece[0], 0)
