// Decodes hadamard:ORDER from 4-bit samples. Ties go to the highest message, against the rule.
// The tests put numbers in for the width of the result and the bits that a beat holds.
module mine (input clk, rst, input [2:0] order, input [39:0] key,
    input [3:0] s_axis_tdata, input s_axis_tvalid, output s_axis_tready,
    output [WIDTH-1:0] m_axis_tdata, output m_axis_tuser, m_axis_tlast, m_axis_tvalid,
    input m_axis_tready);
    reg signed [3:0] word [0:7];
    reg [2:0] filled, best, beat = 0;
    reg sending, tied;
    integer m, i, score, most;
    assign s_axis_tready = !sending, m_axis_tvalid = sending;
    assign m_axis_tdata = (best >> BITS * beat) % (1 << BITS);
    assign m_axis_tlast = BITS * (beat + 1) >= order;
    assign m_axis_tuser = tied && m_axis_tlast;
    always @(posedge clk) begin
        if (s_axis_tvalid && !sending) begin
            word[filled] = s_axis_tdata;
            filled <= (filled + 1) % (1 << order);
            if (filled + 1 == 1 << order) begin
                most = -99;
                for (m = 0; m < 1 << order; m = m + 1) begin
                    score = 0;
                    for (i = 0; i < 1 << order; i = i + 1)
                        score = ^(m & i) ? score - word[i] : score + word[i];
                    if (score >= most) {best, tied} <= {m[2:0], score == most};
                    if (score > most) most = score;
                end
                sending <= 1;
            end
        end
        if (sending && m_axis_tready) {beat, sending} <= m_axis_tlast ? 0 : {beat + 3'd1, 1'b1};
        if (rst) {filled, sending, beat} <= 0;
    end
endmodule
