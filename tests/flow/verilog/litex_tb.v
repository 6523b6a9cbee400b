// Sends the bus words of words.hex to the LiteX example, with pauses, and prints its results.
`timescale 1ns / 1ps

module litex_tb;
    parameter BEATS = 1;

    reg [32:0] beats [0:BEATS-1];  // last, then eight samples
    initial $readmemh("words.hex", beats);

    reg clk = 0, rst = 1, valid = 0, take = 0;
    integer sent = 0, clock = 0;
    wire ready, given, ambiguous, wrong_length;
    wire [7:0] message;
    wire signed [9:0] score;
    wire [32:0] beat = valid ? beats[sent] : 33'd0;
    always #5 clk = !clk;

    top top (
        .sys_clk(clk), .sys_rst(rst),
        .sink_valid(valid), .sink_ready(ready), .sink_data(beat[31:0]), .sink_last(beat[32]),
        .source_valid(given), .source_ready(take), .source_data(message), .source_last(),
        .source_ambiguous(ambiguous), .source_wrong_length(wrong_length), .source_score(score)
    );

    always @(posedge clk) begin
        rst <= 0;
        clock <= clock + 1;
        take <= clock[9] && $random % 2;  // Stalls long enough to fill the FIFO and the decoder.
        if (valid && ready) sent <= sent + 1;
        if (!valid || ready) valid <= sent + valid < BEATS && $random % 4;
        if (given && take) $display("%0d %0d %0d %0d", message, score, ambiguous, wrong_length);
        if (clock == 32 * BEATS + 1024) $finish;
    end
endmodule
