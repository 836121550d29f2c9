/* The knapsack from C, on a system small enough to solve by hand: g = 1, 2, 5. */

#include "check.h"

static const size_t SIZES[] = {1, 2};
static const double ERLANGS[] = {2, 3};

static void figures(dycappon_knapsack *knapsack, dycappon_workspace *workspace) {
    const double squares[] = {0, 1, 4}, vectors[] = {2, 3, 1, 0};
    double out[6];

    OK(dycappon_knapsack_solve(knapsack, workspace, error));
    OK(dycappon_workspace_get(workspace, DYCAPPON_KNAPSACK_BLOCKING, out, 2, error));
    CHECK(out[0] == 0.625 && out[1] == 0.875);
    OK(dycappon_workspace_get(workspace, DYCAPPON_KNAPSACK_LN_BLOCKING, out, 2, error));
    CLOSE(out[1], log(0.875));
    OK(dycappon_workspace_get(workspace, DYCAPPON_KNAPSACK_CARRIED_ERLANGS, out, 2, error));
    CHECK(out[0] == 0.75 && out[1] == 0.375);
    OK(dycappon_workspace_get(workspace, DYCAPPON_KNAPSACK_MEAN_OCCUPANCY, out, 1, error));
    CHECK(out[0] == 1.5);
    INVALID(dycappon_workspace_get(workspace, DYCAPPON_KNAPSACK_OCCUPANCY, out, 3, error), "solve_occupancy");

    OK(dycappon_knapsack_solve_occupancy(knapsack, workspace, error));
    OK(dycappon_workspace_get(workspace, DYCAPPON_KNAPSACK_OCCUPANCY, out, 3, error));
    CHECK(out[0] == 0.125 && out[1] == 0.25 && out[2] == 0.625);
    OK(dycappon_workspace_expect(workspace, squares, 3, out, error));
    CHECK(out[0] == 2.75);
    OK(dycappon_workspace_get_mean_in_service(workspace, 1, 2, out, error));
    CLOSE(out[0], 0.6);
    CHECK(dycappon_workspace_get_mean_in_service(workspace, 1, 3, out, error) == DYCAPPON_NO_VALUE);

    OK(dycappon_knapsack_blocking_batch(knapsack, workspace, vectors, 4, out, error));
    CHECK(out[0] == 0.625 && out[1] == 0.875 && out[2] == 0.2 && out[3] == 0.6);
    OK(dycappon_knapsack_blocking_batch(knapsack, workspace, NULL, 0, NULL, error));
    OK(dycappon_knapsack_blocking_by_capacity(knapsack, out, 6, error));
    CHECK(out[0] == 1 && out[2] == 2.0 / 3 && out[3] == 1 && out[5] == 0.875);
    OK(dycappon_erlang_b(2, 1, out, NULL));
    CHECK(out[0] == 0.2);

    OK(dycappon_knapsack_set_capacity(knapsack, 1, error));
    OK(dycappon_knapsack_set_erlangs(knapsack, vectors + 2, 2, error));
    OK(dycappon_knapsack_solve_occupancy(knapsack, workspace, error));
    OK(dycappon_workspace_get(workspace, DYCAPPON_KNAPSACK_BLOCKING, out, 2, error));
    CHECK(out[0] == 0.5 && out[1] == 1);
}

