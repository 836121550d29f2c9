// An OLT's loop over the scheduler, with made-up ONUs in place of the fibre.
//
//     c++ -std=c++17 olt.cpp $(pkg-config --cflags --libs dycappon) -o olt
//     ./olt

#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <limits>
#include <utility>
#include <vector>

#include <dycappon.hpp>

namespace {

constexpr std::uint32_t onus = 3;
constexpr double cycle = 1e-3; // seconds
constexpr double packet_rate = 2e9; // bit/s into each ONU
constexpr double forever = std::numeric_limits<double>::infinity();

struct Request {
    std::uint32_t onu;
    double rate, time, duration;
};

// In order of time. A request's index is its tag. The last two are alike, but meet different limits.
const std::vector<Request> requests = {
    {0, 1e9, 0.2e-3, forever},
    {1, 2e9, 0.4e-3, 2 * cycle},
    {2, 2e9, 1.5e-3, 2 * cycle},
    {2, 2e9, 4.5e-3, 2 * cycle},
};

void print_circuits(dycappon::Scheduler &scheduler) {
    for (const auto &[tag, circuit] : scheduler.decisions()) {
        if (circuit) std::printf("  request %" PRIu64 " is circuit %" PRIu64 "\n", tag, *circuit);
        else std::printf("  request %" PRIu64 " is refused\n", tag);
    }
    for (const auto window : scheduler.windows()) {
        std::printf("  ONU %" PRIu32 " at %5.1f us: circuit %" PRIu64 " for %.1f us\n", window.onu,
                    window.start * 1e6, window.circuit, window.length * 1e6);
    }
    for (const auto window : scheduler.ended()) std::printf("  circuit %" PRIu64 " ends\n", window.circuit);
}

void run() {
    dycappon::Scenario pon;
    pon.set_link(10e9, onus, 50e-6).set_cycle(cycle, 1e-6, 64 * 8).set_rules(DYCAPPON_POLLING_REPEATED);
    dycappon::Scheduler scheduler(pon, 5e9);

    std::vector<std::pair<std::uint32_t, double>> reports; // none for the first poll
    std::vector<double> sent(onus);
    std::size_t tag = 0;

    for (double now = 0; now < 6.5 * cycle;) {
        for (; tag < requests.size() && requests[tag].time <= now; ++tag) {
            const Request &request = requests[tag];
            scheduler.add_request(request.onu, request.rate, request.time, request.duration, 0, tag);
        }
        scheduler.poll(reports);
        const auto round = scheduler.round();
        const double cycle_start = round.cycle * cycle;
        std::printf("%.3f ms: cycle %" PRIu64 ", round %" PRIu32 "\n", now * 1e3, round.cycle, round.round);

        // A cycle's later rounds repeat its windows.
        if (round.round == 0) print_circuits(scheduler);

        reports.clear();
        std::uint32_t onu = 0;
        for (const auto grant : scheduler.grants()) {
            std::printf("  ONU %" PRIu32 " at %5.1f us: %.0f bits\n", onu, grant.start * 1e6, grant.bits);
            sent[onu] += grant.bits;
            const double arrived = packet_rate * (cycle_start + grant.report_start);
            reports.emplace_back(onu, std::max(0.0, arrived - sent[onu]));
            ++onu;
        }

        if (round.cycle == 3 && round.ends_cycle) {
            // Circuits that were admitted stay, even above the new limit.
            scheduler.set_circuit_limit(2e9);
            std::puts("the limit is now 2 Gb/s");
        }
        // A real OLT would wait for this time, and gather the reports meanwhile.
        now = cycle_start + round.next_poll;
    }
}

} // namespace

int main() {
    try {
        run();
    } catch (const dycappon::Error &error) {
        std::fprintf(stderr, "%s\n", error.what());
        return 1;
    }
}
