// A decoder for rm:3 with 4-bit samples, written as a first try would be and sharing nothing with
// our cores: it stores a word, then correlates it with one codeword a clock.
//
//   greenmachine check rm:3 --soft-bits 4 --verilog rm3_decoder.v --top rm3_decoder

module rm3_decoder (
    input  wire       clk,
    input  wire       rst,
    input  wire [7:0] s_axis_tdata,   // A sample in [3:0].
    input  wire       s_axis_tvalid,
    output wire       s_axis_tready,
    output wire [7:0] m_axis_tdata,   // The message.
    output wire [9:0] m_axis_tuser,   // The score, a zero, and whether another codeword ties.
    output wire       m_axis_tlast,
    output reg        m_axis_tvalid,
    input  wire       m_axis_tready
);
    reg [31:0] word;
    reg [2:0] position;
    reg searching;
    reg [3:0] trial, winner;
    reg signed [7:0] best;
    reg tied;

    // Bit i of a codeword is the parity of i and the message's low bits, inverted by its top bit.
    reg signed [7:0] score;
    reg signed [7:0] sample;
    integer i;
    always @* begin
        score = 0;
        for (i = 0; i < 8; i = i + 1) begin
            sample = {{4{word[4*i+3]}}, word[4*i+:4]};
            score = ^(trial[2:0] & i[2:0]) ^ trial[3] ? score - sample : score + sample;
        end
    end

    assign s_axis_tready = !searching && !m_axis_tvalid;
    assign m_axis_tdata = {4'd0, winner};
    assign m_axis_tuser = {best, 1'b0, tied};
    assign m_axis_tlast = 1'b1;

    always @(posedge clk) begin
        if (s_axis_tvalid && s_axis_tready) begin
            word <= {s_axis_tdata[3:0], word[31:4]};
            position <= position + 1;
            searching <= position == 7;
            trial <= 0;
        end
        if (searching) begin
            if (trial == 0 || score > best) {best, winner, tied} <= {score, trial, 1'b0};
            else if (score == best) tied <= 1'b1;
            trial <= trial + 1;
            if (trial == 15) {searching, m_axis_tvalid} <= 2'b01;
        end
        if (m_axis_tvalid && m_axis_tready) m_axis_tvalid <= 1'b0;
        if (rst) begin
            position <= 0;
            searching <= 1'b0;
            m_axis_tvalid <= 1'b0;
        end
    end
endmodule
