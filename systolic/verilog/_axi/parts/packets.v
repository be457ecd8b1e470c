// Turns a DMA engine's packets into rows that each say what is to be done with them.
// A packet is a header, {ask, restart, downdates}, and then rows. Its last beat has tlast, wherever that falls.
//
// A request needs a row to carry it through the core. With one channel, that is the packet's last row, if it is whole.
// Otherwise blank rows follow the packet: they go on to channel 0, ask once in every channel, and go on until the
// turn is back where the packet left it.
module PREFIX_packets #(parameter CHANNELS = 1, parameter DATA = 16) (
    input  wire            clk,
    input  wire            rst,
    input  wire            tvalid,
    output wire            tready,
    input  wire [DATA-1:0] tdata,
    input  wire            tlast,
    output wire            row_tvalid,
    input  wire            row_tready,
    output wire [DATA-1:0] row_tdata,
    output wire [3:0]      row_tuser,  // {cut, blank, restart, downdate}
    output wire            row_tlast,
    input  wire            ends_row,   // the next beat is a row's last
    output wire            drop        // the packet ends in mid-row
);
    localparam BITS = $clog2(CHANNELS + 1);
    localparam LAST = CHANNELS - 1;
    localparam [2:0] HEADER = 0, ROWS = 1, ALIGNING = 2, ASKING = 3, RETURNING = 4;

    reg [2:0]      state;
    reg            downdates, asks;  // from the header
    reg            cut;              // since the restart, a packet has ended in mid-row
    reg [BITS-1:0] restarts_left;    // so many of the next rows restart their channels
    reg [BITS-1:0] channel;          // of the next row, blank or not
    reg [BITS-1:0] turn;             // the channel of the next row that is not blank

    wire            comes     = tvalid && tready;
    wire            blank     = state == ASKING || (state == ALIGNING && channel != 0)
                                                || (state == RETURNING && channel != turn);
    wire            row_asks  = CHANNELS == 1 && state == ROWS && asks && tlast && ends_row;
    wire            row_ends  = row_tvalid && row_tready && ends_row;
    wire [BITS-1:0] following = channel == LAST[BITS-1:0] ? 0 : channel + 1'b1;

    assign tready     = state == HEADER ? !rst : state == ROWS && row_tready;
    assign row_tvalid = state == ROWS ? tvalid && (ends_row || !tlast) : blank;
    assign row_tdata  = state == ROWS ? tdata : 0;
    assign row_tuser  = {cut, blank, restarts_left != 0, downdates && !blank};
    assign row_tlast  = row_asks || state == ASKING;
    assign drop       = state == ROWS && comes && tlast && !ends_row;

    always @(posedge clk)
        if (rst) begin
            state <= HEADER;
            {cut, restarts_left, channel, turn} <= 0;
        end else begin
            if (row_ends) channel <= following;
            if (row_ends && restarts_left != 0) restarts_left <= restarts_left - 1'b1;
            case (state)
                HEADER: if (comes) begin
                    downdates <= tdata[0];
                    asks      <= tdata[2];
                    if (tdata[1]) {cut, restarts_left} <= {1'b0, CHANNELS[BITS-1:0]};
                    state <= !tlast ? ROWS : tdata[2] ? ALIGNING : HEADER;
                end
                ROWS: begin
                    if (row_ends) turn <= following;
                    if (drop) cut <= 1;
                    if (comes && tlast) state <= asks && !row_asks ? ALIGNING : HEADER;
                end
                ALIGNING: if (!blank) state <= ASKING;
                ASKING:   if (row_ends && following == 0) state <= RETURNING;
                default:  if (!blank) state <= HEADER;
            endcase
        end
endmodule
