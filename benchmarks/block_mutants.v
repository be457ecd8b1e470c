// A template for block_mutants.py. +core or +streams runs one of the block's testbenches, and +host the random host.
module bench;
    integer mutant;
    initial if (!$$value$$plusargs("mutant=%d", mutant)) mutant = 0;
    core_testbench core ();
    streams_testbench streams ();
    random_host host ();
endmodule

// Receives a stream with random stalls, and keeps a digest of all that its ports promise.
module receiver #(parameter STATUS_IN_DATA = 0) (
    input wire clk, resetn, counts,
    input wire [31:0] chance, stalls,  // a random number, and the cycles in 16 in which to stall
    input wire valid, last,
    input wire [63:0] data,
    input wire [7:0] user, id, keep,
    output reg ready = 0,
    output reg [63:0] digest = 0
);
    function [63:0] mixed(input [63:0] old, input [63:0] value);
        mixed = (old ^ (old >> 29) ^ value) * 64'h9e3779b97f4a7c15 + 1;
    endfunction

    reg [63:0] frame = 0;  // of the values, which mean nothing after a breakdown
    reg [89:0] stalled_beat = 0;
    wire [89:0] beat = {valid, last, data, user, id, keep};
    wire broken = STATUS_IN_DATA ? last && data[0] : user[0];
    always @(posedge clk) begin
        ready <= chance % 16 >= stalls;
        if (resetn && stalled_beat != 0 && beat != stalled_beat) digest = mixed(digest, 1);
        stalled_beat = resetn && valid && !ready ? beat : 0;
        if (!resetn) frame = 0;
        else if (valid && ready && counts) begin
            digest = mixed(digest, {broken, last, id, keep});
            frame = mixed(mixed(frame, data), user);
            if (last && !broken) digest = mixed(digest, frame);
            if (last) frame = 0;
        end
    end
endmodule

// Plays traffic.txt, whose lines have an order, a value, tuser and tlast. It knows no expected value.
module random_host;
    localparam $orders;
    localparam PATIENCE = $patience;  // the cycles without a beat after which nothing more will come

    reg aclk = 0, aresetn = 0, counts = 0, s_axis_tvalid = 0, s_axis_tlast = 0;
    reg [63:0] s_axis_tdata = 0, state = 1;
    reg [1:0] s_axis_tuser = 0;
    reg [15:0] habits = 0;  // the cycles in 16 in which the source, the results and the residuals stall
    wire s_axis_tready;
    wire m_axis_tvalid, m_axis_tready, m_axis_tlast, m_axis_residual_tvalid, m_axis_residual_tready, m_axis_residual_tlast;
    wire [63:0] m_axis_tdata, m_axis_residual_tdata, results, residuals;
    wire [7:0] m_axis_tuser, m_axis_tid, m_axis_tkeep, m_axis_residual_tuser, m_axis_residual_tid, m_axis_residual_tkeep;
    systolic_array_axi dut ($connections);
    receiver #($dma) result_receiver (
        aclk, aresetn, counts, state[47:40], habits[7:4], m_axis_tvalid, m_axis_tlast, m_axis_tdata,
        m_axis_tuser, m_axis_tid, m_axis_tkeep, m_axis_tready, results
    );
    receiver residual_receiver (
        aclk, aresetn, counts, state[55:48], habits[11:8], m_axis_residual_tvalid, m_axis_residual_tlast,
        m_axis_residual_tdata, m_axis_residual_tuser, m_axis_residual_tid, m_axis_residual_tkeep,
        m_axis_residual_tready, residuals
    );

    integer file, order, idle = 0, cycles = 0, missed_deadlines = 0;
    reg [63:0] value;
    reg [7:0] user, last;
    reg taken = 0;
    task tick;
        begin
            #1 taken = s_axis_tvalid && s_axis_tready;
            idle = taken || m_axis_tvalid || m_axis_residual_tvalid ? 0 : idle + 1;
            aclk = 1;
            #1 aclk = 0;
            state = state * 64'd6364136223846793005 + 64'd1442695040888963407;
            cycles = cycles + 1;
            if (cycles > 1000 * PATIENCE) begin
                $$display("DIGEST of a block that never ends");
                $$stop;
            end
        end
    endtask

    initial if ($$test$$plusargs("host")) begin
        file = $$fopen("traffic.txt", "r");
        while ($$fscanf(file, "%h %h %h %h\n", order, value, user, last) == 4) case (order)
            RESET: begin
                aresetn = 0;
                tick;
                {aresetn, habits, counts, cycles} = {1'b1, value[15:0], last[0], 32'd0};
            end
            BEAT: begin
                while (state[63:60] < habits[3:0]) tick;
                {s_axis_tvalid, s_axis_tdata, s_axis_tuser, s_axis_tlast} = {1'b1, value, user[1:0], last[0]};
                tick;
                while (!taken) tick;
                {s_axis_tvalid, s_axis_tdata, s_axis_tuser, s_axis_tlast} = {1'b0, state, state[42:40]};
            end
            START_CLOCK: cycles = 0;
            DEADLINE: if (cycles > value) missed_deadlines = missed_deadlines + 1;
            DRAIN: begin
                idle = 0;
                while (idle < PATIENCE) tick;
            end
        endcase
        $$display("DIGEST %h %h %0d", results, residuals, missed_deadlines);
        $$finish;
    end
endmodule
