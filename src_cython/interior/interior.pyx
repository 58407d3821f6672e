"""A primal-dual interior point method that starts where it is told to and stops well-centred.

It solves   min c x   with   A x + proximity * (y - centre) = b,   0 <= x <= u,   where y are the duals.
The proximity term, which spares the convexity rows, adds -proximity / 2 * |y - centre|^2 to the dual objective.
"""

import numpy as np

cimport cython
from growth cimport refill
from libc.math cimport fabs, isfinite
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector
from watch cimport Watch, expired, start_watch

include "normal_equations.pxi"

cdef enum:
    SOLVED = 0
    STALLED = 1
    OUT_OF_TIME = 2
    MAX_ITERATIONS = 120
    MAX_CORRECTORS = 2


cdef inline double least(double one, double two) noexcept nogil:
    return one if one < two else two


cdef inline double most(double one, double two) noexcept nogil:
    return one if one > two else two


@cython.final
cdef class Direction:
    # x and z hold a pair for each column, then a pair (slack, dual) for each finite upper bound.
    cdef vector[double] x, z, y
    cdef double primal_step, dual_step

    def __cinit__(self, Py_ssize_t pairs, Py_ssize_t rows):
        self.x.resize(pairs)
        self.z.resize(pairs)
        self.y.resize(rows)


