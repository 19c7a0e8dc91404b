/* Disassembles an instruction, using the same synthetic instructions (mov, cmp, ret) as objdump. */
#include "lib/isa/sparc/disassemble.h"

#include "lib/isa/sparc/asi.h"
#include "lib/isa/sparc/registers.h"
#include "lib/isa/sparc/spelling.h"
#include "lib/isa/sparc/table.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* A mnemonic and a pattern of operands, in which put_field replaces each capital letter. */
struct syntax {
    const char *mnemonic, *operands;
};

struct text {
    char *bytes;
    size_t length;
};

__attribute__((format(printf, 2, 3))) static void put(struct text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text->bytes + text->length, SPARC_TEXT_SIZE - text->length, format, arguments);
    va_end(arguments);
    text->length += strlen(text->bytes + text->length);
}

static void put_register(struct text *text, enum sparc_operand operand, unsigned number)
{
    if (operand >= SPARC_SINGLE)
        put(text, "%%f%u", number);
    else if (number == SPARC_SP || number == SPARC_FP)
        put(text, number == SPARC_SP ? "%%sp" : "%%fp");
    else
        put(text, "%%%c%u", "goli"[number / 8], number % 8);
}

static void put_number(struct text *text, int64_t value)
{
    put(text, value <= 9 ? "%" PRId64 : "%#" PRIx64, value);
}

static bool second_is_zero(const struct sparc_insn *insn)
{
    return insn->rs2 == SPARC_G0 && insn->immediate == 0;
}

static void put_second(struct text *text, const struct sparc_insn *insn)
{
    if (insn->has_immediate && sparc_op_form(insn->op)->layout != LAYOUT_CAS)
        put_number(text, insn->immediate);
    else
        put_register(text, sparc_op_form(insn->op)->rs2, insn->rs2);
}

static void put_sum(struct text *text, const struct sparc_insn *insn)
{
    if (second_is_zero(insn) && !(insn->op == SPARC_OP_TCC && insn->has_immediate)) {
        put_register(text, SPARC_INTEGER, insn->rs1);
        return;
    }
    if (insn->rs1 != SPARC_G0 || !insn->has_immediate) {
        put_register(text, SPARC_INTEGER, insn->rs1);
        put(text, " + ");
    }
    put_second(text, insn);
}

static void put_asi(struct text *text, const struct sparc_insn *insn)
{
    if (!sparc_op_is_alternate(insn->op))
        return;
    if (insn->has_immediate)
        put(text, " %%asi");
    else if (sparc_spell_asi(insn->asi))
        put(text, " #ASI_%s", sparc_spell_asi(insn->asi));
    else
        put(text, " (%u)", insn->asi);
}

static void put_name_or_number(struct text *text, char prefix, const char *name, unsigned number)
{
    if (name)
        put(text, "%c%s", prefix, name);
    else
        put(text, "%u", number);
}

static void put_state_register(struct text *text, const struct sparc_insn *insn)
{
    const unsigned number = insn->word >> (insn->op == SPARC_OP_RDPR ? 14 : 25) & 31;
    if (sparc_rows[insn->op].map == MAP_OP3)
        put_name_or_number(text, '%', sparc_spell_privileged_register(number), number);
    else
        put(text, "%%%s", sparc_op_name(insn->op) + strlen("rd"));
}

static void put_barriers(struct text *text, int64_t mask)
{
    static const char *const names[] = {"LoadLoad",  "StoreLoad", "LoadStore", "StoreStore",
                                        "Lookaside", "MemIssue",  "Sync"};
    if (mask == 0)
        put(text, "0");
    for (unsigned bit = sizeof names / sizeof *names; bit-- > 0;)
        if (mask >> bit & 1)
            put(text, "%s#%s", mask >> (bit + 1) ? "|" : "", names[bit]);
}

static void put_field(struct text *text, const struct sparc_insn *insn, uint64_t pc, char letter)
{
    const struct sparc_form *form = sparc_op_form(insn->op);
    switch (letter) {
    case 'A':
        put_register(text, form->rs1, insn->rs1);
        break;
    case 'B':
        put_second(text, insn);
        break;
    case 'D':
        put_register(text, form->rd, insn->rd);
        break;
    case 'S':
        put_sum(text, insn);
        break;
    case 'I':
        put_asi(text, insn);
        break;
    case 'C':
        if (insn->cc < SPARC_CC_ICC)
            put(text, "%%fcc%u", insn->cc);
        else
            put(text, insn->cc == SPARC_CC_ICC ? "%%icc" : "%%xcc");
        break;
    case 'T':
        put(text, "%" PRIx64, pc + (uint64_t)(int64_t)insn->displacement);
        break;
    case 'U':
        put(text, "%#" PRIx32, (uint32_t)((int32_t)(insn->word << 10) >> 10));
        break;
    case 'H':
        put(text, "%#" PRIx32, (uint32_t)insn->immediate);
        break;
    case 'R':
        put_state_register(text, insn);
        break;
    case 'M':
        put_barriers(text, insn->immediate);
        break;
    case 'P':
        put_name_or_number(text, '#', sparc_spell_prefetch(insn->condition), insn->condition);
        break;
    default:
        text->bytes[text->length++] = letter;
        text->bytes[text->length] = '\0';
    }
}

