// Speed tests and the downstream from C and C++.

#include <cmath>
#include <cstdio>

#include <dycappon.hpp>

using namespace dycappon;

#define CHECK(condition) if (!(condition)) return std::printf("line %d\n", __LINE__)

int main() {
    Scenario pon = Scenario::preset("paper");
    pon.remove("circuits").remove("packets.load").set("downstream.rate", 2e9).set("speed_test.payload", 0.9);
    pon.set("packets.groups", "[{onus=32, rate_per_onu='0 b/s', peak_rate='100M', burst_size='1 MB'}]");
    pon.set("packets.groups[0].downstream", "{rate_per_onu='0 b/s', peak_rate='1G', burst_size='1 MB'}");
    pon.set("downstream.multicast", 5e8).set("targets.min_down_test_speed", "80%=45%");

    const Analysis analysis(pon);
    CHECK(std::fabs(*analysis.figure("p5_test_speed", 0) / 9e7 - 1) < 1e-3 && *analysis.figure("down_load") == 0.25);
    CHECK(std::fabs(*analysis.figure("p20_down_test_share[0]") - 0.9) < 1e-3 && analysis.meets("p1_down_test_speed", 8e8));

    const Run run = Simulation(pon).set(DYCAPPON_SETTING_DURATION, 0.1).set(DYCAPPON_SETTING_TESTS, 20).run();
    CHECK(std::fabs(run.figure("p20_down_test_speed", 0)->value / 9e8 - 1) < 1e-9 && !run.figure("p1_test_speed", 0));

    Network network;
    network.add_pon("pon", pon, {"up"}).add_link("up", 0, 1.25e9);
    CHECK(std::fabs(network.analyze().link(0, "down_speed[0]")->value / 7.5e8 - 1) < 1e-6);
    CHECK(std::fabs(network.simulate(10000).link(0, "mean_down_test_speed[0]")->value / 6.75e8 - 1) < 1e-6);
    CHECK(std::fabs(*network.find_rate("up").least_limit() / 1e9 - 1) < 0.011);
    std::puts("ok");
}
