/* Timing groups. Every modelled machine gives the operations of one group the same timing. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/isa/sparc/op.h"

#include <stdbool.h>

enum sparc_group {
    SPARC_GROUP_ALU, /* add, subtract and logic, with or without cc; sethi */
    SPARC_GROUP_SHIFT,
    SPARC_GROUP_CARRY, /* addc, subc */
    SPARC_GROUP_CARRY_CC,
    SPARC_GROUP_TAGGED,
    SPARC_GROUP_MULTIPLY_STEP,
    SPARC_GROUP_MULTIPLY32,
    SPARC_GROUP_MULTIPLY64,
    SPARC_GROUP_DIVIDE32,
    SPARC_GROUP_DIVIDE64,
    SPARC_GROUP_POPC,
    SPARC_GROUP_MOVCC,
    SPARC_GROUP_MOVR,
    SPARC_GROUP_BRANCH, /* on icc or xcc */
    SPARC_GROUP_BRANCH_FP,
    SPARC_GROUP_BRANCH_REGISTER,
    SPARC_GROUP_CALL,
    SPARC_GROUP_JMPL,
    SPARC_GROUP_RETURN,
    SPARC_GROUP_SAVE,
    SPARC_GROUP_RESTORE,
    SPARC_GROUP_LOAD,        /* lduw, ldx */
    SPARC_GROUP_LOAD_NARROW, /* ldub, lduh */
    SPARC_GROUP_LOAD_SIGNED,
    SPARC_GROUP_LOAD_PAIR,
    SPARC_GROUP_LOAD_FP,
    SPARC_GROUP_LOAD_QUAD,
    SPARC_GROUP_LOAD_BLOCK,
    SPARC_GROUP_LOAD_FSR,
    SPARC_GROUP_STORE,
    SPARC_GROUP_STORE_PAIR,
    SPARC_GROUP_STORE_FP,
    SPARC_GROUP_STORE_QUAD,
    SPARC_GROUP_STORE_BLOCK,
    SPARC_GROUP_STORE_FSR,
    SPARC_GROUP_PREFETCH,
    SPARC_GROUP_CAS,
    SPARC_GROUP_SWAP,   /* and ldstub */
    SPARC_GROUP_MEMBAR, /* and stbar */
    SPARC_GROUP_FLUSH,
    SPARC_GROUP_FLUSHW,
    SPARC_GROUP_TRAP, /* Tcc, and what is illegal */
    SPARC_GROUP_PRIVILEGED,
    SPARC_GROUP_READ_STATE,
    SPARC_GROUP_WRITE_STATE, /* and siam */
    SPARC_GROUP_FP_MOVE,     /* and negate, absolute value */
    SPARC_GROUP_FP_MOVCC,
    SPARC_GROUP_FP_MOVR,
    SPARC_GROUP_FP_ADD,
    SPARC_GROUP_FP_COMPARE,
    SPARC_GROUP_FP_CONVERT,
    SPARC_GROUP_FP_MULTIPLY,
    SPARC_GROUP_FP_DIVIDE_SINGLE,
    SPARC_GROUP_FP_DIVIDE_DOUBLE,
    SPARC_GROUP_FP_SQRT_SINGLE,
    SPARC_GROUP_FP_SQRT_DOUBLE,
    SPARC_GROUP_FP_QUAD, /* any FPop with a quad operand; the kernel emulates these */
    SPARC_GROUP_VIS_ADD,
    SPARC_GROUP_VIS_LOGIC,
    SPARC_GROUP_VIS_ALIGN, /* faligndata, bshuffle, fpmerge, fexpand */
    SPARC_GROUP_VIS_COMPARE,
    SPARC_GROUP_VIS_MULTIPLY,
    SPARC_GROUP_VIS_PACK,
    SPARC_GROUP_PDIST,
    SPARC_GROUP_ARRAY,
    SPARC_GROUP_BMASK,
    SPARC_GROUP_EDGE,
    SPARC_GROUP_EDGE_NO_CC,
    SPARC_GROUP_ALIGNADDR,
    SPARC_GROUP_COUNT
};

/* `access_size` tells a block load or store, by its 64 bytes, from other lddfa and stdfa. */
enum sparc_group sparc_op_group(enum sparc_op op, unsigned access_size);

enum tp_class sparc_op_class(enum sparc_op op);

/* The enumerator's last part in lower case: "fp_add". Some are also the names of operations. */
const char *sparc_group_name(enum sparc_group group);
bool sparc_group_find(const char *name, enum sparc_group *group);
