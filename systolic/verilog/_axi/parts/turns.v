// Says whose turn it is, among channels whose rows come one after another.
module PREFIX_turns #(parameter CHANNELS = 1, parameter CHANNEL = 1) (
    input  wire               clk,
    input  wire               rst,
    input  wire               row_comes,
    output reg  [CHANNEL-1:0] channel,
    output reg                first_round  // this channel has had no row since the reset
);
    localparam LAST = CHANNELS - 1;

    always @(posedge clk)
        if (rst) begin
            channel     <= 0;
            first_round <= 1;
        end else if (row_comes && channel == LAST[CHANNEL-1:0]) begin
            channel     <= 0;
            first_round <= 0;
        end else if (row_comes) channel <= channel + 1'b1;
endmodule
