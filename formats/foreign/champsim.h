/* ChampSim's instruction records. */
#pragma once

#include "formats/foreign/builder.h"
#include "formats/foreign/unpack.h"

enum champsim_register { CHAMPSIM_SP = 6, CHAMPSIM_FLAGS = 25, CHAMPSIM_IP = 26 };

enum { CHAMPSIM_DESTINATIONS = 2, CHAMPSIM_SOURCES = 4 };

/* Little-endian. Zero marks an unused register or address. */
struct champsim_record {
    uint64_t pc;
    uint8_t is_branch, taken;
    uint8_t destinations[CHAMPSIM_DESTINATIONS];
    uint8_t sources[CHAMPSIM_SOURCES];
    uint64_t stores[CHAMPSIM_DESTINATIONS];
    uint64_t loads[CHAMPSIM_SOURCES];
};

_Static_assert(sizeof(struct champsim_record) == 64, "a ChampSim record has no padding");

/* The size of the records that `head` seems to hold, ChampSim's or a fork's; zero if none. */
size_t champsim_record_size(struct byte_span head);

/* As ChampSim decides it: from the registers alone. */
enum tp_branch_kind champsim_branch_kind(const struct champsim_record *record);

bool champsim_import(struct unpacker *input, struct builder *builder, struct tp_error *error);
