// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/combine.h"
#include "kernels/encode.h"
#include "kernels/streams.h"
#include "support/random.h"

#include <benchmark/benchmark.h>
#include <fmt/core.h>
#include <hwy/targets.h>

#include <cstring>
#include <functional>
#include <map>

// Kernel speed on one core, as ratios to memcpy and to the volk back end in the same run.
// An argument such as AVX2 picks a vector target other than the best.
namespace gr::ostbc {
namespace {

constexpr size_t symbols_per_call = 4096;

//! Keeps the quickest repetition of each benchmark: whatever else runs can only add time.
class best_times : public benchmark::BenchmarkReporter
{
public:
    bool ReportContext(const Context&) override { return true; }

    void ReportRuns(const std::vector<Run>& runs) override
    {
        for (const Run& run : runs)
            if (run.run_type == Run::RT_Iteration) {
                double& best =
                    d_ns.try_emplace(run.run_name.function_name, 1e300).first->second;
                best = std::min(best, run.GetAdjustedCPUTime());
            }
    }

    //! NaN for a benchmark that a filter left out.
    double ns(const std::string& name) const { return d_ns.count(name) ? d_ns.at(name) : NAN; }

private:
    std::map<std::string, double> d_ns;
};

stream_buffers noise(size_t streams, size_t samples)
{
    random_source random{streams, samples};
    stream_buffers buffers = make_buffers(streams, samples);
    for (auto& buffer : buffers)
        for (gr_complex& sample : buffer)
            sample = random.complex_normal();
    return buffers;
}

size_t codewords_of(const code& c) { return symbols_per_call / c.symbols(); }
size_t samples_of(const code& c) { return codewords_of(c) * c.slots(); }

template <typename Call>
void repeat(benchmark::State& state, Call call)
{
    while (state.KeepRunning()) {
        call();
        benchmark::ClobberMemory();
    }
}

void copying(benchmark::State& state, size_t samples)
{
    auto buffers = noise(2, samples);
    repeat(state, [&] {
        std::memcpy(buffers[0].data(), buffers[1].data(), samples * sizeof(gr_complex));
    });
}

void encoding(benchmark::State& state, const code& c, backend which)
{
    const auto kernel = encode_kernel::make({c, true}, 1, which);
    const auto x = noise(1, symbols_per_call);
    auto out = make_buffers(c.antennas(), samples_of(c));
    repeat(state, [&] { kernel->encode(x[0].data(), codewords_of(c), writing(out).get()); });
}

void combining(benchmark::State& state, const code& c, backend which, bool per_sample)
{
    const auto kernel = combine_kernel::make({c, true}, 1, 1, which);
    const auto y = noise(1, samples_of(c));
    const auto h = noise(1, samples_of(c) * c.antennas());
    auto x = make_buffers(1, symbols_per_call);
    kernel->set_channel(h[0].data(), c.antennas());
    repeat(state, [&] {
        if (per_sample)
            kernel->combine(reading(y).get(), reading(h).get(), codewords_of(c), x[0].data(),
                            nullptr);
        else
            kernel->combine(reading(y).get(), codewords_of(c), x[0].data(), nullptr);
    });
}

struct comparison {
    std::string name;
    size_t larger_side; //!< samples
    std::function<void(benchmark::State&, backend)> run;
};

std::vector<comparison> comparisons()
{
    std::vector<comparison> list;
    for (const code c : {"alamouti", "G8"}) {
        list.push_back({c.name() + " encode", samples_of(c) * c.antennas(),
                        [c](auto& state, backend which) { encoding(state, c, which); }});
        list.push_back(
            {c.name() + " combine, fixed channel", samples_of(c),
             [c](auto& state, backend which) { combining(state, c, which, false); }});
    }
    const code c = "alamouti";
    list.push_back({"alamouti combine, a channel per sample",
                    samples_of(c) * (1 + c.antennas()),
                    [c](auto& state, backend which) { combining(state, c, which, true); }});
    return list;
}

template <typename Run>
void add(const std::string& name, Run run)
{
    benchmark::RegisterBenchmark(name.c_str(), run)->MinTime(0.01)->Repetitions(30);
}

void add_all()
{
    for (const comparison& c : comparisons()) {
        add(c.name + "/memcpy", [c](benchmark::State& s) { copying(s, c.larger_side); });
        add(c.name + "/simd", [c](benchmark::State& s) { c.run(s, backend::simd); });
        add(c.name + "/volk", [c](benchmark::State& s) { c.run(s, backend::volk); });
    }
    for (const std::string& name : codes())
        add(name, [name](benchmark::State& s) { encoding(s, name, backend::simd); });
}

bool choose_target(const std::string& name)
{
    for (const int64_t target : hwy::SupportedAndGeneratedTargets())
        if (name == hwy::TargetName(target)) {
            hwy::SetSupportedTargetsForTest(target);
            return true;
        }
    return false;
}

void print_ratios(const best_times& times)
{
    fmt::print("{} symbols a call, one receive antenna, {}\n\n", symbols_per_call,
               simd_target());
    fmt::print("{:<40}{:>12}{:>13}{:>11}\n", "kernel", "Msymbols/s", "over memcpy",
               "over volk");
    for (const comparison& c : comparisons()) {
        const double ns = times.ns(c.name + "/simd");
        fmt::print("{:<40}{:>12.0f}{:>13.2f}{:>11.1f}\n", c.name, 1e3 * symbols_per_call / ns,
                   times.ns(c.name + "/memcpy") / ns, times.ns(c.name + "/volk") / ns);
    }
    const auto per_sample = [&](const code& c) {
        return times.ns(c.name()) / (samples_of(c) * c.antennas());
    };
    fmt::print("\nEncoding time per output sample, over G8's\n");
    for (const std::string& name : codes())
        fmt::print("{:<10}{:>6.2f}\n", name, per_sample(name) / per_sample("G8"));
}

} // namespace
} // namespace gr::ostbc

int main(int argc, char** argv)
{
    // Interleaving spreads any slow spell of the machine over all benchmarks.
    std::string interleave = "--benchmark_enable_random_interleaving=true";
    std::vector<char*> arguments(argv, argv + argc);
    arguments.insert(arguments.begin() + 1, interleave.data());
    argc++;
    benchmark::Initialize(&argc, arguments.data());

    if (argc > 1 && !gr::ostbc::choose_target(arguments[1])) {
        fmt::print(stderr, "this processor has no vector target '{}'\n", arguments[1]);
        return 2;
    }
    gr::ostbc::add_all();
    gr::ostbc::best_times times;
    benchmark::RunSpecifiedBenchmarks(&times);
    gr::ostbc::print_ratios(times);
}
