/* Handlers for the common integer instructions. */
#include "lib/guest/emu/op.h"

/* Defines a handler that sets rd to an expression of the operands `a` and `b`. */
#define RESULT_HANDLER(name, expression)                                                           \
    static void name(OP_PARAMETERS)                                                                \
    {                                                                                              \
        const uint64_t a = op_first(core, op);                                                     \
        const uint64_t b = op_second(core, op);                                                    \
        core->cpu.registers.r[op->rd] = (expression);                                              \
        OP_CONTINUE(op + 1);                                                                       \
    }

static inline uint64_t logic_cc(struct emu_core *core, uint64_t result)
{
    core->cc.a = result;
    core->cc.b = 0;
    core->cc.kind = CC_SUBTRACTED;
    return result;
}

static inline uint64_t arithmetic_cc(struct emu_core *core, enum lazy_cc_kind kind, uint64_t a,
                                     uint64_t b)
{
    core->cc.a = a;
    core->cc.b = b;
    core->cc.kind = kind;
    return kind == CC_ADDED ? a + b : a - b;
}

static inline uint64_t carry(struct emu_core *core)
{
    if (core->cc.kind == CC_SUBTRACTED)
        return (uint32_t)core->cc.a < (uint32_t)core->cc.b;
    core_compute_ccr(core);
    return core->cpu.registers.ccr & SPARC_C;
}

static inline uint64_t with_y(struct emu_core *core, uint64_t product)
{
    core->cpu.registers.y = (uint32_t)(product >> 32);
    return product;
}

/* clang-format off */
RESULT_HANDLER(op_add, a + b)
RESULT_HANDLER(op_sub, a - b)
RESULT_HANDLER(op_and, a & b)
RESULT_HANDLER(op_andn, a & ~b)
RESULT_HANDLER(op_or, a | b)
RESULT_HANDLER(op_orn, a | ~b)
RESULT_HANDLER(op_xor, a ^ b)
RESULT_HANDLER(op_xnor, a ^ ~b)
RESULT_HANDLER(op_sll, a << (b & 31))
RESULT_HANDLER(op_srl, (uint32_t)a >> (b & 31))
RESULT_HANDLER(op_sra, (uint64_t)((int64_t)(int32_t)a >> (b & 31)))
RESULT_HANDLER(op_sllx, a << (b & 63))
RESULT_HANDLER(op_srlx, a >> (b & 63))
RESULT_HANDLER(op_srax, (uint64_t)((int64_t)a >> (b & 63)))
RESULT_HANDLER(op_mulx, a * b)
RESULT_HANDLER(op_umul, with_y(core, sparc_umul(a, b)))
RESULT_HANDLER(op_smul, with_y(core, sparc_smul(a, b)))
RESULT_HANDLER(op_addc, a + b + carry(core))
RESULT_HANDLER(op_subc, a - b - carry(core))
RESULT_HANDLER(op_addcc, arithmetic_cc(core, CC_ADDED, a, b))
RESULT_HANDLER(op_subcc, arithmetic_cc(core, CC_SUBTRACTED, a, b))
RESULT_HANDLER(op_andcc, logic_cc(core, a & b))
RESULT_HANDLER(op_andncc, logic_cc(core, a & ~b))
RESULT_HANDLER(op_orcc, logic_cc(core, a | b))
RESULT_HANDLER(op_xorcc, logic_cc(core, a ^ b))
/* clang-format on */

static void op_move(OP_PARAMETERS)
{
    core->cpu.registers.r[op->rd] = op_second(core, op);
    OP_CONTINUE(op + 1);
}

static inline void move_if(struct emu_core *core, const struct op *op, bool holds)
{
    /* Avoid a host branch: compilers use conditional moves where a branch would predict badly. */
    uint64_t *rd = &core->cpu.registers.r[op->rd];
    *rd ^= (*rd ^ op_second(core, op)) & -(uint64_t)holds;
}

