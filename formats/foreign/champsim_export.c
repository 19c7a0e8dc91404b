/*
 * Writes a trace as ChampSim records. ChampSim infers a branch's kind from its registers and its
 * target from the next record, so registers are renamed and delay slots reordered to suit it.
 */
#include "formats/foreign/champsim.h"
#include "formats/foreign/export.h"

#include "lib/base/error.h"

#include <endian.h>
#include <inttypes.h>
#include <string.h>

/*
 * Each register name in a trace permanently occupies one of ChampSim's physical registers (128 by
 * default). SPARC's registers are therefore folded into 80 names: two windows, and one name for
 * each double.
 */
enum {
    GLOBALS = 8,
    WINDOW_SIZE = 16,
    WINDOWED_NAMES = 2 * WINDOW_SIZE,

    FIRST_GLOBAL_NAME = 32,
    FIRST_WINDOWED_NAME = FIRST_GLOBAL_NAME + GLOBALS,
    FIRST_FLOAT_NAME = FIRST_WINDOWED_NAME + WINDOWED_NAMES,
    FIRST_CONTROL_NAME = FIRST_FLOAT_NAME + (TP_SPARC_CCR - TP_SPARC_F0) / 2,

    SPARC_LINK = TP_SPARC_R0 + 15, /* %o7 */
    SPARC_LENGTH = 4,
    SPARC_ANNUL_BIT = 1 << 29,

    NEVER_WRITTEN = 255, /* makes a branch indirect when it reads no register of its own */
};

static uint8_t name_of(const struct champsim_exporter *exporter, unsigned number)
{
    if (!exporter->sparc)
        return number == CHAMPSIM_IP ? 0 : (uint8_t)number;
    if (number < GLOBALS)
        return (uint8_t)(FIRST_GLOBAL_NAME + number);
    if (number < TP_SPARC_F0)
        return (uint8_t)(FIRST_WINDOWED_NAME +
                         (number - GLOBALS - exporter->window * WINDOW_SIZE) % WINDOWED_NAMES);
    if (number < TP_SPARC_CCR)
        return (uint8_t)(FIRST_FLOAT_NAME + (number - TP_SPARC_F0) / 2);
    if (number == TP_SPARC_CCR)
        return CHAMPSIM_FLAGS;
    return (uint8_t)(FIRST_CONTROL_NAME + number - TP_SPARC_FCC0);
}

/* A name that is listed already, or finds no free slot, is left out. */
static void list_name(uint8_t *slots, unsigned count, uint8_t name)
{
    for (unsigned i = 0; i < count && slots[i] != name; i++) {
        if (slots[i] == 0) {
            slots[i] = name;
            return;
        }
    }
}

static bool list_address(uint64_t *slots, unsigned count, uint64_t address)
{
    for (unsigned i = 0; i < count && address != 0; i++) {
        if (slots[i] == 0) {
            slots[i] = htole64(address);
            return true;
        }
    }
    return false;
}

/* The registers by which ChampSim knows each kind of branch. */
static const struct champsim_record branch_marks[TP_BRANCH_KIND_COUNT] = {
    [TP_BRANCH_CONDITIONAL] = {.destinations = {CHAMPSIM_IP}, .sources = {CHAMPSIM_IP}},
    [TP_BRANCH_JUMP] = {.destinations = {CHAMPSIM_IP}},
    [TP_BRANCH_INDIRECT_JUMP] = {.destinations = {CHAMPSIM_IP}},
    [TP_BRANCH_CALL] = {.destinations = {CHAMPSIM_IP, CHAMPSIM_SP},
                        .sources = {CHAMPSIM_IP, CHAMPSIM_SP}},
    [TP_BRANCH_INDIRECT_CALL] = {.destinations = {CHAMPSIM_IP, CHAMPSIM_SP},
                                 .sources = {CHAMPSIM_IP, CHAMPSIM_SP}},
    [TP_BRANCH_RETURN] = {.destinations = {CHAMPSIM_IP, CHAMPSIM_SP}, .sources = {CHAMPSIM_SP}},
    [TP_BRANCH_OTHER] = {.destinations = {CHAMPSIM_IP}},
};

/* The registers that mark the branch's kind, plus those of its own that do not change the kind. */
static void mark_branch(struct champsim_record *record, enum tp_branch_kind kind, bool sparc)
{
    struct champsim_record marked = branch_marks[kind];
    /* Before 2023 ChampSim took a conditional branch that reads no flags for an indirect jump. */
    if (sparc && kind == TP_BRANCH_CONDITIONAL)
        list_name(marked.sources, CHAMPSIM_SOURCES, CHAMPSIM_FLAGS);
    const struct champsim_record bare = marked;
    for (unsigned i = 0; i < CHAMPSIM_SOURCES; i++)
        list_name(marked.sources, CHAMPSIM_SOURCES, record->sources[i]);
    for (unsigned i = 0; i < CHAMPSIM_DESTINATIONS; i++)
        list_name(marked.destinations, CHAMPSIM_DESTINATIONS, record->destinations[i]);

    if (champsim_branch_kind(&marked) != kind)
        marked = bare;
    if (champsim_branch_kind(&marked) != kind) {
        const bool indirect = kind == TP_BRANCH_INDIRECT_JUMP || kind == TP_BRANCH_INDIRECT_CALL;
        list_name(marked.sources, CHAMPSIM_SOURCES, indirect ? NEVER_WRITTEN : CHAMPSIM_FLAGS);
    }
    memcpy(record->sources, marked.sources, sizeof marked.sources);
    memcpy(record->destinations, marked.destinations, sizeof marked.destinations);
}

