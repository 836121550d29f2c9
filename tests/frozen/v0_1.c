/* The C ABI as version 0.1 has it. Never edit this file.
 *
 * It declares each function again, so a changed signature does not compile, and takes each one's
 * address, so a missing one does not link. */

#include <math.h>
#include <stdio.h>

#include <dycappon.h>

static const int constants_hold =
    DYCAPPON_MAX_CAPACITY >= 100000000 && DYCAPPON_MAX_DISTRIBUTION_CAPACITY >= 10000000 &&
    DYCAPPON_MAX_CLASSES >= 1000 && DYCAPPON_MAX_STATES >= 500000 && DYCAPPON_MAX_ONUS >= 65536 &&
    DYCAPPON_MAX_SIZES >= 65536 && DYCAPPON_MAX_TEXT_BYTES >= 4194304 && DYCAPPON_MAX_POINTS >= 10000000 &&
    DYCAPPON_CIRCUITS_MEAN_BLOCKING == 300 && DYCAPPON_CIRCUITS_RATE == 301 && DYCAPPON_CIRCUITS_PARTITION == 302 &&
    DYCAPPON_CIRCUITS_ACTIVE_ONUS == 303 && DYCAPPON_CIRCUITS_UNIT == 304 && DYCAPPON_REFINED_LOAD == 800 &&
    DYCAPPON_REFINED_MAX_LOAD == 801 && DYCAPPON_REFINED_GUARANTEED_LOAD == 802 &&
    DYCAPPON_REFINED_MEAN_DELAY == 803 && DYCAPPON_REFINED_STD_DELAY == 804 && DYCAPPON_REFINED_P99_DELAY == 805 &&
    DYCAPPON_REFINED_OVERLOAD_PROBABILITY == 806 && DYCAPPON_REFINED_OVERLOAD_DURATION == 807 &&
    DYCAPPON_REFINED_DELAY_OUTSIDE_OVERLOAD == 808 && DYCAPPON_REFINED_LOSS == 809 &&
    DYCAPPON_PUBLISHED_PACKET_WINDOW == 400 && DYCAPPON_PUBLISHED_LOAD == 401 &&
    DYCAPPON_PUBLISHED_UNUSED_TIME == 402 && DYCAPPON_PUBLISHED_MAX_LOAD == 403 &&
    DYCAPPON_PUBLISHED_MEAN_DELAY == 404 && DYCAPPON_PUBLISHED_MAX_LOAD_BOUND == 405 &&
    DYCAPPON_PUBLISHED_MEAN_DELAY_BOUND == 406 && DYCAPPON_PUBLISHED_REPORTING == 407 &&
    DYCAPPON_PUBLISHED_REPORT_TO_PARTITION == 408 && DYCAPPON_PUBLISHED_QUEUEING == 409 &&
    DYCAPPON_PUBLISHED_TRANSMISSION == 410 && DYCAPPON_PUBLISHED_PROPAGATION == 411 &&
    DYCAPPON_CLASS_BLOCKING == 500 && DYCAPPON_CLASS_RATE == 501 && DYCAPPON_CLASS_ERLANGS == 502 &&
    DYCAPPON_CLASS_CARRIED_ERLANGS == 503 && DYCAPPON_CLASS_DELAY == 504 && DYCAPPON_CLASS_MAX_JITTER == 505 &&
    DYCAPPON_CLASS_TIME_BLOCKING == 506 && DYCAPPON_METHOD_AUTO == 0 && DYCAPPON_METHOD_EXACT == 1 &&
    DYCAPPON_METHOD_ROBERTS == 2 && DYCAPPON_TIMING_CIRCUIT_PARTITION == 200 &&
    DYCAPPON_TIMING_PACKET_START == 201 && DYCAPPON_TIMING_OVERHEAD == 202 &&
    DYCAPPON_TIMING_PACKET_WINDOW == 203 && DYCAPPON_TIMING_GRANT_LIMIT == 204 && DYCAPPON_PLAN_INTERVALS == 900 &&
    DYCAPPON_PLAN_LOW == 901 && DYCAPPON_PLAN_HIGH == 902 && DYCAPPON_PLAN_RANGE_LOW == 903 &&
    DYCAPPON_PLAN_RANGE_HIGH == 904 && DYCAPPON_PLAN_LEAST == 905 && DYCAPPON_PLAN_RESOLUTION == 906 &&
    DYCAPPON_PLAN_NEAREST == 907 && DYCAPPON_PLAN_NEAREST_FIGURE == 908 && DYCAPPON_PLAN_FRONT_POINTS == 909 &&
    DYCAPPON_PLAN_FRONT_VALUE == 910 && DYCAPPON_PLAN_FRONT_FIRST == 911 && DYCAPPON_PLAN_FRONT_SECOND == 912 &&
    DYCAPPON_TEXT_LOW_BOUND == 950 && DYCAPPON_TEXT_HIGH_BOUND == 951 && DYCAPPON_TEXT_CONFLICT == 952 &&
    DYCAPPON_TEXT_HELD_FIXED == 953 && DYCAPPON_ROW_IS_UNSTABLE == 1000 &&
    DYCAPPON_ROW_VALUE == 1001 && DYCAPPON_ROW_CLASSES == 1002 && DYCAPPON_ROW_BLOCKING == 1003 &&
    DYCAPPON_ROW_MEAN_BLOCKING == 1004 && DYCAPPON_RUN_REPLICATIONS == 700 && DYCAPPON_RUN_DURATION == 701 &&
    DYCAPPON_RUN_WARM_UP == 702 && DYCAPPON_RUN_CLASSES == 703 && DYCAPPON_RUN_REQUESTS == 704 &&
    DYCAPPON_RUN_BLOCKING == 705 && DYCAPPON_RUN_MAX_JITTER == 706 && DYCAPPON_RUN_MEAN_BLOCKING == 707 &&
    DYCAPPON_RUN_CIRCUIT_RATE == 708 && DYCAPPON_RUN_SETUP_TIME == 709 && DYCAPPON_RUN_BACKLOG == 710 &&
    DYCAPPON_RUN_MEAN_DELAY == 711 && DYCAPPON_RUN_STD_DELAY == 712 && DYCAPPON_RUN_P99_DELAY == 713 &&
    DYCAPPON_RUN_ONU_MEAN_DELAY == 714 && DYCAPPON_RUN_LOSS == 715 && DYCAPPON_RUN_PACKET_LOSS == 716 &&
    DYCAPPON_RUN_CARRIED_LOAD == 717 && DYCAPPON_RUN_COUNT == 718 && DYCAPPON_RUN_OFFERED == 719 &&
    DYCAPPON_RUN_DROPPED == 720 && DYCAPPON_RUN_QUEUED_AT_START == 721 && DYCAPPON_RUN_QUEUED_AT_END == 722 &&
    DYCAPPON_RUN_BINS == 723 && DYCAPPON_RUN_BIN_LOW == 724 && DYCAPPON_RUN_BIN_HIGH == 725 &&
    DYCAPPON_RUN_BIN_COUNT == 726 && DYCAPPON_RUN_CHANNEL_CIRCUITS == 727 && DYCAPPON_RUN_CHANNEL_PACKETS == 728 &&
    DYCAPPON_RUN_CHANNEL_UNUSED_GRANTS == 729 && DYCAPPON_RUN_CHANNEL_REPORTS == 730 &&
    DYCAPPON_RUN_CHANNEL_GUARDS == 731 && DYCAPPON_RUN_CHANNEL_IDLE == 732 && DYCAPPON_BACKLOG_STEADY == 0 &&
    DYCAPPON_BACKLOG_GROWING == 1 && DYCAPPON_BACKLOG_JAMMED == 2 && DYCAPPON_SETTING_DURATION == 600 &&
    DYCAPPON_SETTING_WARM_UP == 601 && DYCAPPON_SETTING_REPLICATIONS == 602 &&
    DYCAPPON_SETTING_FIRST_REPLICATION == 603 && DYCAPPON_SETTING_PRECISION == 604 &&
    DYCAPPON_SETTING_MAX_REPLICATIONS == 605 && DYCAPPON_SETTING_THREADS == 606 && DYCAPPON_ACTIVITY_CIRCUIT == 0 &&
    DYCAPPON_ACTIVITY_PACKETS == 1 && DYCAPPON_ACTIVITY_REPORT == 2 && DYCAPPON_KNAPSACK_BLOCKING == 100 &&
    DYCAPPON_KNAPSACK_LN_BLOCKING == 101 && DYCAPPON_KNAPSACK_CARRIED_ERLANGS == 102 &&
    DYCAPPON_KNAPSACK_MEAN_OCCUPANCY == 103 && DYCAPPON_KNAPSACK_OCCUPANCY == 104 &&
    DYCAPPON_KNAPSACK_TIME_BLOCKING == 105 && DYCAPPON_OK == 0 && DYCAPPON_NO_VALUE == 1 && DYCAPPON_INVALID == 2 &&
    DYCAPPON_NULL_POINTER == 3 && DYCAPPON_LIMIT == 4 && DYCAPPON_OUT_OF_MEMORY == 5 && DYCAPPON_INTERNAL == 6 &&
    DYCAPPON_CANCELLED == 7;

