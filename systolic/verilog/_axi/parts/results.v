// Hands out the numbers of the 2^SNAPSHOT snapshots in turn, and sends their results in the same order.
// A snapshot is held from the row that asks for it until the last beat of its result has left.
//
// A result is the entries 0 to ENTRIES - 1, each of which comes LATENCY cycles after its address. An entry is read only
// when the buffer has room for it, so the receiver may stall at any time.
module PREFIX_results #(
    parameter SNAPSHOT = 1, parameter ENTRIES = 1, parameter ADDRESS = 1, parameter LATENCY = 1, parameter WIDTH = 1
) (
    input  wire                clk,
    input  wire                rst,
    output wire                room,           // a snapshot is free
    output reg  [SNAPSHOT-1:0] free_snapshot,  // its number
    input  wire                asked,          // a pulse: a row takes that snapshot
    input  wire                ready,          // a pulse: one more result may be read
    output reg  [SNAPSHOT-1:0] snapshot,
    output reg  [ADDRESS-1:0]  address,
    input  wire [WIDTH-1:0]    entry,
    output wire                tvalid,
    input  wire                tready,
    output wire [WIDTH-1:0]    tdata,
    output wire                tlast,
    output wire                sent            // a pulse: the last beat leaves
);
    localparam BITS = $clog2(LATENCY + 2);  // a buffer of 2^BITS entries keeps up a beat in every cycle
    localparam LAST = ENTRIES - 1;

    reg  [SNAPSHOT:0]  held;        // snapshots
    reg  [SNAPSHOT:0]  unread;      // results that are ready
    reg  [BITS:0]      owed;        // entries that have been read, and have not left
    reg  [BITS:0]      buffered;    // those of them that have arrived
    reg  [LATENCY-1:0] on_the_way;
    reg  [ADDRESS-1:0] beat;        // of the result that is being sent

    wire             reads      = unread != 0 && !owed[BITS];
    wire             reads_last = reads && address == LAST[ADDRESS-1:0];
    wire [LATENCY:0] moved      = {on_the_way, reads};
    wire             arrives    = moved[LATENCY];
    wire             leaves     = tvalid && tready;

    assign room   = !held[SNAPSHOT];
    assign tvalid = !rst && buffered != 0;
    assign tlast  = beat == LAST[ADDRESS-1:0];
    assign sent   = leaves && tlast;

    PREFIX_fifo #(.WIDTH(WIDTH), .BITS(BITS)) entries (
        .clk(clk), .rst(rst), .push(arrives), .newest(entry), .pop(leaves), .oldest(tdata));

    always @(posedge clk)
        if (rst) {free_snapshot, snapshot, address, held, unread, owed, buffered, on_the_way, beat} <= 0;
        else begin
            if (asked) free_snapshot <= free_snapshot + 1'b1;
            if (asked != sent) held <= asked ? held + 1'b1 : held - 1'b1;
            if (ready != reads_last) unread <= ready ? unread + 1'b1 : unread - 1'b1;
            if (reads) address <= reads_last ? 0 : address + 1'b1;
            if (reads_last) snapshot <= snapshot + 1'b1;
            on_the_way <= moved[LATENCY-1:0];
            if (reads != leaves) owed <= reads ? owed + 1'b1 : owed - 1'b1;
            if (arrives != leaves) buffered <= arrives ? buffered + 1'b1 : buffered - 1'b1;
            if (leaves) beat <= tlast ? 0 : beat + 1'b1;
        end
endmodule
