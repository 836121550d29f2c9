// Sizes the circuit limit of several PONs, each on a thread of its own, and checks one by simulation.
//
//     c++ -std=c++17 -pthread planner.cpp $(pkg-config --cflags --libs dycappon) -o planner
//     ./planner [SECONDS]
//
// The check simulates ten times SECONDS, 60 by default.

#include <cstdio>
#include <cstdlib>
#include <future>
#include <optional>
#include <string>
#include <vector>

#include <dycappon.hpp>

namespace {

// What all our PONs have in common.
const char *const common = R"(
link = { rate = "1 Gb/s", onus = 16, distance = "20 km" }
cycle = { duration = "2 ms", guard_time = "1.5 us", report_size = "84 B" }

[circuits]
limit = "0 b/s"
load = 0.1
holding_time = "200 ms"
classes = [{ rate = "25 Mb/s", weight = 3 }, { rate = "50 Mb/s", weight = 1 }]

[packets]
rate_per_onu = "22 Mb/s"
overhead = "20 B"
sizes = [{ size = "64 B", weight = 7 }, { size = "594 B", weight = 4 }, { size = "1518 B", weight = 1 }]
)";

// Our promises.
constexpr double max_blocking = 0.02;
constexpr double max_p99_delay = 0.005;

struct Site {
    const char *name;
    double onus, circuit_load;
};

struct Sizing {
    std::optional<dycappon::Scenario> design;
    std::string verdict;
};

std::string mbps(double rate) { return std::to_string(static_cast<long>(rate / 1e6)) + " Mb/s"; }

Sizing size(const dycappon::Scenario &shared, Site site) {
    dycappon::Scenario scenario = shared;
    scenario.set("link.onus", site.onus).set("circuits.load", site.circuit_load);
    dycappon::Plan plan(scenario, "circuits.limit");
    plan.add_target("blocking", max_blocking).add_target("p99_delay", max_p99_delay).set_threads(1);
    const dycappon::Feasibility answer = plan.run();

    const auto feasible = answer.feasible();
    if (feasible.empty()) {
        std::string verdict = "no limit will do; in conflict:";
        for (const std::string &figure : answer.texts(DYCAPPON_TEXT_CONFLICT)) verdict += " " + figure;
        return {std::nullopt, verdict};
    }
    // The middle of an interval leaves a margin on both promises.
    const auto &[low, high, low_bound, high_bound] = feasible.front();
    const double limit = (low + high) / 2;
    scenario.set("circuits.limit", limit);
    return {scenario, "take " + mbps(limit) + ", between " + mbps(low) + " (" + low_bound + ") and " +
                          mbps(high) + " (" + high_bound + ")"};
}

bool check(const dycappon::Scenario &design, double seconds) {
    const dycappon::Run run = dycappon::Simulation(design).set(DYCAPPON_SETTING_DURATION, seconds).run();
    for (const auto &found : run.diagnostics()) std::printf("%s: %s\n", found.kind.c_str(), found.message.c_str());
    const auto blocking = run.get(DYCAPPON_RUN_BLOCKING, 1), delay = run.get(DYCAPPON_RUN_P99_DELAY);
    if (!blocking || !delay) return false;
    std::printf("simulated: blocking %.2f%% +- %.2f, p99 delay %.2f ms +- %.2f\n", 100 * blocking->value,
                100 * blocking->ci95, 1e3 * delay->value, 1e3 * delay->ci95);
    return blocking->value <= max_blocking && delay->value <= max_p99_delay;
}

} // namespace

int main(int argc, char **argv) try {
    const dycappon::Scenario shared(common);
    const std::vector<Site> sites = {{"harbour", 24, 0.14}, {"village", 31, 0.06}, {"campus", 32, 0.2}};
    std::vector<std::future<Sizing>> jobs;
    for (const Site &site : sites) jobs.push_back(std::async(std::launch::async, size, std::cref(shared), site));

    std::optional<dycappon::Scenario> first;
    for (std::size_t at = 0; at < sites.size(); ++at) {
        const Sizing sizing = jobs[at].get();
        std::printf("%s: %s\n", sites[at].name, sizing.verdict.c_str());
        if (!first) first = sizing.design;
    }
    const bool holds = first && check(*first, argc > 1 ? std::atof(argv[1]) : 60);
    std::puts(holds ? "The first design keeps its promises." : "No design was confirmed.");
    return holds ? EXIT_SUCCESS : EXIT_FAILURE;
} catch (const dycappon::Error &error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return EXIT_FAILURE;
}
