// Sends the BEATS words of rows.hex to the block without a pause, and prints the beats of its one result.
module mvdr;
    parameter BEATS = 1;
    reg [63:0] rows [0:BEATS-1];
    reg aclk = 0, aresetn = 0;
    integer sent = 0, cycle = 0;
    wire ready, valid, last;
    wire [1:0] user;
    wire [63:0] data;

    systolic_array_axi block (
        .aclk(aclk), .aresetn(aresetn),
        .s_axis_tvalid(sent < BEATS), .s_axis_tready(ready), .s_axis_tdata(rows[sent]),
        .s_axis_tuser(2'b00), .s_axis_tlast(sent == BEATS - 1),
        .m_axis_tvalid(valid), .m_axis_tready(1'b1), .m_axis_tdata(data), .m_axis_tuser(user), .m_axis_tlast(last)
    );

    initial $readmemh("rows.hex", rows);
    always #1 aclk = !aclk;
    always @(posedge aclk) begin
        aresetn <= 1;
        cycle <= cycle + 1;
        if (ready && sent < BEATS) sent <= sent + 1;
        if (valid) $display("beat %0d %0d %0d %0d", cycle, user, $signed(data[31:0]), $signed(data[63:32]));
        if (valid && last) $finish;
    end
endmodule
