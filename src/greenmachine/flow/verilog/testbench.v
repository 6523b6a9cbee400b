// A self-checking testbench for @NAME@. It prints PASS, or stops with $fatal.
//
// It sends the beats of @NAME@_input.hex and expects those of @NAME@_expected.hex:
//   1. at full rate, where it also checks the latency and the rate;
//   2. after a reset in mid-word, with random pauses on both sides;
//   3. with long stalls of the output, which fill the core.
// Inputs are X while they are not valid, and no output may be X or Z after reset. Only where
// the core's registers have no value at the start is its payload free while it is not valid.
// No input may be ready during reset, and a core that wipes must give zeros while it is not valid.

module @NAME@_tb;
    localparam INPUT_BEATS = @INPUT_BEATS@;
    localparam OUTPUT_BEATS = @OUTPUT_BEATS@;
    localparam LATENCY = @LATENCY@;
    localparam CLOCKS_PER_WORD = @CLOCKS_PER_WORD@;
    localparam FIRST_WORD_END = @FIRST_WORD_END@;  // The input beat from which latency counts.
    localparam TIMED_BY_LAST = @TIMED_BY_LAST@;  // Whether it counts to a word's last beat out.
    localparam STEADY_WORDS = @STEADY_WORDS@;  // So many words come out evenly at full rate.
    localparam FILL_CLOCKS = @FILL_CLOCKS@;  // Enough to fill the core, or to drain it.
    localparam RESET_CLOCKS = @RESET_CLOCKS@;
    localparam STARTS_KNOWN = @STARTS_KNOWN@;
    localparam WIPES = @WIPES@;
    localparam ENDLESS = @ENDLESS@;  // Whether each pass must begin with a reset.
    localparam IN = @INPUT_BITS@;
    localparam OUT = @OUTPUT_BITS@;
    localparam FULL_RATE = 0, INTERRUPTED = 1, PAUSES = 2, STALLS = 3, DONE = 4;

    reg [IN-1:0] stimulus [0:INPUT_BEATS-1];
    reg [OUT-1:0] expected [0:OUTPUT_BEATS-1];
    initial begin
        $readmemh("@NAME@_input.hex", stimulus);
        $readmemh("@NAME@_expected.hex", expected);
    end

    reg clk = 1'b0;
    reg rst = 1'b1;
    always #5 clk <= !clk;

    reg offering = 1'b0;
    reg [IN-1:0] offered;
    reg m_axis_tready = 1'b0;
@WIRES@

    @NAME@ dut (
@CONNECTIONS@
    );

    integer phase = FULL_RATE;
    integer clock = 0, sent = 0, received = 0, words = 0, quiet = 0, due = 0, held = 1;
    reg word_begins = 1'b1;
    reg stalled = 1'b0;
    reg [31:0] noise = 32'h1;
    wire [31:0] noise1 = noise ^ (noise << 13);
    wire [31:0] noise2 = noise1 ^ (noise1 >> 17);

    wire taken = offering && ready;
    wire given = m_axis_tvalid && m_axis_tready;
    wire timed = TIMED_BY_LAST ? m_axis_tlast : word_begins;
    wire [31:0] next = taken ? sent + 1 : sent;
    wire offer = next < INPUT_BEATS && (phase != PAUSES || noise[1:0] != 2'd0 || load_begins);
    wire finished = phase == INTERRUPTED ? clock == due + CLOCKS_PER_WORD / 2
        : sent == INPUT_BEATS && received == OUTPUT_BEATS && quiet > FILL_CLOCKS;

    always @(posedge clk) begin
        noise <= noise2 ^ (noise2 << 5);
        if (rst) begin
            rst <= held < RESET_CLOCKS;
            held <= held < RESET_CLOCKS ? held + 1 : 1;
        end else if (phase == DONE) begin
            $display("PASS: @NAME@ gave all %0d beats, three times over", OUTPUT_BEATS);
            $finish;
        end else if (finished) begin
            rst <= phase == INTERRUPTED || ENDLESS;
            phase <= phase + 1;
            {clock, sent, received, words, quiet} <= 160'd0;
            {offering, stalled, word_begins} <= 3'b001;
            offered <= {IN{1'bx}};
        end else begin
            clock <= clock + 1;
            quiet <= taken || given ? 0 : quiet + 1;
            sent <= next;
            if (taken || !offering) begin
                offering <= offer;
                offered <= offer ? stimulus[next] : {IN{1'bx}};
            end
            case (phase)
                PAUSES: m_axis_tready <= noise[8];
                STALLS: m_axis_tready <= clock % (2 * FILL_CLOCKS) >= FILL_CLOCKS;
                default: m_axis_tready <= 1'b1;
            endcase
            stalled <= m_axis_tvalid && !m_axis_tready;
            if (phase == FULL_RATE && taken && sent == FIRST_WORD_END) due <= clock + LATENCY;
            if (given) begin
                received <= received + 1;
                word_begins <= m_axis_tlast;
                if (m_axis_tlast) words <= words + 1;
            end
        end
    end

    always @(posedge clk) if (rst && any_ready !== 1'b0)
        $fatal(1, "FAIL: an input is ready during reset, so a beat offered then would be lost");

    always @(posedge clk) if (!rst && phase != DONE) begin
        if (^flags === 1'bx || ((STARTS_KNOWN || m_axis_tvalid) && ^seen === 1'bx))
            $fatal(1, "FAIL: an output is X or Z in clock %0d of phase %0d", clock, phase);
        if (m_axis_tvalid && received == OUTPUT_BEATS)
            $fatal(1, "FAIL: an output beat too many in phase %0d", phase);
        if (m_axis_tvalid && seen !== expected[received])
            $fatal(1, "FAIL: output beat %0d is %h, not %h", received, seen, expected[received]);
        if (WIPES && !m_axis_tvalid && m_axis_tdata !== 0)
            $fatal(1, "FAIL: m_axis_tdata is %h while it is not valid", m_axis_tdata);
        if (stalled && !m_axis_tvalid)
            $fatal(1, "FAIL: output beat %0d was withdrawn", received);
        if (phase == FULL_RATE && given && timed && words < STEADY_WORDS
                && clock != due + words * CLOCKS_PER_WORD)
            $fatal(1, "FAIL: word %0d came out in clock %0d, not %0d",
                words, clock, due + words * CLOCKS_PER_WORD);
        if (quiet > 4 * FILL_CLOCKS + 100)
            $fatal(1, "FAIL: stuck after %0d beats in and %0d out", sent, received);
    end
endmodule
