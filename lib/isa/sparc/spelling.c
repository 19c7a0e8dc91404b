/* The names that objdump gives to operations, conditions, ASIs and privileged registers. */
#include "lib/isa/sparc/spelling.h"

#include "lib/isa/sparc/table.h"

const char *sparc_spell_op(enum sparc_op op)
{
    /* Only where it is not the operation's own name. */
    static const char *const mnemonics[SPARC_OP_COUNT] = {
        [SPARC_OP_ILLEGAL] = "unknown",
        [SPARC_OP_BPCC] = "b",
        [SPARC_OP_BICC] = "b",
        [SPARC_OP_BPR] = "br",
        [SPARC_OP_FBPFCC] = "fb",
        [SPARC_OP_FBFCC] = "fb",
        [SPARC_OP_MOVCC] = "mov",
        [SPARC_OP_TCC] = "t",
        [SPARC_OP_LDUW] = "ld",
        [SPARC_OP_LDD] = "ldtw",
        [SPARC_OP_STW] = "st",
        [SPARC_OP_STD] = "sttw",
        [SPARC_OP_LDUWA] = "lda",
        [SPARC_OP_LDDA] = "ldtwa",
        [SPARC_OP_STWA] = "sta",
        [SPARC_OP_STDA] = "sttwa",
        [SPARC_OP_LDF] = "ld",
        [SPARC_OP_LDFSR] = "ld",
        [SPARC_OP_LDXFSR] = "ldx",
        [SPARC_OP_LDQF] = "ldq",
        [SPARC_OP_LDDF] = "ldd",
        [SPARC_OP_STF] = "st",
        [SPARC_OP_STFSR] = "st",
        [SPARC_OP_STXFSR] = "stx",
        [SPARC_OP_STQF] = "stq",
        [SPARC_OP_STDF] = "std",
        [SPARC_OP_LDFA] = "lda",
        [SPARC_OP_LDQFA] = "ldqa",
        [SPARC_OP_LDDFA] = "ldda",
        [SPARC_OP_STFA] = "sta",
        [SPARC_OP_STQFA] = "stqa",
        [SPARC_OP_STDFA] = "stda",
        [SPARC_OP_FMOVSCC] = "fmovs",
        [SPARC_OP_FMOVDCC] = "fmovd",
        [SPARC_OP_FMOVQCC] = "fmovq",
        [SPARC_OP_EDGE8] = "edge8cc",
        [SPARC_OP_EDGE8L] = "edge8lcc",
        [SPARC_OP_EDGE16] = "edge16cc",
        [SPARC_OP_EDGE16L] = "edge16lcc",
        [SPARC_OP_EDGE32] = "edge32cc",
        [SPARC_OP_EDGE32L] = "edge32lcc",
        [SPARC_OP_FCMPLE16] = "fpcmple16",
        [SPARC_OP_FCMPNE16] = "fpcmpne16",
        [SPARC_OP_FCMPLE32] = "fpcmple32",
        [SPARC_OP_FCMPNE32] = "fpcmpne32",
        [SPARC_OP_FCMPGT16] = "fpcmpgt16",
        [SPARC_OP_FCMPEQ16] = "fpcmpeq16",
        [SPARC_OP_FCMPGT32] = "fpcmpgt32",
        [SPARC_OP_FCMPEQ32] = "fpcmpeq32",
        [SPARC_OP_FZERO] = "fzerod",
        [SPARC_OP_FNOR] = "fnord",
        [SPARC_OP_FANDNOT2] = "fandnot2d",
        [SPARC_OP_FNOT2] = "fnot2d",
        [SPARC_OP_FANDNOT1] = "fandnot1d",
        [SPARC_OP_FNOT1] = "fnot1d",
        [SPARC_OP_FXOR] = "fxord",
        [SPARC_OP_FNAND] = "fnandd",
        [SPARC_OP_FAND] = "fandd",
        [SPARC_OP_FXNOR] = "fxnord",
        [SPARC_OP_FSRC1] = "fsrc1d",
        [SPARC_OP_FORNOT2] = "fornot2d",
        [SPARC_OP_FSRC2] = "fsrc2d",
        [SPARC_OP_FORNOT1] = "fornot1d",
        [SPARC_OP_FOR] = "ford",
        [SPARC_OP_FONE] = "foned",
    };
    if (sparc_rows[op].map == MAP_READ)
        return "rd";
    if (sparc_rows[op].map == MAP_WRITE)
        return "wr";
    return mnemonics[op] ? mnemonics[op] : sparc_op_name(op);
}

