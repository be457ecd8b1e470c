// Counts some of the rows of each channel, and says whether they are more than LIMIT, this row included.
// With a LIMIT of 0, that is a flag which stays set.
module PREFIX_tally #(parameter CHANNELS = 1, parameter CHANNEL = 1, parameter LIMIT = 0) (
    input  wire               clk,
    input  wire               rst,
    input  wire               row_comes,
    input  wire [CHANNEL-1:0] channel,
    input  wire               clear_before,  // the count begins anew with this row
    input  wire               counts,        // this row is one of those that are counted
    input  wire               clear_after,   // the count begins anew with the channel's next row
    output wire               exceeded
);
    localparam BITS = $clog2(LIMIT + 2);
    localparam OVER = LIMIT + 1;  // where a count stops

    reg  [BITS-1:0] totals [0:CHANNELS-1];
    wire [BITS-1:0] so_far = clear_before ? 0 : totals[channel];
    wire            was_over = so_far == OVER[BITS-1:0];
    assign exceeded = was_over || (counts && so_far == LIMIT[BITS-1:0]);

    always @(posedge clk)
        if (row_comes && !rst) totals[channel] <= clear_after ? 0 : counts && !was_over ? so_far + 1'b1 : so_far;
endmodule
