// Hands out the numbers of the 2^SNAPSHOT snapshots in turn, and sends their results in the same order.
// A request takes GROUP snapshots, and holds each until the last beat of its result has left.
//
// A result is the entries 0 to ENTRIES - 1, each of which comes LATENCY cycles after its address. An entry is read only
// when the buffer has room for it, so the receiver may stall at any time.
module PREFIX_results #(
    parameter SNAPSHOT = 1, parameter GROUP = 1, parameter READY = 1,
    parameter ENTRIES = 1, parameter ADDRESS = 1, parameter LATENCY = 1, parameter WIDTH = 1, parameter NOTE = 1
) (
    input  wire                clk,
    input  wire                rst,
    input  wire [SNAPSHOT-1:0] member,         // which snapshot of the next request a row needs, from 0
    output wire                room,           // that snapshot is free
    output wire [SNAPSHOT-1:0] free_snapshot,  // its number
    input  wire                asked,          // a pulse: the request is made
    input  wire                notes,          // a pulse: store a note, which will go with a snapshot's result
    input  wire [SNAPSHOT-1:0] noted_snapshot,
    input  wire [NOTE-1:0]     note,
    input  wire                ready,          // a pulse: READY more results may be read
    output reg  [SNAPSHOT-1:0] snapshot,
    output reg  [ADDRESS-1:0]  address,
    input  wire [WIDTH-1:0]    entry,
    output wire                tvalid,
    input  wire                tready,
    output wire [WIDTH-1:0]    tdata,
    output wire                tlast,
    output wire [NOTE-1:0]     tnote,
    output wire                sent            // a pulse: the last beat leaves
);
    localparam BITS = $clog2(LATENCY + 2);  // a buffer of 2^BITS entries keeps up a beat in every cycle
    localparam LAST = ENTRIES - 1;

    reg  [SNAPSHOT-1:0] first_free;
    reg  [SNAPSHOT:0]   held;        // snapshots
    reg  [SNAPSHOT:0]   unread;      // results that are ready
    reg  [BITS:0]       owed;        // entries that have been read, and have not left
    reg  [BITS:0]       buffered;    // those of them that have arrived
    reg  [LATENCY-1:0]  on_the_way;
    reg  [SNAPSHOT-1:0] sending;     // the snapshot whose result is being sent
    reg  [ADDRESS-1:0]  beat;        // of that result
    reg  [NOTE-1:0]     stored_notes [0:(1 << SNAPSHOT)-1];

    wire [SNAPSHOT:0] needed = held + {1'b0, member};
    assign room          = !needed[SNAPSHOT];
    assign free_snapshot = first_free + member;

    wire             reads      = unread != 0 && !owed[BITS];
    wire             reads_last = reads && address == LAST[ADDRESS-1:0];
    wire [LATENCY:0] moved      = {on_the_way, reads};
    wire             arrives    = moved[LATENCY];
    wire             leaves     = tvalid && tready;

    assign tvalid = !rst && buffered != 0;
    assign tlast  = beat == LAST[ADDRESS-1:0];
    assign tnote  = stored_notes[sending];
    assign sent   = leaves && tlast;

    PREFIX_fifo #(.WIDTH(WIDTH), .BITS(BITS)) entries (
        .clk(clk), .rst(rst), .push(arrives), .newest(entry), .pop(leaves), .oldest(tdata));

    always @(posedge clk)
        if (notes) stored_notes[noted_snapshot] <= note;

    always @(posedge clk)
        if (rst) {first_free, held, unread, snapshot, address, owed, buffered, on_the_way, sending, beat} <= 0;
        else begin
            if (asked) first_free <= first_free + GROUP[SNAPSHOT-1:0];
            if (asked) held <= sent ? held + GROUP[SNAPSHOT:0] - 1'b1 : held + GROUP[SNAPSHOT:0];
            else if (sent) held <= held - 1'b1;
            if (ready) unread <= reads_last ? unread + READY[SNAPSHOT:0] - 1'b1 : unread + READY[SNAPSHOT:0];
            else if (reads_last) unread <= unread - 1'b1;
            if (reads) address <= reads_last ? 0 : address + 1'b1;
            if (reads_last) snapshot <= snapshot + 1'b1;
            on_the_way <= moved[LATENCY-1:0];
            if (reads != leaves) owed <= reads ? owed + 1'b1 : owed - 1'b1;
            if (arrives != leaves) buffered <= arrives ? buffered + 1'b1 : buffered - 1'b1;
            if (leaves) beat <= tlast ? 0 : beat + 1'b1;
            if (sent) sending <= sending + 1'b1;
        end
endmodule
