/* The name and instruction class of each timing group, and the group of each operation. */
#include "lib/isa/sparc/group.h"

#include "lib/isa/sparc/table.h"

#include <string.h>

static const struct {
    const char *name;
    enum tp_class insn_class;
} groups[SPARC_GROUP_COUNT] = {
    [SPARC_GROUP_ALU] = {"alu", TP_CLASS_ALU},
    [SPARC_GROUP_SHIFT] = {"shift", TP_CLASS_ALU},
    [SPARC_GROUP_CARRY] = {"carry", TP_CLASS_ALU},
    [SPARC_GROUP_CARRY_CC] = {"carry_cc", TP_CLASS_ALU},
    [SPARC_GROUP_TAGGED] = {"tagged", TP_CLASS_ALU},
    [SPARC_GROUP_MULTIPLY_STEP] = {"multiply_step", TP_CLASS_ALU},
    [SPARC_GROUP_MULTIPLY32] = {"multiply32", TP_CLASS_MULTIPLY},
    [SPARC_GROUP_MULTIPLY64] = {"multiply64", TP_CLASS_MULTIPLY},
    [SPARC_GROUP_DIVIDE32] = {"divide32", TP_CLASS_DIVIDE},
    [SPARC_GROUP_DIVIDE64] = {"divide64", TP_CLASS_DIVIDE},
    [SPARC_GROUP_POPC] = {"popc", TP_CLASS_ALU},
    [SPARC_GROUP_MOVCC] = {"movcc", TP_CLASS_ALU},
    [SPARC_GROUP_MOVR] = {"movr", TP_CLASS_ALU},
    [SPARC_GROUP_BRANCH] = {"branch", TP_CLASS_BRANCH},
    [SPARC_GROUP_BRANCH_FP] = {"branch_fp", TP_CLASS_BRANCH},
    [SPARC_GROUP_BRANCH_REGISTER] = {"branch_register", TP_CLASS_BRANCH},
    [SPARC_GROUP_CALL] = {"call", TP_CLASS_BRANCH},
    [SPARC_GROUP_JMPL] = {"jmpl", TP_CLASS_BRANCH},
    [SPARC_GROUP_RETURN] = {"return", TP_CLASS_BRANCH},
    [SPARC_GROUP_SAVE] = {"save", TP_CLASS_ALU},
    [SPARC_GROUP_RESTORE] = {"restore", TP_CLASS_ALU},
    [SPARC_GROUP_LOAD] = {"load", TP_CLASS_LOAD},
    [SPARC_GROUP_LOAD_NARROW] = {"load_narrow", TP_CLASS_LOAD},
    [SPARC_GROUP_LOAD_SIGNED] = {"load_signed", TP_CLASS_LOAD},
    [SPARC_GROUP_LOAD_PAIR] = {"load_pair", TP_CLASS_LOAD},
    [SPARC_GROUP_LOAD_FP] = {"load_fp", TP_CLASS_LOAD},
    [SPARC_GROUP_LOAD_QUAD] = {"load_quad", TP_CLASS_LOAD},
    [SPARC_GROUP_LOAD_BLOCK] = {"load_block", TP_CLASS_LOAD},
    [SPARC_GROUP_LOAD_FSR] = {"load_fsr", TP_CLASS_LOAD},
    [SPARC_GROUP_STORE] = {"store", TP_CLASS_STORE},
    [SPARC_GROUP_STORE_PAIR] = {"store_pair", TP_CLASS_STORE},
    [SPARC_GROUP_STORE_FP] = {"store_fp", TP_CLASS_STORE},
    [SPARC_GROUP_STORE_QUAD] = {"store_quad", TP_CLASS_STORE},
    [SPARC_GROUP_STORE_BLOCK] = {"store_block", TP_CLASS_STORE},
    [SPARC_GROUP_STORE_FSR] = {"store_fsr", TP_CLASS_STORE},
    [SPARC_GROUP_PREFETCH] = {"prefetch", TP_CLASS_PREFETCH},
    [SPARC_GROUP_CAS] = {"cas", TP_CLASS_ATOMIC},
    [SPARC_GROUP_SWAP] = {"swap", TP_CLASS_ATOMIC},
    [SPARC_GROUP_MEMBAR] = {"membar", TP_CLASS_BARRIER},
    [SPARC_GROUP_FLUSH] = {"flush", TP_CLASS_BARRIER},
    [SPARC_GROUP_FLUSHW] = {"flushw", TP_CLASS_SYSTEM},
    [SPARC_GROUP_TRAP] = {"trap", TP_CLASS_SYSTEM},
    [SPARC_GROUP_PRIVILEGED] = {"privileged", TP_CLASS_SYSTEM},
    [SPARC_GROUP_READ_STATE] = {"read_state", TP_CLASS_SYSTEM},
    [SPARC_GROUP_WRITE_STATE] = {"write_state", TP_CLASS_SYSTEM},
    [SPARC_GROUP_FP_MOVE] = {"fp_move", TP_CLASS_FP_MOVE},
    [SPARC_GROUP_FP_MOVCC] = {"fp_movcc", TP_CLASS_FP_MOVE},
    [SPARC_GROUP_FP_MOVR] = {"fp_movr", TP_CLASS_FP_MOVE},
    [SPARC_GROUP_FP_ADD] = {"fp_add", TP_CLASS_FP_ADD},
    [SPARC_GROUP_FP_COMPARE] = {"fp_compare", TP_CLASS_FP_ADD},
    [SPARC_GROUP_FP_CONVERT] = {"fp_convert", TP_CLASS_FP_CONVERT},
    [SPARC_GROUP_FP_MULTIPLY] = {"fp_multiply", TP_CLASS_FP_MULTIPLY},
    [SPARC_GROUP_FP_DIVIDE_SINGLE] = {"fp_divide_single", TP_CLASS_FP_DIVIDE},
    [SPARC_GROUP_FP_DIVIDE_DOUBLE] = {"fp_divide_double", TP_CLASS_FP_DIVIDE},
    [SPARC_GROUP_FP_SQRT_SINGLE] = {"fp_sqrt_single", TP_CLASS_FP_SQRT},
    [SPARC_GROUP_FP_SQRT_DOUBLE] = {"fp_sqrt_double", TP_CLASS_FP_SQRT},
    [SPARC_GROUP_FP_QUAD] = {"fp_quad", TP_CLASS_UNKNOWN},
    [SPARC_GROUP_VIS_ADD] = {"vis_add", TP_CLASS_FP_ADD},
    [SPARC_GROUP_VIS_LOGIC] = {"vis_logic", TP_CLASS_FP_MOVE},
    [SPARC_GROUP_VIS_ALIGN] = {"vis_align", TP_CLASS_FP_MOVE},
    [SPARC_GROUP_VIS_COMPARE] = {"vis_compare", TP_CLASS_FP_ADD},
    [SPARC_GROUP_VIS_MULTIPLY] = {"vis_multiply", TP_CLASS_FP_MULTIPLY},
    [SPARC_GROUP_VIS_PACK] = {"vis_pack", TP_CLASS_FP_MULTIPLY},
    [SPARC_GROUP_PDIST] = {"pdist", TP_CLASS_FP_MULTIPLY},
    [SPARC_GROUP_ARRAY] = {"array", TP_CLASS_ALU},
    [SPARC_GROUP_BMASK] = {"bmask", TP_CLASS_ALU},
    [SPARC_GROUP_EDGE] = {"edge", TP_CLASS_ALU},
    [SPARC_GROUP_EDGE_NO_CC] = {"edge_no_cc", TP_CLASS_ALU},
    [SPARC_GROUP_ALIGNADDR] = {"alignaddr", TP_CLASS_ALU},
};

enum sparc_group sparc_op_group(enum sparc_op op, unsigned access_size)
{
    const struct sparc_form *form = sparc_op_form(op);
    if (sparc_op_is_fpop(op) && (form->rs2 == SPARC_QUAD || form->rd == SPARC_QUAD))
        return SPARC_GROUP_FP_QUAD;
    if (op == SPARC_OP_LDDFA && access_size > sparc_rows[op].access_size)
        return SPARC_GROUP_LOAD_BLOCK;
    if (op == SPARC_OP_STDFA && access_size > sparc_rows[op].access_size)
        return SPARC_GROUP_STORE_BLOCK;
    return sparc_rows[op].group;
}

enum tp_class sparc_op_class(enum sparc_op op)
{
    return groups[sparc_rows[op].group].insn_class;
}

const char *sparc_group_name(enum sparc_group group)
{
    return groups[group].name;
}

bool sparc_group_find(const char *name, enum sparc_group *group)
{
    for (*group = 0; *group < SPARC_GROUP_COUNT; ++*group)
        if (strcmp(name, groups[*group].name) == 0)
            return true;
    return false;
}
