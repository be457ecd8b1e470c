// A value, so many cycles later.
module PREFIX_delay #(parameter WIDTH = 1, parameter CYCLES = 1) (
    input  wire             clk,
    input  wire [WIDTH-1:0] now,
    output wire [WIDTH-1:0] later
);
    reg  [WIDTH*CYCLES-1:0]     stages;
    wire [WIDTH*(CYCLES+1)-1:0] moved = {stages, now};
    always @(posedge clk) stages <= moved[WIDTH*CYCLES-1:0];
    assign later = moved[WIDTH*CYCLES +: WIDTH];
endmodule

// A pulse, so many cycles later. A reset clears those on their way.
module PREFIX_pulse #(parameter CYCLES = 1) (
    input  wire clk,
    input  wire rst,
    input  wire now,
    output wire later
);
    reg  [CYCLES-1:0] stages;
    wire [CYCLES:0]   moved = {stages, now};
    always @(posedge clk) stages <= rst ? 0 : moved[CYCLES-1:0];
    assign later = moved[CYCLES];
endmodule

// Counts what has come and not yet gone. It can go in the cycle in which it comes.
module PREFIX_tokens #(parameter DEPTH = 1, parameter WAITING = 0) (
    input  wire clk,
    input  wire rst,
    input  wire comes,
    input  wire goes,
    output wire there
);
    localparam BITS = $clog2(DEPTH + 1);
    reg [BITS-1:0] count;
    always @(posedge clk)
        if (rst) count <= WAITING[BITS-1:0];
        else if (comes != goes) count <= comes ? count + 1'b1 : count - 1'b1;
    assign there = comes || count != 0;
endmodule

// First in, first out, with WAITING values from FIRST in it after a reset. A value can go in the cycle in which it comes.
module PREFIX_queue #(parameter WIDTH = 1, parameter DEPTH = 1, parameter WAITING = 0, parameter [WIDTH*DEPTH-1:0] FIRST = 0) (
    input  wire             clk,
    input  wire             rst,
    input  wire             comes,
    input  wire [WIDTH-1:0] newest,
    input  wire             goes,
    output wire             there,
    output wire [WIDTH-1:0] oldest
);
    localparam BITS = $clog2(DEPTH + 1);
    reg  [BITS-1:0]            count;
    reg  [WIDTH*DEPTH-1:0]     values;  // the newest in the lowest bits
    wire [WIDTH*(DEPTH+1)-1:0] moved = {values, newest};
    always @(posedge clk)
        if (rst) begin
            count  <= WAITING[BITS-1:0];
            values <= FIRST;
        end else begin
            if (comes != goes) count <= comes ? count + 1'b1 : count - 1'b1;
            if (comes) values <= moved[WIDTH*DEPTH-1:0];
        end
    assign there  = comes || count != 0;
    assign oldest = moved[WIDTH*count +: WIDTH];
endmodule

// Records a value in every cycle. If back is k in some cycle, then two cycles later, past is the value of k cycles
// before that cycle. k must be below 2^BITS - 1, so no address is read in the cycle that writes it.
module PREFIX_buffer #(parameter WIDTH = 1, parameter BITS = 1) (
    input  wire             clk,
    input  wire             rst,
    input  wire [WIDTH-1:0] now,
    input  wire [BITS-1:0]  back,
    output reg  [WIDTH-1:0] past
);
    (* no_rw_check *) reg [WIDTH-1:0] values [0:(1<<BITS)-1];
    reg [BITS-1:0] newest, wanted;
    always @(posedge clk) begin
        newest <= rst ? 0 : newest + 1'b1;
        values[newest] <= now;
        wanted <= newest - back;
        past <= values[wanted];
    end
endmodule

// Long division of unsigned numbers, a bit per step. The quotient must fit in STEPS bits.
// The result has a zero sign, the quotient, and a last bit that says whether anything remains.
// Where bit k of CUTS is set, registers follow step k.
module PREFIX_divide #(parameter WIDTH = 2, parameter STEPS = 2, parameter [STEPS-1:0] CUTS = 0) (
    input  wire                   clk,
    input  wire [WIDTH+STEPS-1:0] dividend,
    input  wire [WIDTH-1:0]       divisor,
    output wire [STEPS+1:0]       result
);
    // The state is the divisor, the remainder, and bits in which the dividend makes way for the quotient.
    localparam STATE = 2*WIDTH + STEPS;
    function [STATE-1:0] advanced(input [STATE-1:0] state);
        reg [WIDTH-1:0] by;
        reg [WIDTH:0]   rest, trial;
        reg [STEPS-2:0] digits;
        begin
            {by, rest, digits} = state;
            trial = rest - {1'b0, by};
            advanced = {by, trial[WIDTH] ? rest[WIDTH-1:0] : trial[WIDTH-1:0], digits, ~trial[WIDTH]};
        end
    endfunction
    genvar k;
    generate for (k = 0; k < STEPS; k = k + 1) begin : step
        wire [STATE-1:0] given, done;
        if (k == 0) begin : first
            assign given = {divisor, dividend};
        end else begin : next
            assign given = step[k-1].done;
        end
        if (CUTS[k]) begin : cut
            reg [STATE-1:0] held;
            always @(posedge clk) held <= advanced(given);
            assign done = held;
        end else begin : through
            assign done = advanced(given);
        end
    end endgenerate
    wire [STATE-1:0] last = step[STEPS-1].done;
    assign result = {1'b0, last[STEPS-1:0], |last[STEPS +: WIDTH]};
    wire unused = &{1'b0, clk, last[STATE-1 -: WIDTH]};
endmodule

// The square root of an unsigned number, a bit per step.
// The result has a zero sign, the root, and a last bit that says whether anything remains.
// Where bit k of CUTS is set, registers follow step k.
module PREFIX_root #(parameter STEPS = 2, parameter [STEPS-1:0] CUTS = 0) (
    input  wire               clk,
    input  wire [2*STEPS-1:0] radicand,
    output wire [STEPS+1:0]   result
);
    genvar k;
    generate for (k = 0; k < STEPS; k = k + 1) begin : step
        // The state is the root so far, the remainder, and the radicand, which leaves at the top.
        localparam STATE = 2*(k + 1) + 2*STEPS;
        function [STATE+1:0] advanced(input [STATE-1:0] state);
            reg [k:0]         so_far;
            reg [k+2:0]       rest, trial;
            reg [2*STEPS-3:0] digits;
            begin
                {so_far, rest, digits} = state;
                trial = rest - {so_far, 2'b01};
                advanced = {so_far, ~trial[k+2], trial[k+2] ? rest[k+1:0] : trial[k+1:0], digits, 2'b0};
            end
        endfunction
        wire [STATE-1:0] given;
        wire [STATE+1:0] done;
        if (k == 0) begin : first
            assign given = {2'b0, radicand};
        end else begin : next
            assign given = step[k-1].done;
        end
        if (CUTS[k]) begin : cut
            reg [STATE+1:0] held;
            always @(posedge clk) held <= advanced(given);
            assign done = held;
        end else begin : through
            assign done = advanced(given);
        end
    end endgenerate
    wire [4*STEPS+1:0] last = step[STEPS-1].done;
    assign result = {last[4*STEPS+1 -: STEPS+1], |last[2*STEPS +: STEPS+1]};
    wire unused = &{1'b0, clk, last[2*STEPS-1:0]};
endmodule
