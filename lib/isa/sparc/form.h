/* The shapes of instructions: how fields are laid out, and which registers are read and written. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The fields beyond the registers, and with them the assembly syntax. */
enum sparc_layout {
    LAYOUT_REGISTERS, /* no others */
    LAYOUT_ARITHMETIC,
    LAYOUT_SHIFT32,
    LAYOUT_SHIFT64,
    LAYOUT_SETHI,
    LAYOUT_ILLTRAP,
    LAYOUT_CALL,
    LAYOUT_BICC,
    LAYOUT_BPCC,
    LAYOUT_FBFCC,
    LAYOUT_FBPFCC,
    LAYOUT_BPR,
    LAYOUT_TCC,
    LAYOUT_JUMP,
    LAYOUT_MOVCC,
    LAYOUT_MOVR,
    LAYOUT_FMOVCC,
    LAYOUT_FMOVR,
    LAYOUT_FCMP,
    LAYOUT_MEMORY,
    LAYOUT_PREFETCH,
    LAYOUT_CAS,
    LAYOUT_READ,
    LAYOUT_WRITE,
    LAYOUT_MEMBAR,
    LAYOUT_SIAM,
};

enum sparc_operand {
    SPARC_ABSENT,
    SPARC_INTEGER,
    SPARC_PAIR, /* an even integer register and the next */
    SPARC_SINGLE,
    SPARC_DOUBLE,
    SPARC_QUAD,
};

/* rd, and what no register field names. A condition's or an ASI's register is not among them. */
enum sparc_use {
    USE_RD = 1 << 0,
    USE_CCR = 1 << 1,
    USE_Y = 1 << 2,
    USE_ASI = 1 << 3,
    USE_GSR = 1 << 4,
    USE_FSR = 1 << 5,
    USE_FPRS = 1 << 6,
};

struct sparc_form {
    enum sparc_layout layout;
    uint8_t rs1, rs2, rd;  /* enum sparc_operand */
    uint8_t reads, writes; /* enum sparc_use */
};

/* In a name such as SD_D, the sources come first: R integer, S single, D double, Q quad. */
enum sparc_form_id {
    FORM_BARE,
    FORM_ILLTRAP,
    FORM_SETHI,
    FORM_CALL,
    FORM_BICC,
    FORM_BPCC,
    FORM_FBFCC,
    FORM_FBPFCC,
    FORM_BPR,
    FORM_TCC,
    FORM_JMPL,
    FORM_ADDRESS,
    FORM_ALU,
    FORM_ALU_CC,
    FORM_CARRY,
    FORM_CARRY_CC,
    FORM_MULTIPLY,
    FORM_MULTIPLY_CC,
    FORM_DIVIDE,
    FORM_DIVIDE_CC,
    FORM_MULSCC,
    FORM_POPC,
    FORM_SIR,
    FORM_SHIFT32,
    FORM_SHIFT64,
    FORM_MOVCC,
    FORM_MOVR,
    FORM_READ,
    FORM_READ_Y,
    FORM_READ_CCR,
    FORM_READ_ASI,
    FORM_READ_FPRS,
    FORM_READ_GSR,
    FORM_WRITE,
    FORM_WRITE_Y,
    FORM_WRITE_CCR,
    FORM_WRITE_ASI,
    FORM_WRITE_FPRS,
    FORM_WRITE_GSR,
    FORM_MEMBAR,
    FORM_SIAM,
    FORM_LOAD,
    FORM_LOAD_PAIR,
    FORM_LOAD_S,
    FORM_LOAD_D,
    FORM_LOAD_Q,
    FORM_LOAD_FSR,
    FORM_STORE,
    FORM_STORE_PAIR,
    FORM_STORE_S,
    FORM_STORE_D,
    FORM_STORE_Q,
    FORM_STORE_FSR,
    FORM_SWAP,
    FORM_CAS,
    FORM_PREFETCH,
    FORM_FMOVCC_S,
    FORM_FMOVCC_D,
    FORM_FMOVCC_Q,
    FORM_FMOVR_S,
    FORM_FMOVR_D,
    FORM_FMOVR_Q,
    FORM_FCMP_S,
    FORM_FCMP_D,
    FORM_FCMP_Q,
    FORM_FILL_S,
    FORM_FILL_D,
    FORM_FIRST_S,
    FORM_FIRST_D,
    FORM_S_S,
    FORM_S_D,
    FORM_S_Q,
    FORM_D_S,
    FORM_D_D,
    FORM_D_Q,
    FORM_Q_S,
    FORM_Q_D,
    FORM_Q_Q,
    FORM_SS_S,
    FORM_SS_D,
    FORM_SD_D,
    FORM_DD_D,
    FORM_DD_Q,
    FORM_DD_R,
    FORM_QQ_Q,
    FORM_RR_R,
    FORM_EDGE,
    FORM_RR_R_GSR,
    FORM_D_GSR_S,
    FORM_DD_GSR_D,
    FORM_PDIST,
    FORM_COUNT
};

extern const struct sparc_form sparc_forms[FORM_COUNT];

/* How many 32-bit floating-point registers an operand covers. */
static inline unsigned sparc_operand_words(enum sparc_operand operand)
{
    return operand >= SPARC_SINGLE ? 1U << (operand - SPARC_SINGLE) : 0;
}

static inline bool sparc_layout_tests_cc(enum sparc_layout layout)
{
    return layout == LAYOUT_BICC || layout == LAYOUT_BPCC || layout == LAYOUT_FBFCC ||
           layout == LAYOUT_FBPFCC || layout == LAYOUT_TCC || layout == LAYOUT_MOVCC ||
           layout == LAYOUT_FMOVCC;
}

static inline bool sparc_layout_tests_register(enum sparc_layout layout)
{
    return layout == LAYOUT_BPR || layout == LAYOUT_MOVR || layout == LAYOUT_FMOVR;
}
