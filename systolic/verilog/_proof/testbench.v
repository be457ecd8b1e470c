// Checks $design against the simulator's run. It needs only $vectors, in the folder where it is started:
//
//     $$ iverilog -o testbench testbench.v $design && vvp testbench
//     $$ verilator --binary --timing --top-module testbench testbench.v $design && obj_dir/Vtestbench
//
// It prints PASS, or FAIL with the first difference. Cycle 1 follows the first edge after a reset: with a host that
// never pauses, that edge takes the first row, and a cycle is the simulator's step.
//
// A line of the vectors has four hexadecimal numbers: a cycle, an order or a signal to compare, an index and a value.
// Values count in the last places of their formats.
module testbench;
    localparam $orders;
    localparam EITHER = $either;

    reg clk = 0, rst = 1, in_valid = 0;
    wire in_ready, busy, breakdown;
$declarations

    // While in_valid is low, the row's bits are turned over, since they must not matter.
    $name dut (
$connections
    );

    integer file, round = 0, compared = 0;
    reg [63:0] cycle = 0, when, order, index, value, due;
    reg [1:0] expected_busy = 0, expected_breakdown = 0;
    reg stopped = 0, taken;
    reg [$channel_top:0] channel;
    reg [$valid_top:0] announced = 0;

    task compare(input [8*$label_length-1:0] what, input signed [63:0] found, input signed [63:0] expected);
        if (found !== expected && !stopped) begin
            $$write("FAIL: %0s, cycle %0d: %0d, but the simulator has %0d, with a host ", what, cycle, found, expected);
            case (round)
$rounds
            endcase
            stopped = 1;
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
            #1 taken = in_valid && in_ready;
            compare("busy", {63'b0, busy}, {62'b0, expected_busy});
            if (expected_breakdown != EITHER) compare("breakdown", {63'b0, breakdown}, {62'b0, expected_breakdown});
            if (in_valid && !rst) compare("in_ready", {63'b0, in_ready}, {63'b0, cycle == due});
$valid_checks
            clk = 1;
            #1 clk = 0;
            if (taken) in_valid = 0;
            announced = 0;
            cycle = cycle + 1;
        end
    endtask

    initial begin
        file = $$fopen("$vectors", "r");
        if (file == 0) $$fatal(1, "FAIL: there is no $vectors in this folder");
        #1 clk = 1;
        #1 clk = 0;
        rst = 0;
        next_line;
        while (!stopped && (order != END || when != cycle)) begin
            if (when != cycle) tick;
            else begin
                channel = index[$channel_top:0];
                if (order > BREAKDOWN) compared = compared + 1;
                case (order)
                    RESET: begin
                        rst = 1;
                        tick;
                        {rst, in_valid, expected_busy, expected_breakdown, cycle} = 0;
                        round = round + 1;
                    end
                    WORD: case (index)
$words
                        default: ;
                    endcase
                    OFFER: {in_valid, due} = {1'b1, value};
                    BUSY: expected_busy = value[1:0];
                    BREAKDOWN: expected_breakdown = value[1:0];
$probes
                    default: compare("the order in the vectors", order, 0);
                endcase
                next_line;
            end
        end
        if (stopped) $$fatal(1, "The design differs from the run.");
        $$display("PASS: %0d values", compared);
        $$finish;
    end
endmodule
