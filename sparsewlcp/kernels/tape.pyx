"""Expressions as a list of elementary operations, with derivatives by the reverse mode."""

from libc cimport math

from sparsewlcp.kernels.sparsity cimport Sparsity, require_length

import numpy as np

OPERATIONS = tuple(
    "sum product quotient power abs sqrt exp log log10 sin cos tan asin acos atan "
    "sinh cosh tanh asinh acosh atanh".split()
)

cdef enum:
    SUM, PRODUCT, QUOTIENT, POWER, ABS, SQRT, EXP, LOG, LOG10, SIN, COS, TAN, ASIN, ACOS, ATAN
    SINH, COSH, TANH, ASINH, ACOSH, ATANH


cdef class Tape:
    """Node i is `OPERATIONS[operations[i]]` of the earlier nodes in row i of `operands`.

    Each operand is first multiplied by the weight of its entry. A sum of no operands is an input.
    """

    cdef Sparsity operands
    cdef const double[::1] weights  # (entries,)
    cdef const int[::1] operations  # (nodes,)

    def __cinit__(self, Sparsity operands not None, weights, operations):
        self.operands, self.weights = operands, np.array(weights, float)
        self.operations = np.array(operations, np.intc)
        require_length("weights", self.weights.shape[0], operands.size)
        require_length("operations", self.operations.shape[0], operands.rows)
        cdef Py_ssize_t i, e, count
        for i in range(operands.rows):
            count = operands.starts[i + 1] - operands.starts[i]
            if not SUM <= self.operations[i] <= ATANH:
                raise ValueError(f"node {i} has an unknown operation")
            if self.operations[i] != SUM:
                require_length("an operation", count, 2 if self.operations[i] <= POWER else 1)
            for e in range(operands.starts[i], operands.starts[i + 1]):
                if operands.columns[e] >= i:
                    raise ValueError(f"node {i} has an operand that is not before it")

    def forward(self, const double[::1] inputs not None):
        """Each node's value, and its partial derivative by each operand.

        `inputs` has an entry for each node, which is 0 unless that is an input.
        """
        cdef Sparsity A = self.operands
        require_length("inputs", inputs.shape[0], A.rows)
        result = np.array(inputs), np.array(self.weights)
        cdef double[::1] values = result[0], partials = result[1]
        cdef Py_ssize_t i, e
        cdef double a, b, by_a, by_b
        with nogil:
            for i in range(A.rows):
                if self.operations[i] == SUM:
                    for e in range(A.starts[i], A.starts[i + 1]):
                        values[i] += self.weights[e] * values[A.columns[e]]
                    continue
                e = A.starts[i]
                a = self.weights[e] * values[A.columns[e]]
                if self.operations[i] <= POWER:
                    b = self.weights[e + 1] * values[A.columns[e + 1]]
                    values[i] = _binary(self.operations[i], a, b, &by_a, &by_b)
                    partials[e + 1] *= by_b
                else:
                    values[i] = _unary(self.operations[i], a, &by_a)
                partials[e] *= by_a
        return result

    def gradients(self, nodes, const double[::1] partials not None):
        """Those of these nodes by the inputs, as data, indices and indptr.

        A sweep visits only the nodes that its output depends on, and each of them once.
        """
        cdef Sparsity A = self.operands, outputs = Sparsity([0, len(nodes)], nodes, A.rows)
        require_length("partials", partials.shape[0], A.size)
        cdef _Search search = _Search(A)
        indptr = np.zeros(outputs.size + 1, np.intp)
        cdef Py_ssize_t[::1] starts = indptr
        cdef Py_ssize_t k, t, i, e, place = 0
        with nogil:
            for k in range(outputs.size):
                for t in range(search.reach(outputs.columns[k])):
                    i = search.order[t]
                    place += A.starts[i] == A.starts[i + 1]
                starts[k + 1] = place
        data, indices = np.empty(place), np.empty(place, np.intc)
        cdef double[::1] entries = data, adjoints = np.zeros(A.rows)
        cdef int[::1] inputs = indices
        with nogil:
            for k in range(outputs.size):
                adjoints[outputs.columns[k]], place = 1, starts[k]
                for t in reversed(range(search.reach(outputs.columns[k]))):
                    i = search.order[t]
                    for e in range(A.starts[i], A.starts[i + 1]):
                        adjoints[A.columns[e]] += adjoints[i] * partials[e]
                    if A.starts[i] == A.starts[i + 1]:
                        entries[place], inputs[place] = adjoints[i], i
                        place += 1
                    adjoints[i] = 0
        return data, indices, indptr