static void bad_input(dycappon_knapsack *knapsack, dycappon_workspace *workspace) {
    const double bad[] = {1, NAN, -2, INFINITY};
    double out[4] = {7, 7, 7, 7};
    dycappon_knapsack *none = NULL;

    INVALID(dycappon_knapsack_new(2, SIZES, bad, 2, &none, error),
            "classes[1].erlangs: NaN is out of range; it must be finite and at least 0");
    CHECK(strcmp(dycappon_error_field(error), "classes[1].erlangs") == 0);
    INVALID(dycappon_knapsack_new(2, NULL, NULL, 0, &none, error), "empty");
    INVALID(dycappon_knapsack_new(2, SIZES, ERLANGS, SIZE_MAX, &none, error), "no array");
    FAILS(dycappon_knapsack_new(SIZE_MAX, SIZES, ERLANGS, 2, &none, error), DYCAPPON_LIMIT, "capacity");
    INVALID(dycappon_knapsack_set_erlangs(knapsack, bad + 2, 2, error), "erlangs[0]: -2");
    INVALID(dycappon_erlang_b(2, INFINITY, out, error), "erlangs: inf");
    INVALID(dycappon_knapsack_blocking_batch(knapsack, workspace, bad, 4, out, error), "erlangs[1]");
    INVALID(dycappon_knapsack_blocking_batch(knapsack, workspace, out, 2, out + 1, error), "overlaps");
    INVALID(dycappon_knapsack_blocking_by_capacity(knapsack, out, 3, error), "count: 3");
    INVALID(dycappon_workspace_get(workspace, DYCAPPON_KNAPSACK_BLOCKING, out, 4, error), "count: 4");
    INVALID(dycappon_workspace_get(workspace, DYCAPPON_CLASS_BLOCKING, out, 2, error), "figure");
    INVALID(dycappon_workspace_expect(workspace, bad, 2, out, error), "values[1]");
    INVALID(dycappon_workspace_get_mean_in_service(workspace, 2, 0, out, error), "class_index: 2");
    CHECK(none == NULL && out[0] == 7 && out[1] == 7 && out[2] == 7 && out[3] == 7);
}

static void null_pointers(dycappon_knapsack *knapsack, dycappon_workspace *workspace) {
    dycappon_knapsack *none;
    double out[4];

    NULL_POINTER(dycappon_knapsack_new(2, NULL, ERLANGS, 2, &none, error), "sizes");
    NULL_POINTER(dycappon_knapsack_new(2, SIZES, NULL, 2, &none, error), "erlangs");
    NULL_POINTER(dycappon_knapsack_new(2, SIZES, ERLANGS, 2, NULL, error), "out");
    NULL_POINTER(dycappon_knapsack_set_capacity(NULL, 1, error), "knapsack");
    NULL_POINTER(dycappon_knapsack_set_erlangs(knapsack, NULL, 2, error), "erlangs");
    NULL_POINTER(dycappon_knapsack_solve(NULL, workspace, error), "knapsack");
    NULL_POINTER(dycappon_knapsack_solve_occupancy(knapsack, NULL, error), "workspace");
    NULL_POINTER(dycappon_knapsack_blocking_batch(knapsack, workspace, ERLANGS, 2, NULL, error), "out");
    NULL_POINTER(dycappon_knapsack_blocking_by_capacity(knapsack, NULL, 4, error), "out");
    NULL_POINTER(dycappon_workspace_new(NULL, error), "out");
    NULL_POINTER(dycappon_workspace_get(NULL, DYCAPPON_KNAPSACK_BLOCKING, out, 2, error), "workspace");
    NULL_POINTER(dycappon_workspace_expect(workspace, NULL, 2, out, error), "values");
    NULL_POINTER(dycappon_workspace_get_mean_in_service(workspace, 0, 0, NULL, error), "out");
    CHECK(dycappon_erlang_b(1, 1, NULL, NULL) == DYCAPPON_NULL_POINTER);
    dycappon_knapsack_free(NULL);
    dycappon_workspace_free(NULL);
}

