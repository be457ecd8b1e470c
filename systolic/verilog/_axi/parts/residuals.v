// Keeps what the core puts out for each row, and sends a beat for each target of the rows that are wanted.
// The core cannot wait, so a row may enter it only when there is room here for its residuals, which is for 2^BITS rows.
module PREFIX_residuals #(parameter TARGETS = 1, parameter WIDTH = 1, parameter NOTE = 1, parameter BITS = 1) (
    input  wire                     clk,
    input  wire                     rst,
    output wire                     room,
    input  wire                     taken,    // a pulse: a row enters the core
    input  wire [TARGETS-1:0]       arrives,  // a pulse for each target, at a time of its own
    input  wire [TARGETS*WIDTH-1:0] values,
    input  wire                     done,     // a pulse: a row has left the core
    input  wire                     wanted,   // that row's residuals are to be sent
    input  wire [NOTE-1:0]          note,     // goes with each of its beats
    output wire                     tvalid,
    input  wire                     tready,
    output wire [WIDTH-1:0]         tdata,
    output wire                     tlast,
    output wire [NOTE-1:0]          tnote
);
    localparam TARGET = TARGETS > 1 ? $clog2(TARGETS) : 1;
    localparam LAST = TARGETS - 1;

    reg  [BITS:0]     held;      // rows, in the core or here
    reg  [BITS:0]     finished;  // those of them that have left the core
    reg  [TARGET-1:0] target;    // of the next beat
    wire [WIDTH-1:0]  oldest [0:TARGETS-1];
    wire              oldest_wanted;
    wire              row_leaves = finished != 0 && (!oldest_wanted || (tready && tlast));

    assign room   = !held[BITS];
    assign tvalid = !rst && finished != 0 && oldest_wanted;
    assign tdata  = oldest[target];
    assign tlast  = target == LAST[TARGET-1:0];

    PREFIX_fifo #(.WIDTH(NOTE + 1), .BITS(BITS)) notes (
        .clk(clk), .rst(rst), .push(done), .newest({wanted, note}), .pop(row_leaves), .oldest({oldest_wanted, tnote}));

    genvar k;
    generate for (k = 0; k < TARGETS; k = k + 1) begin : column
        PREFIX_fifo #(.WIDTH(WIDTH), .BITS(BITS)) waiting (
            .clk(clk), .rst(rst), .push(arrives[k]), .newest(values[k*WIDTH +: WIDTH]),
            .pop(row_leaves), .oldest(oldest[k]));
    end endgenerate

    always @(posedge clk)
        if (rst) {held, finished, target} <= 0;
        else begin
            if (taken != row_leaves) held <= taken ? held + 1'b1 : held - 1'b1;
            if (done != row_leaves) finished <= done ? finished + 1'b1 : finished - 1'b1;
            if (tvalid && tready) target <= tlast ? 0 : target + 1'b1;
        end
endmodule
