/* Usage: simulation SCENARIO_TEXT
 * Checks the scheduler and the simulator. Prints a run as JSON, and then each figure's place in it
 * with the bits of its value and of its interval. */

#include <inttypes.h>

#include "check.h"

static const struct {
    int32_t code;
    const char *path;
} FIGURES[] = {
    {DYCAPPON_RUN_REPLICATIONS, "/replications"},
    {DYCAPPON_RUN_DURATION, "/duration"},
    {DYCAPPON_RUN_WARM_UP, "/warm_up"},
    {DYCAPPON_RUN_REQUESTS, "/circuits/requests/1"},
    {DYCAPPON_RUN_BLOCKING, "/circuits/blocking/1"},
    {DYCAPPON_RUN_MAX_JITTER, "/circuits/max_jitter/1"},
    {DYCAPPON_RUN_MEAN_BLOCKING, "/circuits/mean_blocking"},
    {DYCAPPON_RUN_CIRCUIT_RATE, "/circuits/rate"},
    {DYCAPPON_RUN_SETUP_TIME, "/circuits/setup_time"},
    {DYCAPPON_RUN_MEAN_DELAY, "/packets/mean_delay"},
    {DYCAPPON_RUN_STD_DELAY, "/packets/std_delay"},
    {DYCAPPON_RUN_P99_DELAY, "/packets/p99_delay"},
    {DYCAPPON_RUN_ONU_MEAN_DELAY, "/packets/onu_mean_delay/1"},
    {DYCAPPON_RUN_LOSS, "/packets/loss"},
    {DYCAPPON_RUN_PACKET_LOSS, "/packets/packet_loss"},
    {DYCAPPON_RUN_CARRIED_LOAD, "/packets/carried_load"},
    {DYCAPPON_RUN_COUNT, "/packets/count"},
    {DYCAPPON_RUN_OFFERED, "/packets/offered"},
    {DYCAPPON_RUN_DROPPED, "/packets/dropped"},
    {DYCAPPON_RUN_QUEUED_AT_START, "/packets/queued_at_start"},
    {DYCAPPON_RUN_QUEUED_AT_END, "/packets/queued_at_end"},
    {DYCAPPON_RUN_BIN_LOW, "/packets/histogram/1/low"},
    {DYCAPPON_RUN_BIN_HIGH, "/packets/histogram/1/high"},
    {DYCAPPON_RUN_BIN_COUNT, "/packets/histogram/1/count"},
    {DYCAPPON_RUN_CHANNEL_CIRCUITS, "/channel/circuits"},
    {DYCAPPON_RUN_CHANNEL_PACKETS, "/channel/packets"},
    {DYCAPPON_RUN_CHANNEL_UNUSED_GRANTS, "/channel/unused_grants"},
    {DYCAPPON_RUN_CHANNEL_REPORTS, "/channel/reports"},
    {DYCAPPON_RUN_CHANNEL_GUARDS, "/channel/guards"},
    {DYCAPPON_RUN_CHANNEL_IDLE, "/channel/idle"},
};

static void halve(void *calls, const uint64_t *requests, size_t count, uint64_t budget, uint64_t *grants) {
    ++*(int *)calls;
    for (size_t onu = 0; onu < count; onu++) {
        grants[onu] = requests[onu] / 2 < budget / count ? requests[onu] / 2 : budget / count;
    }
}