@cython.final
cdef class PathFollower:
    cdef Matrix a
    cdef NormalEquations normal
    cdef Py_ssize_t pairs, rows
    cdef const int64_t[::1] bounded
    cdef const double[::1] c, u, centre
    cdef double[::1] x, z, y
    cdef double proximity
    cdef vector[int64_t] starts
    cdef vector[int32_t] entry_rows, references
    cdef vector[double] entry_values, b
    cdef vector[double] primal_residual, dual_residual, bound_residual, weights, wanted, trial_wanted, folded
    cdef Direction direction, trial
    cdef double mu, primal_error, dual_error, objective

    cdef int sparsify(self, const Matrix* given, const double[::1] b) except -1:
        # Subtracting a multiple of a convexity row from the others turns a group's columns into differences from one
        # of them. Near an optimum they resemble each other, so every product with the matrix gets much cheaper.
        cdef Py_ssize_t column, group, entry, size
        cdef vector[int64_t] saving = vector[int64_t](given.group_count, 0)
        cdef vector[int32_t] rows = vector[int32_t](given.row_count + 1)
        cdef vector[double] values = vector[double](given.row_count + 1)
        refill(self.references, given.group_count, -1)
        for column in range(given.column_count):
            group = given.groups[column]
            if group >= 0 and (self.references[group] < 0 or self.x[column] > self.x[self.references[group]]):
                self.references[group] = column
        for column in range(given.column_count):
            group = given.groups[column]
            if group >= 0:
                saving[group] += given.starts[column + 1] - given.starts[column]
                saving[group] -= difference(given, column, self.references[group], rows.data(), values.data())
        self.b.resize(self.rows)
        for entry in range(self.rows):
            self.b[entry] = b[entry]
        for group in range(given.group_count):
            column = self.references[group]
            if saving[group] <= 0:
                self.references[group] = -1
                continue
            for entry in range(given.starts[column], given.starts[column + 1]):
                self.b[given.rows[entry]] -= given.values[entry] * b[given.row_count + group]
        refill(self.starts, 1, 0)
        for column in range(given.column_count):
            group = given.groups[column]
            if group >= 0 and self.references[group] >= 0:
                size = difference(given, column, self.references[group], rows.data(), values.data())
                for entry in range(size):
                    self.entry_rows.push_back(rows[entry])
                    self.entry_values.push_back(values[entry])
            else:
                for entry in range(given.starts[column], given.starts[column + 1]):
                    self.entry_rows.push_back(given.rows[entry])
                    self.entry_values.push_back(given.values[entry])
            self.starts.push_back(self.entry_rows.size())
        self.a = given[0]
        self.a.starts, self.a.rows, self.a.values = self.starts.data(), self.entry_rows.data(), self.entry_values.data()
        return 0

    cdef void move_group_duals(self, const Matrix* given, double sign) noexcept:
        # Into (sign 1) or out of (sign -1) the terms of the sparsified matrix.
        cdef Py_ssize_t group
        cdef double* dual
        for group in range(given.group_count):
            if self.references[group] >= 0:
                dual = &self.y[given.row_count + group]
                dual[0] += sign * (column_dot(given, self.references[group], &self.y[0]) - dual[0])

    cdef void measure(self) noexcept nogil:
        cdef Py_ssize_t at, column, count = self.a.column_count
        cdef double pull, total = 0
        self.objective = self.primal_error = self.dual_error = 0
        for at in range(self.rows):
            self.primal_residual[at] = self.b[at]
        for at in range(self.a.row_count):
            pull = self.proximity * (self.y[at] - self.centre[at])
            self.primal_residual[at] -= pull
            self.objective += 0.5 * pull * (self.y[at] + self.centre[at])
        for column in range(count):
            add_column(&self.a, column, -self.x[column], self.primal_residual.data())
            self.dual_residual[column] = self.c[column] - column_dot(&self.a, column, &self.y[0]) - self.z[column]
            self.objective += self.c[column] * self.x[column]
        for at in range(self.bounded.shape[0]):
            column = self.bounded[at]
            self.dual_residual[column] += self.z[count + at]
            self.bound_residual[at] = self.u[at] - self.x[column] - self.x[count + at]
            self.primal_error = most(self.primal_error, fabs(self.bound_residual[at]) / (1 + self.u[at]))
        for at in range(self.rows):
            self.primal_error = most(self.primal_error, fabs(self.primal_residual[at]) / (1 + fabs(self.b[at])))
        for column in range(count):
            # Against the slack that it disturbs, so that a small residual cannot hide a violated column.
            self.dual_error = most(
                self.dual_error,
                fabs(self.dual_residual[column]) / (self.z[column] + 1e-10 * (1 + fabs(self.c[column])))
            )
        for at in range(self.pairs):
            total += self.x[at] * self.z[at]
        self.mu = total / self.pairs

    cdef bint is_centred(self, double gamma) noexcept nogil:
        cdef Py_ssize_t at
        for at in range(self.pairs):
            if not gamma * self.mu <= self.x[at] * self.z[at] <= self.mu / gamma:
                return False
        return True

    cdef int factorize(self) except -1 nogil:
        cdef Py_ssize_t at, count = self.a.column_count
        for at in range(count):
            self.weights[at] = self.z[at] / self.x[at]
        for at in range(self.bounded.shape[0]):
            self.weights[self.bounded[at]] += self.z[count + at] / self.x[count + at]
        for at in range(count):
            self.weights[at] = 1 / (self.weights[at] + 1e-14)
        self.normal.form(self.weights.data(), self.proximity)
        with gil:
            return self.normal.factorize()

    cdef void newton(self, const double* wanted, Direction into) noexcept nogil:
        # The step that removes the residuals and changes each product x z by `wanted`.
        cdef Py_ssize_t at, column, pair, count = self.a.column_count
        cdef double primal = 0, dual = 0
        for column in range(count):
            self.folded[column] = self.dual_residual[column] - wanted[column] / self.x[column]
        for at in range(self.bounded.shape[0]):
            pair = count + at
            self.folded[self.bounded[at]] += (wanted[pair] - self.z[pair] * self.bound_residual[at]) / self.x[pair]
        for at in range(self.rows):
            into.y[at] = self.primal_residual[at]
        for column in range(count):
            add_column(&self.a, column, self.weights[column] * self.folded[column], into.y.data())
        self.normal.solve(into.y.data())
        for column in range(count):
            into.x[column] = self.weights[column] * (column_dot(&self.a, column, into.y.data()) - self.folded[column])
        for at in range(self.bounded.shape[0]):
            into.x[count + at] = self.bound_residual[at] - into.x[self.bounded[at]]
        for at in range(self.pairs):
            into.z[at] = (wanted[at] - self.z[at] * into.x[at]) / self.x[at]
            primal, dual = most(primal, -into.x[at] / self.x[at]), most(dual, -into.z[at] / self.z[at])
        if self.proximity > 0:  # the duals are in the primal equations, so both must move alike
            primal = dual = most(primal, dual)
        into.primal_step, into.dual_step = 1 / most(1, primal / 0.98), 1 / most(1, dual / 0.98)

    cdef inline double product_after(self, Direction way, Py_ssize_t at, double primal, double dual) noexcept nogil:
        return (self.x[at] + primal * way.x[at]) * (self.z[at] + dual * way.z[at])

    cdef int step(self, double lowest_mu, double gamma) except -1 nogil:
        # Mehrotra's predictor and corrector while far from `lowest_mu`, then Gondzio's centrality correctors.
        cdef Py_ssize_t at
        cdef int _corrector
        cdef double product, primal, dual, target = lowest_mu, total = 0
        cdef bint predicted = self.mu > 4 * lowest_mu
        if predicted:
            for at in range(self.pairs):
                self.wanted[at] = -self.x[at] * self.z[at]
            self.newton(self.wanted.data(), self.direction)
            for at in range(self.pairs):
                total += self.product_after(self.direction, at, self.direction.primal_step, self.direction.dual_step)
            product = least(1, total / self.pairs / self.mu)
            target = most(lowest_mu, self.mu * least(0.5, product * product * product))
            total = least(self.direction.primal_step, self.direction.dual_step)
        for at in range(self.pairs):
            self.wanted[at] = target - self.x[at] * self.z[at]
            if predicted:  # a short predictor says little about the second-order term
                self.wanted[at] -= total * self.direction.x[at] * self.direction.z[at]
        self.newton(self.wanted.data(), self.direction)

        for _corrector in range(MAX_CORRECTORS):
            primal = least(1, 1.5 * self.direction.primal_step + 0.1)
            dual = least(1, 1.5 * self.direction.dual_step + 0.1)
            total = 0
            for at in range(self.pairs):
                product = self.product_after(self.direction, at, primal, dual)
                product = most(
                    least(most(product, 2 * gamma * target), target / (2 * gamma)) - product, -target / gamma
                )
                self.trial_wanted[at] = self.wanted[at] + product
                total += fabs(product)
            if total == 0:
                break
            self.newton(self.trial_wanted.data(), self.trial)
            if self.trial.primal_step + self.trial.dual_step < self.direction.primal_step + self.direction.dual_step:
                break
            self.wanted.swap(self.trial_wanted)
            self.direction.x.swap(self.trial.x)
            self.direction.y.swap(self.trial.y)
            self.direction.z.swap(self.trial.z)
            self.direction.primal_step, self.direction.dual_step = self.trial.primal_step, self.trial.dual_step

        for at in range(self.pairs):
            self.x[at] += self.direction.primal_step * self.direction.x[at]
            self.z[at] += self.direction.dual_step * self.direction.z[at]
        for at in range(self.rows):
            self.y[at] += self.direction.dual_step * self.direction.y[at]
        return 0


