// Checks the streams of $name against the simulator. It needs only $vectors. Start it in this folder:
//
//     $$ iverilog -o testbench testbench.v ../$design && vvp -N testbench
//     $$ verilator --binary --timing --top-module testbench testbench.v ../$design && obj_dir/Vtestbench
//
// It prints PASS, or FAIL with the first difference. A line of the vectors has nine hexadecimal numbers: an order; the
// cycles for which the testbench stalls a beat; unless it is 0, the cycles within which the design must take it; its
// tid, tlast, tuser and tdata; and the bits of tuser and of tdata that are not compared.
// The source and the two sinks each read the file at their own pace, skip the others' beats, and meet at a reset.
/* verilator lint_off TIMESCALEMOD */
module testbench;
    localparam $orders;
    localparam PATIENCE = $patience;  // the most cycles for which the design may stand still

    // The line that each side has come to. A side is numbered as the order of its beats is.
    integer     file [0:ROW], line [0:ROW];
    reg [31:0]  order [0:ROW], stall [0:ROW], deadline [0:ROW], channel [0:ROW];
    reg         last [0:ROW];
    reg [1:0]   user [0:ROW], user_ignored [0:ROW];
    reg [127:0] data [0:ROW], data_ignored [0:ROW];

    reg          aclk = 0, aresetn = 0, s_tvalid = 0, s_tlast = 0;
    reg  [1:0]   s_tuser = 0;
    reg  [127:0] s_tdata = 0;
    wire         s_tready;

    // By sink
    reg  [1:0]   m_tready = 0;
    wire [1:0]   m_tvalid, m_tlast;
    wire [1:0]   m_tuser [0:1];
    wire [31:0]  m_tid [0:1];
    wire [15:0]  m_tkeep [0:1];
    wire [127:0] m_tdata [0:1];
