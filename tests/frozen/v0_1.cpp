// The C++ wrapper as version 0.1 has it. Never edit this file.

#include <cmath>
#include <cstdio>

#include <dycappon.hpp>

using namespace dycappon;

#define CHECK(condition) if (!(condition)) return std::printf("line %d\n", __LINE__)

int main() {
    Scenario scenario("link = {rate = '1G', onus = 2, distance = '1 km'}\n"
                      "cycle = {duration = '1 ms', guard_time = '1 us', report_size = '64 B'}\n"
                      "circuits = {limit = '200M', load = 0.1, holding_time = '1 s', classes = [{rate = '100M'}]}");
    scenario.set("packets.sizes", "[{size = '1000 B'}]").set("packets.load", 0.1).remove("packets.buffer").validate();
    const Analysis analysis(scenario);
    CHECK(std::fabs(*analysis.get(DYCAPPON_CIRCUITS_MEAN_BLOCKING) - 0.2) < 1e-9 && analysis.json()[0] == '{');
    CHECK(analysis.get_class(DYCAPPON_CLASS_RATE, 0) == 1e8 && analysis.class_names().size() == 1);
    CHECK(analysis.delay_quantile(0.5) && analysis.delay_tail(0) == 1.0 && analysis.diagnostics().size() < 99);
    CHECK(call(dycappon_scenario_validate, scenario.handle()));
    try {
        Scenario().validate();
        CHECK(false);
    } catch (const Error &error) {
        CHECK(error.status() == DYCAPPON_INVALID && error.field() == "link");
    }

    Knapsack link(1, {{1, 5.0}});
    link.set_capacity(2).set_erlangs({1.0}).set_reserve(0, 0);
    CHECK(link.least_capacity({0.1}) == 3 && link.set_sources(0, 2).blocking() == std::vector<double>{0});

    Scheduler olt(scenario, 2e8);
    olt.set_grant_rule([](const std::vector<std::uint64_t> &requests, std::uint64_t) { return requests; });
    olt.add_request(0, 1e8, 0, 1, 0, 7);
    olt.poll({{1, 800}});
    const Scheduler::Grant grant = olt.grant(1);
    CHECK(grant.bits == 800 && grant.start + grant.length / 2 < grant.report_start && olt.decisions()[0].first == 7);
    olt.release(*olt.decisions()[0].second);

    Simulation simulation(scenario);
    Run run(simulation.set(DYCAPPON_SETTING_DURATION, 0.1).set_seed(2).run([](double) { return true; }).save());
    run.merge(simulation.set(DYCAPPON_SETTING_FIRST_REPLICATION, 10).run());
    const Estimate delay = *run.delay_quantile(0.5);
    CHECK(run.get(DYCAPPON_RUN_REPLICATIONS, 0)->value == 20 && delay.ci95 < delay.value);
    CHECK(run.diagnostics().size() < 99 && run.json()[0] == '{');

    Plan plan(scenario, "circuits.limit");
    const Feasibility answer = plan.add_target("blocking", 0.25).set_front("blocking", "jitter").set_range(0, 3e8).set_threads(1).run();
    const auto [low, high, low_bound, high_bound] = answer.feasible().at(0);
    CHECK(low == 2e8 && high == 3e8 && low_bound == "blocking" && high_bound == "range" && answer.json()[0] == '{');
    CHECK(answer.get(DYCAPPON_PLAN_INTERVALS) == 1.0);

    const GrantRule exactly = [](const std::vector<std::uint64_t> &requests, std::uint64_t) { return requests; };
    const Simulation::Window window = Simulation(scenario).set_grant_rule(exactly).timeline(1).back();
    CHECK(window.activity == DYCAPPON_ACTIVITY_REPORT && window.onu == 1 && window.length < window.start);

    int rows = 0;
    Sweep(scenario).add_axis("link.onus", "1,2").add_axis_numbers("packets.load", {0.1}).set_simulation(simulation).run([&](const Row &row) {
        rows += row.get(DYCAPPON_ROW_VALUE, 1) == 0.1 && row.simulated(DYCAPPON_RUN_MEAN_DELAY) && row.analysis() && row.handle() && row.json()[0] == '{';
    });
    CHECK(rows == 2);
    std::puts("ok");
}
