# The operations that allocate, but that Cython's own declarations leave unguarded: `assign(count, value)`, a queue's
# `push`, a map's `[]` and copying a vector with `=`. There a failed allocation ends the process; here it is a
# MemoryError.

from libcpp.unordered_map cimport unordered_map


cdef extern from * nogil:
    """
    template <class V, class T> static inline void cgcore_refill(V& items, size_t count, const T& value) {
        items.assign(count, value);
    }
    template <class V, class W> static inline void cgcore_copy_into(V& target, const W& source) { target = source; }
    template <class Q, class T> static inline void cgcore_enqueue(Q& queue, const T& item) { queue.push(item); }
    template <class K, class T, class M> static inline T* cgcore_entry_of(M& map, K key) { return &map[key]; }
    """
    void refill "cgcore_refill"[V, T](V& items, size_t count, T value) except +
    void copy_into "cgcore_copy_into"[V, W](V& target, W& source) except +
    void enqueue "cgcore_enqueue"[Q, T](Q& queue, T item) except +
    T* entry_of "cgcore_entry_of"[K, T](unordered_map[K, T]& map, K key) except +
