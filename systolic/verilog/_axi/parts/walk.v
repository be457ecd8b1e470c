// Names the steps of back-substitution, one in a cycle, for a batch of up to BATCH snapshots that are waiting.
// Rows and columns count from 0, and the right-hand side stands for column UNKNOWNS. The loops are:
//
//     for each column, from UNKNOWNS down to 1
//         for each row above the diagonal, from the bottom up (in column UNKNOWNS, only the first of those)
//             for each snapshot of the batch
//                 for each target
//
// A column begins at least COLUMN cycles after the one before, whose coefficients it needs.
// GROUP snapshots arrive at once. SNAPSHOT, INDEX and ENTRY are widths in bits.
module PREFIX_walk #(
    parameter UNKNOWNS = 1, parameter TARGETS = 1, parameter GROUP = 1, parameter BATCH = 1, parameter COLUMN = 2,
    parameter SNAPSHOT = 1, parameter INDEX = 1, parameter ENTRY = 1
) (
    input  wire                clk,
    input  wire                rst,
    input  wire                arrives,   // a pulse: GROUP more snapshots are waiting
    output wire                steps,     // the outputs below name a step
    output reg  [INDEX-1:0]    column,
    output reg  [INDEX-1:0]    row,
    output reg  [ENTRY-1:0]    entry,     // counts the entries of R above the diagonal, in this order
    output reg  [SNAPSHOT-1:0] snapshot,
    output reg  [INDEX-1:0]    offset     // the target times UNKNOWNS
);
    localparam BITS = $clog2(COLUMN + 1);
    localparam LAST_OFFSET = (TARGETS - 1)*UNKNOWNS;

    reg                walking;
    reg                opens;        // this step is the first of its column
    reg [BITS-1:0]     elapsed;      // cycles since the first step of the column before; it stops at COLUMN
    reg [SNAPSHOT:0]   waiting;
    reg [SNAPSHOT-1:0] first, last;  // snapshots of the batch

    wire [SNAPSHOT:0] batch = walking ? 0 : waiting < BATCH[SNAPSHOT:0] ? waiting : BATCH[SNAPSHOT:0];
    wire              column_over = elapsed == COLUMN[BITS-1:0];
    assign steps = walking && (column_over || !opens);

    always @(posedge clk)
        if (rst) begin
            {walking, waiting} <= 0;
            last <= {SNAPSHOT{1'b1}};
        end else begin
            waiting <= waiting - batch + (arrives ? GROUP[SNAPSHOT:0] : 0);
            if (steps && opens) elapsed <= 1;
            else if (!column_over) elapsed <= elapsed + 1'b1;

            if (!walking) begin
                walking  <= waiting != 0;
                opens    <= 1;
                elapsed  <= COLUMN[BITS-1:0];
                column   <= UNKNOWNS[INDEX-1:0];
                row      <= UNKNOWNS[INDEX-1:0] - 1'b1;
                entry    <= {ENTRY{1'b1}};  // -1, since the step in column UNKNOWNS reads no entry
                offset   <= 0;
                snapshot <= last + 1'b1;
                first    <= last + 1'b1;
                last     <= last + batch[SNAPSHOT-1:0];
            end else if (steps) begin
                opens <= 0;
                if (offset != LAST_OFFSET[INDEX-1:0]) offset <= offset + UNKNOWNS[INDEX-1:0];
                else if (snapshot != last) begin
                    offset   <= 0;
                    snapshot <= snapshot + 1'b1;
                end else begin
                    offset   <= 0;
                    snapshot <= first;
                    entry    <= entry + 1'b1;
                    if (row != 0 && column != UNKNOWNS[INDEX-1:0]) row <= row - 1'b1;
                    else if (column == 1) walking <= 0;
                    else begin
                        column <= column - 1'b1;
                        row    <= column - 1'b1 - 1'b1;
                        opens  <= 1;
                    end
                end
            end
        end
endmodule
