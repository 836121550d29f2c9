// Checks, fleets and traces from C and C++. Never edit this file.

#include <cmath>
#include <cstdio>

#include <dycappon.hpp>

using namespace dycappon;

#define CHECK(condition) if (!(condition)) return std::printf("line %d\n", __LINE__)

int main() {
    Scenario scenario(
        "link = {rate='1G', onus=2, distance='1 km'}\ncycle = {duration='1 ms', guard_time='1 us', report_size='64 B'}\n"
        "circuits = {limit='100M', holding_time='1 h', classes=[{rate='100M', erlangs=0.125}]}\ntargets.max_blocking = '20%'");
    const Verdicts one(scenario, 1.0);
    CHECK(one.size() == 1 && one.passes(0) && one.missed(0).empty() && one.binding(0) == "blocking[0]");
    CHECK(std::fabs(*one.get(0, "headroom") - 2) < 0.02 && std::fabs(*one.get(0, "years") - 1) < 0.02);
    CHECK(std::fabs(*one.get(0, "blocking[0]") - 1.0 / 9) < 1e-12 && one.diagnostics(0).size() < 9);

    const Trace trace({1.8e9, 1.8e9 + 2, 1.8e9 + 1}, {800, 800, 800}), by_onu({0, 1}, {800, 800}, {1, 0});
    const Fit fit(trace, 160);
    CHECK(fit.get("count") == 3.0 && fit.get("duration") == 2.0 && fit.get("rate") == 1200.0 && fit.get("mean_size") == 800.0);
    CHECK(!fit.get("peak_rate") && !fit.get("burst_size") && fit.get("mismatch") >= 1.0 && !fit.diagnostics().empty());
    CHECK(fit.json().find("\"probes\"") != std::string::npos);
    CHECK(Simulation(scenario).play(trace).run().json().find("\"count\":6,\"offered\":6") != std::string::npos);
    CHECK(Simulation(scenario).play(by_onu).run().json().find("\"count\":2,\"offered\":2") != std::string::npos);
    fit.apply_to(scenario);
    CHECK(std::fabs(*Analysis(scenario).figure("loss")) == 0);

    Fleet fleet(scenario, {"street", "circuits.classes[0].erlangs"});
    const Verdicts rows = fleet.add({"High St", "0.5"}).add({"", "many"}).check(0, 2, [](double) { return true; });
    CHECK(rows.size() == 2 && !rows.passes(0) && rows.missed(0) == std::vector<std::string>{"blocking[0]"} && !rows.get(0, "years"));
    CHECK(rows.json(0).find("\"headroom\"") != std::string::npos);
    try {
        rows.passes(1);
    } catch (const Error &error) {
        CHECK(error.status() == DYCAPPON_INVALID && error.field() == "circuits.classes[0].erlangs");
        std::puts("ok");
    }
}
