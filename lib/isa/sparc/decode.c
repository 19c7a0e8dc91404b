/*
 * Decodes an instruction word. Its op and op3 fields select a short range of the instruction table,
 * which is searched for a matching encoding. The row's form then says which fields to extract.
 */
#include "lib/isa/sparc/decode.h"

#include "lib/isa/sparc/table.h"

#include <string.h>

/* `shift` is the place of the field that holds a row's code. */
static const struct {
    uint32_t mask, match;
    uint8_t shift;
} maps[MAP_COUNT] = {
    [MAP_NONE] = {0x00000000, 0xffffffff, 0},
    [MAP_OP2] = {0xc1c00000, 0x00000000, 22},      /* op 0 */
    [MAP_CALL] = {0xc0000000, 0x40000000, 0},      /* op 1 */
    [MAP_OP3] = {0xc1f80000, 0x80000000, 19},      /* op 2 */
    [MAP_SHIFT32] = {0xc1f81000, 0x80000000, 19},  /* op 2, x 0 */
    [MAP_SHIFT64] = {0xc1f81000, 0x80001000, 19},  /* op 2, x 1 */
    [MAP_RS1_ZERO] = {0xc1ffc000, 0x80000000, 19}, /* op 2, rs1 0 */
    [MAP_RD_ZERO] = {0xfff80000, 0x80000000, 19},  /* op 2, rd 0 */
    [MAP_RD_ONE] = {0xfff80000, 0x82000000, 19},   /* op 2, rd 1 */
    [MAP_READ] = {0xc1ffc000, 0x81400000, 14},     /* op3 0x28, by rs1 */
    [MAP_BARRIER] = {0xffffe000, 0x8143c000, 13},  /* op3 0x28, rd 0, rs1 15, by i */
    [MAP_WRITE] = {0xfff80000, 0x81800000, 25},    /* op3 0x30, by rd */
    [MAP_SIR] = {0xffffe000, 0x9f802000, 0},       /* op3 0x30, rd 15, rs1 0, i 1 */
    [MAP_MEMORY] = {0xc1f80000, 0xc0000000, 19},   /* op 3 */
    [MAP_FSR32] = {0xfff80000, 0xc0000000, 19},    /* op 3, rd 0 */
    [MAP_FSR64] = {0xfff80000, 0xc2000000, 19},    /* op 3, rd 1 */
    [MAP_FPOP1] = {0xc1f83fe0, 0x81a00000, 5},     /* op3 0x34, by opf */
    [MAP_FPOP2] = {0xc1f83fe0, 0x81a80000, 5},     /* op3 0x35, by opf */
    [MAP_FMOVCC] = {0xc1f807e0, 0x81a80000, 5},    /* op3 0x35, by six bits of opf */
    [MAP_FMOVR] = {0xc1f823e0, 0x81a80000, 5},     /* op3 0x35, by five bits of opf */
    [MAP_VIS] = {0xc1f83fe0, 0x81b00000, 5},       /* op3 0x36, by opf */
};

struct sparc_encoding sparc_op_encoding(enum sparc_op op)
{
    const struct sparc_row *row = &sparc_rows[op];
    const uint32_t code = (uint32_t)row->code << maps[row->map].shift;
    return (struct sparc_encoding){maps[row->map].mask, maps[row->map].match | code};
}

static uint32_t field(uint32_t word, unsigned low, unsigned width)
{
    return word >> low & ((UINT32_C(1) << width) - 1);
}

static int32_t sign_extend(uint32_t value, unsigned width)
{
    return (int32_t)(value << (32 - width)) >> (32 - width);
}

/* For each value of op and op3, the range of table rows that find_op must search. */
static struct {
    uint16_t first, end;
} candidates[4][64];

static struct sparc_encoding encodings[SPARC_OP_COUNT];

__attribute__((constructor)) static void index_rows(void)
{
    const uint32_t key_mask = maps[MAP_OP3].mask;
    for (enum sparc_op op = SPARC_OP_ILLEGAL + 1; op < SPARC_OP_COUNT; op++) {
        const struct sparc_encoding encoding = encodings[op] = sparc_op_encoding(op);
        const uint32_t major = encoding.match >> 30;
        for (uint32_t op3 = 0; op3 < 64; op3++) {
            if (((major << 30 | op3 << 19) ^ encoding.match) & encoding.mask & key_mask)
                continue;
            if (candidates[major][op3].end == 0)
                candidates[major][op3].first = (uint16_t)op;
            candidates[major][op3].end = (uint16_t)(op + 1);
        }
    }
}

static enum sparc_op find_op(uint32_t word)
{
    const uint32_t major = word >> 30, op3 = field(word, 19, 6);
    for (enum sparc_op op = candidates[major][op3].first; op < candidates[major][op3].end; op++)
        if ((word & encodings[op].mask) == encodings[op].match)
            return op;
    return SPARC_OP_ILLEGAL;
}

/* Returns false if no such operand can start at that register. */
static bool unpack_register(uint32_t bits, enum sparc_operand operand, uint8_t *number)
{
    if (operand == SPARC_ABSENT)
        return true;
    *number = (uint8_t)(operand >= SPARC_DOUBLE ? (bits & 30) | (bits & 1) << 5 : bits);
    return *number % (operand == SPARC_PAIR ? 2 : operand == SPARC_QUAD ? 4 : 1) == 0;
}

