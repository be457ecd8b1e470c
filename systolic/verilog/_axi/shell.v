// Collects the beats of a row. The next row's first beat may come in the cycle in which the core takes this row.
// A word that does not fit WORD bits saturates, or wraps if WRAPS is set, as the simulator's inputs do.
module PREFIX_rows #(parameter ENTRIES = 1, parameter PARTS = 1, parameter WORD = 2, parameter LANE = 16, parameter WRAPS = 0) (
    input  wire                          clk,
    input  wire                          rst,
    input  wire                          tvalid,
    output wire                          tready,
    input  wire [PARTS*LANE-1:0]         tdata,
    input  wire [1:0]                    tuser,
    input  wire                          tlast,
    output reg                           full,      // the row is complete; the outputs below then describe it
    output reg  [ENTRIES*PARTS*WORD-1:0] row,
    output reg                           downdate,
    output reg                           restart,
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
    wire            last = column == LAST[BITS-1:0];
    wire            comes = tvalid && tready;
    integer         j;
    assign tready = !rst && (!full || taken);
    always @(posedge clk) begin
        if (rst) column <= 0;
        else if (comes) column <= last ? 0 : column + 1'b1;
        if (rst) full <= 0;
        else if (comes && last) full <= 1;
        else if (taken) full <= 0;
        if (comes) begin
            asks    <= tlast;
            clipped <= (clipped && !first) || !(&fits);
            if (first) {restart, downdate} <= tuser;
        end
        // An entry is written in every cycle until its beat has come. Only the first must wait for the core to take
        // the row before, which keeps the handshake off the enables of all the others.
        if (first && tready) row[0 +: ENTRY] <= entry;
        for (j = 1; j < ENTRIES; j = j + 1)
            if (column == j[BITS-1:0]) row[j*ENTRY +: ENTRY] <= entry;
    end
endmodule

// Gives rows to the core. Before a row that restarts, it resets the core. After a row that asks for the result, it
// holds further rows back, lets the core drain, and waits until the result has been sent.
// The core's breakdown and overflow are final SETTLING cycles after busy has fallen.
module PREFIX_control #(parameter SETTLING = 0) (
    input  wire clk,
    input  wire rst,
    input  wire full,
    input  wire restart,
    input  wire asks,
    input  wire clipped,
    output wire taken,
    output reg  core_rst,
    output wire in_valid,
    input  wire in_ready,
    input  wire busy,
    output reg  input_overflow,  // a row since the start was clipped
    output reg  drained,         // a pulse: the factor may now be read
    input  wire sent
);
    localparam BITS = $clog2(SETTLING + 2);
    localparam [1:0] FEEDING = 0, DRAINING = 1, SENDING = 2;
    reg [1:0]      state;
    reg [BITS-1:0] unsettled;  // the cycles until the core's flags are final
    reg            restarted;  // the core has been reset for the row that waits
    wire offers   = state == FEEDING && full;
    wire restarts = offers && restart && !restarted;
    wire settled  = state == DRAINING && !busy && unsettled == 0;
    assign in_valid = offers && !restarts && !core_rst;
    assign taken    = in_valid && in_ready;
    always @(posedge clk) begin
        core_rst <= rst || restarts;
        drained  <= !rst && settled;
        if (rst || sent) state <= FEEDING;
        else if (taken && asks) state <= DRAINING;
        else if (settled) state <= SENDING;
        if (rst || taken) restarted <= 0;
        else if (restarts) restarted <= 1;
        if (core_rst) input_overflow <= 0;
        else if (taken && clipped) input_overflow <= 1;
        if (state != DRAINING || busy) unsettled <= SETTLING[BITS-1:0];
        else unsettled <= unsettled - 1'b1;
    end
endmodule

