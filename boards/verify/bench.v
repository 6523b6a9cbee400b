// Testbench for the netlist of a finished design. It reaches the chip at its pins alone, and
// prints what it sees there; bench.py judges that. Times are in nanoseconds.
`timescale 1ns / 1ps

module bench;
    reg reference = 0, rx = 1;
    wire tx, passed_pin, failed_pin;
    chip chip (`CONNECTIONS);
    always #(`REFERENCE_NS / 2.0) reference = !reference;

    wire passed = passed_pin ^ `PASSED_INVERTED, failed = failed_pin ^ `FAILED_INVERTED;
    always @(passed, failed) $display("leds %f %b %b", $realtime, passed, failed);

    // The receiver. `fell` to the first rise is one bit time wherever a byte's lowest bit is 1.
    reg [7:0] received;
    real fell, rose;
    integer replies = 0;
    always @(negedge tx) if ($realtime > 0) begin
        fell = $realtime;
        fork
            @(posedge tx) rose = $realtime;
            begin
                #(`BIT_NS / 2.0);
                repeat (8) #(`BIT_NS) received = {tx, received[7:1]};
                #(`BIT_NS);
            end
        join
        $display("byte %h %b %f", received, tx, rose - fell);
        if (received[7] && received != `START && received != `BUSY) replies = replies + 1;
    end

    // The sender, on a time base of its own. It waits for the reply to each request.
    reg [7:0] script[0:`SCRIPT_BYTES];
    integer at, n, requests = 0;
    initial begin
        $readmemh("script.hex", script);
        if (`HAS_LED) wait (passed === 1);
        else #(`SELF_TEST_NS);
        for (at = 0; at < `SCRIPT_BYTES; at = at + 1) begin
            rx = 0;
            for (n = 0; n < 8; n = n + 1) #(`BIT_NS) rx = script[at][n];
            #(`BIT_NS) rx = 1;
            #(`BIT_NS);
            if (script[at] == `END) begin
                requests = requests + 1;
                wait (replies == requests);
            end
        end
        #100 $finish;
    end

    initial #(`SELF_TEST_NS) if (`HAS_LED && passed !== 1) $finish;
    initial #(`LIMIT_NS) $finish;
endmodule
