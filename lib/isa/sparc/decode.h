/* From an instruction word to its operation and fields. */
#pragma once

#include "lib/isa/sparc/op.h"

#include <stdbool.h>
#include <stdint.h>

/* Numbered as movcc encodes them. */
enum sparc_cc {
    SPARC_CC_FCC0 = 0, /* to %fcc3 */
    SPARC_CC_ICC = 4,
    SPARC_CC_XCC = 6,
};

/* These two mean the same on integer and floating-point codes, but not in a test of a register. */
enum { SPARC_NEVER = 0, SPARC_ALWAYS = 8 };

/*
 * A field that the operation lacks is zero. So the second integer operand is always
 * r[rs2] + immediate.
 */
struct sparc_insn {
    int64_t immediate;    /* sign-extended; a shift's count; the whole value that sethi sets */
    int32_t displacement; /* of a branch or call, in bytes */
    uint32_t word;
    enum sparc_op op;
    uint8_t rd, rs1, rs2; /* 0 to 31, or for a floating-point register 0 to 63 */
    uint8_t condition;    /* cond, or rcond; the function of a prefetch */
    uint8_t cc;           /* enum sparc_cc: the one tested, or the one that fcmp sets */
    uint8_t asi;          /* of an alternate-space access, unless has_immediate selects %asi */
    bool has_immediate;
    bool annul;
    bool predict_taken;
};

/*
 * Undefined opcodes, reserved conditions and misaligned register numbers give SPARC_OP_ILLEGAL.
 * Bits in unused fields are ignored.
 */
struct sparc_insn sparc_decode(uint32_t word);

/* The enumerator's last part in lower case: "faddd". */
const char *sparc_op_name(enum sparc_op op);
bool sparc_op_find(const char *name, enum sparc_op *op);
