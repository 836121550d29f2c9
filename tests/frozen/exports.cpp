// Remedies, what comes due, and keys that name their item.
#include <cmath>
#include <cstdio>

#include "dycappon.hpp"

using namespace dycappon;

#define CHECK(condition) if (!(condition)) return std::printf("line %d\n", __LINE__)

int main() {
    const Scenario scenario(
        "technology = 'gpon'\nlink = {onus=2, distance='1 km'}\ntargets.max_blocking = '20%'\n"
        "circuits = {limit='100M', holding_time='1 h', classes=[{name='lease', rate='100M', erlangs=0.1}]}");
    Fleet fleet(scenario, {"circuits.classes.lease.erlangs", "growth"});
    fleet.add({"0.2", "100%"}).add({"0.01", "10%"}).add_remedy("split").set_horizon(2);
    const Verdicts rows = fleet.check();
    CHECK(rows.due(0) == 0 && rows.due(1) == 1 && rows.cured(1, "split") == 1 && rows.cured(2, "split") == 0);
    CHECK(std::fabs(*rows.get(0, "remedies[0].headroom") - 2.5) < 0.03);
    const Plan plan(scenario, "circuits.classes.lease.erlangs");
    std::puts("ok");
}
