/* Usage: figures SCENARIO_TEXT [KEY VALUE]...
 * Prints the analysis as JSON, and then each figure's place in it with the figure's bits. */

#include <inttypes.h>

#include "check.h"

typedef struct {
    int32_t code;
    const char *path;
} figure;

static const figure WHOLE[] = {
    {DYCAPPON_CIRCUITS_MEAN_BLOCKING, "/circuits/mean_blocking"},
    {DYCAPPON_CIRCUITS_RATE, "/circuits/rate"},
    {DYCAPPON_CIRCUITS_PARTITION, "/circuits/partition"},
    {DYCAPPON_CIRCUITS_ACTIVE_ONUS, "/circuits/active_onus"},
    {DYCAPPON_CIRCUITS_UNIT, "/circuits/unit"},
    {DYCAPPON_REFINED_LOAD, "/refined/load"},
    {DYCAPPON_REFINED_MAX_LOAD, "/refined/max_load"},
    {DYCAPPON_REFINED_GUARANTEED_LOAD, "/refined/guaranteed_load"},
    {DYCAPPON_REFINED_MEAN_DELAY, "/refined/mean_delay"},
    {DYCAPPON_REFINED_STD_DELAY, "/refined/std_delay"},
    {DYCAPPON_REFINED_P99_DELAY, "/refined/p99_delay"},
    {DYCAPPON_REFINED_OVERLOAD_PROBABILITY, "/refined/overload_probability"},
    {DYCAPPON_REFINED_OVERLOAD_DURATION, "/refined/overload_duration"},
    {DYCAPPON_REFINED_DELAY_OUTSIDE_OVERLOAD, "/refined/delay_outside_overload"},
    {DYCAPPON_REFINED_LOSS, "/refined/loss"},
    {DYCAPPON_PUBLISHED_PACKET_WINDOW, "/published/packet_window"},
    {DYCAPPON_PUBLISHED_LOAD, "/published/load"},
    {DYCAPPON_PUBLISHED_UNUSED_TIME, "/published/unused_time"},
    {DYCAPPON_PUBLISHED_MAX_LOAD, "/published/max_load"},
    {DYCAPPON_PUBLISHED_MEAN_DELAY, "/published/mean_delay"},
    {DYCAPPON_PUBLISHED_MAX_LOAD_BOUND, "/published/max_load_bound"},
    {DYCAPPON_PUBLISHED_MEAN_DELAY_BOUND, "/published/mean_delay_bound"},
    {DYCAPPON_PUBLISHED_REPORTING, "/published/components/reporting"},
    {DYCAPPON_PUBLISHED_REPORT_TO_PARTITION, "/published/components/report_to_partition"},
    {DYCAPPON_PUBLISHED_QUEUEING, "/published/components/queueing"},
    {DYCAPPON_PUBLISHED_TRANSMISSION, "/published/components/transmission"},
    {DYCAPPON_PUBLISHED_PROPAGATION, "/published/components/propagation"},
};

static const figure BY_CLASS[] = {
    {DYCAPPON_CLASS_BLOCKING, "/circuits/blocking"},
    {DYCAPPON_CLASS_TIME_BLOCKING, "/circuits/time_blocking"},
    {DYCAPPON_CLASS_RATE, "/circuits/class_rates"},
    {DYCAPPON_CLASS_ERLANGS, "/circuits/erlangs"},
    {DYCAPPON_CLASS_CARRIED_ERLANGS, "/circuits/carried_erlangs"},
    {DYCAPPON_CLASS_DELAY, "/circuits/delay"},
    {DYCAPPON_CLASS_MAX_JITTER, "/circuits/max_jitter"},
};

static const char *const BY_NAME[][2] = {
    {"at_limit_mean_delay", "/refined/at_limit/mean_delay"},
    {"at_limit_p99_delay", "/refined/at_limit/p99_delay"},
    {"load", "/refined/total_load"},
    {"at_limit_loss", "/refined/at_limit/loss"},
};

static void print_bits(dycappon_status status, const double *value) {
    uint64_t bits;
    if (status == DYCAPPON_NO_VALUE) {
        puts(" none");
        return;
    }
    OK(status);
    memcpy(&bits, value, sizeof bits);
    printf(" %" PRIu64 "\n", bits);
}

int main(int argc, char **argv) {
    dycappon_scenario *scenario;
    dycappon_analysis *analysis;
    const char *json;
    size_t classes;
    int32_t method;
    dycappon_status status;
    double value;

    error = dycappon_error_new();
    OK(dycappon_scenario_parse(argv[1], &scenario, error));
    for (int i = 2; i + 1 < argc; i += 2) {
        OK(dycappon_scenario_set(scenario, argv[i], argv[i + 1], error));
    }
    OK(dycappon_analysis_new(scenario, &analysis, error));
    dycappon_scenario_free(scenario);

    OK(dycappon_analysis_get_json(analysis, &json, error));
    puts(json);
    OK(dycappon_analysis_get_method(analysis, &method, error));
    CHECK(method == DYCAPPON_METHOD_EXACT);
    for (size_t i = 0; i < sizeof WHOLE / sizeof *WHOLE; i++) {
        printf("%s", WHOLE[i].path);
        print_bits(dycappon_analysis_get(analysis, WHOLE[i].code, &value, error), &value);
    }
    for (size_t i = 0; i < sizeof BY_NAME / sizeof *BY_NAME; i++) {
        printf("%s", BY_NAME[i][1]);
        print_bits(dycappon_analysis_get_figure(analysis, BY_NAME[i][0], 0, &value, error), &value);
    }
    OK(dycappon_analysis_count_classes(analysis, &classes, error));
    for (size_t i = 0; i < sizeof BY_CLASS / sizeof *BY_CLASS; i++) {
        for (size_t k = 0; k < classes; k++) {
            printf("%s/%zu", BY_CLASS[i].path, k);
            print_bits(dycappon_analysis_get_class(analysis, BY_CLASS[i].code, k, &value, error), &value);
        }
    }
    printf("/refined/p99_delay");
    status = dycappon_analysis_get_delay_quantile(analysis, 0.99, &value, error);
    print_bits(status, &value);
    CHECK(dycappon_analysis_get_delay_tail(analysis, value, &value, error) == status);
    CHECK(status == DYCAPPON_NO_VALUE || fabs(value - 0.01) < 5e-4);
    INVALID(dycappon_analysis_get_delay_quantile(analysis, 2, &value, error), "quantile");
    dycappon_analysis_free(analysis);
    dycappon_error_free(error);
    return EXIT_SUCCESS;
}
