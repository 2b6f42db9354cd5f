cdef enum:
    # Kinds of edge, as in graph.py.
    ABSENT = 0
    LINE = 1
    LINK = 2


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double smaller(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return smaller(larger(value, low), high)


cdef inline int find_root(int[::1] parent, int node) noexcept nogil:
    """Union-find with path halving."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