cdef class _Search:
    """Depth first, with a stack of its own, since a chain of expressions can be of any length."""

    cdef Sparsity A
    cdef int[::1] order, stack, next_entry
    cdef Py_ssize_t[::1] visited  # by which search
    cdef Py_ssize_t searches

    def __cinit__(self, Sparsity A not None):
        self.A, self.visited = A, np.zeros(A.rows, np.intp)
        self.order, self.stack, self.next_entry = np.empty((3, A.rows), np.intc)

    cdef Py_ssize_t reach(self, int root) noexcept nogil:
        """Put what `root` depends on in `order`, each after its operands, and return how many."""
        cdef Py_ssize_t depth = 0, count = 0
        cdef int i, j
        self.searches += 1
        self.stack[0], self.next_entry[root] = root, self.A.starts[root]
        while depth >= 0:
            i = self.stack[depth]
            if self.next_entry[i] == self.A.starts[i + 1]:
                self.order[count] = i
                count, depth = count + 1, depth - 1
                continue
            j = self.A.columns[self.next_entry[i]]
            self.next_entry[i] += 1
            if self.visited[j] != self.searches:
                self.visited[j], self.next_entry[j] = self.searches, self.A.starts[j]
                depth += 1
                self.stack[depth] = j
        return count


cdef double _binary(int operation, double a, double b, double *by_a, double *by_b) noexcept nogil:
    cdef double value
    if operation == PRODUCT:
        value = a * b
        by_a[0], by_b[0] = b, a
    elif operation == QUOTIENT:
        value = a / b
        by_a[0], by_b[0] = 1 / b, -value / b
    else:
        value = math.pow(a, b)
        by_a[0] = b * math.pow(a, b - 1)
        by_b[0] = value * math.log(a) if value else 0
    return value


cdef double _unary(int operation, double a, double *slope) noexcept nogil:
    cdef double value
    if operation == ABS:
        value, slope[0] = math.fabs(a), math.copysign(1, a)
    elif operation == SQRT:
        value, slope[0] = math.sqrt(a), 0.5 / math.sqrt(a)
    elif operation == EXP:
        value = slope[0] = math.exp(a)
    elif operation == LOG:
        value, slope[0] = math.log(a), 1 / a
    elif operation == LOG10:
        value, slope[0] = math.log10(a), 1 / (a * math.log(10))
    elif operation == SIN:
        value, slope[0] = math.sin(a), math.cos(a)
    elif operation == COS:
        value, slope[0] = math.cos(a), -math.sin(a)
    elif operation == TAN:
        value, slope[0] = math.tan(a), 1 / math.cos(a) ** 2
    elif operation == ASIN:
        value, slope[0] = math.asin(a), 1 / math.sqrt(1 - a * a)
    elif operation == ACOS:
        value, slope[0] = math.acos(a), -1 / math.sqrt(1 - a * a)
    elif operation == ATAN:
        value, slope[0] = math.atan(a), 1 / (1 + a * a)
    elif operation == SINH:
        value, slope[0] = math.sinh(a), math.cosh(a)
    elif operation == COSH:
        value, slope[0] = math.cosh(a), math.sinh(a)
    elif operation == TANH:
        value, slope[0] = math.tanh(a), 1 / math.cosh(a) ** 2
    elif operation == ASINH:
        value, slope[0] = math.asinh(a), 1 / math.hypot(a, 1)
    elif operation == ACOSH:
        value, slope[0] = math.acosh(a), 1 / math.sqrt(a * a - 1)
    else:
        value, slope[0] = math.atanh(a), 1 / (1 - a * a)
    return value
