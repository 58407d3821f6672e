# Copies of C++ vectors as NumPy arrays.

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

import numpy as np


cdef object _copied(const void* data, size_t size, dtype):
    array = np.empty(size, dtype)
    cdef uint8_t[::1] raw = array.view(np.uint8)
    if size:
        memcpy(&raw[0], data, raw.shape[0])
    return array


cdef inline object float_array(vector[double]& values):
    return _copied(values.data(), values.size(), np.float64)


cdef inline object index_array(vector[int32_t]& values):
    return _copied(values.data(), values.size(), np.int32)


cdef inline object offset_array(vector[int64_t]& values):
    return _copied(values.data(), values.size(), np.int64)


cdef inline object flag_array(vector[uint8_t]& values):
    return _copied(values.data(), values.size(), np.bool_)
