// Checks the streams of $name against the simulator. It needs only $vectors. Start it in this folder:
//
//     $$ iverilog -o testbench testbench.v ../$design && vvp -N testbench
//     $$ verilator --binary --timing --top-module testbench testbench.v ../$design && obj_dir/Vtestbench
//
// It prints PASS, or FAIL with the first difference. A line of the vectors has six hexadecimal numbers: an order, the
// cycles for which the testbench stalls a beat, the cycles for which the design may stall it, tuser, tlast and tdata.
// The source and the sink each read the file at their own pace, skip the other's beats, and meet at a reset.
module testbench;
    localparam $orders;
    localparam PATIENCE = $patience;  // the most cycles for which the design may stand still

    reg aclk = 0, aresetn = 0, s_valid = 0, m_ready = 0;
    wire s_ready, m_valid, m_last;
    wire [1:0] m_user;
    wire [$result_top:0] m_data;

    // The line that each side has come to.
    integer source_file, source_line = 0, sink_file, sink_line = 0;
    reg [31:0] source_order, source_stall, source_patience, sink_order, sink_stall, sink_patience;
    reg [1:0] source_user, sink_user;
    reg source_last, sink_last;
    reg [127:0] source_data, sink_data;

    // While tvalid is low, the beat's bits are turned over, since they must not matter.
    $name dut (
        .aclk(aclk),
        .aresetn(aresetn),
        .s_axis_tvalid(s_valid),
        .s_axis_tready(s_ready),
        .s_axis_tdata(s_valid ? source_data[$row_top:0] : ~source_data[$row_top:0]),
        .s_axis_tuser(s_valid ? source_user : ~source_user),
        .s_axis_tlast(s_valid ? source_last : ~source_last),
        .m_axis_tvalid(m_valid),
        .m_axis_tready(m_ready),
        .m_axis_tdata(m_data),
        .m_axis_tuser(m_user),
        .m_axis_tlast(m_last)
    );

    integer cycle = 0, standing = 0, ending = 0, beats = 0, sent_in = 0, first_wait = 0;
    reg stopped = 0, expects, sends, receives, was_stalled = 0;
    reg [$result_top+3:0] stalled_beat;

    task fail(input [8*80-1:0] what, input integer line);
        begin
            if (!stopped) $$display("FAIL: %0s, cycle %0d, line %0d of axi/$vectors", what, cycle, line);
            stopped = 1;
        end
    endtask

    task compare(input [8*16-1:0] what, input [127:0] found, input [127:0] expected);
        if (found !== expected && !stopped) begin
            $$write("FAIL: %0s, cycle %0d: %0h, ", what, cycle, found);
            $$display("but the simulator has %0h, in line %0d of axi/$vectors", expected, sink_line);
            stopped = 1;
        end
    endtask

    task next_for_source;
        begin
            source_order = RESULT;
            while (!stopped && (source_order == RESULT || source_order == BROKEN)) begin
                source_line = source_line + 1;
                if ($$fscanf(source_file, "%h %h %h %h %h %h\n", source_order, source_stall, source_patience,
                        source_user, source_last, source_data) != 6) fail("the vectors are damaged", source_line);
            end
        end
    endtask

    task next_for_sink;
        begin
            sink_order = ROW;
            while (!stopped && sink_order == ROW) begin
                sink_line = sink_line + 1;
                if ($$fscanf(sink_file, "%h %h %h %h %h %h\n", sink_order, sink_stall, sink_patience,
                        sink_user, sink_last, sink_data) != 6) fail("the vectors are damaged", sink_line);
            end
        end
    endtask

    task check_the_result_stream;
        begin
            if (^{s_ready, m_valid} === 1'bx) fail("s_axis_tready or m_axis_tvalid is unknown", sink_line);
            if (m_valid && !aresetn) fail("m_axis_tvalid is high during the reset", sink_line);
            if (m_valid && sink_order == END) fail("a beat comes that nobody asked for", sink_line);
            if (was_stalled && aresetn && (!m_valid || {m_last, m_user, m_data} !== stalled_beat))
                fail("a beat changes before it is taken", sink_line);
            if (m_valid && expects) begin
                compare("m_axis_tlast", {127'b0, m_last}, {127'b0, sink_last});
                compare("m_axis_tuser", {126'b0, m_user[1] && sink_order == RESULT, m_user[0]}, {126'b0, sink_user});
                if (sink_order == RESULT) compare("m_axis_tdata", $result_data, sink_data);
            end
            was_stalled = m_valid && !m_ready;
            stalled_beat = {m_last, m_user, m_data};
        end
    endtask

    // Counts the cycles in which no beat passes although the testbench holds none up.
    task check_the_progress;
        begin
            if (sends || m_valid && expects || !aresetn || source_order == ROW && !s_valid) standing = 0;
            else standing = standing + 1;
            if (s_valid && standing > source_patience) fail("s_axis_tready stays low for too long", source_line);
            if (standing > PATIENCE && sink_order != END) fail("m_axis_tvalid stays low for too long", sink_line);
        end
    endtask

    initial begin
        source_file = $$fopen("$vectors", "r");
        sink_file = $$fopen("$vectors", "r");
        if (source_file == 0 || sink_file == 0) begin
            $$display("FAIL: there is no $vectors in this folder");
            $$stop;
            $$finish;
        end
        #1 aclk = 1;
        #1 aclk = 0;
        next_for_source;
        next_for_sink;
        // At the end it waits for a while, to show that the design stays quiet.
        while (!stopped && ending < PATIENCE) begin
            aresetn = !(source_order == RESET && sink_order == RESET);
            expects = sink_order == RESULT || sink_order == BROKEN;
            s_valid = source_order == ROW && source_stall == 0;
            m_ready = expects && sink_stall == 0;
            #1 sends = s_valid && s_ready;
            receives = m_valid && m_ready;
            check_the_result_stream;
            check_the_progress;
            // A sink that stalls waits for tvalid before it counts, as AXI allows.
            if (m_valid && sink_stall != 0) sink_stall = sink_stall - 1;
            if (source_stall != 0) source_stall = source_stall - 1;
            if (sends) sent_in = cycle;
            if (receives) beats = beats + 1;
            if (receives && m_last && first_wait == 0) first_wait = cycle - sent_in;
            if (source_order == END && sink_order == END) ending = ending + 1;
            aclk = 1;
            #1 aclk = 0;
            if (sends || !aresetn) next_for_source;
            if (receives || !aresetn) next_for_sink;
            cycle = cycle + 1;
        end
        if (stopped) $$stop;
        else $$display("PASS: %0d beats of results, with %0d cycles from the last row to the end of its result",
            beats, first_wait);
        $$finish;
    end
endmodule
