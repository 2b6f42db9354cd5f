"""Looks for an operating point within every limit after each outage, and checks it by a power flow.

Every outage starts from the same redispatch of the intact network, so no value depends on another.
"""

import numpy as np

from libc.math cimport NAN, fabs
from libc.string cimport memcpy

from tnep.operation._power_flow cimport PowerFlow
from tnep.operation._redispatch cimport Redispatch

# In units of power. They are no wider than those of the LP's audit.
cdef double LIMIT_ERROR = 1e-8
# Beside much stiffer lines, the last trickle over a line's limit can be worth whole MW of shedding.
# That takes a limit near 0, so a line's error is also held to a share of its limit.
cdef double LIMIT_SHARE = 1e-8
cdef double ROUNDING = 1e-13
cdef double FLOW_ERROR = 1e-7
# Times the lost flow: a transfer that only a corridor which is all but a bridge needs.
cdef double FAR = 1e4


cdef class OutageProofs:
    """``knee`` has, for each variable, the value beyond which it sheds load."""

    cdef PowerFlow flow
    cdef Redispatch start, trial
    cdef const double[::1] knee
    cdef int[::1] parent
    cdef int transfer

    def __init__(self, PowerFlow flow, corners, slopes, place, knee, int capacity):
        self.flow, self.knee, self.transfer = flow, knee, flow.n_inputs - 1
        self.start = Redispatch(flow, corners, slopes, place, capacity)
        self.trial = Redispatch(flow, corners.copy(), slopes, place.copy(), capacity)
        self.parent = np.zeros(flow.n_buses, np.int32)

    def prepare(self, int most_pivots):
        """Redispatch the intact network: True once done, False on failure, None if it needs more pivots."""
        cdef long last = self.start.pivots + most_pivots
        cdef bint settled
        with nogil:
            self.start.balance()
            settled = self.start.settle(most_pivots)
        return None if self.start.pivots == last else settled

    def shed(self, int line, double share, int most_pivots):
        """What a checked point sheds when ``line`` loses that share of its circuits; NaN without one."""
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
        cdef int at, output
        cdef double shed = 0, value, nearest, allowed
        cdef double* inputs = &self.trial.inputs[0]
        for at in range(self.transfer):
            inputs[at] = min(max(self.trial.value[at], self.trial.corners[at, 0]), self.trial.corners[at, 3])
            shed += max(inputs[at] - self.knee[at], 0)
        inputs[self.transfer] = self.trial.value[self.transfer]
        self.flow.forward(inputs, &self.trial.outputs[0], True)
        for output in range(self.flow.n_outputs):
            at, value = self.flow.n_inputs + output, self.trial.outputs[output]
            nearest = min(max(value, self.trial.corners[at, 0]), self.trial.corners[at, 3])
            allowed = LIMIT_ERROR
            if output < self.flow.n_lines and output != self.flow.lost_output:
                allowed = min(allowed, ROUNDING + LIMIT_SHARE * fabs(nearest))
            if not fabs(value - nearest) <= allowed:
                return NAN
        return shed if self.flow.residual() <= FLOW_ERROR else NAN