$ties

    $name dut (
$connections
    );

    integer     cycle = 0, standing = 0, offered = 0, ending = 0, sent_in = 0, first_wait = 0, side;
    integer     beats [0:1];
    reg         stopped = 0, sends;
    reg [1:0]   expects, receives, was_stalled = 0;
    reg [162:0] stalled_beat [0:1];

    function [8*15-1:0] stream(input integer sink);
        stream = sink == RESULT ? "m_axis" : sink == RESIDUAL ? "m_axis_residual" : "s_axis";
    endfunction

    task fail(input integer who, input [8*80-1:0] what);
        begin
            if (!stopped)
                $$display("FAIL: %0s%0s, cycle %0d, line %0d of axi/$vectors", stream(who), what, cycle, line[who]);
            stopped = 1;
        end
    endtask

    task compare(input integer sink, input [8*8-1:0] what, input [127:0] found, input [127:0] expected);
        if (found !== expected && !stopped) begin
            $$write("FAIL: %0s%0s, cycle %0d: %0h, ", stream(sink), what, cycle, found);
            $$display("but the simulator has %0h, in line %0d of axi/$vectors", expected, line[sink]);
            stopped = 1;
        end
    endtask

    task next_line(input integer who);
        integer     handle;
        reg [31:0]  new_order, new_stall, new_deadline, new_channel;
        reg         found, new_last;
        reg [1:0]   new_user, new_user_ignored;
        reg [127:0] new_data, new_data_ignored;
        begin
            handle = file[who];
            found = 0;
            while (!stopped && !found) begin
                line[who] = line[who] + 1;
                if ($$fscanf(handle, "%h %h %h %h %h %h %h %h %h\n", new_order, new_stall, new_deadline, new_channel,
                        new_last, new_user, new_data, new_user_ignored, new_data_ignored) != 9)
                    fail(who, ": the vectors are damaged");
                found = new_order == who || new_order == RESET || new_order == END;
            end
            {order[who], stall[who], deadline[who], channel[who]} = {new_order, new_stall, new_deadline, new_channel};
            {last[who], user[who], data[who]} = {new_last, new_user, new_data};
            {user_ignored[who], data_ignored[who]} = {new_user_ignored, new_data_ignored};
        end
    endtask

    task check_the_sink(input integer sink);
        reg [162:0] beat;
        begin
            beat = {m_tid[sink], m_tlast[sink], m_tuser[sink], m_tdata[sink]};
            if (^m_tvalid[sink] === 1'bx) fail(sink, "_tvalid is unknown");
            if (m_tvalid[sink] && !aresetn) fail(sink, "_tvalid is high during the reset");
            if (m_tvalid[sink] && order[sink] == END) fail(sink, ": a beat comes that nobody asked for");
            if (was_stalled[sink] && aresetn && (!m_tvalid[sink] || beat !== stalled_beat[sink]))
                fail(sink, ": a beat changes before it is taken");
            if (m_tvalid[sink] && expects[sink]) begin
                compare(sink, "_tid", {96'b0, m_tid[sink]}, {96'b0, channel[sink]});
                compare(sink, "_tkeep", {112'b0, m_tkeep[sink]}, 128'hffff);
                compare(sink, "_tlast", {127'b0, m_tlast[sink]}, {127'b0, last[sink]});
                compare(sink, "_tuser", {126'b0, m_tuser[sink] & ~user_ignored[sink]}, {126'b0, user[sink]});
                compare(sink, "_tdata", m_tdata[sink] & ~data_ignored[sink], data[sink]);
            end
            was_stalled[sink] = m_tvalid[sink] && !m_tready[sink];
            stalled_beat[sink] = beat;
        end
    endtask

    // The design stands still in a cycle in which no beat passes, although the testbench holds none up.
    task check_the_progress;
        begin
            if (^s_tready === 1'bx) fail(ROW, "_tready is unknown");
            if (s_tready && !aresetn) fail(ROW, "_tready is high during the reset");
            if (sends || |(m_tvalid & expects) || !aresetn || order[ROW] == ROW && !s_tvalid) standing = 0;
            else standing = standing + 1;
            offered = s_tvalid && !sends ? offered + 1 : 0;
            if (deadline[ROW] != 0 && offered >= deadline[ROW]) fail(ROW, "_tready stays low, and the rows fall behind");
            if (standing > PATIENCE) begin
                if (s_tvalid) fail(ROW, "_tready stays low for too long");
                if (expects != 0) fail(expects[RESULT] ? RESULT : RESIDUAL, "_tvalid stays low for too long");
            end
        end
    endtask

    initial begin
        for (side = 0; side <= ROW; side = side + 1) begin
            file[side] = $$fopen("$vectors", "r");
            line[side] = 0;
        end
        if (file[ROW] == 0) begin
            $$display("FAIL: there is no $vectors in this folder");
            $$stop;
            $$finish;
        end
        {beats[RESULT], beats[RESIDUAL]} = 0;
        #1 aclk = 1;
        #1 aclk = 0;
        for (side = 0; side <= ROW; side = side + 1) next_line(side);

        // At the end it waits for a while, to show that the design stays quiet.
        while (!stopped && ending < PATIENCE) begin
            aresetn = !(order[ROW] == RESET && order[RESULT] == RESET && order[RESIDUAL] == RESET);
            expects = {order[RESIDUAL] == RESIDUAL, order[RESULT] == RESULT};
            m_tready = expects & {stall[RESIDUAL] == 0, stall[RESULT] == 0};
            s_tvalid = order[ROW] == ROW && stall[ROW] == 0;
            // While tvalid is low, the beat's bits are turned over, since they must not matter.
            {s_tlast, s_tuser, s_tdata} = {last[ROW], user[ROW], data[ROW]} ^ {131{!s_tvalid}};

            #1 sends = s_tvalid && s_tready;
            receives = m_tvalid & m_tready;
            check_the_sink(RESULT);
            check_the_sink(RESIDUAL);
            check_the_progress;
            if (sends) sent_in = cycle;
            if (receives[RESULT] && last[RESULT] && first_wait == 0) first_wait = cycle - sent_in;
            if (order[ROW] == END && expects == 0) ending = ending + 1;
            if (stall[ROW] != 0) stall[ROW] = stall[ROW] - 1;
            // A sink that stalls waits for tvalid before it counts, as AXI allows.
            for (side = 0; side < ROW; side = side + 1)
                if (m_tvalid[side] && stall[side] != 0) stall[side] = stall[side] - 1;

            aclk = 1;
            #1 aclk = 0;
            if (sends || !aresetn) next_line(ROW);
            for (side = 0; side < ROW; side = side + 1) begin
                if (receives[side]) beats[side] = beats[side] + 1;
                if (receives[side] || !aresetn) next_line(side);
            end
            cycle = cycle + 1;
        end

        if (stopped) $$stop;
        else begin
            $$write("PASS: %0d beats of results", beats[RESULT]);
            if (beats[RESIDUAL] != 0) $$write(" and %0d of residuals", beats[RESIDUAL]);
            $$display(", with %0d cycles from the last row to the end of its result", first_wait);
        end
        $$finish;
    end
endmodule
