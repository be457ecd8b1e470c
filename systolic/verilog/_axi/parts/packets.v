// Turns a DMA engine's packets into rows that each say what is to be done with them.
// A packet is a header, {ask, restart, downdates}, and then rows. Its last beat has tlast, wherever that falls.
//
// A request rides on a row of each channel, which leaves a snapshot of that channel's factor. But which rows are a
// packet's last is not known until it ends. So with several channels, every row of a packet that asks is "kept": it
// writes its channel's snapshot, over that of the row before. If a packet that asks has fewer rows than channels, or
// ends in mid-row, a "blank" row for each channel follows it, which carries the request and adds nothing to the factor.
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
    output wire [4:0]      row_tuser,  // {kept, cut, blank, restart, downdate}
    output wire            row_tlast,
    input  wire            ends_row,   // the next beat is a row's last
    output wire            drop        // the packet ends in mid-row
);
    localparam BITS = $clog2(CHANNELS + 1);
    localparam LAST = CHANNELS - 1;
    localparam [1:0] HEADER = 0, ROWS = 1, BLANKS = 2;

    reg [1:0]      state;
    reg            downdates, asks;  // from the header
    reg            cut;              // since the restart, a packet has ended in mid-row
    reg [BITS-1:0] restarts_left;    // so many of the next rows restart their channels
    reg [BITS-1:0] lacking;          // the rows that must follow the next, for each channel to have one in the packet

    wire comes    = tvalid && tready;
    wire blank    = state == BLANKS;
    wire row_ends = row_tvalid && row_tready && ends_row;

    assign tready     = state == HEADER ? !rst : state == ROWS && row_tready;
    assign row_tvalid = state == ROWS ? tvalid && (ends_row || !tlast) : blank;
    assign row_tdata  = state == ROWS ? tdata : 0;
    assign row_tuser  = {asks && CHANNELS > 1, cut, blank, restarts_left != 0, downdates && !blank};
    assign row_tlast  = asks && (blank || tlast) && ends_row && lacking == 0;
    assign drop       = state == ROWS && comes && tlast && !ends_row;

    always @(posedge clk)
        if (rst) begin
            state <= HEADER;
            {cut, restarts_left} <= 0;
        end else begin
            if (row_ends && restarts_left != 0) restarts_left <= restarts_left - 1'b1;
            if (comes && (tlast || state == HEADER)) lacking <= LAST[BITS-1:0];
            else if (row_ends && lacking != 0) lacking <= lacking - 1'b1;
            case (state)
                HEADER: if (comes) begin
                    downdates <= tdata[0];
                    asks      <= tdata[2];
                    if (tdata[1]) {cut, restarts_left} <= {1'b0, CHANNELS[BITS-1:0]};
                    state <= !tlast ? ROWS : tdata[2] ? BLANKS : HEADER;
                end
                ROWS: begin
                    if (drop) cut <= 1;
                    if (comes && tlast) state <= asks && !row_tlast ? BLANKS : HEADER;
                end
                default: if (row_ends && row_tlast) state <= HEADER;
            endcase
        end
endmodule
