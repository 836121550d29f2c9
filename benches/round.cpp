// A scheduler's round through the C++ wrapper, against the same round through C:
//     c++ -O2 -std=c++17 benches/round.cpp $(pkg-config --cflags --libs dycappon) -o round && ./round

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>

#include <dycappon.hpp>

namespace {

constexpr std::uint32_t onus = 32, circuits = 8;
constexpr int slices = 31, rounds_a_slice = 5000;
volatile double sink;

template <class Round> double slice(Round round) {
    const auto start = std::chrono::steady_clock::now();
    for (int count = 0; count < rounds_a_slice; ++count) sink = round();
    return std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start).count() / rounds_a_slice;
}

/// The rivals take turns, so that whatever else the machine does slows them alike.
template <class First, class Second> void race(const char *name, First wrapped, Second plain) {
    std::vector<double> first, second;
    for (int count = 0; count < slices; ++count) first.push_back(slice(wrapped)), second.push_back(slice(plain));
    std::sort(first.begin(), first.end()), std::sort(second.begin(), second.end());
    const double a = first[slices / 2], b = second[slices / 2];
    std::printf("C++ / C, %-24s %5.0f ns / %5.0f ns = %.2f   target: at most 1.2\n", name, a, b, a / b);
}

} // namespace

int main() {
    dycappon::Scheduler olt(dycappon::Scenario().set_link(1e10, onus, 96e-6).set_cycle(2e-3, 5e-6, 512), 4e9);
    for (std::uint32_t onu = 0; onu < circuits; ++onu) olt.add_request(onu, 1e8, 0, INFINITY);
    olt.poll({}), olt.poll({});

    std::vector<std::pair<std::uint32_t, double>> reports;
    std::uint32_t numbers[onus];
    double queued[onus], start[onus], length[onus], bits[onus], report_start[onus];
    for (std::uint32_t onu = 0; onu < onus; ++onu) reports.emplace_back(numbers[onu] = onu, queued[onu] = 32000.0 * onu);

    race("a grant at a time", [&] {
        double sum = 0;
        olt.poll(reports);
        for (std::uint32_t onu = 0; onu < onus; ++onu) sum += olt.grant(onu).length;
        return sum;
    }, [&] {
        double sum = 0;
        dycappon_scheduler_poll(olt.handle(), numbers, queued, onus, nullptr);
        for (std::uint32_t onu = 0; onu < onus; ++onu) {
            dycappon_scheduler_get_grant(olt.handle(), onu, start, length, bits, report_start, nullptr);
            sum += *length;
        }
        return sum;
    });

    race("all grants and windows", [&] {
        double sum = 0;
        olt.poll(reports);
        for (const auto grant : olt.grants()) sum += grant.length;
        for (const auto window : olt.windows()) sum += window.length;
        return sum;
    }, [&] {
        double sum = 0;
        std::size_t count = 0;
        std::uint64_t ids[circuits], tags[circuits];
        std::uint32_t senders[circuits];
        dycappon_scheduler_poll(olt.handle(), numbers, queued, onus, nullptr);
        dycappon_scheduler_get_grants(olt.handle(), start, length, bits, report_start, onus, nullptr);
        for (const double each : length) sum += each;
        dycappon_scheduler_count_windows(olt.handle(), DYCAPPON_WINDOWS_NOW, &count, nullptr);
        dycappon_scheduler_get_windows(olt.handle(), DYCAPPON_WINDOWS_NOW, ids, senders, tags, start, length, count, nullptr);
        for (std::size_t at = 0; at < count; ++at) sum += length[at];
        return sum;
    });
}