static const char *register_operands(const struct sparc_form *form)
{
    if (form->rs1 != SPARC_ABSENT)
        return form->rs2 != SPARC_ABSENT ? "A, B, D" : "A, D";
    return form->rs2 != SPARC_ABSENT ? "B, D" : form->rd != SPARC_ABSENT ? "D" : "";
}

/* objdump leaves out a zero operand only for some registers. */
static const char *write_operands(const struct sparc_insn *insn)
{
    if (insn->op == SPARC_OP_WRPR && insn->has_immediate)
        return insn->rs1 == SPARC_G0 ? "B, R" : "A, B, R";
    if (insn->op == SPARC_OP_WRPR)
        return second_is_zero(insn) ? "A, R" : "A, B, R";
    if (insn->op != SPARC_OP_WRY && insn->op != SPARC_OP_WRASR27)
        return "A, B, R";
    return second_is_zero(insn) ? "A, R" : insn->rs1 == SPARC_G0 ? "B, R" : "A, B, R";
}

static const char *plain_operands(const struct sparc_insn *insn)
{
    const struct sparc_form *form = sparc_op_form(insn->op);
    switch (form->layout) {
    case LAYOUT_SETHI:
        return "%hi(H), D";
    case LAYOUT_ILLTRAP:
        return "U";
    case LAYOUT_CALL:
    case LAYOUT_BICC:
    case LAYOUT_FBFCC:
        return "T";
    case LAYOUT_BPCC:
    case LAYOUT_FBPFCC:
        return "C, T";
    case LAYOUT_BPR:
        return "A, T";
    case LAYOUT_TCC:
        return insn->cc == SPARC_CC_ICC ? "S" : "C, S";
    case LAYOUT_JUMP:
        return insn->op == SPARC_OP_JMPL ? "S, D" : insn->op == SPARC_OP_FLUSH ? "[ S ]" : "S";
    case LAYOUT_MOVCC:
    case LAYOUT_FMOVCC:
        return "C, B, D";
    case LAYOUT_FCMP:
        return insn->cc == SPARC_CC_FCC0 ? "A, B" : "C, A, B";
    case LAYOUT_MEMORY:
        if (form->rd == SPARC_ABSENT)
            return form->writes ? "[ S ], %fsr" : "%fsr, [ S ]";
        return form->writes ? "[ S ]I, D" : "D, [ S ]I";
    case LAYOUT_PREFETCH:
        return "[ S ]I, P";
    case LAYOUT_CAS:
        return "[ A ]I, B, D";
    case LAYOUT_READ:
        return "R, D";
    case LAYOUT_WRITE:
        return write_operands(insn);
    case LAYOUT_MEMBAR:
        return "M";
    case LAYOUT_SIAM:
        return "B";
    default:
        return insn->op == SPARC_OP_SIR ? "B" : register_operands(form);
    }
}

/* Each of these gives a null mnemonic where there is no synthetic form. */

static struct syntax when(bool applies, const char *mnemonic, const char *operands)
{
    return (struct syntax){applies ? mnemonic : NULL, operands};
}

static struct syntax synthetic_or(const struct sparc_insn *insn)
{
    if (insn->rs1 == SPARC_G0 && second_is_zero(insn) &&
        (insn->has_immediate || insn->rd == SPARC_G0))
        return (struct syntax){"clr", "D"};
    if (insn->rs1 == SPARC_G0)
        return (struct syntax){"mov", "B, D"};
    return when(second_is_zero(insn), "mov", "A, D");
}

static struct syntax synthetic_jmpl(const struct sparc_insn *insn)
{
    if (insn->rd == SPARC_O7)
        return (struct syntax){"call", "S"};
    if (insn->rd == SPARC_G0 && insn->immediate == 8 &&
        (insn->rs1 == SPARC_I7 || insn->rs1 == SPARC_O7))
        return (struct syntax){insn->rs1 == SPARC_I7 ? "ret" : "retl", ""};
    return when(insn->rd == SPARC_G0, "jmp", "S");
}

