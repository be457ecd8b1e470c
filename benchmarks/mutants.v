// A template for mutants.py. With +cycles=N the random host runs, and otherwise the design's own testbench.
module bench;
    integer mutant;
    initial if (!$$value$$plusargs("mutant=%d", mutant)) mutant = 0;
    testbench seeded ();
    random_host host ();
endmodule

// Gives random rows, pauses and resets, and prints a digest of all that the ports promise. It knows no expected value.
module random_host;
    localparam WORDS = $words, WIDTH = $width;
    localparam SETTLING = 5;  // idle cycles, after which `breakdown` is final and the read port has answered

    reg clk = 0, rst = 1, in_valid = 0, in_downdate = 0;
    reg [WORDS*WIDTH-1:0] in_x = 0;
    reg [31:0] address = 0, channel = 0;
    wire in_ready, busy, breakdown;
    wire [$shown_width-1:0] shown;
    systolic_array dut ($connections);

    reg [63:0] state = 1, digest = 0;
    function integer below(input integer limit);
        begin
            state = state * 64'd6364136223846793005 + 64'd1442695040888963407;
            below = state[62:32] % limit;
        end
    endfunction

    task note(input [31:0] value);
        digest = (digest ^ (digest >> 29) ^ value) * 64'h9e3779b97f4a7c15;
    endtask

    // Each reset draws new habits: how far words are shifted down, and how many rows in eight are downdates.
    integer least_shift = 0, shifts = 1, downdates = 0, rows_left = 0;
    integer cycles, idle = 0, k;
    reg draining = 0;
    reg signed [WIDTH-1:0] word;
    reg [$shown_width+31:0] padded;

    always @(posedge clk) begin
        idle = rst ? -$loading : busy ? 0 : idle + 1;
        if (!rst) note({busy, in_valid && in_ready});
        if (idle >= SETTLING) begin
            note(breakdown);
            padded = shown;
            if (!breakdown) for (k = 0; k < $shown_width; k = k + 32) note(padded[k +: 32]);
        end
        address <= below($addresses);
        channel <= below($channels);

        if (in_valid && in_ready) begin
            rows_left = rows_left - 1;
            draining = rows_left <= 0 || below(3) == 0;
        end
        rst <= 0;
        if (draining && idle >= SETTLING + $addresses) begin
            draining = 0;
            if (breakdown || rows_left <= 0) rst <= 1;
        end
        if (below(500) == 0) rst <= 1;
        if (rst) begin
            least_shift = below(2) * below(WIDTH);
            shifts = 1 + below(2) * below(WIDTH);
            downdates = below(4);
            rows_left = (1 + below(20)) * $channels;
        end

        in_valid <= !draining && below(4) != 0;
        in_downdate <= below(8) < downdates;
        for (k = 0; k < WORDS; k = k + 1) begin
            word = below(1 << WIDTH);
            in_x[k*WIDTH +: WIDTH] <= word >>> (least_shift + below(shifts));
        end
    end

    initial if ($$value$$plusargs("cycles=%d", cycles)) begin
        repeat (2 * cycles) #1 clk = !clk;
        $$display("DIGEST %h", digest);
        $$finish;
    end
endmodule