const char *dycappon_version(void);
dycappon_status dycappon_analysis_new(const dycappon_scenario *, dycappon_analysis **, dycappon_error *);
void dycappon_analysis_free(dycappon_analysis *);
dycappon_status dycappon_analysis_get(const dycappon_analysis *, int32_t, double *, dycappon_error *);
dycappon_status dycappon_analysis_get_delay_quantile(const dycappon_analysis *, double, double *, dycappon_error *);
dycappon_status dycappon_analysis_get_delay_tail(const dycappon_analysis *, double, double *, dycappon_error *);
dycappon_status dycappon_analysis_get_method(const dycappon_analysis *, int32_t *, dycappon_error *);
dycappon_status dycappon_analysis_count_classes(const dycappon_analysis *, size_t *, dycappon_error *);
dycappon_status dycappon_analysis_get_class(const dycappon_analysis *, int32_t, size_t, double *, dycappon_error *);
dycappon_status dycappon_analysis_get_class_name(const dycappon_analysis *, size_t, const char **, dycappon_error *);
dycappon_status dycappon_analysis_get_json(const dycappon_analysis *, const char **, dycappon_error *);
dycappon_status dycappon_knapsack_set_reserve(dycappon_knapsack *, size_t, size_t, dycappon_error *);
dycappon_status dycappon_knapsack_set_holding_time(dycappon_knapsack *, size_t, double, dycappon_error *);
dycappon_status dycappon_knapsack_set_sources(dycappon_knapsack *, size_t, size_t, dycappon_error *);
dycappon_status dycappon_knapsack_set_peakedness(dycappon_knapsack *, size_t, double, dycappon_error *);
dycappon_status dycappon_knapsack_set_method(dycappon_knapsack *, int32_t, dycappon_error *);
dycappon_status dycappon_knapsack_equalizing_reserves(const dycappon_knapsack *, size_t *, size_t, dycappon_error *);
dycappon_status dycappon_cycle_new(const dycappon_scenario *, dycappon_cycle **, dycappon_error *);
void dycappon_cycle_free(dycappon_cycle *);
dycappon_status dycappon_cycle_get_timing(const dycappon_cycle *, int32_t, double, double, double *, dycappon_error *);
void dycappon_feasibility_free(dycappon_feasibility *);
dycappon_status dycappon_feasibility_get(const dycappon_feasibility *, int32_t, size_t, double *, dycappon_error *);
dycappon_status dycappon_feasibility_count_texts(const dycappon_feasibility *, int32_t, size_t *, dycappon_error *);
dycappon_status dycappon_feasibility_get_text(const dycappon_feasibility *, int32_t, size_t, const char **, dycappon_error *);
dycappon_status dycappon_feasibility_get_json(const dycappon_feasibility *, const char **, dycappon_error *);
dycappon_status dycappon_knapsack_least_capacity(const dycappon_knapsack *, const double *, size_t, size_t *, dycappon_error *);
dycappon_status dycappon_knapsack_most_erlangs(const dycappon_knapsack *, const double *, size_t, double *, dycappon_error *);
dycappon_status dycappon_knapsack_blocking_derivatives(const dycappon_knapsack *, double *, size_t, dycappon_error *);
dycappon_status dycappon_knapsack_new(size_t, const size_t *, const double *, size_t, dycappon_knapsack **, dycappon_error *);
void dycappon_knapsack_free(dycappon_knapsack *);
dycappon_status dycappon_knapsack_set_capacity(dycappon_knapsack *, size_t, dycappon_error *);
dycappon_status dycappon_knapsack_set_erlangs(dycappon_knapsack *, const double *, size_t, dycappon_error *);
dycappon_status dycappon_knapsack_solve(const dycappon_knapsack *, dycappon_workspace *, dycappon_error *);
dycappon_status dycappon_knapsack_solve_occupancy(const dycappon_knapsack *, dycappon_workspace *, dycappon_error *);
dycappon_status dycappon_knapsack_blocking_batch(const dycappon_knapsack *, dycappon_workspace *, const double *, size_t, double *, dycappon_error *);
dycappon_status dycappon_knapsack_blocking_by_capacity(const dycappon_knapsack *, double *, size_t, dycappon_error *);
dycappon_status dycappon_erlang_b(size_t, double, double *, dycappon_error *);
dycappon_status dycappon_plan_new(const dycappon_scenario *, const char *, dycappon_plan **, dycappon_error *);
void dycappon_plan_free(dycappon_plan *);
dycappon_status dycappon_plan_add_target(dycappon_plan *, const char *, double, dycappon_error *);
dycappon_status dycappon_plan_set_front(dycappon_plan *, const char *, const char *, dycappon_error *);
dycappon_status dycappon_plan_set_range(dycappon_plan *, double, double, dycappon_error *);
dycappon_status dycappon_plan_set_steps(dycappon_plan *, uint32_t, dycappon_error *);
dycappon_status dycappon_plan_set_threads(dycappon_plan *, size_t, dycappon_error *);
dycappon_status dycappon_plan_run(const dycappon_plan *, dycappon_progress, void *, dycappon_feasibility **, dycappon_error *);
dycappon_status dycappon_row_get(const dycappon_row *, int32_t, size_t, double *, dycappon_error *);
dycappon_status dycappon_row_clone_analysis(const dycappon_row *, dycappon_analysis **, dycappon_error *);
dycappon_status dycappon_row_get_simulated(const dycappon_row *, int32_t, size_t, double *, double *, dycappon_error *);
dycappon_status dycappon_row_get_json(const dycappon_row *, const char **, dycappon_error *);
void dycappon_run_free(dycappon_run *);
dycappon_status dycappon_run_get(const dycappon_run *, int32_t, size_t, double *, double *, dycappon_error *);
dycappon_status dycappon_run_get_delay_quantile(const dycappon_run *, double, double *, double *, dycappon_error *);
dycappon_status dycappon_run_get_json(const dycappon_run *, const char **, dycappon_error *);
dycappon_status dycappon_run_save(const dycappon_run *, const char **, dycappon_error *);
dycappon_status dycappon_run_parse(const char *, dycappon_run **, dycappon_error *);
dycappon_status dycappon_run_merge(dycappon_run *, const dycappon_run *, dycappon_error *);
dycappon_status dycappon_scenario_new(dycappon_scenario **, dycappon_error *);
dycappon_status dycappon_scenario_parse(const char *, dycappon_scenario **, dycappon_error *);
dycappon_status dycappon_scenario_clone(const dycappon_scenario *, dycappon_scenario **, dycappon_error *);
void dycappon_scenario_free(dycappon_scenario *);
dycappon_status dycappon_scenario_validate(const dycappon_scenario *, dycappon_error *);
dycappon_status dycappon_scenario_set_link(dycappon_scenario *, double, uint32_t, double, dycappon_error *);
dycappon_status dycappon_scenario_set_cycle(dycappon_scenario *, double, double, double, dycappon_error *);
dycappon_status dycappon_scenario_set_circuits(dycappon_scenario *, double, double, double, dycappon_error *);
dycappon_status dycappon_scenario_add_class(dycappon_scenario *, double, double, dycappon_error *);
dycappon_status dycappon_scenario_add_permanent(dycappon_scenario *, double, uint32_t, dycappon_error *);
dycappon_status dycappon_scenario_set_packets(dycappon_scenario *, double, dycappon_error *);
dycappon_status dycappon_scenario_add_packet_size(dycappon_scenario *, double, double, dycappon_error *);
dycappon_status dycappon_scenario_set(dycappon_scenario *, const char *, const char *, dycappon_error *);
dycappon_status dycappon_scenario_set_number(dycappon_scenario *, const char *, double, dycappon_error *);
dycappon_status dycappon_scenario_remove(dycappon_scenario *, const char *, dycappon_error *);
dycappon_status dycappon_scheduler_new(const dycappon_cycle *, double, dycappon_scheduler **, dycappon_error *);
void dycappon_scheduler_free(dycappon_scheduler *);
dycappon_status dycappon_scheduler_set_grant_rule(dycappon_scheduler *, dycappon_grant_rule, void *, dycappon_error *);
dycappon_status dycappon_scheduler_add_request(dycappon_scheduler *, uint32_t, double, double, double, double, uint64_t, dycappon_error *);
dycappon_status dycappon_scheduler_poll(dycappon_scheduler *, const uint32_t *, const double *, size_t, dycappon_error *);
dycappon_status dycappon_scheduler_release(dycappon_scheduler *, uint64_t, dycappon_error *);
dycappon_status dycappon_scheduler_get_round(const dycappon_scheduler *, uint64_t *, uint32_t *, int32_t *, dycappon_error *);
dycappon_status dycappon_scheduler_get_grant(const dycappon_scheduler *, uint32_t, double *, double *, double *, double *, dycappon_error *);
dycappon_status dycappon_scheduler_count_decisions(const dycappon_scheduler *, size_t *, dycappon_error *);
dycappon_status dycappon_scheduler_get_decision(const dycappon_scheduler *, size_t, uint64_t *, uint64_t *, dycappon_error *);
dycappon_status dycappon_scheduler_count_windows(const dycappon_scheduler *, uint32_t, size_t *, dycappon_error *);
dycappon_status dycappon_scheduler_get_window(const dycappon_scheduler *, uint32_t, size_t, uint64_t *, uint32_t *, uint64_t *, double *, double *, dycappon_error *);
dycappon_status dycappon_simulation_new(const dycappon_scenario *, dycappon_simulation **, dycappon_error *);
void dycappon_simulation_free(dycappon_simulation *);
dycappon_status dycappon_simulation_set(dycappon_simulation *, int32_t, double, dycappon_error *);
dycappon_status dycappon_simulation_set_seed(dycappon_simulation *, uint64_t, dycappon_error *);
dycappon_status dycappon_simulation_set_packet_trace(dycappon_simulation *, uint32_t, const double *, const double *, size_t, dycappon_error *);
dycappon_status dycappon_simulation_add_circuit_request(dycappon_simulation *, double, uint32_t, size_t, double, dycappon_error *);
dycappon_status dycappon_simulation_set_grant_rule(dycappon_simulation *, dycappon_grant_rule, void *, dycappon_error *);
dycappon_status dycappon_simulation_run(const dycappon_simulation *, dycappon_progress, void *, dycappon_run **, dycappon_error *);
dycappon_status dycappon_simulation_visit_timeline(const dycappon_simulation *, uint32_t, dycappon_window_visitor, void *, dycappon_error *);
dycappon_error *dycappon_error_new(void);
void dycappon_error_free(dycappon_error *);
const char *dycappon_error_message(const dycappon_error *);
const char *dycappon_error_field(const dycappon_error *);
dycappon_status dycappon_sweep_new(const dycappon_scenario *, dycappon_sweep **, dycappon_error *);
void dycappon_sweep_free(dycappon_sweep *);
dycappon_status dycappon_sweep_add_axis(dycappon_sweep *, const char *, const char *, dycappon_error *);
dycappon_status dycappon_sweep_add_axis_numbers(dycappon_sweep *, const char *, const double *, size_t, dycappon_error *);
dycappon_status dycappon_sweep_set_blocking_only(dycappon_sweep *, dycappon_error *);
dycappon_status dycappon_sweep_set_simulation(dycappon_sweep *, const dycappon_simulation *, dycappon_error *);
dycappon_status dycappon_sweep_set_threads(dycappon_sweep *, size_t, dycappon_error *);
dycappon_status dycappon_sweep_count_points(const dycappon_sweep *, size_t *, dycappon_error *);
dycappon_status dycappon_sweep_run(const dycappon_sweep *, dycappon_row_visitor, dycappon_progress, void *, dycappon_error *);
dycappon_status dycappon_workspace_new(dycappon_workspace **, dycappon_error *);
void dycappon_workspace_free(dycappon_workspace *);
dycappon_status dycappon_workspace_get(const dycappon_workspace *, int32_t, double *, size_t, dycappon_error *);
dycappon_status dycappon_workspace_get_method(const dycappon_workspace *, int32_t *, dycappon_error *);
dycappon_status dycappon_workspace_expect(const dycappon_workspace *, const double *, size_t, double *, dycappon_error *);
dycappon_status dycappon_workspace_get_mean_in_service(const dycappon_workspace *, size_t, size_t, double *, dycappon_error *);

