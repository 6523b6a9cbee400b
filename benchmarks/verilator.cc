// Sends the file "words", of 32 signed bytes each, through mariner9's export at full rate.
// Prints the processor's seconds, packing included, and the sum of the messages.
#include <cstdio>
#include <cstring>
#include <ctime>
#include <fstream>
#include <iterator>
#include <vector>

#include "Vtop.h"

int main() {
    std::ifstream file("words", std::ios::binary);
    const std::vector<char> samples{std::istreambuf_iterator<char>(file), {}};
    const size_t words = samples.size() / 32;
    Vtop top;
    top.m_axis_tready = 1;
    size_t sent = 0, received = 0, total = 0;
    const clock_t start = clock();
    while (received < words) {
        if ((top.s_axis_tvalid = sent < samples.size())) {
            unsigned char beat[(LANES + 1) / 2] = {};
            for (int lane = 0; lane < LANES; lane++)
                beat[lane / 2] |= (samples[sent + lane] & 15) << lane % 2 * 4;
            memcpy(&top.s_axis_tdata, beat, sizeof beat);
        }
        top.clk = 0;
        top.eval();
        if (top.s_axis_tvalid && top.s_axis_tready) sent += LANES;
        if (top.m_axis_tvalid) received++, total += top.m_axis_tdata;
        top.clk = 1;
        top.eval();
    }
    printf("%f %zu\n", double(clock() - start) / CLOCKS_PER_SEC, total);
}
