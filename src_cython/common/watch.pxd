# The clock that long kernels poll, so that deadlines and Ctrl-C reach code that runs without the GIL.

from cpython.exc cimport PyErr_CheckSignals


cdef extern from *:
    """
    #include <chrono>
    static inline double cgcore_now() {
        return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
    }
    static inline int cgcore_check_abandoned() {
        PyObject* module = PyImport_ImportModule("cgcore._support.interrupts");
        PyObject* answer = module ? PyObject_CallMethod(module, "check_abandoned", NULL) : NULL;
        Py_XDECREF(module);
        Py_XDECREF(answer);
        return answer ? 0 : -1;
    }
    """
    int check_abandoned "cgcore_check_abandoned"() except -1
    double now "cgcore_now"() noexcept nogil


cdef struct Watch:
    double deadline
    double next_signal_check


cdef inline Watch start_watch(double seconds) noexcept nogil:
    # `seconds` from now; it may be infinite.
    cdef Watch watch
    cdef double started = now()
    watch.deadline = started + seconds
    watch.next_signal_check = started + 0.05
    return watch


cdef inline int expired(Watch* watch) except -1 nogil:
    # 1 once the time is up. Raises what a signal handler raises, and in a pricing thread whose round was given up.
    # Reads the clock: call it every few thousand steps.
    cdef double moment = now()
    if moment >= watch.next_signal_check:
        watch.next_signal_check = moment + 0.05
        with gil:
            PyErr_CheckSignals()
            check_abandoned()
    return moment >= watch.deadline
