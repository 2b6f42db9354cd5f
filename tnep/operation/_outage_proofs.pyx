"""The shedding after each outage, where an operating point and a lower bound can be shown to meet.

Every outage starts from the same redispatch of the intact network, so no value depends on another.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, fabs, isinf
from libc.string cimport memcpy

from tnep.operation._power_flow cimport PowerFlow
from tnep.operation._redispatch cimport Redispatch

# In units of power. They are no wider than those of the LP's audit.
cdef double LIMIT_ERROR = 1e-8
cdef double FLOW_ERROR = 1e-7
cdef double GAP = 1e-7
cdef double NO_SHEDDING = 2e-8
cdef double NO_PRICE = 1e-10
cdef double FAR = 1e4


cdef class OutageProofs:
    """``knee`` has, for each variable, the value beyond which it sheds load."""

    cdef PowerFlow flow
    cdef Redispatch start, trial
    cdef const double[::1] knee
    cdef double[::1] costs
    cdef int[::1] parent
    cdef int transfer

    def __init__(self, PowerFlow flow, corners, slopes, place, knee, int capacity):
        self.flow, self.knee, self.transfer = flow, knee, flow.n_inputs - 1
        self.start = Redispatch(flow, corners, slopes, place, capacity)
        self.trial = Redispatch(flow, corners.copy(), slopes, place.copy(), capacity)
        self.costs, self.parent = np.zeros(capacity), np.zeros(flow.n_buses, np.int32)

    def prepare(self, int most_pivots):
        """Redispatch the intact network: True once done, False if that fails, None if it takes more pivots."""
        cdef long last = self.start.pivots + most_pivots
        cdef bint settled
        with nogil:
            self.start.balance()
            settled = self.start.settle(most_pivots)
        return None if self.start.pivots == last else settled

    def shed(self, int line, double share, int most_pivots):
        """The least shedding when ``line`` loses that share of its circuits, or NaN where it is unproven."""
        cdef double shed = NAN
        cdef bint bridge
        cdef int output = line if share == 1 else self.flow.n_outputs - 1
        cdef int balanced = self.flow.n_inputs + output, corner
        with nogil:
            self._restart()
            self.flow.lose(line, share, output)
            for corner in range(4):
                self.trial.corners[balanced, corner] = 0
            self.trial.value[balanced] = 0
            bridge = share == 1 and self.flow.is_bridge(line, &self.parent[0])
            if self._redispatch(balanced, bridge, most_pivots):
                shed = self._shed_at_point()
                if shed <= NO_SHEDDING:
                    shed = 0
                elif not fabs(shed - self._bound(bridge)) <= GAP * (1 + shed):
                    shed = NAN
            for corner in range(4):
                self.trial.corners[balanced, corner] = self.start.corners[balanced, corner]
                self.trial.corners[self.transfer, corner] = 0
        return shed

    cdef void _restart(self) noexcept nogil:
        cdef int at, size = self.start.size, count = self.start.n_variables
        self.trial.size = size
        memcpy(&self.trial.value[0], &self.start.value[0], count * sizeof(double))
        memcpy(&self.trial.price[0], &self.start.price[0], count * sizeof(double))
        memcpy(&self.trial.place[0], &self.start.place[0], count)
        for at in range(size):
            self.trial.basic[at], self.trial.held[at] = self.start.basic[at], self.start.held[at]
            memcpy(&self.trial.inverse[at, 0], &self.start.inverse[at, 0], size * sizeof(double))

    cdef bint _redispatch(self, int balanced, bint bridge, int most_pivots) noexcept nogil:
        """The transfer starts far out on the side that its price favours, so the first pivots take it in."""
        cdef int transfer = self.transfer, line = self.flow.lost
        cdef double far = FAR * (1 + fabs(self.start.value[self.flow.n_inputs + line]))
        if not bridge:
            self.trial.price[transfer] = self.trial.price[balanced] + (
                self.trial.price[self.flow.ends[2 * line]] - self.trial.price[self.flow.ends[2 * line + 1]]
            )
            self.trial.corners[transfer, 0] = self.trial.corners[transfer, 1] = -far
            self.trial.corners[transfer, 2] = self.trial.corners[transfer, 3] = far
            self.trial.place[transfer] = 4 if self.trial.price[transfer] > 0 else 2
            self.trial.value[transfer] = far if self.trial.price[transfer] > 0 else -far
        self.trial.balance()
        if not bridge and self.trial.place[balanced] & 1 and not self.trial.pivot(balanced):
            return False
        return self.trial.settle(most_pivots)

    cdef double _shed_at_point(self) noexcept nogil:
        """What the inputs shed, or NaN unless a fresh power flow finds them within every limit."""
        cdef int at
        cdef double shed = 0, value
        cdef double* inputs = &self.trial.inputs[0]
        for at in range(self.transfer):
            inputs[at] = min(max(self.trial.value[at], self.trial.corners[at, 0]), self.trial.corners[at, 3])
            shed += max(inputs[at] - self.knee[at], 0)
        inputs[self.transfer] = self.trial.value[self.transfer]
        self.flow.forward(inputs, &self.trial.outputs[0], True)
        for at in range(self.flow.n_inputs, self.trial.n_variables):
            value = self.trial.outputs[at - self.flow.n_inputs]
            if not self.trial.corners[at, 0] - LIMIT_ERROR <= value <= self.trial.corners[at, 3] + LIMIT_ERROR:
                return NAN
        return shed if self.flow.residual() <= FLOW_ERROR else NAN

    cdef double _bound(self, bint bridge) noexcept nogil:
        """The Lagrangian bound, at the basis's prices for the true costs. Call ``_shed_at_point`` first.

        The point obeys the power flow, so the bound is its shedding less what each variable would gain
        by going alone to its cheapest value at these prices.
        """
        cdef int at, variable
        cdef double bound = 0, value, price, best, scale = 1
        for at in range(self.flow.order):
            scale = max(scale, fabs(self.flow.unknowns[at]))
        for at in range(self.trial.n_variables):
            self.trial.alpha[at] = (
                self.trial.inputs[at] if at <= self.transfer else self.trial.outputs[at - self.flow.n_inputs]
            )
        for at in range(self.trial.size):
            variable = self.trial.basic[at]
            self.costs[at] = self.trial.slopes[variable, self.trial.place[variable] // 2] > 0.5
        self.trial.reprice(&self.costs[0])
        if not self.flow.residual() * scale <= GAP:
            return NAN
        # Across a bridge the transfer only circulates, so it changes nothing.
        if not (bridge or fabs(self.trial.price[self.transfer]) <= NO_PRICE):
            return NAN
        for at in range(self.trial.n_variables):
            price, value = self.trial.price[at], self.trial.alpha[at]
            if at == self.transfer:
                continue
            if price < 0:
                best = self.trial.corners[at, 0]
            else:
                best = self.trial.corners[at, 3] if price > 1 else min(self.knee[at], self.trial.corners[at, 3])
            if price == 0 or (isinf(best) and fabs(price) <= NO_PRICE):
                best = min(value, self.knee[at])
            if isinf(best):
                return -INFINITY
            bound += max(best - self.knee[at], 0) - price * (best - value)
        return bound