/* The i bit puts the word's low `width` bits in place of rs2. */
static void take_immediate(struct sparc_insn *insn, unsigned width, bool is_signed)
{
    if (!field(insn->word, 13, 1))
        return;
    insn->has_immediate = true;
    insn->immediate =
        is_signed ? sign_extend(insn->word, width) : (int32_t)field(insn->word, 0, width);
    insn->rs2 = 0;
}

static void take_branch(struct sparc_insn *insn, uint32_t words, unsigned width)
{
    insn->displacement = sign_extend(words, width) * 4;
    insn->condition = (uint8_t)field(insn->word, 25, 4);
    insn->annul = field(insn->word, 29, 1);
    insn->predict_taken = width < 22 && field(insn->word, 19, 1);
}

static bool take_cc(struct sparc_insn *insn, uint32_t cc)
{
    insn->cc = (uint8_t)cc;
    return cc <= SPARC_CC_ICC || cc == SPARC_CC_XCC;
}

static bool take_register_condition(struct sparc_insn *insn, uint32_t condition)
{
    insn->condition = (uint8_t)condition;
    return condition < 8 && condition % 4 != 0;
}

static void take_asi(struct sparc_insn *insn)
{
    if (sparc_op_is_alternate(insn->op) && !insn->has_immediate)
        insn->asi = (uint8_t)field(insn->word, 5, 8);
}

/* Returns false if a field holds a reserved value. */
static bool take_fields(struct sparc_insn *insn, enum sparc_layout layout)
{
    const uint32_t word = insn->word;
    switch (layout) {
    case LAYOUT_REGISTERS:
    case LAYOUT_READ:
        return true;
    case LAYOUT_ARITHMETIC:
    case LAYOUT_JUMP:
    case LAYOUT_WRITE:
        take_immediate(insn, 13, true);
        return true;
    case LAYOUT_SHIFT32:
    case LAYOUT_SHIFT64:
        take_immediate(insn, layout == LAYOUT_SHIFT64 ? 6 : 5, false);
        return true;
    case LAYOUT_MEMBAR:
        take_immediate(insn, 7, false);
        return true;
    case LAYOUT_SETHI:
    case LAYOUT_ILLTRAP:
    case LAYOUT_SIAM:
        insn->has_immediate = true;
        insn->immediate =
            layout == LAYOUT_SETHI ? word << 10 : field(word, 0, layout == LAYOUT_SIAM ? 3 : 22);
        return true;
    case LAYOUT_CALL:
        insn->displacement = (int32_t)(word << 2);
        return true;
    case LAYOUT_BICC:
    case LAYOUT_FBFCC:
        take_branch(insn, word, 22);
        return take_cc(insn, layout == LAYOUT_BICC ? SPARC_CC_ICC : SPARC_CC_FCC0);
    case LAYOUT_BPCC:
    case LAYOUT_FBPFCC:
        take_branch(insn, word, 19);
        return take_cc(insn, field(word, 20, 2) | (layout == LAYOUT_BPCC ? SPARC_CC_ICC : 0));
    case LAYOUT_BPR:
        take_branch(insn, field(word, 20, 2) << 14 | field(word, 0, 14), 16);
        return take_register_condition(insn, insn->condition);
    case LAYOUT_TCC:
        take_immediate(insn, 8, false);
        insn->condition = (uint8_t)field(word, 25, 4);
        return take_cc(insn, SPARC_CC_ICC | field(word, 11, 2));
    case LAYOUT_MOVCC:
        take_immediate(insn, 11, true);
        insn->condition = (uint8_t)field(word, 14, 4);
        return take_cc(insn, field(word, 18, 1) << 2 | field(word, 11, 2));
    case LAYOUT_MOVR:
        take_immediate(insn, 10, true);
        return take_register_condition(insn, field(word, 10, 3));
    case LAYOUT_FMOVCC:
        insn->condition = (uint8_t)field(word, 14, 4);
        return take_cc(insn, field(word, 11, 3));
    case LAYOUT_FMOVR:
        return take_register_condition(insn, field(word, 10, 3));
    case LAYOUT_FCMP:
        return take_cc(insn, field(word, 25, 2));
    case LAYOUT_MEMORY:
        take_immediate(insn, 13, true);
        take_asi(insn);
        return true;
    case LAYOUT_PREFETCH:
        take_immediate(insn, 13, true);
        take_asi(insn);
        insn->condition = (uint8_t)field(word, 25, 5);
        return insn->condition < 5 || insn->condition > 15;
    case LAYOUT_CAS:
        insn->has_immediate = field(word, 13, 1); /* it selects %asi, and rs2 stays */
        take_asi(insn);
        return true;
    }
    return false;
}

struct sparc_insn sparc_decode(uint32_t word)
{
    struct sparc_insn insn = {.word = word, .op = find_op(word)};
    const struct sparc_form *form = sparc_op_form(insn.op);
    if (unpack_register(field(word, 25, 5), form->rd, &insn.rd) &&
        unpack_register(field(word, 14, 5), form->rs1, &insn.rs1) &&
        unpack_register(field(word, 0, 5), form->rs2, &insn.rs2) &&
        take_fields(&insn, form->layout))
        return insn;
    return (struct sparc_insn){.word = word, .op = SPARC_OP_ILLEGAL};
}

const char *sparc_op_name(enum sparc_op op)
{
    return sparc_rows[op].name;
}

bool sparc_op_find(const char *name, enum sparc_op *op)
{
    for (*op = 0; *op < SPARC_OP_COUNT; ++*op)
        if (strcmp(name, sparc_rows[*op].name) == 0)
            return true;
    return false;
}
