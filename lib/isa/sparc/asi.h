/* How an address space identifier (ASI) changes a load or store on an UltraSPARC III. */
#pragma once

#include "lib/isa/sparc/decode.h"
#include "lib/isa/sparc/trap.h"

enum sparc_asi {
    SPARC_ASI_PRIMARY = 0x80,
    SPARC_ASI_NO_FAULT = 0x82,
    SPARC_ASI_PARTIAL8 = 0xc0,
    SPARC_ASI_PARTIAL16 = 0xc2,
    SPARC_ASI_PARTIAL32 = 0xc4,
    SPARC_ASI_SHORT8 = 0xd0,
    SPARC_ASI_SHORT16 = 0xd2,
    SPARC_ASI_BLOCK_COMMIT = 0xe0,
    SPARC_ASI_BLOCK = 0xf0,

    /* Each of those has variants with these bits. Linux makes both spaces the process's own. */
    SPARC_ASI_SECONDARY = 0x01,
    SPARC_ASI_LITTLE = 0x08,
};

enum { SPARC_BLOCK_SIZE = 64 };

struct sparc_access {
    enum sparc_trap trap; /* if there is one, the rest describes an ordinary access */
    uint8_t size;
    uint8_t lane_size; /* of a partial store, whose rs2 has a bit for each lane; otherwise zero */
    bool is_little_endian;
    bool is_no_fault;
};

/* For any load, store, atomic or prefetch. `asi` is the value of %asi. */
struct sparc_access sparc_access_of(const struct sparc_insn *insn, uint8_t asi);

/* Whether rs2 is part of the address. For cas and partial stores it is data instead. */
bool sparc_address_includes_rs2(const struct sparc_insn *insn);
