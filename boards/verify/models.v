// Behavioural models of the hard blocks, for which the open tools have none.
`timescale 1ns / 1ps

// A PLL. It measures its reference, applies the netlist's dividers, and locks after a microsecond,
// when an iCE40's block RAM would still read zero.
module pll_model #(parameter MULTIPLY = 1, DIVIDE = 1) (
    input reference, running,
    output reg clk = 0,
    output reg locked = 0
);
    real first, period;
    initial begin
        wait (running === 1);
        repeat (2) @(posedge reference) first = $realtime;
        repeat (4) @(posedge reference);
        period = ($realtime - first) / 4 * DIVIDE / MULTIPLY;
        $display("period %f", period);
        forever #(period / 2) clk = !clk;
    end
    initial @(posedge clk) #1000 locked = 1;
endmodule

// A block RAM of 2048 bytes of 9 bits, as the ECP5 and the Gowin have. The address counts bits,
// without the ninth ones, which only a port of 9, 18 or 36 bits reaches. In a port of several
// bytes, the lowest address bits enable the writing of each.
module ram_model #(
    parameter [18431:0] INIT = 0,
    parameter WIDTH_A = 18, WIDTH_B = 18,
    parameter SHOWS_A = "old", SHOWS_B = "old"  // What a write puts out: "old", "new" or "last".
) (
    input clk_a, enable_a, write_a, reset_a, clk_b, enable_b, write_b, reset_b,
    input [13:0] address_a, address_b,
    input [35:0] in_a, in_b,
    output reg [35:0] out_a = 0,
    output reg [35:0] out_b = 0
);
    reg [8:0] bytes[0:2047];
    integer at;
    initial for (at = 0; at < 2048; at = at + 1) bytes[at] = INIT[9 * at +: 9];

    task automatic access(
        input integer width, input [31:0] shows, input write, input [13:0] address,
        input [35:0] in, inout [35:0] out
    );
        integer size, count, first, shift, n;
        reg [8:0] mask, stored, shown;
        begin
            size = width < 8 ? width : width % 9 ? 8 : 9;
            count = width / size;
            first = address / 8 / count * count;
            shift = width < 8 ? address % 8 / width * width : 0;
            mask = (1 << size) - 1;
            if (!write || shows != "last") out = 0;
            for (n = 0; n < count; n = n + 1) begin
                stored = bytes[first + n];
                if (write && (count == 1 || address[n]))
                    stored = stored & ~(mask << shift) | (in >> size * n & mask) << shift;
                shown = shows == "new" ? stored : bytes[first + n];
                if (!write || shows != "last") out = out | (shown >> shift & mask) << size * n;
                if (write) bytes[first + n] <= stored;
            end
        end
    endtask

    reg [35:0] next_a = 0, next_b = 0;
    always @(posedge clk_a) begin
        if (enable_a) access(WIDTH_A, SHOWS_A, write_a, address_a, in_a, next_a);
        if (reset_a) next_a = 0;
        out_a <= next_a;
    end
    always @(posedge clk_b) begin
        if (enable_b) access(WIDTH_B, SHOWS_B, write_b, address_b, in_b, next_b);
        if (reset_b) next_b = 0;
        out_b <= next_b;
    end
endmodule
