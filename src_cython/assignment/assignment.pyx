"""Passes and a tabu search over items in bins, for assignment and facility location."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport lower_bound, sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector
from splitmix cimport random_below
from watch cimport Watch, expired, start_watch

include "search.pxi"


def describe_assignments(
    const double[:, ::1] costs, const double[::1] opening, const int32_t[::1] bins, const int64_t[::1] starts,
    const int32_t[::1] items,
):
    """The cost of each set, and its originals: `bin * items + item`, then `bins * items + bin` with opening costs."""
    cdef Py_ssize_t at, entry, count = bins.shape[0], size = 0, width = costs.shape[1]
    cdef bint opens = opening is not None
    totals_array, starts_array = np.empty(count), np.empty(count + 1, np.int64)
    originals_array = np.empty(items.shape[0] + opens * count, np.int32)
    cdef double[::1] totals = totals_array
    cdef int64_t[::1] original_starts = starts_array
    cdef int32_t[::1] originals = originals_array
    cdef double total
    original_starts[0] = 0
    for at in range(count):
        total = opening[bins[at]] if opens else 0
        for entry in range(starts[at], starts[at + 1]):
            total += costs[bins[at], items[entry]]
            originals[size] = bins[at] * width + items[entry]
            size += 1
        if opens:
            originals[size] = costs.shape[0] * width + bins[at]
            size += 1
        totals[at], original_starts[at + 1] = total, size
    return totals_array, starts_array, originals_array


def are_sets(
    const int32_t[::1] bins, const int64_t[::1] starts, const int32_t[::1] items, Py_ssize_t height, Py_ssize_t width
):
    """Whether these are valid sets of items, for a table of this shape."""
    cdef Py_ssize_t at, count = bins.shape[0]
    if starts.shape[0] != count + 1 or starts[0] != 0 or starts[count] != items.shape[0]:
        return False
    for at in range(count):
        if not 0 <= bins[at] < height or starts[at] > starts[at + 1]:
            return False
    for at in range(items.shape[0]):
        if not 0 <= items[at] < width:
            return False
    return True


def best_subsets(
    const double[:, ::1] values, const int32_t[::1] bins, const int64_t[::1] starts, const int32_t[::1] items
):
    """Each set without its items of positive value, as (starts, items)."""
    cdef Py_ssize_t at, entry, size = 0
    starts_array, items_array = np.zeros(bins.shape[0] + 1, np.int64), np.empty(items.shape[0], np.int32)
    cdef int64_t[::1] new_starts = starts_array
    cdef int32_t[::1] kept = items_array
    for at in range(bins.shape[0]):
        for entry in range(starts[at], starts[at + 1]):
            kept[size] = items[entry]
            size += values[bins[at], items[entry]] <= 0
        new_starts[at + 1] = size
    return starts_array, items_array[:size]


def best_exchanges(
    const double[:, ::1] inside, const double[:, ::1] outside, const int64_t[:, ::1] outside_order,
    const int64_t[:, ::1] weights, const int32_t[::1] bins, const int64_t[::1] starts, const int32_t[::1] items,
):
    """For each set, the best one that puts a lighter or equal item, or none, in the place of each of its own.

    An item has the value `inside` if it is in the set and `outside` if not; `outside_order` sorts the latter.
    These sets form a matroid, so taking the items by value, each into the tightest free place, is exact.
    """
    cdef Py_ssize_t at, entry, own, other, place, first, size = 0, width = inside.shape[1]
    cdef int32_t holder, item
    starts_array, items_array = np.zeros(bins.shape[0] + 1, np.int64), np.empty(items.shape[0], np.int32)
    cdef int64_t[::1] new_starts = starts_array
    cdef int32_t[::1] chosen = items_array
    cdef vector[int64_t] places
    cdef vector[pair[double, int32_t]] members
    cdef vector[Py_ssize_t] member_of = vector[Py_ssize_t](width, -1)
    for at in range(bins.shape[0]):
        holder, first = bins[at], size
        places.clear()
        members.clear()
        for entry in range(starts[at], starts[at + 1]):
            item = items[entry]
            member_of[item] = at
            places.push_back(weights[holder, item])
            if inside[holder, item] <= 0:
                members.push_back(pair[double, int32_t](inside[holder, item], item))
        sort(places.begin(), places.end())
        sort(members.begin(), members.end())
        own = other = 0
        while not places.empty():
            while other < width and member_of[outside_order[holder, other]] == at:
                other += 1
            item = outside_order[holder, other] if other < width else -1
            if item >= 0 and outside[holder, item] >= 0:
                item = -1
            if own < <Py_ssize_t>members.size() and (item < 0 or members[own].first <= outside[holder, item]):
                item = members[own].second
                own += 1
            elif item >= 0:
                other += 1
            else:
                break
            place = lower_bound(places.begin(), places.end(), weights[holder, item]) - places.begin()
            if place < <Py_ssize_t>places.size():
                places.erase(places.begin() + place)
                chosen[size] = item
                size += 1
        if size > first:
            sort(&chosen[first], &chosen[first] + (size - first))
        new_starts[at + 1] = size
    return starts_array, items_array[:size]


def best_with_each(const double[::1] profits, const int64_t[::1] weights, int64_t capacity):
    """For each item, the greatest profit of a knapsack that holds it; -inf if none does.

    One table over the gainful items from the front and one row from the back give the best rest without each item.
    """
    cdef Py_ssize_t at, item, room, count = profits.shape[0], width = capacity + 1
    cdef vector[Py_ssize_t] gainful
    result = np.full(count, -np.inf)
    cdef double[::1] best = result
    for item in range(count):
        if profits[item] > 0 and weights[item] <= capacity:
            gainful.push_back(item)
    cdef double[:, ::1] front = np.empty((gainful.size() + 1, width))
    cdef double[::1] back = np.zeros(width), spare = np.empty(width)
    cdef double* behind = &back[0]
    cdef double* free = &spare[0]
    cdef double rest
    front[0, :] = 0
    with nogil:
        for at in range(<Py_ssize_t>gainful.size()):
            add_item(&front[at, 0], &front[at + 1, 0], width, weights[gainful[at]], profits[gainful[at]])
        for item in range(count):
            if weights[item] <= capacity:
                best[item] = profits[item] + front[gainful.size(), capacity - weights[item]]
        for at in range(<Py_ssize_t>gainful.size() - 1, -1, -1):
            item, rest = gainful[at], 0
            for room in range(width - weights[item]):
                rest = max(rest, front[at, room] + behind[capacity - weights[item] - room])
            best[item] = profits[item] + rest
            add_item(behind, free, width, weights[item], profits[item])
            behind, free = free, behind
    return result


cdef inline void add_item(
    const double* before, double* after, Py_ssize_t width, Py_ssize_t weight, double profit
) noexcept nogil:
    cdef Py_ssize_t room
    for room in range(weight):
        after[room] = before[room]
    for room in range(weight, width):
        after[room] = max(before[room], before[room - weight] + profit)
