/* Evaluates the paper's scenario through the C ABI. docs/c-api.md says how to build it. */

#include <stdio.h>
#include <stdlib.h>

#include "dycappon.h"

#define TRY(call) \
    do { \
        dycappon_status status_ = (call); \
        if (status_ != DYCAPPON_OK) return status_; \
    } while (0)

static dycappon_status describe(dycappon_scenario *scenario, dycappon_error *error) {
    TRY(dycappon_scenario_set_link(scenario, 10e9, 32, 96e-6, error));
    TRY(dycappon_scenario_set_cycle(scenario, 2e-3, 5e-6, 64 * 8, error));

    TRY(dycappon_scenario_set_circuits(scenario, 4e9, 0.1, 0.5, error));
    TRY(dycappon_scenario_add_class(scenario, 52e6, 53.56, error));
    TRY(dycappon_scenario_add_class(scenario, 156e6, 28.88, error));
    TRY(dycappon_scenario_add_class(scenario, 624e6, 15.56, error));

    TRY(dycappon_scenario_set_packets(scenario, 0.7, error));
    TRY(dycappon_scenario_add_packet_size(scenario, 64 * 8, 60, error));
    TRY(dycappon_scenario_add_packet_size(scenario, 300 * 8, 4, error));
    TRY(dycappon_scenario_add_packet_size(scenario, 580 * 8, 11, error));
    return dycappon_scenario_add_packet_size(scenario, 1518 * 8, 25, error);
}

static dycappon_status report(const dycappon_analysis *analysis, dycappon_error *error) {
    size_t count;
    const char *text;
    double value;
    dycappon_status status;

    TRY(dycappon_analysis_count_classes(analysis, &count, error));
    for (size_t k = 0; k < count; k++) {
        TRY(dycappon_analysis_get_class_name(analysis, k, &text, error));
        TRY(dycappon_analysis_get_class(analysis, DYCAPPON_CLASS_BLOCKING, k, &value, error));
        printf("%s: %.4g%% blocked\n", text, 100 * value);
    }

    status = dycappon_analysis_get(analysis, DYCAPPON_REFINED_MEAN_DELAY, &value, error);
    if (status == DYCAPPON_NO_VALUE) {
        puts("the packet queues are unstable");
    } else {
        TRY(status);
        printf("mean packet delay: %.3g ms\n", 1e3 * value);
        TRY(dycappon_analysis_get_delay_quantile(analysis, 0.99, &value, error));
        printf("99%% within %.3g ms\n", 1e3 * value);
    }
    if (dycappon_analysis_get(analysis, DYCAPPON_PUBLISHED_MEAN_DELAY, &value, NULL) == DYCAPPON_OK) {
        printf("the paper's formula says %.3g ms\n", 1e3 * value);
    }

    dycappon_diagnostics *diagnostics;
    TRY(dycappon_analysis_clone_diagnostics(analysis, &diagnostics, error));
    for (size_t i = 0; dycappon_diagnostics_get(diagnostics, i, NULL, NULL, NULL, &text, NULL) == DYCAPPON_OK; i++) {
        printf("note: %s\n", text);
    }
    dycappon_diagnostics_free(diagnostics);
    return DYCAPPON_OK;
}

int main(void) {
    dycappon_error *error = dycappon_error_new();
    dycappon_scenario *scenario = NULL;
    dycappon_analysis *analysis = NULL;

    dycappon_status status = dycappon_scenario_new(&scenario, error);
    if (status == DYCAPPON_OK) status = describe(scenario, error);
    if (status == DYCAPPON_OK) status = dycappon_analysis_new(scenario, &analysis, error);
    if (status == DYCAPPON_OK) status = report(analysis, error);
    if (status != DYCAPPON_OK) fprintf(stderr, "error: %s\n", dycappon_error_message(error));

    dycappon_analysis_free(analysis);
    dycappon_scenario_free(scenario);
    dycappon_error_free(error);
    return status == DYCAPPON_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
