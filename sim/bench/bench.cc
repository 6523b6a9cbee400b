// The clock loop of the compiled bench. simulators.py has the same loop for Amaranth's simulator,
// and runs.py describes the arguments.
#include <cstdint>
#include <cstring>

#include "design.h"

namespace {

using Top = cxxrtl_design::p_top;

// CXXRTL makes an output a wire or a value, depending on what drives it.
template <size_t Bits> const cxxrtl::value<Bits> &now(const cxxrtl::value<Bits> &v) { return v; }
template <size_t Bits> const cxxrtl::value<Bits> &now(const cxxrtl::wire<Bits> &w) { return w.curr; }

// Work out the outputs of this clock and the registers of the next; commit() then moves on. One
// pass does both, because no wire in a core feeds back into itself.
inline void evaluate(Top &top) {
    top.prev_p_clk.set<bool>(false);
    top.p_clk.set<bool>(true);
    top.eval();
}

}  // namespace

extern "C" {

Top *bench_create(uint32_t fault) {
    Top *top = new Top;
#if HAS_FAULTS
    top->p_fault.data[0] = fault;
#endif
    return top;
}

void bench_destroy(Top *top) { delete top; }

// `counts` gets the inputs taken, the outputs given, a Trace's `unstable`, `clocks` and `waited`,
// and whether the design hangs. A reset follows.
void bench_run(Top *design, const uint32_t *inputs, int64_t input_count, const uint8_t *pauses,
               int64_t pause_count, int64_t clocks, int64_t expected, int64_t linger,
               int64_t patience, int64_t reset_clocks, int64_t *input_clocks, uint32_t *outputs,
               int64_t *output_clocks, int64_t *counts) {
    Top &top = *design;
    auto held = now(top.p_o__payload);
    const size_t in_chunks = sizeof top.p_i__payload.data / 4, out_chunks = sizeof held.data / 4;
    int64_t taken = 0, given = 0, unstable = -1, phase = 0, clock = 0, quiet = 0;
    bool offering = false, waiting = false, waited = false;
    if (!patience) patience = INT64_MAX;
    for (; clock < clocks && given <= expected && quiet <= patience; clock++) {
        const bool done = taken == input_count && given == expected;
        if (done && linger-- == 0) break;
        const uint8_t pause = pauses[phase];
        if (++phase == pause_count) phase = 0;
        offering = offering || (taken < input_count && !(pause & 1));
        if (input_count) {  // While nothing is offered, the payload is some other beat.
            const int64_t shown = offering ? taken : clock % input_count;
            memcpy(top.p_i__payload.data, inputs + shown * in_chunks, 4 * in_chunks);
        }
        const bool ready = !(pause & 2);
        top.p_i__valid.set<bool>(offering);
        top.p_o__ready.set<bool>(ready);
        evaluate(top);
        quiet += ready && !done && (offering || taken == input_count);
        if (offering && now(top.p_i__ready).get<bool>()) {
            input_clocks[taken++] = clock;
            offering = false, quiet = 0;
        }
        const bool valid = now(top.p_o__valid).get<bool>();
        if (waiting && unstable < 0 && (!valid || held != now(top.p_o__payload))) unstable = clock;
        held = now(top.p_o__payload);
        waited |= waiting = valid && !ready;
        if (valid && ready) {
            memcpy(outputs + given * out_chunks, held.data, 4 * out_chunks);
            output_clocks[given++] = clock;
            quiet = 0;
        }
        top.commit();
    }
    top.p_rst.set<bool>(true);
    while (reset_clocks--) {
        evaluate(top);
        top.commit();
    }
    top.p_rst.set<bool>(false);
    counts[0] = taken, counts[1] = given, counts[2] = unstable;
    counts[3] = clock, counts[4] = waited, counts[5] = quiet > patience;
}

}  // extern "C"