static void op_move_on_ccr(OP_PARAMETERS)
{
    move_if(core, op, op_ccr_holds(core, op));
    OP_CONTINUE(op + 1);
}

static void op_move_on_fcc(OP_PARAMETERS)
{
    move_if(core, op, op_fcc_holds(core, op));
    OP_CONTINUE(op + 1);
}

static void op_move_on_register(OP_PARAMETERS)
{
    move_if(core, op, op_register_holds(core, op));
    OP_CONTINUE(op + 1);
}

static void op_divide(OP_PARAMETERS)
{
    const uint64_t a = op_first(core, op);
    const uint64_t b = op_second(core, op);
    const uint32_t y = core->cpu.registers.y;
    if ((uint32_t)b == 0) {
        OP_FALL_BACK();
        return;
    }
    const enum sparc_op kind = op->decoded->insn.op;
    core->cpu.registers.r[op->rd] = kind == SPARC_OP_UDIVX   ? a / b
                                    : kind == SPARC_OP_SDIVX ? sparc_sdivx(a, b)
                                    : kind == SPARC_OP_UDIV  ? sparc_udiv(y, a, b).value
                                                             : sparc_sdiv(y, a, b).value;
    OP_CONTINUE(op + 1);
}

static void op_read_y(OP_PARAMETERS)
{
    core->cpu.registers.r[op->rd] = core->cpu.registers.y;
    OP_CONTINUE(op + 1);
}

static void op_write_y(OP_PARAMETERS)
{
    core->cpu.registers.y = (uint32_t)(op_first(core, op) ^ op_second(core, op));
    OP_CONTINUE(op + 1);
}

bool op_choose_integer(struct op *op, const struct sparc_insn *insn)
{
    static op_handler *const handlers[SPARC_OP_COUNT] = {
        [SPARC_OP_SETHI] = op_move,   [SPARC_OP_ADD] = op_add,     [SPARC_OP_SUB] = op_sub,
        [SPARC_OP_AND] = op_and,      [SPARC_OP_ANDN] = op_andn,   [SPARC_OP_OR] = op_or,
        [SPARC_OP_ORN] = op_orn,      [SPARC_OP_XOR] = op_xor,     [SPARC_OP_XNOR] = op_xnor,
        [SPARC_OP_SLL] = op_sll,      [SPARC_OP_SRL] = op_srl,     [SPARC_OP_SRA] = op_sra,
        [SPARC_OP_SLLX] = op_sllx,    [SPARC_OP_SRLX] = op_srlx,   [SPARC_OP_SRAX] = op_srax,
        [SPARC_OP_MULX] = op_mulx,    [SPARC_OP_UMUL] = op_umul,   [SPARC_OP_SMUL] = op_smul,
        [SPARC_OP_ADDC] = op_addc,    [SPARC_OP_SUBC] = op_subc,   [SPARC_OP_ADDCC] = op_addcc,
        [SPARC_OP_SUBCC] = op_subcc,  [SPARC_OP_ANDCC] = op_andcc, [SPARC_OP_ANDNCC] = op_andncc,
        [SPARC_OP_ORCC] = op_orcc,    [SPARC_OP_XORCC] = op_xorcc, [SPARC_OP_UDIVX] = op_divide,
        [SPARC_OP_SDIVX] = op_divide, [SPARC_OP_UDIV] = op_divide, [SPARC_OP_SDIV] = op_divide,
        [SPARC_OP_RDY] = op_read_y,   [SPARC_OP_WRY] = op_write_y,
    };
    if (insn->op == SPARC_OP_MOVCC) {
        op->handler = op_set_code_test(op, insn) ? op_move_on_fcc : op_move_on_ccr;
    } else if (insn->op == SPARC_OP_MOVR) {
        op_set_register_test(op, insn);
        op->handler = op_move_on_register;
    } else {
        const bool is_move = insn->op == SPARC_OP_OR && insn->rs1 == SPARC_G0;
        op->handler = is_move ? op_move : handlers[insn->op];
    }
    return op->handler != NULL;
}