const char *sparc_spell_condition(const struct sparc_insn *insn)
{
    static const char *const on_ccr[16] = {"n", "e",  "le", "l",  "leu", "cs", "neg", "vs",
                                           "a", "ne", "g",  "ge", "gu",  "cc", "pos", "vc"};
    static const char *const on_fcc[16] = {"n", "ne", "lg", "ul", "l",   "ug", "g",   "u",
                                           "a", "e",  "ue", "ge", "uge", "le", "ule", "o"};
    static const char *const on_register[8] = {"", "e", "lez", "lz", "", "ne", "gz", "gez"};
    const enum sparc_layout layout = sparc_op_form(insn->op)->layout;
    if (layout == LAYOUT_BPR && insn->condition % 4 == 1)
        return insn->condition == 1 ? "z" : "nz";
    if (sparc_layout_tests_register(layout))
        return on_register[insn->condition];
    if (!sparc_layout_tests_cc(layout) ||
        (sparc_op_class(insn->op) == TP_CLASS_BRANCH && insn->condition == SPARC_ALWAYS))
        return "";
    return (insn->cc >= SPARC_CC_ICC ? on_ccr : on_fcc)[insn->condition];
}

/* Only the spaces that a program can use. */
const char *sparc_spell_asi(uint8_t asi)
{
    static const char *const names[UINT8_MAX + 1] = {
        [0x80] = "P",
        [0x81] = "S",
        [0x82] = "PNF",
        [0x83] = "SNF",
        [0x88] = "P_L",
        [0x89] = "S_L",
        [0x8a] = "PNF_L",
        [0x8b] = "SNF_L",
        [0xc0] = "PST8_P",
        [0xc1] = "PST8_S",
        [0xc2] = "PST16_P",
        [0xc3] = "PST16_S",
        [0xc4] = "PST32_P",
        [0xc5] = "PST32_S",
        [0xc8] = "PST8_PL",
        [0xc9] = "PST8_SL",
        [0xca] = "PST16_PL",
        [0xcb] = "PST16_SL",
        [0xcc] = "PST32_PL",
        [0xcd] = "PST32_SL",
        [0xd0] = "FL8_P",
        [0xd1] = "FL8_S",
        [0xd2] = "FL16_P",
        [0xd3] = "FL16_S",
        [0xd8] = "FL8_PL",
        [0xd9] = "FL8_SL",
        [0xda] = "FL16_PL",
        [0xdb] = "FL16_SL",
        [0xe0] = "BLK_COMMIT_P",
        [0xe1] = "BLK_COMMIT_S",
        [0xf0] = "BLK_P",
        [0xf1] = "BLK_S",
        [0xf8] = "BLK_PL",
        [0xf9] = "BLK_SL",
    };
    return names[asi];
}

const char *sparc_spell_prefetch(unsigned function)
{
    static const char *const names[32] = {"n_reads",
                                          "one_read",
                                          "n_writes",
                                          "one_write",
                                          "page",
                                          [16] = "invalidate",
                                          "unified",
                                          [20] = "n_reads_strong",
                                          "one_read_strong",
                                          "n_writes_strong",
                                          "one_write_strong"};
    return names[function];
}

const char *sparc_spell_privileged_register(unsigned number)
{
    static const char *const names[32] = {
        "tpc",      "tnpc",     "tstate", "tt",  "tick",    "tba",
        "pstate",   "tl",       "pil",    "cwp", "cansave", "canrestore",
        "cleanwin", "otherwin", "wstate", "fq",  "gl",      [31] = "ver"};
    return names[number];
}
