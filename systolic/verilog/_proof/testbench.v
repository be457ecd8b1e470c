// Checks $design against the simulator's run. It needs only $vectors, in the folder where it is started:
//
//     $$ iverilog -o testbench testbench.v $design && vvp -N testbench
//     $$ verilator --binary --timing --top-module testbench testbench.v $design && obj_dir/Vtestbench
//
// It prints PASS, or FAIL with the first difference. After a FAIL it stops, which those commands report with an exit
// status other than 0. Cycle 1 follows the first edge at which the design can take a row after a reset: with a host
// that never pauses, that edge takes the first row, and a cycle is the simulator's step.
//
// A line of the vectors has four hexadecimal numbers: a cycle, an order or a signal to compare, an index and a value.
// Values count in the last places of their formats.
module testbench;
    localparam $orders;
    localparam FIRST_PROBE = $first_probe, EITHER = $either;
    localparam RESET_CYCLES = $reset_cycles;  // after rst, in which the design takes no row

    reg clk = 0, rst = 1, in_valid = 0;
    wire in_ready, busy, breakdown;
$declarations

    // While in_valid is low, the row's bits are turned over, since they must not matter.
    $name dut (
$connections
    );

    integer file, round = 0, compared = 0;
    reg [63:0] cycle = 0, when, order, index, value, due;
    reg [1:0] expected_busy = 0, expected_breakdown = 0, expected_overflow = 0;
    reg stopped = 0, taken;
    reg [63:0] owner = 0;  // in a folded design, the cell whose value is compared
    reg [$valid_top:0] announced = 0;

    // The first difference
    reg differs = 0;
    reg [8*$label_length-1:0] failed_signal;
    reg signed [63:0] failed_value, failed_expectation;
    reg [63:0] failed_cycle, failed_owner;
    integer failed_round;

    task compare(input [8*$label_length-1:0] what, input signed [63:0] found, input signed [63:0] expected);
        if (found !== expected && !stopped) begin
            failed_signal = what;
            failed_value = found;
            failed_expectation = expected;
            failed_cycle = cycle;
            failed_owner = owner;
            failed_round = round;
            differs = 1;
            stopped = 1;
        end
    endtask

    task report;
        begin
            $$write("FAIL: ");
            case (failed_owner)
$cells
                default: ;
            endcase
            $$write("%0s, cycle %0d: %0d, ", failed_signal, failed_cycle, failed_value);
            $$write("but the simulator has %0d, with a host ", failed_expectation);
            case (failed_round)
$rounds
            endcase
        end
    endtask

    task next_line;
        if ($$fscanf(file, "%h %h %h %h\n", when, order, index, value) != 4 || when < cycle) begin
            if (!stopped) $$display("FAIL: $vectors is damaged or ends too soon");
            stopped = 1;
        end
    endtask

    task tick;
        begin
            owner = 0;
            #1 taken = in_valid && in_ready;
            compare("busy", {63'b0, busy}, {62'b0, expected_busy});
            if (expected_breakdown != EITHER) compare("breakdown", {63'b0, breakdown}, {62'b0, expected_breakdown});
            if (in_valid && !rst) compare("in_ready", {63'b0, in_ready}, {63'b0, cycle == due});
$cycle_checks
            clk = 1;
            #1 clk = 0;
            if (taken) in_valid = 0;
            announced = 0;
            cycle = cycle + 1;
        end
    endtask

    // Ends a reset. A row is offered for as long as the design must not take one.
    task end_reset;
        begin
            {rst, expected_busy, expected_breakdown, expected_overflow, cycle} = 0;
            {in_valid, due} = {1'b1, ~64'b0};
            repeat (RESET_CYCLES) begin
                tick;
                cycle = 0;
            end
            in_valid = 0;
        end
    endtask

    initial begin
        file = $$fopen("$vectors", "r");
        if (file == 0) begin
            $$display("FAIL: there is no $vectors in this folder");
            $$stop;
            $$finish;
        end
        #1 clk = 1;
        #1 clk = 0;
        end_reset;
        next_line;
        while (!stopped && (order != END || when != cycle)) begin
            if (when != cycle) tick;
            else begin
                owner = index >> $cell_bit;
                if (order >= FIRST_PROBE) compared = compared + 1;
                case (order)
                    RESET: begin
                        rst = 1;
                        tick;
                        round = round + 1;
                        end_reset;
                    end
                    WORD: case (index)
$words
                        default: ;
                    endcase
                    OFFER: {in_valid, due} = {1'b1, value};
                    BUSY: expected_busy = value[1:0];
                    BREAKDOWN: expected_breakdown = value[1:0];
                    OVERFLOW: expected_overflow = value[1:0];
                    READ: begin
$reads
                    end
$probes
                    default: compare("the order in the vectors", order, 0);
                endcase
                next_line;
            end
        end
        if (differs) report;
        if (stopped) $$stop;
        else $$display("PASS: %0d values", compared);
        $$finish;
    end
endmodule
