/*
 * Fetch on a wrong path. The trace does not hold these instructions, so they are decoded from the
 * memory image, and the predictors choose the way at each branch.
 */
#include "lib/base/alloc.h"
#include "lib/isa/sparc/numbered.h"
#include "lib/model/core/detailed/datapath.h"

enum { WORD_BYTES = 4 };

static uint64_t masked(const struct datapath *datapath, uint64_t address)
{
    return datapath->is_32_bit ? (uint32_t)address : address;
}

static struct decoded_word *decode_word(const struct core_spec *spec, uint32_t word, uint8_t asi,
                                        bool annulled)
{
    const struct sparc_insn insn = sparc_decode(word);
    struct decoded_word *decoded = alloc_zeroed(1, sizeof *decoded);
    struct sparc_facts *facts = &decoded->facts;
    if (!annulled)
        *facts = sparc_describe(&insn, asi);
    decoded->entry = (struct tp_entry){
        .word = word,
        .length = WORD_BYTES,
        .role = annulled ? TP_ROLE_ANNULLED : TP_ROLE_EXECUTED,
        .insn_class = (uint8_t)facts->insn_class,
        .window_shift = facts->window_shift,
        .source_count = facts->source_count,
        .address_source_count = facts->address_source_count,
        .destination_count = facts->destination_count,
        .access_count = facts->access_size != 0,
        .registers = facts->registers,
    };
    const struct tp_access access = {.size = facts->access_size,
                                     .kind = (uint8_t)facts->access_kind};
    const struct tp_block block = {.entries = &decoded->entry,
                                   .accesses = &access,
                                   .entry_count = 1,
                                   .access_count = decoded->entry.access_count,
                                   .branch = (uint8_t)facts->branch};
    decoded->operation = operations_of(&block, spec);
    return decoded;
}

const struct static_op *wrong_path_peek(struct context *context)
{
    struct datapath *datapath = context->datapath;
    struct wrong_path_state *path = &datapath->path;
    struct decoded_program *program = context->setup.program;
    uint8_t bytes[WORD_BYTES];
    path->stopped = path->pc % WORD_BYTES != 0 ||
                    !images_read(context->setup.images, context->space - context->setup.space_base,
                                 path->pc, bytes, sizeof bytes);
    if (path->stopped)
        return NULL;
    const uint32_t word = (uint32_t)sparc_bytes_value(bytes, sizeof bytes);
    const uint8_t asi = (uint8_t)datapath->physical[datapath->committed.of[TP_SPARC_ASI]];
    const uint64_t key = word | (uint64_t)asi << 32 | (uint64_t)path->annulled << 40;
    uint32_t index = map_get(&program->word_index, key);
    if (index == MAP_ABSENT) {
        RESERVE(program->words, program->word_capacity, program->word_count + 1);
        index = (uint32_t)program->word_count++;
        program->words[index] = decode_word(&context->pipeline->spec, word, asi, path->annulled);
        map_put(&program->word_index, key, index);
    }
    const struct static_op *operation = program->words[index]->operation;
    const enum sparc_op op = operation->insn.op;
    path->stopped = !path->annulled && (op == SPARC_OP_ILLEGAL || op == SPARC_OP_ILLTRAP);
    return path->stopped ? NULL : operation;
}

void wrong_path_begin(struct context *context, const struct oracle_step *step)
{
    struct datapath *datapath = context->datapath;
    const struct tp_code *code = context->setup.program->code;
    const struct tp_block *block = code->blocks[step->held->batch.blocks[step->position]];
    const bool conditional = block->branch == TP_BRANCH_CONDITIONAL;
    const uint64_t after_slot = block->entries[block->branch_entry].pc + 2 * (uint64_t)WORD_BYTES;
    const uint64_t pc = !conditional ? step->next_pc : block->taken ? after_slot : block->target;
    datapath->path = datapath->path_start = (struct wrong_path_state){
        .pc = pc,
        .npc = pc + WORD_BYTES,
        .wrong_history = predictor_begin_wrong_path(context->setup.predictor, conditional),
        .stopped = !step->results || !context->pipeline->settings.wrong_paths,
    };
}

static bool is_indirect(const struct sparc_insn *insn)
{
    return insn->op == SPARC_OP_JMPL || insn->op == SPARC_OP_RETURN;
}

/* Sets what follows the delay slot, which `next` is at, and whether that slot is annulled. */
static void steer(const struct uop *uop, struct wrong_path_state *next, bool taken, uint64_t target)
{
    const struct static_op *operation = uop->operation;
    const bool conditional = operation->flags & OPERATION_PREDICTED;
    next->npc = masked(uop->context->datapath, taken ? target : next->pc + WORD_BYTES);
    next->annulled = operation->insn.annul && !(conditional && taken);
}

static uint64_t direct_target(const struct uop *uop)
{
    return uop->pc + (uint64_t)(int64_t)uop->operation->insn.displacement;
}

static void predict_branch(const struct uop *uop, struct wrong_path_state *path)
{
    struct context *context = uop->context;
    const struct sparc_insn *insn = &uop->operation->insn;
    struct tp_entry entry = *uop->operation->entry;
    entry.pc = uop->pc;
    const struct tp_block block = {.entries = &entry,
                                   .entry_count = 1,
                                   .target = is_indirect(insn) ? 0 : direct_target(uop),
                                   .branch = uop->operation->branch};
    struct branch_site site = {0};
    struct branch_link link;
    branch_describe(&block, &site, &link);
    uint64_t target = block.target;
    const bool taken =
        predictor_guess(context->setup.predictor, site, &link, &path->wrong_history, &target);
    steer(uop, path, taken, target);
    if (taken && branch_is_direct(block.branch) && btb_misses(context->setup.btb, site.index))
        context->front.earliest_fetch += context->pipeline->spec.btb.penalty;
}

void wrong_path_advance(const struct uop *uop)
{
    const struct static_op *operation = uop->operation;
    struct context *context = uop->context;
    struct wrong_path_state *path = &context->datapath->path;
    path->pc = path->npc;
    path->npc = masked(context->datapath, path->pc + WORD_BYTES);
    path->annulled = operation->entry->role == TP_ROLE_EXECUTED && operation->insn.annul;
    context->front.earliest_fetch += path->pc != uop->pc + WORD_BYTES;
    if (operation->flags & OPERATION_BRANCH)
        predict_branch(uop, path);
    execution_of(uop)->next = *path;
}

void wrong_path_resolve(const struct uop *uop)
{
    struct uop_execution *execution = execution_of(uop);
    struct wrong_path_state next = execution->next;
    const bool indirect = is_indirect(&uop->operation->insn);
    steer(uop, &next, execution->taken, indirect ? execution->target : direct_target(uop));
    if (next.npc == execution->next.npc && next.annulled == execution->next.annulled)
        return;
    next.wrong_history.outcomes ^= !indirect;
    execution->next = next;
    const struct pipeline *pipeline = uop->context->pipeline;
    context_flush(uop->context, uop->number + 1, pipeline->now + pipeline->spec.redirect,
                  FLUSH_BRANCH);
}

void wrong_path_recover(struct context *context)
{
    struct datapath *datapath = context->datapath;
    datapath->path = context->fetched == context->front.wrong_from
                         ? datapath->path_start
                         : execution_of(uop_of(context, context->fetched - 1))->next;
}