static void scheduler(const dycappon_scenario *scenario) {
    const uint32_t onus[] = {1, 1};
    const double queues[] = {80000, 8};
    dycappon_cycle *cycle;
    dycappon_scheduler *olt;
    double start, length, bits, report;
    uint64_t tag, circuit, number;
    uint32_t onu, round;
    int32_t ends;
    size_t count;
    int calls = 0;

    OK(dycappon_cycle_new(scenario, &cycle, error));
    OK(dycappon_scheduler_new(cycle, 3e9, &olt, error));
    dycappon_cycle_free(cycle);
    INVALID(dycappon_scheduler_get_round(olt, &number, &round, &ends, error), "poll first");
    INVALID(dycappon_scheduler_add_request(olt, 0, NAN, 0, 1, 0, 0, error), "requests[0].rate");
    OK(dycappon_scheduler_add_request(olt, 5, 2e9, 2.0, 1.0, 0, 11, error));
    OK(dycappon_scheduler_add_request(olt, 7, 2e9, 1.0, INFINITY, 0, 22, error));
    INVALID(dycappon_scheduler_poll(olt, onus, queues, 2, error), "reported already");
    NULL_POINTER(dycappon_scheduler_poll(olt, NULL, queues, 1, error), "onus");
    OK(dycappon_scheduler_poll(olt, onus, queues, 1, error));

    OK(dycappon_scheduler_get_round(olt, &number, &round, &ends, error));
    CHECK(number == 0 && round == 0 && ends == 1);
    OK(dycappon_scheduler_get_grant(olt, 1, &start, &length, &bits, &report, error));
    CLOSE(start, 192e-6 + 5.0512e-6);
    CLOSE(report, start + 8e-6);
    CHECK(bits == 80000);
    OK(dycappon_scheduler_count_decisions(olt, &count, error));
    OK(dycappon_scheduler_get_decision(olt, 1, &tag, &circuit, error));
    CHECK(count == 2 && tag == 11 && circuit == 0);
    OK(dycappon_scheduler_get_window(olt, 1, 0, &circuit, &onu, &tag, &start, &length, error));
    CHECK(onu == 7 && tag == 22 && start == 0);
    CLOSE(length, 400e-6);

    OK(dycappon_scheduler_release(olt, circuit, error));
    INVALID(dycappon_scheduler_release(olt, circuit, error), "not an open circuit");
    OK(dycappon_scheduler_set_grant_rule(olt, halve, &calls, error));
    OK(dycappon_scheduler_poll(olt, onus, queues, 1, error));
    OK(dycappon_scheduler_get_grant(olt, 1, &start, &length, &bits, &report, error));
    CHECK(bits == 40000 && calls == 1);
    for (uint32_t ahead = 0; ahead < 2; ahead++) {
        OK(dycappon_scheduler_count_windows(olt, ahead, &count, error));
        CHECK(count == 1 - ahead);
    }
    NULL_POINTER(dycappon_scheduler_set_grant_rule(olt, NULL, NULL, error), "rule");
    dycappon_scheduler_free(olt);
}

static int32_t stop(void *calls, double done) {
    CHECK(done >= 0 && done <= 1);
    return ++*(int *)calls;
}

static int32_t count_reports(void *reports, int32_t activity, uint32_t onu, double start, double length) {
    CHECK(onu < 32 && start >= 0 && length > 0);
    *(int *)reports += activity == DYCAPPON_ACTIVITY_REPORT;
    return 0;
}

static void traces(const dycappon_scenario *scenario) {
    const double arrival = 1e-3, bits = 8000;
    dycappon_simulation *simulation;
    dycappon_run *run;
    double value;
    int calls = 0;

    OK(dycappon_simulation_new(scenario, &simulation, error));
    OK(dycappon_simulation_set(simulation, DYCAPPON_SETTING_DURATION, 0.04, error));
    OK(dycappon_simulation_set(simulation, DYCAPPON_SETTING_WARM_UP, 0, error));
    OK(dycappon_simulation_set_packet_trace(simulation, 0, &arrival, &bits, 1, error));
    OK(dycappon_simulation_add_circuit_request(simulation, 0.01, 3, 2, 0.02, error));
    OK(dycappon_simulation_run(simulation, NULL, NULL, &run, error));
    /* Reported in cycle 1, and sent first in cycle 2. */
    OK(dycappon_run_get(run, DYCAPPON_RUN_MEAN_DELAY, 0, &value, NULL, error));
    CLOSE(value, 3e-3 + 192e-6 + 0.8e-6);
    OK(dycappon_run_get(run, DYCAPPON_RUN_CIRCUIT_RATE, 0, &value, NULL, error));
    CLOSE(value, 312e6);
    CHECK(dycappon_run_get(run, DYCAPPON_RUN_BLOCKING, 0, &value, NULL, error) == DYCAPPON_NO_VALUE);
    dycappon_run_free(run);

    /* Half a packet is never enough. */
    OK(dycappon_simulation_set_grant_rule(simulation, halve, &calls, error));
    OK(dycappon_simulation_run(simulation, NULL, NULL, &run, error));
    OK(dycappon_run_get(run, DYCAPPON_RUN_BACKLOG, 0, &value, NULL, error));
    CHECK(value == DYCAPPON_BACKLOG_JAMMED && calls == 200);
    dycappon_run_free(run);
    dycappon_simulation_free(simulation);
}

