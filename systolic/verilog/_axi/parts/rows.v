// Collects the beats of a row. The next row's first beat may come in the cycle in which the core takes this row.
// A word that does not fit WORD bits saturates, or wraps if WRAPS is set, as the simulator's inputs do.
module PREFIX_rows #(
    parameter ENTRIES = 1, parameter USER = 2,
    parameter PARTS = 1, parameter WORD = 2, parameter LANE = 16, parameter WRAPS = 0
) (
    input  wire                          clk,
    input  wire                          rst,
    input  wire                          tvalid,
    output wire                          tready,
    input  wire [PARTS*LANE-1:0]         tdata,
    input  wire [USER-1:0]               tuser,
    input  wire                          tlast,
    output wire                          ends_row,  // the next beat is the row's last
    input  wire                          drop,      // forget the beats of this row so far
    output reg                           full,      // the row is complete; the outputs below then describe it
    output reg  [ENTRIES*PARTS*WORD-1:0] row,
    output reg  [USER-1:0]               user,      // of its first beat
    output reg                           asks,      // for the result after this row
    output reg                           clipped,   // a word did not fit
    input  wire                          taken
);
    localparam ENTRY = PARTS*WORD;
    localparam BITS = $clog2(ENTRIES + 1);
    localparam LAST = ENTRIES - 1;

    wire [ENTRY-1:0] entry;
    wire [PARTS-1:0] fits;
    genvar k;
    generate for (k = 0; k < PARTS; k = k + 1) begin : part
        wire [LANE-1:0] lane = tdata[k*LANE +: LANE];
        wire [WORD-1:0] nearest_end = {WORD{!lane[LANE-1]}} ^ (1 << (WORD - 1));
        assign fits[k] = &lane[LANE-1:WORD-1] || ~|lane[LANE-1:WORD-1];
        assign entry[k*WORD +: WORD] = fits[k] || WRAPS != 0 ? lane[WORD-1:0] : nearest_end;
    end endgenerate

    reg  [BITS-1:0] column;  // of the next beat, from 0
    wire            first = column == 0;
    wire            comes = tvalid && tready;
    integer         j;
    assign ends_row = column == LAST[BITS-1:0];
    assign tready   = !rst && (!full || taken);

    always @(posedge clk) begin
        if (rst || drop) column <= 0;
        else if (comes) column <= ends_row ? 0 : column + 1'b1;
        if (rst) full <= 0;
        else if (comes && ends_row) full <= 1;
        else if (taken) full <= 0;
        if (comes) begin
            asks    <= tlast;
            clipped <= (clipped && !first) || !(&fits);
            if (first) user <= tuser;
        end
        // An entry is written in every cycle until its beat has come. Only the first must wait for the core to take
        // the row before, which keeps the handshake off the enables of all the others.
        if (first && tready) row[0 +: ENTRY] <= entry;
        for (j = 1; j < ENTRIES; j = j + 1)
            if (column == j[BITS-1:0]) row[j*ENTRY +: ENTRY] <= entry;
    end
endmodule
