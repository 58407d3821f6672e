# Integer plans: first fit decreasing, and the exchange of pieces that turns dual inequalities back into patterns.


def first_fit_decreasing(
    const int64_t[::1] weights,
    const int64_t[::1] demands,
    const int64_t[::1] capacities,
    const double[::1] costs,
    const double[::1] supplies,
    int64_t max_pieces,
    bint keep_places,
):
    """How often each pattern is cut, its stock, then the patterns. Each takes the stock that is cheapest for it."""
    cdef PatternList plan = PatternList()
    cdef vector[int32_t] stocks, rows
    cdef vector[int64_t] sizes, left
    cdef vector[double] supply, times
    cdef vector[Entry] pattern, best
    cdef Entry entry
    cdef Py_ssize_t at, stock, chosen
    cdef int64_t room, places, spare, copies
    cdef double price, lowest, repeats
    cdef Watch watch = start_watch(INFINITY)
    with nogil:
        for at in range(weights.shape[0]):
            if demands[at] > 0 and weights[at] > 0:
                rows.push_back(at)
                sizes.push_back(weights[at])
                left.push_back(demands[at])
        for stock in range(supplies.shape[0]):
            supply.push_back(supplies[stock])
        while not expired(&watch):
            chosen, lowest = -1, INFINITY
            for stock in range(capacities.shape[0]):
                pattern.clear()
                room, places = capacities[stock], max_pieces
                at = first_fitting(sizes, 0, room)
                while places and at < <Py_ssize_t>sizes.size():
                    copies = min(left[at], room // sizes[at], places)
                    if keep_places and sizes[at] > sizes.back():
                        # The smallest size must still fit in the places that are left, as far as it does now.
                        spare = room - min(places, room // sizes.back()) * sizes.back()
                        copies = min(copies, max(spare // (sizes[at] - sizes.back()), <int64_t>pattern.empty()))
                        if not copies:
                            at = first_fitting(sizes, at + 1, spare + sizes.back())
                            continue
                    places -= copies
                    pattern.push_back(Entry(at, copies))
                    room -= copies * sizes[at]
                    at = first_fitting(sizes, at + 1, room)
                if supply[stock] < 1 or pattern.empty():
                    continue
                price = costs[stock] / (capacities[stock] - room)
                # The largest piece goes first, so that the long stock is not used up before it.
                if chosen < 0 or pattern[0].first < best[0].first or (
                    pattern[0].first == best[0].first and price < lowest
                ):
                    chosen, lowest = stock, price
                    copy_into(best, pattern)
            if chosen < 0:
                break
            repeats = supply[chosen]
            for entry in best:
                repeats = min(repeats, <double>(left[entry.first] // entry.second))
            supply[chosen] -= repeats
            for at in range(<Py_ssize_t>best.size() - 1, -1, -1):
                entry = best[at]
                best[at].first = rows[entry.first]
                left[entry.first] -= <int64_t>repeats * entry.second
                if left[entry.first] == 0:
                    rows.erase(rows.begin() + entry.first)
                    sizes.erase(sizes.begin() + entry.first)
                    left.erase(left.begin() + entry.first)
            plan.add(best)
            stocks.push_back(chosen)
            times.push_back(repeats)
    return (
        to_array(times.data(), times.size(), np.float64),
        to_array(stocks.data(), stocks.size(), np.int32),
        *plan.arrays(),
    )


def list_exchanges(const int64_t[::1] weights, const int64_t[::1] limits):
    """Lines (row, row, row or -1): for each size, the next smaller one, and the pair that comes closest to it."""
    cdef vector[int32_t] lines
    cdef vector[int64_t] sizes
    cdef Py_ssize_t large, first, second, best_first, best_second = 0, _
    cdef int64_t total, best
    for large in range(weights.shape[0]):
        sizes.push_back(weights[large])
    for large in range(weights.shape[0] - 1):
        for second in (large, large + 1, -1):
            lines.push_back(second)
        # The two walk apart from half the size.
        first = second = first_fitting(sizes, large + 1, weights[large] // 2)
        best, best_first = 0, -1
        for _ in range(1000):
            if first <= large or second >= weights.shape[0] or best == weights[large]:
                break
            total = weights[first] + weights[second]
            if total > weights[large]:
                second += 1
                continue
            if total > best and (first != second or limits[first] > 1):
                best, best_first, best_second = total, first, second
            first -= 1
        if best_first >= 0:
            for second in (large, best_first, best_second):
                lines.push_back(second)
    return to_array(lines.data(), lines.size(), np.int32).reshape(-1, 3)


def exchange_pieces(
    const int32_t[::1] stocks,
    const int64_t[::1] starts,
    const int32_t[::1] rows,
    const double[::1] counts,
    const double[::1] values,
    const int64_t[:, ::1] limits,
    const int32_t[:, ::1] exchanges,
    const double[::1] amounts,
):
    """Cut `amounts[e]` pieces of row `exchanges[e, 0]` into the one or two rows after it (-1 for none), in order.

    Returns the values, stocks and patterns of the new plan. A piece that would take a pattern over `limits[stock]` is
    left out, so the plan may fall short.
    """
    cdef vector[vector[Entry]] patterns
    cdef vector[vector[Py_ssize_t]] holders
    cdef vector[double] shares, used_shares
    cdef vector[int32_t] sources, used_sources
    cdef vector[Entry] pattern
    cdef Entry entry
    cdef PatternList plan = PatternList()
    cdef Py_ssize_t number, at, exchange, side, size = limits.shape[1]
    cdef int32_t large, small
    cdef double amount, moved
    cdef bint strict, allowed
    with cython.boundscheck(True):
        holders.resize(size)
        for number in range(values.shape[0]):
            pattern.clear()
            for at in range(starts[number], starts[number + 1]):
                pattern.push_back(Entry(rows[at], <int64_t>counts[at]))
                holders.at(rows[at]).push_back(number)
            patterns.push_back(pattern)
            shares.push_back(values[number])
            sources.push_back(stocks[number])
        for exchange in range(exchanges.shape[0]):
            large, amount = exchanges[exchange, 0], amounts[exchange]
            for strict in (True, False):
                at = 0
                while amount > 1e-12 and at < <Py_ssize_t>holders.at(large).size():
                    number = holders[large][at]
                    at += 1
                    if shares[number] <= 0:
                        continue
                    copy_into(pattern, patterns[number])
                    allowed = True
                    add_copies(pattern, large, -1)
                    for side in range(1, 3):
                        small = exchanges[exchange, side]
                        if small >= 0 and copies_of(pattern, small) < limits[sources[number], small]:
                            add_copies(pattern, small, 1)
                        elif small >= 0:
                            allowed = False
                    if strict and not allowed:
                        continue
                    moved = min(amount, shares[number])
                    amount -= moved
                    shares[number] -= moved
                    for entry in pattern:
                        if entry.second:
                            holders[entry.first].push_back(patterns.size())
                    patterns.push_back(pattern)
                    shares.push_back(moved)
                    sources.push_back(<int32_t>sources[number])
    for number in range(<Py_ssize_t>patterns.size()):
        if shares[number] > 0:
            plan.add(patterns[number])
            used_shares.push_back(shares[number])
            used_sources.push_back(sources[number])
    return (
        to_array(used_shares.data(), used_shares.size(), np.float64),
        to_array(used_sources.data(), used_sources.size(), np.int32),
        *plan.arrays(),
    )
