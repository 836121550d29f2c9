// Scenarios written out, figures by name, and typed diagnostics, from C and C++. Never edit this file.

#include <cmath>
#include <cstdio>
#include <cstring>

#include <dycappon.hpp>

using namespace dycappon;

#define CHECK(condition) if (!(condition)) return std::printf("line %d\n", __LINE__)

int main() {
    Scenario scenario("link = {rate = '1G', onus = 2, distance = '1 km'}\n"
                      "cycle = {duration = '1 ms', guard_time = '1 us', report_size = '64 B'}\n"
                      "circuits = {limit = '200M', load = 0.1, holding_time = '1 s', classes = [{rate = '100M'}]}\n"
                      "packets = {load = 0.99, sizes = [{size = '1000 B'}]}");
    CHECK(scenario.get("cycle.polling") == "single" && scenario.get_number("link.distance") == 1000.0);
    CHECK(!scenario.get("packets.buffer") && Scenario(scenario.toml()).json() == scenario.json());
    const Analysis analysis(scenario);
    CHECK(std::fabs(*analysis.figure("blocking", 0) - 0.2) < 1e-9 && !analysis.figure("mean_delay"));
    const Diagnostic first = analysis.diagnostics().at(0);
    CHECK(first.kind == "unstable" && first.severity == DYCAPPON_SEVERITY_CAUTION && first.field == "packets.load");

    const Knapsack knapsack(1, {{2, 1.0}});
    CHECK(knapsack.diagnostics().at(0).severity == DYCAPPON_SEVERITY_NOTE);
    const Run run = Simulation(scenario).set(DYCAPPON_SETTING_DURATION, 0.02).run();
    CHECK(run.figure("circuit_rate") && !run.diagnostics().empty());
    const Feasibility answer = Plan(scenario, "circuits.limit").add_target("guaranteed_load", 0.5).run();
    CHECK(answer.feasible().size() == 1 && !answer.diagnostics().empty());

    const char *text = nullptr;
    double value = 0, ci95 = 0;
    std::size_t count = 0;
    std::int32_t severity = 0;
    dycappon_diagnostics *list = nullptr;
    CHECK(dycappon_scenario_get(scenario.handle(), "link.rate", &text, nullptr) == DYCAPPON_OK && !std::strcmp(text, "1 Gb/s"));
    CHECK(dycappon_scenario_get_number(scenario.handle(), "link.rate", &value, nullptr) == DYCAPPON_OK && value == 1e9);
    CHECK(dycappon_scenario_get_toml(scenario.handle(), &text, nullptr) == DYCAPPON_OK && text[0] == '[');
    CHECK(dycappon_scenario_get_json(scenario.handle(), &text, nullptr) == DYCAPPON_OK && text[0] == '{');
    CHECK(dycappon_analysis_get_figure(analysis.handle(), "max_load", 0, &value, nullptr) == DYCAPPON_OK);
    CHECK(dycappon_run_get_figure(run.handle(), "loss", 0, &value, &ci95, nullptr) == DYCAPPON_OK);
    CHECK(dycappon_analysis_clone_diagnostics(analysis.handle(), &list, nullptr) == DYCAPPON_OK);
    CHECK(dycappon_diagnostics_count(list, &count, nullptr) == DYCAPPON_OK && count > 0);
    CHECK(dycappon_diagnostics_get(list, 0, &text, &severity, nullptr, nullptr, nullptr) == DYCAPPON_OK);
    CHECK(!std::strcmp(text, "unstable") && severity == 1100 && DYCAPPON_SEVERITY_NOTE == 1101);
    dycappon_diagnostics_free(list);
    CHECK(dycappon_run_clone_diagnostics(nullptr, &list, nullptr) == DYCAPPON_NULL_POINTER);
    CHECK(dycappon_row_clone_diagnostics(nullptr, &list, nullptr) == DYCAPPON_NULL_POINTER);
    CHECK(dycappon_knapsack_clone_diagnostics(nullptr, &list, nullptr) == DYCAPPON_NULL_POINTER);
    CHECK(dycappon_feasibility_clone_diagnostics(nullptr, &list, nullptr) == DYCAPPON_NULL_POINTER);
    (void)&Row::diagnostics;
    std::puts("ok");
}