static uint64_t bits_of(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

int main(int argc, char **argv) {
    dycappon_scenario *scenario;
    dycappon_simulation *simulation;
    dycappon_run *run, *second, *read_back;
    const char *text;
    double value, ci95, p99;
    size_t count;
    int calls = 0, reports = 0;

    error = dycappon_error_new();
    CHECK(argc == 2);
    OK(dycappon_scenario_parse(argv[1], &scenario, error));
    scheduler(scenario);
    traces(scenario);

    OK(dycappon_simulation_new(scenario, &simulation, error));
    dycappon_scenario_free(scenario);
    OK(dycappon_simulation_set_seed(simulation, 7, error));
    OK(dycappon_simulation_set(simulation, DYCAPPON_SETTING_DURATION, 0.4, error));
    OK(dycappon_simulation_set(simulation, DYCAPPON_SETTING_REPLICATIONS, 2, error));
    INVALID(dycappon_simulation_set(simulation, DYCAPPON_SETTING_THREADS, 1.5, error), "whole number");
    INVALID(dycappon_simulation_set(simulation, 0, 1, error), "DYCAPPON_SETTING_");
    CHECK(dycappon_simulation_run(simulation, stop, &calls, &run, error) == DYCAPPON_CANCELLED && calls == 1);
    OK(dycappon_simulation_visit_timeline(simulation, 2, count_reports, &reports, error));
    CHECK(reports == 64);

    OK(dycappon_simulation_run(simulation, NULL, NULL, &run, error));
    OK(dycappon_simulation_set(simulation, DYCAPPON_SETTING_FIRST_REPLICATION, 2, error));
    OK(dycappon_simulation_run(simulation, NULL, NULL, &second, error));
    OK(dycappon_run_save(second, &text, error));
    OK(dycappon_run_parse(text, &read_back, error));
    OK(dycappon_run_merge(run, read_back, error));
    INVALID(dycappon_run_merge(run, run, error), "both runs have replication 0");
    INVALID(dycappon_run_parse("{}", &second, error), "not a saved run");

    dycappon_diagnostics *found;
    OK(dycappon_run_clone_diagnostics(run, &found, error));
    OK(dycappon_diagnostics_count(found, &count, error));
    OK(dycappon_diagnostics_get(found, count - 1, NULL, NULL, NULL, &text, error));
    CHECK(strstr(text, "too short") != NULL);
    dycappon_diagnostics_free(found);
    OK(dycappon_run_get_delay_quantile(run, 0.99, &p99, NULL, error));
    OK(dycappon_run_get(run, DYCAPPON_RUN_P99_DELAY, 0, &value, NULL, error));
    CHECK(p99 == value);
    INVALID(dycappon_run_get(run, DYCAPPON_RUN_BLOCKING, 3, &value, NULL, error), "index");
    OK(dycappon_run_get_json(run, &text, error));
    puts(text);
    for (size_t i = 0; i < sizeof FIGURES / sizeof *FIGURES; i++) {
        OK(dycappon_run_get(run, FIGURES[i].code, 1, &value, &ci95, error));
        printf("%s %" PRIu64 " %" PRIu64 "\n", FIGURES[i].path, bits_of(value), bits_of(ci95));
    }
    dycappon_run_free(run);
    dycappon_run_free(second);
    dycappon_run_free(read_back);
    dycappon_simulation_free(simulation);
    dycappon_error_free(error);
    return EXIT_SUCCESS;
}
