/* What a trace says of a SPARC instruction, in the stream's own terms. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/isa/sparc/decode.h"

/* A block store reads sixteen words, two address registers and %asi. */
enum { SPARC_MAX_LISTED_REGISTERS = 20 };

/* The static properties of an instruction. Fields mean the same as in tp_entry and tp_access. */
struct sparc_facts {
    enum tp_class insn_class;
    enum tp_branch_kind branch; /* none for a branch that is never taken, and for Tcc */
    enum tp_access_kind access_kind;
    uint8_t access_size; /* zero if it makes no access; one for a prefetch */
    int8_t window_shift;
    uint8_t fprs;         /* the bits of enum sparc_fprs that it sets */
    bool has_delay_slot;  /* every branch (bn too), call, jmpl and return */
    bool depends_on_asi;  /* another %asi may give other facts: lddfa and stdfa only */
    uint8_t source_count; /* no register is among the sources twice */
    uint8_t address_source_count;
    uint8_t destination_count;
    uint8_t registers[SPARC_MAX_LISTED_REGISTERS]; /* the sources, then the destinations */
};

/* `asi` is the value of %asi when the instruction runs. */
struct sparc_facts sparc_describe(const struct sparc_insn *insn, uint8_t asi);

/* The `fprs` of those facts alone. */
uint8_t sparc_fprs_set_by(const struct sparc_insn *insn);