typedef void (*any_function)(void);
#define F(name) (any_function)dycappon_##name
const any_function all_functions[] = {
    F(version), F(analysis_new), F(analysis_free), F(analysis_get), F(analysis_get_delay_quantile),
    F(analysis_get_delay_tail), F(analysis_get_method), F(analysis_count_classes), F(analysis_get_class),
    F(analysis_get_class_name), F(analysis_get_json),
    F(knapsack_set_reserve), F(knapsack_set_holding_time), F(knapsack_set_sources), F(knapsack_set_peakedness),
    F(knapsack_set_method), F(knapsack_equalizing_reserves), F(cycle_new), F(cycle_free), F(cycle_get_timing),
    F(feasibility_free), F(feasibility_get), F(feasibility_count_texts), F(feasibility_get_text),
    F(feasibility_get_json), F(knapsack_least_capacity), F(knapsack_most_erlangs), F(knapsack_blocking_derivatives),
    F(knapsack_new), F(knapsack_free), F(knapsack_set_capacity), F(knapsack_set_erlangs), F(knapsack_solve),
    F(knapsack_solve_occupancy), F(knapsack_blocking_batch), F(knapsack_blocking_by_capacity), F(erlang_b),
    F(plan_new), F(plan_free), F(plan_add_target), F(plan_set_front), F(plan_set_range), F(plan_set_steps),
    F(plan_set_threads), F(plan_run), F(row_get), F(row_clone_analysis), F(row_get_simulated),
    F(row_get_json), F(run_free), F(run_get), F(run_get_delay_quantile),
    F(run_get_json), F(run_save), F(run_parse), F(run_merge),
    F(scenario_new), F(scenario_parse), F(scenario_clone), F(scenario_free), F(scenario_validate),
    F(scenario_set_link), F(scenario_set_cycle), F(scenario_set_circuits), F(scenario_add_class),
    F(scenario_add_permanent), F(scenario_set_packets), F(scenario_add_packet_size), F(scenario_set),
    F(scenario_set_number), F(scenario_remove), F(scheduler_new), F(scheduler_free), F(scheduler_set_grant_rule),
    F(scheduler_add_request), F(scheduler_poll), F(scheduler_release), F(scheduler_get_round),
    F(scheduler_get_grant), F(scheduler_count_decisions), F(scheduler_get_decision), F(scheduler_count_windows),
    F(scheduler_get_window), F(simulation_new), F(simulation_free), F(simulation_set), F(simulation_set_seed),
    F(simulation_set_packet_trace), F(simulation_add_circuit_request), F(simulation_set_grant_rule),
    F(simulation_run), F(simulation_visit_timeline), F(error_new), F(error_free), F(error_message), F(error_field),
    F(sweep_new), F(sweep_free), F(sweep_add_axis), F(sweep_add_axis_numbers), F(sweep_set_blocking_only),
    F(sweep_set_simulation), F(sweep_set_threads), F(sweep_count_points), F(sweep_run), F(workspace_new),
    F(workspace_free), F(workspace_get), F(workspace_get_method), F(workspace_expect),
    F(workspace_get_mean_in_service)
};

