// Stratified runs, and runs that are cut short, from C and C++. Never edit this file.

#include <cmath>
#include <cstdio>

#include <dycappon.hpp>

using namespace dycappon;

#define CHECK(condition) if (!(condition)) return std::printf("line %d\n", __LINE__)

int main() {
    Simulation simulation(Scenario(
        "link = {rate = '10M', onus = 1, distance = '1 km'}\n"
        "cycle = {duration = '5 ms', guard_time = '1 us', report_size = '64 B'}\n"
        "circuits = {limit = '8M', holding_time = '30 d', classes = [{rate = '8M', erlangs = 0.25}]}\n"
        "packets = {load = 0.4, buffer = '20 kB', sizes = [{size = '100 B'}]}"));
    simulation.set(DYCAPPON_SETTING_DURATION, 1).set(DYCAPPON_SETTING_THREADS, 1);
    const Run run = simulation.stratify().run();
    CHECK(run.get(DYCAPPON_RUN_HELD_STATES)->value >= 2 && !run.get(DYCAPPON_RUN_MEAN_BLOCKING));
    CHECK(std::fabs(run.figure("loss")->value - 0.11) < 0.03 && Run(run.save()).json() == run.json());

    const Run cut = simulation.run_until([](double done) { return done < 0.5; });
    CHECK(cut.get(DYCAPPON_RUN_REPLICATIONS)->value < 10 && cut.diagnostics().at(0).kind == "short_run");

    dycappon_run *plain = nullptr;
    simulation.set(DYCAPPON_SETTING_STRATIFY, 0);
    CHECK(dycappon_simulation_run_until(simulation.handle(), nullptr, nullptr, &plain, nullptr) == DYCAPPON_OK);
    double states;
    CHECK(dycappon_run_get(plain, DYCAPPON_RUN_HELD_STATES, 0, &states, nullptr, nullptr) == DYCAPPON_NO_VALUE);
    dycappon_run_free(plain);
    std::puts("ok");
}
