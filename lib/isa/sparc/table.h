/* The instruction table, from which decoding, disassembly, operand use and timing all derive. */
#pragma once

#include "lib/isa/sparc/form.h"
#include "lib/isa/sparc/group.h"

/* An opcode map: bits that all its instructions share, and one field that tells them apart. */
enum sparc_map {
    MAP_NONE,
    MAP_OP2,
    MAP_CALL,
    MAP_OP3,
    MAP_SHIFT32,
    MAP_SHIFT64,
    MAP_RS1_ZERO,
    MAP_RD_ZERO,
    MAP_RD_ONE,
    MAP_READ,
    MAP_BARRIER,
    MAP_WRITE,
    MAP_SIR,
    MAP_MEMORY,
    MAP_FSR32,
    MAP_FSR64,
    MAP_FPOP1,
    MAP_FPOP2,
    MAP_FMOVCC,
    MAP_FMOVR,
    MAP_VIS,
    MAP_COUNT
};

struct sparc_row {
    const char *name;
    enum sparc_map map;
    uint16_t code; /* the value of the map's field */
    enum sparc_form_id form;
    enum sparc_group group; /* for a quad FPop, that of the double one; see sparc_op_group */
    uint8_t access_size;
};

extern const struct sparc_row sparc_rows[SPARC_OP_COUNT];

/* A word encodes an operation if `(word & mask) == match`. No word matches SPARC_OP_ILLEGAL. */
struct sparc_encoding {
    uint32_t mask, match;
};

struct sparc_encoding sparc_op_encoding(enum sparc_op op);

static inline const struct sparc_form *sparc_op_form(enum sparc_op op)
{
    return &sparc_forms[sparc_rows[op].form];
}

/* Whether it names an address space. */
static inline bool sparc_op_is_alternate(enum sparc_op op)
{
    return sparc_rows[op].map == MAP_MEMORY && sparc_rows[op].code & 0x10;
}

static inline bool sparc_op_is_fpop(enum sparc_op op)
{
    return op >= SPARC_OP_FMOVS && op <= SPARC_OP_FCMPEQ;
}
