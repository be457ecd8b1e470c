// The triangular array with the mixed downdate, in real registers: the peer for the compiled engine.
// A flag of 0 is an empty slot. Each cell asks the harness for its r, and prints it at the end.

import "DPI-C" function real starting_value(input int place);

module boundary (
    input logic clk, input int place,
    input real x, input logic signed [1:0] flag,
    output real c, output real s, output logic signed [1:0] flag_out
);
  real r;
  initial r = starting_value(place);
  always_ff @(posedge clk) begin
    automatic real u;
    flag_out <= flag;
    if (flag > 0) begin
      u = $sqrt(r * r + x * x);
      r <= u; c <= r / u; s <= x / u;
    end else if (flag < 0) begin
      u = $sqrt((r - x) * (r + x));
      r <= u; c <= u / r; s <= x / r;
    end
  end
  final $display("%0d %h", place, $realtobits(r));
endmodule

module internal (
    input logic clk, input int place,
    input real x, input real c, input real s, input logic signed [1:0] flag,
    output real x_out, output real c_out, output real s_out, output logic signed [1:0] flag_out
);
  real r;
  initial r = starting_value(place);
  always_ff @(posedge clk) begin
    automatic real u;
    flag_out <= flag; c_out <= c; s_out <= s;
    if (flag > 0) begin
      r <= c * r + s * x; x_out <= c * x - s * r;
    end else if (flag < 0) begin
      u = (r - s * x) / c;
      r <= u; x_out <= c * x - s * u;
    end
  end
  final $display("%0d %h", place, $realtobits(r));
endmodule

module triangle #(parameter int N = 4) (
    input logic clk, input real x[N], input logic signed [1:0] flag
);
  for (genvar i = 0; i < N; i++) begin : row
    for (genvar j = i; j < N; j++) begin : column
      real above, below, c, s;
      logic signed [1:0] flag_in, flag_out;
      if (i == 0) assign above = x[j];
      else assign above = row[i - 1].column[j].below;
      if (j > i) begin : rotate
        assign flag_in = row[i].column[j - 1].flag_out;
        internal unit (
            clk, i * N + j, above, row[i].column[j - 1].c, row[i].column[j - 1].s,
            flag_in, below, c, s, flag_out);
      end else begin : pivot
        if (i == 0) assign flag_in = flag;
        else assign flag_in = row[i - 1].column[j].flag_out;
        boundary unit (clk, i * N + j, above, flag_in, c, s, flag_out);
      end
    end
  end
endmodule
