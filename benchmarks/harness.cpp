// Feeds triangle.sv skewed rows with alternating flags, and prints the seconds that the clock ran.
// The file named by the argument holds R and then the rows, as doubles.
#include <chrono>
#include <cstdio>
#include <fstream>
#include <vector>

#include "Vtriangle.h"
#include "Vtriangle__Dpi.h"

static std::vector<double> numbers;

double starting_value(int place) { return numbers[place]; }

int main(int, char** arguments) {
    std::ifstream file(arguments[1], std::ios::binary | std::ios::ate);
    numbers.resize(file.tellg() / sizeof(double));
    file.seekg(0).read(reinterpret_cast<char*>(numbers.data()), numbers.size() * sizeof(double));
    const double* rows = numbers.data() + ORDER * ORDER;
    const long count = numbers.size() / ORDER - ORDER;

    Vtriangle array;
    array.eval();
    const auto started = std::chrono::steady_clock::now();
    for (long step = 0; step < count + 2 * ORDER - 2; step++) {
        for (long j = 0; j < ORDER; j++)
            if (step >= j && step - j < count) array.x[j] = rows[(step - j) * ORDER + j];
        array.flag = step >= count ? 0 : step % 2 ? 3 : 1;
        array.clk = 0;
        array.eval();
        array.clk = 1;
        array.eval();
    }
    std::printf("%.9f\n", std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count());
    array.final();
}
