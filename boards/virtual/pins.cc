// Runs a board's top for many clocks. A level is one byte: rx going in; tx, passed and failed,
// from bit 0 up, coming out.
#include <cstddef>
#include <cstdint>

#include "design.h"

using cxxrtl_design::p_top;

extern "C" p_top *create() {
  p_top *top = new p_top;
  top->p_locked.set(true);
  return top;
}

extern "C" void destroy(p_top *top) { delete top; }

extern "C" void run(p_top *top, const uint8_t *rx, uint8_t *levels, size_t clocks) {
  for (size_t clock = 0; clock < clocks; clock++) {
    top->p_rx.set(rx[clock] != 0);
    top->p_clk.set(false);
    top->step();
    levels[clock] = top->p_tx.get<uint8_t>() | top->p_passed.get<uint8_t>() << 1 |
                    top->p_failed.get<uint8_t>() << 2;
    top->p_clk.set(true);
    top->step();
  }
}