static void list_registers(struct champsim_exporter *exporter, const struct tp_entry *entry,
                           struct champsim_record *record)
{
    for (unsigned i = 0; i < entry->source_count; i++)
        list_name(record->sources, CHAMPSIM_SOURCES, name_of(exporter, entry->registers[i]));
    exporter->window += (unsigned)entry->window_shift;
    for (unsigned i = 0; i < entry->destination_count; i++)
        list_name(record->destinations, CHAMPSIM_DESTINATIONS,
                  name_of(exporter, entry->registers[entry->source_count + i]));
}

static bool list_access(const struct tp_access *access, uint64_t address,
                        struct champsim_record *record)
{
    switch ((enum tp_access_kind)access->kind) {
    case TP_ACCESS_STORE:
        return list_address(record->stores, CHAMPSIM_DESTINATIONS, address);
    case TP_ACCESS_MODIFY:
        return list_address(record->loads, CHAMPSIM_SOURCES, address) &&
               list_address(record->stores, CHAMPSIM_DESTINATIONS, address);
    case TP_ACCESS_COPY_BACK:
    case TP_ACCESS_INVALIDATE:
        return false;
    default:
        return list_address(record->loads, CHAMPSIM_SOURCES, address);
    }
}

static struct champsim_record record_of(struct champsim_exporter *exporter,
                                        const struct tp_block *block, const struct tp_entry *entry,
                                        const uint64_t *slots)
{
    struct champsim_record record = {.pc = htole64(entry->pc)};
    list_registers(exporter, entry, &record);
    for (unsigned i = 0; i < entry->access_count; i++) {
        const struct tp_access *access = &block->accesses[entry->first_access + i];
        exporter->lost_accesses += !list_access(access, tp_address(access, slots), &record);
    }
    return record;
}

/* A tail call, which discards its return address in its delay slot, or a call that reads the pc. */
static bool never_returns(const struct tp_block *block)
{
    const struct tp_entry *call = &block->entries[block->branch_entry];
    for (const struct tp_entry *slot = call + 1; slot < block->entries + block->entry_count; slot++)
        if (slot->role == TP_ROLE_EXECUTED &&
            (slot->window_shift < 0 ||
             (slot->destination_count > 0 && slot->registers[slot->source_count] == SPARC_LINK)))
            return true;
    return block->target == call->pc + 2 * SPARC_LENGTH;
}

/* A call that nothing returns from would put ChampSim's return stack out of step. */
static enum tp_branch_kind kind_for_champsim(const struct tp_block *block, bool sparc)
{
    if (sparc && block->branch == TP_BRANCH_CALL && never_returns(block))
        return TP_BRANCH_JUMP;
    if (sparc && block->branch == TP_BRANCH_INDIRECT_CALL && never_returns(block))
        return TP_BRANCH_INDIRECT_JUMP;
    return block->branch;
}

/*
 * ChampSim takes the record after a branch for its target, so a branch and its delay slot trade
 * places. A slot that runs only if the branch is taken becomes the start of the target instead,
 * or else the branch's address would give its outcome away.
 */
static void remove_delay(const struct tp_block *block, struct champsim_record *branch)
{
    struct champsim_record *slot = branch + 1;
    if (block->branch == TP_BRANCH_CONDITIONAL &&
        block->entries[block->branch_entry].word & SPARC_ANNUL_BIT) {
        slot->pc = htole64(block->target - SPARC_LENGTH);
        return;
    }
    const struct champsim_record first = *branch, second = *slot;
    *branch = second;
    branch->pc = first.pc;
    *slot = first;
    slot->pc = second.pc;
}

static bool export_block(FILE *stream, struct champsim_exporter *exporter,
                         const struct tp_block *block, const uint64_t *slots,
                         struct tp_error *error)
{
    struct champsim_record records[TP_MAX_ENTRIES], *branch = NULL;
    size_t count = 0;
    for (unsigned i = 0; i < block->entry_count; i++) {
        const struct tp_entry *entry = &block->entries[i];
        if (entry->role == TP_ROLE_DATA)
            return error_set(error, "the trace has accesses that belong to no instruction, which "
                                    "ChampSim records cannot hold; export it to din or xdin");
        if (entry->role != TP_ROLE_EXECUTED) {
            exporter->lost_accesses += entry->access_count;
            continue;
        }
        records[count++] = record_of(exporter, block, entry, slots);
        if (block->branch != TP_BRANCH_NONE && i == block->branch_entry) {
            branch = &records[count - 1];
            branch->is_branch = 1;
            branch->taken = block->taken;
            mark_branch(branch, kind_for_champsim(block, exporter->sparc), exporter->sparc);
        }
    }
    if (branch && branch + 1 < records + count)
        remove_delay(block, branch);
    fwrite_unlocked(records, sizeof *records, count, stream);
    return true;
}

bool champsim_export(FILE *stream, struct champsim_exporter *exporter, const struct tp_code *code,
                     const struct tp_batch *batch, struct tp_error *error)
{
    if (batch->block_count == 0)
        return true;
    if (exporter->started && batch->thread != exporter->thread)
        return error_set(error,
                         "the trace has threads %" PRIu32 " and %" PRIu32
                         ", and a ChampSim trace holds one; choose it with trace-cut --thread",
                         exporter->thread, batch->thread);
    exporter->started = true;
    exporter->thread = batch->thread;

    static const uint64_t no_addresses[1];
    const uint64_t *slots = batch->address_count ? batch->addresses : no_addresses;
    for (uint32_t i = 0; i < batch->block_count; i++) {
        const struct tp_block *block = code->blocks[batch->blocks[i]];
        if (!export_block(stream, exporter, block, slots, error))
            return false;
        slots += block->slot_count;
    }
    return true;
}
