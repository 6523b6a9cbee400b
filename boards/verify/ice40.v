// The iCE40's PLL as icebox_vlog instantiates it.
`timescale 1ns / 1ps

module pll_stand_in #(
    parameter FEEDBACK_PATH = "", PLLOUT_SELECT = "",
    parameter DELAY_ADJUSTMENT_MODE_FEEDBACK = "", DELAY_ADJUSTMENT_MODE_RELATIVE = "",
    parameter SHIFTREG_DIV_MODE = 0, FDA_FEEDBACK = 0, FDA_RELATIVE = 0, FILTER_RANGE = 0,
    parameter DIVR = 0, DIVF = 0, DIVQ = 0, ENABLE_ICEGATE = 0, TEST_MODE = 0
) (
    input PACKAGEPIN, REFERENCECLK, EXTFEEDBACK, BYPASS, RESETB, LATCHINPUTVALUE, SDI, SCLK,
    input [7:0] DYNAMICDELAY,
    output PLLOUTCORE, PLLOUTGLOBAL, LOCK, SDO
);
    pll_model #(.MULTIPLY(DIVF + 1), .DIVIDE((DIVR + 1) << DIVQ)) pll (
        // The PLL's own pad has a fixed wire to it, which the bitstream and the netlist leave out.
        .reference(`PLL_ON_PAD ? bench.reference : REFERENCECLK),
        .running(FEEDBACK_PATH == "SIMPLE" && PLLOUT_SELECT == "GENCLK" && RESETB && !BYPASS),
        .clk(PLLOUTGLOBAL),
        .locked(LOCK)
    );
endmodule
