# NumPy's vectors as pointers, for the kernels of small problems. To take a typed memoryview costs
# as much as a pass over a thousand numbers. A module that uses these calls `import_numpy` first.

from libc.string cimport memcpy

cdef extern from "numpy/arrayobject.h":
    """
    #define ARRAY(object) ((PyArrayObject *)(object))
    #define array_data(object) PyArray_DATA(ARRAY(object))
    #define array_length(object) PyArray_DIM(ARRAY(object), 0)
    #define array_is_writable(object) PyArray_ISWRITEABLE(ARRAY(object))
    #define array_is_vector(object, type) (PyArray_Check(object) \
        && PyArray_NDIM(ARRAY(object)) == 1 && PyArray_TYPE(ARRAY(object)) == (type) \
        && PyArray_ISCARRAY_RO(ARRAY(object)))
    #define array_freeze(object) PyArray_CLEARFLAGS(ARRAY(object), NPY_ARRAY_WRITEABLE)
    """
    enum: NPY_DOUBLE, NPY_INT
    int import_numpy "_import_array"() except -1
    object PyArray_EMPTY(int dimensions, Py_ssize_t *shape, int type, int by_columns)
    void *array_data(object)
    Py_ssize_t array_length(object)
    bint array_is_writable(object)
    bint array_is_vector(object, int type)
    void array_freeze(object)


cdef inline const double *floats(str name, vector, Py_ssize_t length) except NULL:
    """The entries of a vector, which must be kept for as long as they are."""
    if not array_is_vector(vector, NPY_DOUBLE):
        raise ValueError(f"{name} must be a contiguous vector of float64")
    if array_length(vector) != length:
        raise ValueError(f"{name} must have {length} entries, but it has {array_length(vector)}")
    return <const double *>array_data(vector)


cdef inline new_vector(Py_ssize_t length, int type=NPY_DOUBLE):
    return PyArray_EMPTY(1, &length, type, 0)


cdef inline new_table(Py_ssize_t rows, Py_ssize_t length):
    cdef Py_ssize_t[2] shape = [rows, length]
    return PyArray_EMPTY(2, shape, NPY_DOUBLE, 0)


cdef inline double *data(array):
    """Of a new array of floats."""
    return <double *>array_data(array)


cdef inline void copy(double *target, const double *source, Py_ssize_t length) noexcept nogil:
    memcpy(target, source, length * sizeof(double))