// Reads the entries 0 to ENTRIES - 1, each of which comes LATENCY cycles after its address, and sends them.
// An entry is asked for only when the buffer has room for it, so the receiver may stall at any time.
module PREFIX_results #(parameter ENTRIES = 1, parameter ADDRESS = 1, parameter LATENCY = 1, parameter PARTS = 1, parameter WORD = 2, parameter LANE = 16) (
    input  wire                  clk,
    input  wire                  rst,
    input  wire                  start,
    output reg  [ADDRESS-1:0]    address,
    input  wire [PARTS*WORD-1:0] entry,
    output wire                  tvalid,
    input  wire                  tready,
    output wire [PARTS*LANE-1:0] tdata,
    output wire                  tlast,
    output wire                  sent     // a pulse: the last beat leaves
);
    localparam BITS = $clog2(LATENCY + 2);  // a buffer of 2^BITS entries keeps up a beat in every cycle
    localparam LAST = ENTRIES - 1;
    reg  [PARTS*WORD-1:0] entries [0:(1 << BITS)-1];
    reg  [BITS:0]         asked, arrived, gone;  // counts of entries, modulo twice the buffer's size
    reg                   reading;
    reg  [LATENCY-1:0]    on_the_way;
    wire [BITS:0]         owed = asked - gone;
    wire                  asks = reading && !owed[BITS];
    wire                  asks_last = asks && address == LAST[ADDRESS-1:0];
    wire [LATENCY:0]      moved = {on_the_way, asks};
    wire                  arrives = moved[LATENCY];
    wire [PARTS*WORD-1:0] oldest = entries[gone[BITS-1:0]];
    assign tvalid = !rst && arrived != gone;
    assign tlast  = !reading && owed == 1;
    assign sent   = tvalid && tready && tlast;
    always @(posedge clk) begin
        if (arrives) entries[arrived[BITS-1:0]] <= entry;
        if (rst) {reading, address, on_the_way, asked, arrived, gone} <= 0;
        else begin
            reading    <= start || (reading && !asks_last);
            on_the_way <= moved[LATENCY-1:0];
            if (asks) address <= asks_last ? 0 : address + 1'b1;
            if (asks) asked <= asked + 1'b1;
            if (arrives) arrived <= arrived + 1'b1;
            if (tvalid && tready) gone <= gone + 1'b1;
        end
    end
    genvar k;
    generate for (k = 0; k < PARTS; k = k + 1) begin : part
        wire [WORD-1:0] word = oldest[k*WORD +: WORD];
        assign tdata[k*LANE +: LANE] = {{(LANE - WORD + 1){word[WORD-1]}}, word[WORD-2:0]};
    end endgenerate
endmodule

// Walks through the factor for back-substitution: column by column from the right, each from the bottom up.
// Rows and columns count from 0. Column UNKNOWNS is the right-hand side z, whose entries are loaded into w. In each
// other column, the diagonal entry solves for a coefficient, which the entries above it then substitute.
// The first substitution comes DIVIDING cycles after the diagonal, and the next diagonal at least COLUMN cycles after.
module PREFIX_walk #(parameter UNKNOWNS = 1, parameter INDEX = 1, parameter DIVIDING = 1, parameter COLUMN = 2) (
    input  wire             clk,
    input  wire             rst,
    input  wire             start,
    output reg  [INDEX-1:0] row,
    output reg  [INDEX-1:0] column,
    output wire             loads,
    output wire             solves,
    output wire             substitutes
);
    localparam BITS = $clog2(COLUMN + 1);
    reg            walking;
    reg [BITS-1:0] elapsed;  // cycles since the column's diagonal; it stops at COLUMN
    wire column_over = elapsed == COLUMN[BITS-1:0];
    wire above       = walking && row != column && elapsed >= DIVIDING[BITS-1:0];
    assign loads       = above && column == UNKNOWNS[INDEX-1:0];
    assign substitutes = above && !loads;
    assign solves      = walking && row == column && column_over;
    always @(posedge clk)
        if (rst || start) begin
            walking <= !rst;
            row     <= UNKNOWNS[INDEX-1:0] - 1'b1;
            column  <= UNKNOWNS[INDEX-1:0];
            elapsed <= DIVIDING[BITS-1:0];
        end else begin
            if (solves) elapsed <= 1;
            else if (!column_over) elapsed <= elapsed + 1'b1;
            if (above || solves) begin
                if (row != 0) row <= row - 1'b1;
                else if (column != 0) {row, column} <= {2{column - 1'b1}};
                else walking <= 0;
            end
        end
endmodule
