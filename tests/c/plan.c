/* Plans and sweeps from C. It prints a plan's JSON, and then each row's. */

#include "check.h"

static double get(const dycappon_feasibility *answer, int32_t figure, size_t index) {
    double value;
    OK(dycappon_feasibility_get(answer, figure, index, &value, error));
    return value;
}

static int says(const dycappon_feasibility *answer, int32_t list, size_t index, const char *words) {
    const char *text;
    OK(dycappon_feasibility_get_text(answer, list, index, &text, error));
    return strstr(text, words) != NULL;
}

static int32_t cancel(void *context, double done) {
    (void)context;
    return done >= 0;
}

static void plan(const dycappon_scenario *scenario) {
    dycappon_plan *plan;
    dycappon_feasibility *answer = NULL;
    const char *json;
    double value;
    size_t count;

    INVALID(dycappon_plan_new(scenario, "cycle.polling", &plan, error), "must be one of");
    OK(dycappon_plan_new(scenario, "circuits.limit", &plan, error));
    INVALID(dycappon_plan_run(plan, NULL, NULL, &answer, error), "targets: there are none");
    INVALID(dycappon_plan_add_target(plan, "delay", 1, error), "figure");
    OK(dycappon_plan_add_target(plan, "blocking[2]", 0.05, error));
    OK(dycappon_plan_add_target(plan, "mean_delay", 6e-3, error));
    OK(dycappon_plan_set_front(plan, "blocking", "p99.9_delay", error));
    OK(dycappon_plan_set_range(plan, 2e9, 4e9, error));
    OK(dycappon_plan_set_steps(plan, 10, error));
    OK(dycappon_plan_set_threads(plan, 2, error));
    FAILS(dycappon_plan_run(plan, cancel, NULL, &answer, error), DYCAPPON_CANCELLED, "stop");
    CHECK(answer == NULL);

    OK(dycappon_plan_run(plan, NULL, NULL, &answer, error));
    OK(dycappon_feasibility_get_json(answer, &json, error));
    puts(json);
    CHECK(get(answer, DYCAPPON_PLAN_INTERVALS, 0) == 1);
    CHECK(get(answer, DYCAPPON_PLAN_LOW, 0) == 52 * 52e6);
    CHECK(get(answer, DYCAPPON_PLAN_HIGH, 0) == 59 * 52e6 - 1);
    CHECK(get(answer, DYCAPPON_PLAN_RANGE_LOW, 0) == 2e9 && get(answer, DYCAPPON_PLAN_RANGE_HIGH, 0) == 4e9);
    CHECK(get(answer, DYCAPPON_PLAN_RESOLUTION, 0) == 0 && get(answer, DYCAPPON_PLAN_RESOLUTION, 1) == 208e6);
    CHECK(get(answer, DYCAPPON_PLAN_FRONT_POINTS, 0) == 11 && get(answer, DYCAPPON_PLAN_FRONT_VALUE, 0) == 2e9);
    CHECK(get(answer, DYCAPPON_PLAN_FRONT_FIRST, 10) == get(answer, DYCAPPON_PLAN_LEAST, 0));
    CHECK(get(answer, DYCAPPON_PLAN_FRONT_SECOND, 10) > get(answer, DYCAPPON_PLAN_FRONT_SECOND, 0));
    CHECK(says(answer, DYCAPPON_TEXT_LOW_BOUND, 0, "blocking[2]"));
    CHECK(says(answer, DYCAPPON_TEXT_HIGH_BOUND, 0, "mean_delay"));
    CHECK(says(answer, DYCAPPON_TEXT_HELD_FIXED, 1, "packets, 7 Gb/s"));
    CHECK(dycappon_feasibility_get(answer, DYCAPPON_PLAN_NEAREST, 0, &value, error) == DYCAPPON_NO_VALUE);
    INVALID(dycappon_feasibility_get(answer, DYCAPPON_PLAN_LOW, 1, &value, error), "index");
    INVALID(dycappon_feasibility_count_texts(answer, 0, &count, error), "list");
    dycappon_feasibility_free(answer);

    OK(dycappon_plan_add_target(plan, "jitter", 5e-4, error));
    OK(dycappon_plan_run(plan, NULL, NULL, &answer, error));
    CHECK(get(answer, DYCAPPON_PLAN_INTERVALS, 0) == 0 && says(answer, DYCAPPON_TEXT_CONFLICT, 0, "jitter"));
    CHECK(get(answer, DYCAPPON_PLAN_NEAREST, 0) > 2e9 && get(answer, DYCAPPON_PLAN_NEAREST_FIGURE, 2) > 5e-4);
    dycappon_feasibility_free(answer);
    dycappon_plan_free(plan);
}

