"""Moves generation and load until a power flow is within its limits: a dual simplex method on the few
limits that are held. It only proposes. ``_outage_proofs`` checks each point.

The variables are the inputs and then the outputs of a ``PowerFlow``. Each has a convex cost, given by
four corners and the three slopes between them. A variable rests at a corner (``place`` 0, 2, 4 or 6)
or moves along a piece (1, 3 or 5), where its price equals the slope. An output that rests is held.
``inverse`` inverts the square map from the moving inputs, ``basic``, to the outputs in ``held``.
"""

import numpy as np

from libc.math cimport INFINITY, fabs

cdef double FEASIBLE = 2e-9
cdef double NO_EFFECT = 1e-9


cdef class Redispatch:
    def __init__(self, PowerFlow flow, corners, slopes, place, int capacity):
        self.flow, self.corners, self.slopes, self.place = flow, corners, slopes, place
        self.n_inputs, self.n_variables = flow.n_inputs, flow.n_inputs + flow.n_outputs
        self.size, self.capacity = 0, capacity
        self.value = np.where(place % 2, 0, corners[np.arange(len(place)), place // 2])
        self.price, self.alpha, self.steps = np.zeros((3, self.n_variables))
        self.inputs, self.outputs = np.zeros(flow.n_inputs), np.zeros(flow.n_outputs)
        self.inverse = np.empty((capacity, capacity))
        self.column, self.pulled = np.zeros((2, capacity))
        self.basic, self.held = np.zeros((2, capacity), np.int32)
        self.candidates = np.zeros(self.n_variables, np.int32)

    cdef bint settle(self, int most_pivots) noexcept nogil:
        """Pivot until every moving variable is on its piece. Call ``balance`` first."""
        cdef int leaving
        for _ in range(most_pivots):
            leaving = self._most_violated()
            if leaving < 0:
                return True
            if not self.pivot(leaving):
                return False
        return False

    cdef void balance(self) noexcept nogil:
        """Move the basic inputs so that the held outputs are at their corners; work out the other outputs."""
        cdef int position, row, variable
        cdef double move, worst = 0
        cdef double* outputs = &self.outputs[0]
        self.flow.forward(&self.value[0], outputs, True)
        for row in range(self.size):
            self.column[row] = self.value[self.held[row]] - outputs[self.held[row] - self.n_inputs]
            worst = max(worst, fabs(self.column[row]))
        if worst > 0.1 * FEASIBLE:
            for position in range(self.size):
                move = 0
                for row in range(self.size):
                    move += self.inverse[position, row] * self.column[row]
                self.value[self.basic[position]] += move
            self.flow.forward(&self.value[0], outputs, True)
        for variable in range(self.n_inputs, self.n_variables):
            if self.place[variable] & 1:
                self.value[variable] = outputs[variable - self.n_inputs]

    cdef bint pivot(self, int leaving) noexcept nogil:
        """Bring a moving variable to the end of its piece that it has passed."""
        cdef int position, variable, entering, piece = self.place[leaving] // 2
        cdef bint above = self.value[leaving] > self.corners[leaving, piece + 1]
        cdef double corner = self.corners[leaving, piece + above], step
        cdef double violation = fabs(self.value[leaving] - corner)
        if leaving >= self.n_inputs:
            if self.size == self.capacity:
                return False
            self._hold(leaving)
        position = self.size - 1
        while self.basic[position] != leaving:
            position -= 1
        for variable in range(self.size):
            self.column[variable] = 0
        self.column[position] = 1 if above else -1
        self._combine(&self.column[0], &self.alpha[0])
        self.value[leaving], self.place[leaving] = corner, 2 * (piece + above)

        entering = self._entering(violation)
        if entering < 0:
            return False
        step = self.steps[entering]
        for variable in range(self.n_variables):
            self.price[variable] += step * self.alpha[variable]
        if entering >= self.n_inputs:
            self._release(position, entering)
        elif entering != leaving:
            self._exchange(position, entering)
        self.pivots += 1
        self.balance()
        return True

    cdef int _most_violated(self) noexcept nogil:
        cdef int at, variable, piece, chosen = -1
        cdef double violation, worst = FEASIBLE
        for at in range(self.n_inputs - self.size, self.n_variables):
            variable = at if at >= self.n_inputs else self.basic[self.n_inputs - 1 - at]
            if self.place[variable] & 1:
                piece = self.place[variable] >> 1
                violation = max(
                    self.corners[variable, piece] - self.value[variable],
                    self.value[variable] - self.corners[variable, piece + 1],
                )
                if violation > worst:
                    chosen, worst = variable, violation
        return chosen

    cdef void _combine(self, const double* by_position, double* prices) noexcept nogil:
        cdef int position, row
        cdef double* weights = &self.outputs[0]
        for row in range(self.size):
            self.pulled[row] = 0
        for position in range(self.size):
            if by_position[position] != 0:
                for row in range(self.size):
                    self.pulled[row] += by_position[position] * self.inverse[position, row]
        for row in range(self.flow.n_outputs):
            weights[row] = prices[self.n_inputs + row] = 0
        for row in range(self.size):
            weights[self.held[row] - self.n_inputs] = self.pulled[row]
            prices[self.held[row]] = -self.pulled[row]
        self.flow.backward(weights, prices)

    cdef void _hold(self, int variable) noexcept nogil:
        """Add an output's equation. The output itself is basic in it, until the pivot replaces it."""
        cdef int position, row, last = self.size
        cdef double effect
        for row in range(self.flow.n_outputs):
            self.outputs[row] = 0
        self.outputs[variable - self.n_inputs] = 1
        self.flow.backward(&self.outputs[0], &self.inputs[0])
        for row in range(last):
            self.inverse[last, row] = 0
        for position in range(last):
            self.inverse[position, last] = 0
            effect = self.inputs[self.basic[position]]
            for row in range(last):
                self.inverse[last, row] += effect * self.inverse[position, row]
        self.inverse[last, last] = -1
        self.basic[last] = self.held[last] = variable
        self.size += 1

    cdef void _release(self, int position, int variable) noexcept nogil:
        """A held output takes the position and moves again, so its equation and the position both go."""
        cdef int other, row, gone = 0, last = self.size - 1
        cdef double share
        while self.held[gone] != variable:
            gone += 1
        for other in range(self.size):
            if other != position:
                share = self.inverse[other, gone] / self.inverse[position, gone]
                for row in range(self.size):
                    self.inverse[other, row] -= share * self.inverse[position, row]
        for row in range(self.size):
            self.inverse[position, row] = self.inverse[last, row]
        for other in range(last):
            self.inverse[other, gone] = self.inverse[other, last]
        self.basic[position], self.held[gone] = self.basic[last], self.held[last]
        self.size = last

    cdef void _exchange(self, int position, int entering) noexcept nogil:
        cdef int other, row
        cdef double share
        for row in range(self.n_inputs):
            self.inputs[row] = 0
        self.inputs[entering] = 1
        self.flow.forward(&self.inputs[0], &self.outputs[0], False)
        for row in range(self.size):
            self.pulled[row] = self.outputs[self.held[row] - self.n_inputs]
        for other in range(self.size):
            share = 0
            for row in range(self.size):
                share += self.inverse[other, row] * self.pulled[row]
            self.column[other] = share
        for row in range(self.size):
            self.inverse[position, row] /= self.column[position]
        for other in range(self.size):
            share = self.column[other]
            if other != position and share != 0:
                for row in range(self.size):
                    self.inverse[other, row] -= share * self.inverse[position, row]
        self.basic[position] = entering

    cdef int _entering(self, double violation) noexcept nogil:
        """Let prices move along ``alpha``. Variables jump from corner to corner as their slopes are passed,
        until one of them can take up what is left of the violation."""
        cdef int variable, at, best, piece, count = 0
        cdef bint rising
        cdef double step, taken, furthest = INFINITY
        for variable in range(self.n_variables):
            if fabs(self.alpha[variable]) > NO_EFFECT and not self.place[variable] & 1:
                step = self._step_to_next(variable)
                if step <= furthest and step < INFINITY:
                    self.steps[variable], self.candidates[count] = step, variable
                    count += 1
                    piece = self.place[variable] // 2 - (self.alpha[variable] < 0)
                    taken = self.corners[variable, piece + 1] - self.corners[variable, piece]
                    if fabs(self.alpha[variable]) * taken >= violation:
                        furthest = step
        at = 0
        for best in range(count):
            if self.steps[self.candidates[best]] <= furthest:
                self.candidates[at] = self.candidates[best]
                at += 1
        count = at
        while count:
            variable = self.candidates[0]
            for at in range(1, count):
                if self.steps[self.candidates[at]] < self.steps[variable]:
                    variable = self.candidates[at]
            if self.steps[variable] == INFINITY:
                break
            rising = self.alpha[variable] > 0
            piece = self.place[variable] // 2 - (not rising)
            taken = self.corners[variable, piece + 1] - self.corners[variable, piece]
            violation -= fabs(self.alpha[variable]) * taken
            if violation <= 0.5 * FEASIBLE:
                self.place[variable] = 2 * piece + 1
                return variable
            self.place[variable] = 2 * (piece + rising)
            self.value[variable] = self.corners[variable, piece + rising]
            self.steps[variable] = self._step_to_next(variable)
        return -1

    cdef inline double _step_to_next(self, int variable) noexcept nogil:
        """How far prices move before a resting variable starts to. It is set past pieces of no length."""
        cdef int corner = self.place[variable] >> 1, piece
        cdef double alpha = self.alpha[variable]
        cdef double* corners = &self.corners[variable, 0]
        if alpha > 0:
            while corner < 3 and corners[corner + 1] == corners[corner]:
                corner += 1
            piece = corner
        else:
            while corner > 0 and corners[corner - 1] == corners[corner]:
                corner -= 1
            piece = corner - 1
        if not 0 <= piece < 3:
            return INFINITY
        self.place[variable] = 2 * corner
        return max((self.slopes[variable, piece] - self.price[variable]) / alpha, 0)