static void policies(dycappon_workspace *workspace) {
    const double targets[] = {0.625, 1}, never[] = {1, 0.5};
    dycappon_knapsack *knapsack;
    double out[4];
    size_t units[2];
    int32_t method;

    OK(dycappon_knapsack_new(2, SIZES, ERLANGS, 2, &knapsack, error));
    OK(dycappon_knapsack_least_capacity(knapsack, targets, 2, units, error));
    CHECK(units[0] == 2);
    OK(dycappon_knapsack_most_erlangs(knapsack, targets, 2, out, error));
    CLOSE(out[1], 3.0);
    OK(dycappon_knapsack_blocking_derivatives(knapsack, out, 4, error));
    CLOSE(out[1], 3.0 / 64);
    INVALID(dycappon_knapsack_blocking_derivatives(knapsack, out, 3, error), "count");
    OK(dycappon_knapsack_equalizing_reserves(knapsack, units, 2, error));
    CHECK(units[0] == 1 && units[1] == 0);

    /* Only an empty link admits: g = 1, 2, 3. */
    OK(dycappon_knapsack_set_reserve(knapsack, 0, 1, error));
    OK(dycappon_knapsack_set_holding_time(knapsack, 0, 60, error));
    for (int32_t chosen = DYCAPPON_METHOD_AUTO; chosen <= DYCAPPON_METHOD_ROBERTS; chosen++) {
        OK(dycappon_knapsack_set_method(knapsack, chosen, error));
        OK(dycappon_knapsack_solve(knapsack, workspace, error));
        OK(dycappon_workspace_get(workspace, DYCAPPON_KNAPSACK_BLOCKING, out, 2, error));
        CLOSE(out[0], 5.0 / 6);
        OK(dycappon_workspace_get_method(workspace, &method, error));
        CHECK(method == (chosen == DYCAPPON_METHOD_AUTO ? DYCAPPON_METHOD_EXACT : chosen));
    }

    /* Four sources that are active half the time, on one unit: g = 1, 4. */
    OK(dycappon_knapsack_set_reserve(knapsack, 0, 0, error));
    OK(dycappon_knapsack_set_capacity(knapsack, 1, error));
    OK(dycappon_knapsack_set_sources(knapsack, 0, 4, error));
    OK(dycappon_knapsack_set_peakedness(knapsack, 1, 2, error));
    OK(dycappon_knapsack_solve(knapsack, workspace, error));
    OK(dycappon_workspace_get(workspace, DYCAPPON_KNAPSACK_BLOCKING, out, 2, error));
    CLOSE(out[0], 0.75);
    OK(dycappon_workspace_get(workspace, DYCAPPON_KNAPSACK_TIME_BLOCKING, out, 2, error));
    CLOSE(out[0], 0.8);

    CHECK(dycappon_knapsack_most_erlangs(knapsack, never, 2, out, error) == DYCAPPON_NO_VALUE);
    INVALID(dycappon_knapsack_set_sources(knapsack, 0, 2, error), "2 sources");
    INVALID(dycappon_knapsack_set_reserve(knapsack, 2, 1, error), "class_index");
    INVALID(dycappon_knapsack_set_method(knapsack, 9, error), "DYCAPPON_METHOD_");
    NULL_POINTER(dycappon_knapsack_set_peakedness(NULL, 0, 2, error), "knapsack");
    NULL_POINTER(dycappon_knapsack_least_capacity(knapsack, NULL, 2, units, error), "max_blocking");
    dycappon_knapsack_free(knapsack);
}

int main(void) {
    dycappon_knapsack *knapsack;
    dycappon_workspace *workspace;
    double out[2];

    error = dycappon_error_new();
    OK(dycappon_knapsack_new(2, SIZES, ERLANGS, 2, &knapsack, error));
    OK(dycappon_workspace_new(&workspace, error));
    INVALID(dycappon_workspace_get(workspace, DYCAPPON_KNAPSACK_BLOCKING, out, 2, error), "solve");
    figures(knapsack, workspace);
    bad_input(knapsack, workspace);
    null_pointers(knapsack, workspace);
    policies(workspace);
    dycappon_workspace_free(workspace);
    dycappon_knapsack_free(knapsack);
    dycappon_error_free(error);
    puts("ok");
    return EXIT_SUCCESS;
}