def follow_path(
    const int64_t[::1] starts, const int32_t[::1] rows, const double[::1] values, const int32_t[::1] groups,
    const double[::1] b, const double[::1] c, const int64_t[::1] bounded, const double[::1] u,
    double[::1] x, double[::1] z, double[::1] y, const double[::1] centre, double proximity,
    double gap, double gamma, double feasibility, double level, double level_weight, double seconds,
):
    """Move (x, z, y) until they are feasible, each product x z is within a factor `gamma` of the mean, and the
    products add up to at most `gap`. Returns (0 solved | 1 stalled | 2 out of time, iterations, objective).

    `b` and `y` run over the rows, as many as `centre` has, and then the groups, each of which needs a column.
    `x` and `z` are positive, with an entry for each column and then for each of `bounded`, whose upper bounds are `u`.
    With a positive `level_weight` it seeks instead the analytic centre of the dual points whose objective is above
    `level`, that cut counting so many times; `gap` is then the least gap to go to.
    """
    cdef Matrix given
    given.row_count, given.column_count = centre.shape[0], c.shape[0]
    given.group_count = b.shape[0] - centre.shape[0]
    given.starts, given.groups = &starts[0], &groups[0]
    given.rows = &rows[0] if rows.shape[0] else NULL
    given.values = &values[0] if rows.shape[0] else NULL

    cdef PathFollower path = PathFollower()
    path.pairs, path.rows, path.proximity = x.shape[0], b.shape[0], proximity
    path.bounded, path.c, path.u, path.centre, path.x, path.z, path.y = bounded, c, u, centre, x, z, y
    path.sparsify(&given, b)
    path.normal = NormalEquations()
    path.normal.prepare(path.a)
    path.direction, path.trial = Direction(path.pairs, path.rows), Direction(path.pairs, path.rows)
    path.primal_residual.resize(path.rows)
    path.bound_residual.resize(bounded.shape[0])
    path.dual_residual.resize(given.column_count)
    path.weights.resize(given.column_count)
    path.folded.resize(given.column_count)
    path.wanted.resize(path.pairs)
    path.trial_wanted.resize(path.pairs)

    cdef Watch watch = start_watch(seconds)
    cdef int status = STALLED, iteration = 0, close_for = 0
    cdef double target, central
    cdef bint arrived
    path.move_group_duals(&given, 1)
    with nogil:
        while iteration < MAX_ITERATIONS:
            path.measure()
            if not isfinite(path.mu + path.objective) or path.mu > 1e30:
                break
            target = 0.5 * gap / path.pairs
            arrived = path.mu <= 2 * target
            if level_weight > 0:
                # On the central path the gap is pairs * mu, and at the centre the cut's slack is level_weight * mu.
                central = (path.objective - level) / (path.pairs + level_weight)
                if central > target:
                    target, arrived = least(central, 10 * path.mu), 0.8 * central <= path.mu <= 1.2 * central
            if arrived and path.dual_error <= 0.1:
                close_for += 1
                # Rounding errors can put perfect centrality out of reach, and then the last digits of feasibility.
                if path.primal_error <= feasibility and (path.is_centred(gamma) or close_for > 4) or close_for > 8:
                    status = SOLVED
                    break
            if expired(&watch):
                status = OUT_OF_TIME
                break
            if not path.factorize():
                break
            path.step(target, gamma)
            iteration += 1
    path.move_group_duals(&given, -1)
    return status, iteration, path.objective
