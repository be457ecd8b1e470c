// First in, first out, in a memory of 2^BITS words. Whoever uses it knows when it is full or empty.
module PREFIX_fifo #(parameter WIDTH = 1, parameter BITS = 1) (
    input  wire             clk,
    input  wire             rst,
    input  wire             push,
    input  wire [WIDTH-1:0] newest,
    input  wire             pop,
    output wire [WIDTH-1:0] oldest
);
    reg [WIDTH-1:0] words [0:(1 << BITS)-1];
    reg [BITS-1:0]  pushed, popped;
    assign oldest = words[popped];

    always @(posedge clk) begin
        if (push) words[pushed] <= newest;
        if (rst) pushed <= 0;
        else if (push) pushed <= pushed + 1'b1;
        if (rst) popped <= 0;
        else if (pop) popped <= popped + 1'b1;
    end
endmodule