/* The rows are at loads of 0.3 and 0.9, under limits of 2 and 20 Gb/s. */
static int32_t visit(void *context, const dycappon_row *row) {
    int index = (*(int *)context)++;
    dycappon_analysis *analysis;
    const char *text;
    double value, other;
    size_t count;

    OK(dycappon_row_get_json(row, &text, error));
    puts(text);
    OK(dycappon_row_get(row, DYCAPPON_ROW_VALUE, 1, &value, error));
    CHECK(value == (index % 2 ? 0.9 : 0.3));
    if (index >= 2) {
        INVALID(dycappon_row_get(row, DYCAPPON_ROW_BLOCKING, 0, &value, error), "circuits.limit");
        INVALID(dycappon_row_clone_analysis(row, &analysis, error), "circuits.limit");
        return 0;
    }
    OK(dycappon_row_get(row, DYCAPPON_ROW_IS_UNSTABLE, 0, &value, error));
    CHECK(value == index);
    OK(dycappon_row_get(row, DYCAPPON_ROW_CLASSES, 0, &value, error));
    CHECK(value == 3);
    OK(dycappon_row_clone_analysis(row, &analysis, error));
    OK(dycappon_row_get(row, DYCAPPON_ROW_MEAN_BLOCKING, 0, &value, error));
    OK(dycappon_analysis_get(analysis, DYCAPPON_CIRCUITS_MEAN_BLOCKING, &other, error));
    CHECK(value == other);
    dycappon_analysis_free(analysis);
    OK(dycappon_row_get_simulated(row, DYCAPPON_RUN_REPLICATIONS, 0, &value, NULL, error));
    CHECK(value == 2);
    dycappon_diagnostics *found;
    OK(dycappon_row_clone_diagnostics(row, &found, error));
    OK(dycappon_diagnostics_count(found, &count, error));
    OK(dycappon_diagnostics_get(found, count - 1, NULL, NULL, NULL, &text, error));
    CHECK(strstr(text, "in simulation") != NULL);
    dycappon_diagnostics_free(found);
    return 0;
}

static int32_t stop_at_once(void *context, const dycappon_row *row) {
    dycappon_analysis *analysis;
    ++*(int *)context;
    CHECK(dycappon_row_clone_analysis(row, &analysis, error) == DYCAPPON_NO_VALUE);
    return 1;
}

static void sweep(const dycappon_scenario *scenario) {
    const double loads[] = {0.3, 0.9};
    dycappon_simulation *simulation;
    dycappon_sweep *sweep;
    size_t points;
    int rows = 0;

    OK(dycappon_sweep_new(scenario, &sweep, error));
    OK(dycappon_sweep_add_axis(sweep, "circuits.limit", "2G,20G", error));
    INVALID(dycappon_sweep_add_axis(sweep, "circuits.limit", "1G", error), "varied too");
    OK(dycappon_sweep_add_axis_numbers(sweep, "packets.load", loads, 2, error));
    OK(dycappon_sweep_count_points(sweep, &points, error));
    CHECK(points == 4);
    OK(dycappon_simulation_new(scenario, &simulation, error));
    OK(dycappon_simulation_set(simulation, DYCAPPON_SETTING_DURATION, 0.1, error));
    OK(dycappon_simulation_set(simulation, DYCAPPON_SETTING_REPLICATIONS, 2, error));
    OK(dycappon_sweep_set_simulation(sweep, simulation, error));
    dycappon_simulation_free(simulation);
    OK(dycappon_sweep_set_threads(sweep, 2, error));
    NULL_POINTER(dycappon_sweep_run(sweep, NULL, NULL, &rows, error), "visit");
    OK(dycappon_sweep_run(sweep, visit, NULL, &rows, error));
    OK(dycappon_sweep_set_blocking_only(sweep, error));
    FAILS(dycappon_sweep_run(sweep, stop_at_once, NULL, &rows, error), DYCAPPON_CANCELLED, "stop");
    CHECK(rows == 5);
    dycappon_sweep_free(sweep);
}

int main(int argc, char **argv) {
    dycappon_scenario *scenario;
    error = dycappon_error_new();
    CHECK(argc == 2);
    OK(dycappon_scenario_parse(argv[1], &scenario, error));
    plan(scenario);
    sweep(scenario);
    dycappon_scenario_free(scenario);
    dycappon_error_free(error);
    return EXIT_SUCCESS;
}
