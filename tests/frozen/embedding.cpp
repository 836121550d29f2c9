// Typed scenarios, whole rounds, solved circuits and trunk groups, from C and C++. Never edit this file.

#include <cmath>
#include <cstdio>

#include <dycappon.hpp>

using namespace dycappon;

#define CHECK(condition) if (!(condition)) return std::printf("line %d\n", __LINE__)

static bool near(double a, double b) { return std::fabs(a / b - 1) < 1e-9; }

int main() {
    Scenario scenario;
    scenario.set_link(1e9, 2, 1e-5).set_cycle(1e-3, 1e-6, 512).add_class_by_erlangs(1e8, 1, 3600);
    for (const auto polling : {DYCAPPON_POLLING_LATE_REPORTS, DYCAPPON_POLLING_REPEATED, DYCAPPON_POLLING_SINGLE})
        for (const auto excess : {DYCAPPON_EXCESS_NONE, DYCAPPON_EXCESS_MAX_MIN, DYCAPPON_EXCESS_EQUITABLE}) scenario.set_rules(polling, excess);

    // The circuits have no limit yet, which a cycle does not need.
    Scheduler olt(scenario, 0);
    olt.set_circuit_limit(1e8);
    olt.add_request(1, 1e8, 0, 1e-3, 0, 7);
    olt.poll({{1, 8000}});
    const Scheduler::Round round = olt.round();
    CHECK(round.cycle == 0 && round.round == 0 && round.ends_cycle && round.next_poll == 1e-3);
    const Scheduler::Grants &grants = olt.grants();
    CHECK(grants.size() == 2 && grants[1].bits == 8000 && grants[1].start == olt.grant(1).start);
    CHECK(olt.windows().empty() && olt.ended().empty() && olt.next_windows().size() == 1);
    olt.poll({});
    double sum = 0;
    for (const Scheduler::Window window : olt.ended()) sum += window.length + window.start + window.onu + window.tag + window.circuit;
    const Scheduler::Windows &windows = olt.windows();
    CHECK(near(sum, 9.0001) && windows.size() == 1);

    double starts[2], next_poll;
    size_t count;
    uint64_t tag;
    CHECK(dycappon_scheduler_count_grants(olt.handle(), &count, nullptr) == DYCAPPON_OK && count == 2);
    CHECK(dycappon_scheduler_get_grants(olt.handle(), starts, nullptr, nullptr, nullptr, 2, nullptr) == DYCAPPON_OK && near(starts[0], 1.01e-4));
    CHECK(dycappon_scheduler_get_grant(olt.handle(), 0, nullptr, nullptr, nullptr, nullptr, nullptr) == DYCAPPON_OK);
    CHECK(dycappon_scheduler_get_windows(olt.handle(), DYCAPPON_WINDOWS_ENDED, nullptr, nullptr, &tag, nullptr, nullptr, 1, nullptr) == DYCAPPON_OK && tag == 7);
    CHECK(dycappon_scheduler_get_next_poll(olt.handle(), &next_poll, nullptr) == DYCAPPON_OK && DYCAPPON_WINDOWS_NOW == 0 && DYCAPPON_WINDOWS_NEXT == 1);

    scenario.set_circuit_limit(3e8).add_permanent(1e8, 1).set_packets(0.5).add_packet_size(8000);
    CHECK(SolvedCircuits(scenario).analyze(0.5).json() == Analysis(scenario).json() && near(*Analysis(scenario).figure("blocking"), 0.2));

    const auto trunk = [](int32_t figure, size_t lines, size_t sources, double erlangs, int32_t kind, double max_blocking) {
        double out = 0;
        return call(dycappon_trunk_group, figure, lines, sources, erlangs, kind, 0.5, max_blocking, &out), out;
    };
    CHECK(near(trunk(DYCAPPON_TRUNK_BLOCKING, 5, 20, 8, DYCAPPON_LOAD_ATTEMPTED, 0), 0.4714791320));
    CHECK(near(trunk(DYCAPPON_TRUNK_OFFERED_ERLANGS, 2, 0, 0.8, DYCAPPON_LOAD_CARRIED, 0), 1));
    CHECK(trunk(DYCAPPON_TRUNK_LEAST_LINES, 0, 0, 28, DYCAPPON_LOAD_FIRST_ATTEMPTS, 0.05) == 35);
    CHECK(near(trunk(DYCAPPON_TRUNK_MOST_ERLANGS, 2, 0, 1, DYCAPPON_LOAD_OFFERED, 0.2), 1));
    CHECK(trunk(DYCAPPON_TRUNK_MOST_SOURCES, 1, 1, 0.5, DYCAPPON_LOAD_OFFERED, 0.6) == 2);
    std::puts("ok");
}
