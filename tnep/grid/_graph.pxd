cdef enum:
    # Kinds of edge.
    ABSENT = 0
    LINE = 1
    LINK = 2


cdef inline double sign(int half) noexcept nogil:
    """Half-edge 2e is edge e leaving its tail, and 2e + 1 is e leaving its head."""
    return 1 - 2 * (half & 1)


cdef inline int find_root(int* parent, int node) noexcept nogil:
    """Union-find with path halving."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
