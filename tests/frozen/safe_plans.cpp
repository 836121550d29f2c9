// Permanent lines, the figures at the limit, and plans that are verified, from C++. Never edit this file.

#include <cmath>
#include <cstdio>

#include <dycappon.hpp>

using namespace dycappon;

#define CHECK(condition) if (!(condition)) return std::printf("line %d\n", __LINE__)

int main() {
    const Scenario scenario(
        "link = {rate = '20M', onus = 4, distance = '1 km'}\n"
        "cycle = {duration = '5 ms', guard_time = '1 us', report_size = '64 B'}\n"
        "circuits = {limit = '4M', permanent = [{name = 'sold', rate = '2M', count = 2}]}\n"
        "packets = {load = 0.2, buffer = '20 kB', sizes = [{size = '100 B'}]}");
    const Analysis analysis(scenario);
    CHECK(std::fabs(*analysis.figure("line_delay", 0) - 5.505e-3) < 1e-9 && analysis.figure("line_jitter", 0));
    CHECK(*analysis.figure("at_limit_mean_delay") < *analysis.figure("at_limit_p99_delay") && analysis.figure("at_limit_loss"));
    CHECK(analysis.meets("mean_delay", 1) && !analysis.meets("circuit_delay", 1e-3));

    const Feasibility answer = Plan(scenario, "packets.load").set_range(0.1, 0.2).add_target("mean_delay", 1).verify().run();
    CHECK(answer.get(DYCAPPON_PLAN_TARGETS) == 2.0 && answer.get(DYCAPPON_PLAN_VERIFIED_ENDS) == 2.0);
    CHECK(answer.get(DYCAPPON_PLAN_VERIFIED_VALUE, 1) == 0.2 && answer.get(DYCAPPON_PLAN_VERIFIED_PASS, 1) == 1.0);
    CHECK(*answer.get(DYCAPPON_PLAN_VERIFIED_FIGURE, 2) < 0.01 && *answer.get(DYCAPPON_PLAN_VERIFIED_CI95, 2) > 0);
    std::puts("ok");
}
