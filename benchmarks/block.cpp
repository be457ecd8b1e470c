// Offers the beats of beats.bin to an exported block without a pause, and records all that it sends. See block.py.
// The arguments are the entries of a row, and the idle cycles after which the block is taken to have finished.
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "Vblock.h"

struct __attribute__((packed)) Beat {
    uint64_t data;
    uint8_t user, last;
};

int main(int, char** arguments) {
    const long entries = std::atol(arguments[1]), patience = std::atol(arguments[2]);
    FILE* beats = std::fopen("beats.bin", "rb");
    FILE* row_cycles = std::fopen("row_cycles.bin", "wb");
    FILE* results = std::fopen("results.bin", "wb");
    FILE* residuals = std::fopen("residuals.bin", "wb");

    Vblock block;
    block.aresetn = 0;
    block.s_axis_tvalid = 0;
    block.m_axis_tready = 1;
#ifdef RESIDUAL
    block.m_axis_residual_tready = 1;
#endif
    block.aclk = 0;
    block.eval();
    block.aclk = 1;
    block.eval();
    block.aresetn = 1;

    Beat offered{};
    bool has_beat = std::fread(&offered, sizeof offered, 1, beats);
    for (int64_t cycle = 0, taken = 0, idle = 0; idle < patience; cycle++, idle++) {
        block.s_axis_tvalid = has_beat;
        block.s_axis_tdata = offered.data;
        block.s_axis_tuser = offered.user;
        block.s_axis_tlast = offered.last;
        block.aclk = 0;
        block.eval();
        if (has_beat && block.s_axis_tready) {
            if (++taken % entries == 0) std::fwrite(&cycle, sizeof cycle, 1, row_cycles);
            has_beat = std::fread(&offered, sizeof offered, 1, beats);
            idle = 0;
        }
        if (block.m_axis_tvalid) {
            const Beat sent{block.m_axis_tdata, block.m_axis_tuser, block.m_axis_tlast};
            std::fwrite(&sent, sizeof sent, 1, results);
            std::fwrite(&cycle, sizeof cycle, 1, results);
            idle = 0;
        }
#ifdef RESIDUAL
        if (block.m_axis_residual_tvalid) {
            const Beat sent{block.m_axis_residual_tdata, block.m_axis_residual_tuser, block.m_axis_residual_tlast};
            std::fwrite(&sent, sizeof sent, 1, residuals);
            std::fwrite(&cycle, sizeof cycle, 1, residuals);
        }
#endif
        block.aclk = 1;
        block.eval();
    }
    block.final();
}
