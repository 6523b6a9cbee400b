// The clock loop for someone else's Verilog. runs.py says what a run is, and verilog.py writes the
// files that this reads, and reads its log. It is Verilog-2001, as the design may be.
`timescale 1ns / 1ps

module greenmachine_bench;
    localparam BEATS = @BEATS@, RESET_CLOCKS = @RESET_CLOCKS@, POWER_UP_CLOCKS = @POWER_UP_CLOCKS@;

    reg clk = 0, rst = 1, s_axis_tvalid = 0, s_axis_tlast = 0, m_axis_tready = 0;
    reg [@INPUT_BITS@-1:0] s_axis_tdata = 0, beat = 0;
@WIRES@
    wire [@RESULT_BITS@-1:0] result = {@RESULT@};

    @TOP@ dut (
@CONNECTIONS@
    );

    reg [8*256-1:0] path;
    integer runs, beats, pauses, log, status, clock = 0;
    reg [8*32-1:0] run = 0;  // Its name, for the waveform.
    integer inputs, outputs, clocks, linger, patience, beats_at, pauses_at, period;
    integer taken, given, quiet, pause;
    reg going, done, offering, waiting, waited, unstable, halted = 0;
    reg [@RESULT_BITS@-1:0] held;

    task tick;
        begin
            clk = 1;
            #50 clk = 0;
        end
    endtask

    task reset(input integer length);
        begin
            rst = 1;
            s_axis_tvalid = 0;
            repeat (length) #50 tick;
            rst = 0;
        end
    endtask

    task drive;
        begin
            if (clock % period == 0) status = $fseek(pauses, pauses_at, 0);
            pause = $fgetc(pauses);
            if (!offering && taken < inputs && !pause[0]) begin
                status = $fscanf(beats, "%h\n", beat);
                offering = 1;
            end
            // While nothing is offered, the payload is something else.
            s_axis_tdata = offering ? beat : beat ^ (clock[0] ? @BEAT_MASK@ : 1);
            s_axis_tlast = offering ? taken % BEATS == BEATS - 1 : clock[1];
            s_axis_tvalid = offering;
            m_axis_tready = !pause[1];
        end
    endtask

    task monitor;
        if (^{s_axis_tready, m_axis_tvalid} === 1'bx || m_axis_tvalid && ^result === 1'bx) begin
            $fdisplay(log, "x %0d %b %b %b", clock, s_axis_tready, m_axis_tvalid, result);
            halted = 1;
        end else begin
            if (m_axis_tready && !done && (offering || taken == inputs)) quiet = quiet + 1;
            if (offering && s_axis_tready) begin
                $fdisplay(log, "i %0d", clock);
                taken = taken + 1;
                offering = 0;
                quiet = 0;
            end
            if (waiting && !unstable && (!m_axis_tvalid || result != held)) begin
                $fdisplay(log, "u %0d", clock);
                unstable = 1;
            end
            held = result;
            waiting = m_axis_tvalid && !m_axis_tready;
            waited = waited || waiting;
            if (m_axis_tvalid && m_axis_tready) begin
                $fdisplay(log, "o %0d %h", clock, result);
                given = given + 1;
                quiet = 0;
            end
            if (patience > 0 && quiet > patience) begin
                $fdisplay(log, "h %0d", clock);
                halted = 1;
            end
        end
    endtask

    task make_run;
        begin
            status = $fseek(beats, beats_at, 0);
            {clock, taken, given, quiet} = 0;
            {offering, waiting, waited, unstable} = 0;
            going = 1;
            while (going) begin
                done = taken == inputs && given == outputs;
                if (done) linger = linger - 1;
                going = clock < clocks && given <= outputs && linger >= 0 && !halted;
                if (going) begin
                    if (clock % 16 == 0) begin  // A sign of life.
                        $fdisplay(log, "t %0d", clock);
                        $fflush(log);
                    end
                    drive;
                    #50 monitor;
                    tick;
                    if (!halted) clock = clock + 1;
                end
            end
            $fdisplay(log, "e %0d %0d", clock, waited);
            $fflush(log);
        end
    endtask

    initial begin
        if ($value$plusargs("runs=%s", path)) runs = $fopen(path, "rb");
        if ($value$plusargs("beats=%s", path)) beats = $fopen(path, "rb");
        if ($value$plusargs("pauses=%s", path)) pauses = $fopen(path, "rb");
        if ($value$plusargs("log=%s", path)) log = $fopen(path, "wb");
        if ($value$plusargs("vcd=%s", path)) begin
            $dumpfile(path);
            $dumpvars(0, greenmachine_bench);
        end
        reset(POWER_UP_CLOCKS);
        status = $fscanf(runs, "%d\n", period);
        while (period > 0 && !halted) begin
            status = $fscanf(runs, "%d %d %d %d %d %d %d %h\n",
                pauses_at, beats_at, inputs, outputs, clocks, linger, patience, run);
            make_run;
            reset(RESET_CLOCKS);
            status = $fscanf(runs, "%d\n", period);
        end
        $fclose(log);
        $finish;
    end
endmodule