extern dycappon_progress a_progress;
extern int32_t (*a_progress)(void *, double);
extern dycappon_grant_rule a_grant_rule;
extern void (*a_grant_rule)(void *, const uint64_t *, size_t, uint64_t, uint64_t *);
extern dycappon_window_visitor a_window_visitor;
extern int32_t (*a_window_visitor)(void *, int32_t, uint32_t, double, double);
extern dycappon_row_visitor a_row_visitor;
extern int32_t (*a_row_visitor)(void *, const dycappon_row *);

#define OK(call) if ((call) != DYCAPPON_OK) return printf("line %d\n", __LINE__)

int main(void) {
    dycappon_scenario *scenario;
    dycappon_analysis *analysis;
    dycappon_plan *plan;
    dycappon_feasibility *answer;
    double blocking, limit;

    OK(dycappon_scenario_new(&scenario, NULL));
    OK(dycappon_scenario_set_link(scenario, 1e10, 32, 96e-6, NULL));
    OK(dycappon_scenario_set_cycle(scenario, 2e-3, 5e-6, 512, NULL));
    OK(dycappon_scenario_set_circuits(scenario, 3e9, 0.1, 1, NULL));
    OK(dycappon_scenario_add_class(scenario, 1e9, 1, NULL));
    OK(dycappon_scenario_add_permanent(scenario, 5e8, 2, NULL));
    OK(dycappon_scenario_set_packets(scenario, 0.5, NULL));
    OK(dycappon_scenario_add_packet_size(scenario, 12000, 1, NULL));
    OK(dycappon_analysis_new(scenario, &analysis, NULL));
    OK(dycappon_analysis_get_class(analysis, DYCAPPON_CLASS_BLOCKING, 0, &blocking, NULL));
    OK(dycappon_plan_new(scenario, "circuits.limit", &plan, NULL));
    OK(dycappon_plan_add_target(plan, "blocking[0]", 0.1, NULL));
    OK(dycappon_plan_run(plan, NULL, NULL, &answer, NULL));
    OK(dycappon_feasibility_get(answer, DYCAPPON_PLAN_LOW, 0, &limit, NULL));
    dycappon_feasibility_free(answer);
    dycappon_plan_free(plan);
    dycappon_analysis_free(analysis);
    dycappon_scenario_free(scenario);
    if (!constants_hold || fabs(blocking / 0.2 - 1) > 1e-9 || limit != 4e9) return 1;
    puts("ok");
    return 0;
}
