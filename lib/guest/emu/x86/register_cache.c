/*
 * The translator's register allocator. It tracks which host registers hold copies of guest
 * registers, and evicts the least recently used. Values are written through, so nothing is spilled.
 */
#include "lib/guest/emu/x86/translation.h"

#include "lib/base/alloc.h"

#include <string.h>

static struct x86_operand home_of(unsigned value)
{
    if (value >= CC_A)
        return value == CC_A ? CORE_FIELD(cc.a) : CORE_FIELD(cc.b);
    struct x86_operand home = CORE_FIELD(cpu.registers.r);
    home.value += (int32_t)(value * sizeof(uint64_t));
    return home;
}

void forget_values_from(struct register_cache *known, unsigned first)
{
    for (unsigned value = first; value < CC_A; value++)
        known->values[value] = home_of(value);
}

void forget_everything(struct register_cache *known)
{
    *known = (struct register_cache){.cc_kind = CC_COMPUTED};
    forget_values_from(known, SPARC_G1);
    known->values[SPARC_G0] = x86_constant(0);
    known->values[CC_A] = home_of(CC_A);
    known->values[CC_B] = home_of(CC_B);
    memset(known->doubles, NO_XMM, sizeof known->doubles);
    memset(known->singles, NO_XMM, sizeof known->singles);
}

unsigned fresh_register(struct translation *translation)
{
    static const uint8_t pool[] = {RBX, RSI, RDI, R8, R9, R10, R11};
    struct register_cache *known = &translation->known;
    unsigned oldest = pool[0];
    for (size_t i = 1; i < COUNT_OF(pool); i++)
        if (known->last_use[pool[i]] < known->last_use[oldest])
            oldest = pool[i];
    for (unsigned value = 0; value < VALUE_COUNT; value++)
        if (known->values[value].kind == X86_REGISTER && known->values[value].base == oldest)
            known->values[value] = home_of(value);
    known->last_use[oldest] = ++known->clock;
    return oldest;
}

unsigned in_register(struct translation *translation, struct x86_operand operand)
{
    if (operand.kind == X86_REGISTER) {
        translation->known.last_use[operand.base] = ++translation->known.clock;
        return operand.base;
    }
    const unsigned reg = fresh_register(translation);
    x86_move(&translation->code, X86_64, x86_in(reg), operand);
    return reg;
}

struct x86_operand value_of(struct translation *translation, unsigned value)
{
    const struct x86_operand operand = translation->known.values[value];
    if (operand.kind == X86_CONSTANT)
        return operand;
    const unsigned reg = in_register(translation, operand);
    return translation->known.values[value] = x86_in(reg);
}

struct x86_operand second_operand(struct translation *translation, const struct sparc_insn *insn)
{
    return insn->rs2 ? value_of(translation, insn->rs2) : x86_constant((int32_t)insn->immediate);
}

void set_value(struct translation *translation, unsigned value, struct x86_operand operand)
{
    if (value == SPARC_G0)
        return;
    x86_move(&translation->code, X86_64, home_of(value), operand);
    translation->known.values[value] = operand;
}

void set_constant(struct translation *translation, unsigned value, uint64_t constant)
{
    if ((int64_t)constant == (int32_t)constant) {
        set_value(translation, value, x86_constant((int32_t)constant));
        return;
    }
    const unsigned reg = fresh_register(translation);
    x86_move_wide_constant(&translation->code, reg, constant);
    set_value(translation, value, x86_in(reg));
}

void operand_sum_into(struct translation *translation, unsigned reg, enum x86_width width,
                      const struct sparc_insn *insn)
{
    const struct x86_operand a = value_of(translation, insn->rs1);
    const struct x86_operand b = second_operand(translation, insn);
    const bool swap = a.kind == X86_CONSTANT && b.kind == X86_REGISTER;
    const unsigned base = in_register(translation, swap ? b : a);
    const struct x86_operand other = swap ? a : b;
    if (other.kind == X86_CONSTANT && other.value == 0)
        x86_move(&translation->code, width, x86_in(reg), x86_in(base));
    else
        x86_emit(&translation->code, X86_LEA, width, reg,
                 other.kind == X86_CONSTANT ? x86_at(base, other.value)
                                            : x86_at_sum(base, other.base, 0));
}

struct x86_operand float_home(unsigned number, enum x86_width width)
{
    struct x86_operand home = CORE_FIELD(cpu.registers.f);
    home.value += (int32_t)(4 * (width == X86_64 ? number : sparc_word_index(number)));
    return home;
}

static uint8_t *xmm_holding(struct register_cache *known, unsigned number, enum x86_width width)
{
    return width == X86_64 ? &known->doubles[number / 2] : &known->singles[number];
}

unsigned fresh_xmm(struct translation *translation)
{
    struct register_cache *known = &translation->known;
    const struct pending_float pending = known->last_float;
    unsigned oldest = NO_XMM;
    /* xmm0 is scratch. */
    for (unsigned xmm = 1; xmm < HOST_REGISTER_COUNT; xmm++)
        if (xmm != pending.a && xmm != pending.b &&
            (oldest == NO_XMM || known->last_xmm_use[xmm] < known->last_xmm_use[oldest]))
            oldest = xmm;
    for (unsigned number = 0; number < COUNT_OF(known->singles); number++) {
        if (known->singles[number] == oldest)
            known->singles[number] = NO_XMM;
        if (known->doubles[number / 2] == oldest)
            known->doubles[number / 2] = NO_XMM;
    }
    known->last_xmm_use[oldest] = ++known->clock;
    return oldest;
}

unsigned float_in_xmm(struct translation *translation, unsigned number, enum x86_width width)
{
    uint8_t *xmm = xmm_holding(&translation->known, number, width);
    if (*xmm == NO_XMM) {
        *xmm = (uint8_t)fresh_xmm(translation);
        x86_emit_vex(&translation->code, X86_XMM_LOAD | scalar_prefix(width), X86_32, *xmm, 0,
                     float_home(number, width));
    }
    translation->known.last_xmm_use[*xmm] = ++translation->known.clock;
    return *xmm;
}

static void note_float(struct register_cache *known, unsigned number, enum x86_width width,
                       unsigned xmm)
{
    known->doubles[number / 2] = NO_XMM;
    if (width == X86_64)
        known->singles[number] = known->singles[number + 1] = NO_XMM;
    *xmm_holding(known, number, width) = (uint8_t)xmm;
}

void set_float(struct translation *translation, unsigned number, enum x86_width width, unsigned xmm)
{
    x86_emit_vex(&translation->code, X86_XMM_STORE | scalar_prefix(width), X86_32, xmm, 0,
                 float_home(number, width));
    note_float(&translation->known, number, width, xmm);
}

void set_float_bits(struct translation *translation, unsigned number, enum x86_width width,
                    unsigned reg)
{
    const unsigned xmm = fresh_xmm(translation);
    x86_emit_vex(&translation->code, X86_XMM_FROM_INTEGER, width, xmm, 0, x86_in(reg));
    x86_move(&translation->code, width, float_home(number, width), x86_in(reg));
    note_float(&translation->known, number, width, xmm);
}

void float_bits_into(struct translation *translation, unsigned reg, unsigned number,
                     enum x86_width width)
{
    const uint8_t xmm = *xmm_holding(&translation->known, number, width);
    if (xmm == NO_XMM)
        x86_move(&translation->code, width, x86_in(reg), float_home(number, width));
    else
        x86_emit_vex(&translation->code, X86_XMM_TO_INTEGER, width, xmm, 0, x86_in(reg));
}