static struct syntax synthetic_cas(const struct sparc_insn *insn, const char *big,
                                   const char *little)
{
    const bool is_little = insn->asi == (SPARC_ASI_PRIMARY | SPARC_ASI_LITTLE);
    return when(is_little || insn->asi == SPARC_ASI_PRIMARY, is_little ? little : big,
                "[ A ], B, D");
}

static struct syntax synthetic(const struct sparc_insn *insn)
{
    const bool discards = insn->rd == SPARC_G0;
    const bool is_bare = discards && insn->rs1 == SPARC_G0 && second_is_zero(insn);
    const bool steps = insn->immediate == 1 && insn->rs1 == insn->rd;
    switch (insn->op) {
    case SPARC_OP_SETHI:
        return when(discards && insn->immediate == 0, "nop", "");
    case SPARC_OP_ADD:
        return when(steps, "inc", "D");
    case SPARC_OP_ADDCC:
        return when(steps, "inccc", "D");
    case SPARC_OP_SUB:
        if (insn->rs1 == SPARC_G0 && !insn->has_immediate)
            return (struct syntax){"neg", insn->rs2 == insn->rd ? "D" : "B, D"};
        return when(steps, "dec", "D");
    case SPARC_OP_SUBCC:
        return steps ? (struct syntax){"deccc", "D"} : when(discards, "cmp", "A, B");
    case SPARC_OP_ANDCC:
        return when(discards, "btst", insn->has_immediate ? "B, A" : "A, B");
    case SPARC_OP_OR:
        return synthetic_or(insn);
    case SPARC_OP_ORCC:
        if (discards && second_is_zero(insn))
            return (struct syntax){"tst", "A"};
        return when(discards && insn->rs1 == SPARC_G0 && !insn->has_immediate, "tst", "B");
    case SPARC_OP_JMPL:
        return synthetic_jmpl(insn);
    case SPARC_OP_SRL:
    case SPARC_OP_SRA:
        return when(second_is_zero(insn) && !insn->has_immediate,
                    insn->op == SPARC_OP_SRL ? "clruw" : "signx",
                    insn->rs1 == insn->rd ? "D" : "A, D");
    case SPARC_OP_SAVE:
        return when(is_bare && !insn->has_immediate, "save", "");
    case SPARC_OP_RESTORE:
        return when(is_bare, "restore", "");
    case SPARC_OP_BPCC:
        return when(insn->condition == SPARC_NEVER && insn->cc == SPARC_CC_XCC &&
                        insn->predict_taken && !insn->annul,
                    "iprefetch", "T");
    case SPARC_OP_STB:
        return when(discards, "clrb", "[ S ]");
    case SPARC_OP_STH:
        return when(discards, "clrh", "[ S ]");
    case SPARC_OP_STW:
        return when(discards, "clr", "[ S ]");
    case SPARC_OP_STX:
        return when(discards, "clrx", "[ S ]");
    case SPARC_OP_CASA:
        return synthetic_cas(insn, "cas", "casl");
    case SPARC_OP_CASXA:
        return synthetic_cas(insn, "casx", "casxl");
    default:
        return (struct syntax){NULL, NULL};
    }
}

/* Writes the mnemonic and returns the pattern of operands. */
static const char *spell(const struct sparc_insn *insn, char mnemonic[SPARC_MNEMONIC_SIZE])
{
    const struct syntax special = synthetic(insn);
    if (special.mnemonic) {
        snprintf(mnemonic, SPARC_MNEMONIC_SIZE, "%s", special.mnemonic);
        return special.operands;
    }
    snprintf(mnemonic, SPARC_MNEMONIC_SIZE, "%s%s", sparc_spell_op(insn->op),
             sparc_spell_condition(insn));
    return plain_operands(insn);
}

void sparc_mnemonic(uint32_t word, char mnemonic[SPARC_MNEMONIC_SIZE])
{
    const struct sparc_insn insn = sparc_decode(word);
    spell(&insn, mnemonic);
}

void sparc_disassemble(uint32_t word, uint64_t pc, char text[SPARC_TEXT_SIZE])
{
    const struct sparc_insn insn = sparc_decode(word);
    const char *operands = spell(&insn, text);
    const enum sparc_layout layout = sparc_op_form(insn.op)->layout;
    const bool predicts_not_taken =
        !insn.predict_taken &&
        (layout == LAYOUT_BPCC || layout == LAYOUT_FBPFCC || layout == LAYOUT_BPR);
    struct text out = {text, strlen(text)};
    put(&out, "%s%s", insn.annul ? ",a" : "", predicts_not_taken ? ",pn" : "");
    if (*operands)
        put(&out, insn.annul || predicts_not_taken ? "   " : "  ");
    for (const char *letter = operands; *letter; letter++)
        put_field(&out, &insn, pc, *letter);
}
