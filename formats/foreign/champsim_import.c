/*
 * Reads ChampSim records. They lack instruction lengths, access sizes and branch targets, so the
 * importer infers those from the trace so far, as trace-import(1) describes.
 */
#include "formats/foreign/champsim.h"

#include "lib/base/alloc.h"
#include "lib/base/map.h"

#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum {
    RECORD_SIZE = sizeof(struct champsim_record),
    LARGEST_FORK_RECORD = 512,
    RECORDS_TO_TRUST_A_FORK = 4,
    RECORDS_PER_READ = 2048,

    LONGEST_INSTRUCTION = 15, /* on x86 */
    FIXED_LENGTH = 4,         /* on Arm and most others */
    X86_CALL_LENGTH = 5,
    CALL_STACK_DEPTH = 1024,
};

/* The lengths and targets that the importer has inferred so far. */
struct importer {
    struct map lengths; /* by the pc of a branch */
    struct map targets; /* by the pc of a conditional branch: an index into `target_pcs` */
    uint64_t *target_pcs;
    size_t target_count, target_capacity;
    bool variable_length;

    uint64_t calls[CALL_STACK_DEPTH]; /* a ring */
    uint32_t call_depth;

    struct champsim_record records[RECORDS_PER_READ + 1];
};

static bool is_plausible(const struct champsim_record *record)
{
    return record->pc != 0 && record->is_branch <= 1 && record->taken <= 1;
}

static bool holds_records_of(struct byte_span head, size_t size)
{
    for (size_t at = 0; at + RECORD_SIZE <= head.size; at += size) {
        struct champsim_record record;
        memcpy(&record, head.bytes + at, sizeof record);
        if (!is_plausible(&record))
            return false;
    }
    return true;
}

size_t champsim_record_size(struct byte_span head)
{
    if (head.size >= RECORD_SIZE && holds_records_of(head, RECORD_SIZE))
        return RECORD_SIZE;
    for (size_t size = RECORD_SIZE + 1;
         size <= LARGEST_FORK_RECORD && size * RECORDS_TO_TRUST_A_FORK <= head.size; size++)
        if (holds_records_of(head, size))
            return size;
    return 0;
}

enum tp_branch_kind champsim_branch_kind(const struct champsim_record *record)
{
    if (record->destinations[0] != CHAMPSIM_IP && record->destinations[1] != CHAMPSIM_IP)
        return TP_BRANCH_NONE;
    const bool writes_sp =
        record->destinations[0] == CHAMPSIM_SP || record->destinations[1] == CHAMPSIM_SP;
    bool sp = false, ip = false, flags = false, other = false;
    for (unsigned i = 0; i < CHAMPSIM_SOURCES; i++) {
        const uint8_t name = record->sources[i];
        sp |= name == CHAMPSIM_SP;
        ip |= name == CHAMPSIM_IP;
        flags |= name == CHAMPSIM_FLAGS;
        other |= name && name != CHAMPSIM_SP && name != CHAMPSIM_IP && name != CHAMPSIM_FLAGS;
    }
    if (!sp && !flags && !other)
        return TP_BRANCH_JUMP;
    if (!sp && !flags && !ip)
        return TP_BRANCH_INDIRECT_JUMP;
    if (!sp && ip && !writes_sp)
        return TP_BRANCH_CONDITIONAL;
    if (sp && ip && writes_sp && !flags)
        return other ? TP_BRANCH_INDIRECT_CALL : TP_BRANCH_CALL;
    if (sp && !ip && writes_sp)
        return TP_BRANCH_RETURN;
    return TP_BRANCH_OTHER;
}

/* The length of the instruction at `pc` if `after` can be the one that follows it, or zero. */
static uint16_t length_between(uint64_t pc, uint64_t after)
{
    return after - pc <= LONGEST_INSTRUCTION ? (uint16_t)(after - pc) : 0;
}

static uint16_t settle_length(struct importer *importer, const struct step_facts *facts,
                              uint64_t next_pc)
{
    const uint16_t seen = facts->taken ? 0 : length_between(facts->pc, next_pc);
    if (seen) {
        importer->variable_length |= seen % FIXED_LENGTH != 0;
        if (facts->branch != TP_BRANCH_NONE)
            map_put(&importer->lengths, facts->pc, seen);
        return seen;
    }
    const uint32_t known = map_get(&importer->lengths, facts->pc);
    if (known != MAP_ABSENT)
        return (uint16_t)known;
    if (!importer->variable_length && facts->pc % FIXED_LENGTH == 0)
        return FIXED_LENGTH;
    /* A length of one byte fetches no cache line that the instruction might not touch. */
    return facts->branch == TP_BRANCH_CALL ? X86_CALL_LENGTH : 1;
}

/* A return shows where its call ends. */
static void follow_calls(struct importer *importer, const struct step_facts *facts,
                         uint64_t next_pc)
{
    if (facts->branch == TP_BRANCH_CALL || facts->branch == TP_BRANCH_INDIRECT_CALL) {
        importer->calls[importer->call_depth++ % CALL_STACK_DEPTH] = facts->pc;
    } else if (facts->branch == TP_BRANCH_RETURN) {
        const uint64_t call = importer->calls[--importer->call_depth % CALL_STACK_DEPTH];
        const uint16_t length = length_between(call, next_pc);
        if (length)
            map_put(&importer->lengths, call, length);
    }
}

static uint64_t settle_target(struct importer *importer, const struct step_facts *facts,
                              uint64_t next_pc)
{
    if (facts->branch == TP_BRANCH_JUMP || facts->branch == TP_BRANCH_CALL)
        return next_pc;
    if (facts->branch != TP_BRANCH_CONDITIONAL)
        return 0;
    const uint32_t known = map_get(&importer->targets, facts->pc);
    if (!facts->taken || next_pc == 0)
        return known == MAP_ABSENT ? 0 : importer->target_pcs[known];
    if (known == MAP_ABSENT) {
        RESERVE(importer->target_pcs, importer->target_capacity, importer->target_count + 1);
        importer->target_pcs[importer->target_count] = next_pc;
        map_put(&importer->targets, facts->pc, (uint32_t)importer->target_count++);
    }
    return next_pc;
}

/* The instruction pointer is left out: it marks a branch and is no dependence. */
static uint8_t copy_registers(uint8_t *to, const uint8_t *from, unsigned slots)
{
    uint8_t count = 0;
    for (unsigned i = 0; i < slots; i++)
        if (from[i] != 0 && from[i] != CHAMPSIM_IP)
            to[count++] = from[i];
    return count;
}

/* Records have no sizes. One byte touches only the line that ChampSim would. */
static void copy_accesses(struct import_step *step, const uint64_t *addresses, unsigned slots,
                          enum tp_access_kind kind)
{
    for (unsigned i = 0; i < slots; i++) {
        if (addresses[i] == 0)
            continue;
        step->accesses[step->facts.access_count] = (struct step_access){1, (uint16_t)kind};
        step->addresses[step->facts.access_count++] = le64toh(addresses[i]);
    }
}

/* `next_pc` is zero for the last record. */
static bool add_record(struct importer *importer, const struct champsim_record *record,
                       uint64_t next_pc, struct builder *builder, struct tp_error *error)
{
    const enum tp_branch_kind branch = champsim_branch_kind(record);
    const bool may_fall_through = branch == TP_BRANCH_CONDITIONAL || branch == TP_BRANCH_OTHER;
    struct import_step step;
    struct step_facts *facts = &step.facts;
    *facts = (struct step_facts){
        .pc = le64toh(record->pc),
        .branch = (uint8_t)branch,
        .taken = may_fall_through ? record->taken != 0 : branch != TP_BRANCH_NONE,
    };
    facts->length = settle_length(importer, facts, next_pc);
    facts->target = settle_target(importer, facts, next_pc);
    follow_calls(importer, facts, next_pc);
    facts->source_count = copy_registers(facts->registers, record->sources, CHAMPSIM_SOURCES);
    facts->destination_count = copy_registers(facts->registers + facts->source_count,
                                              record->destinations, CHAMPSIM_DESTINATIONS);
    copy_accesses(&step, record->loads, CHAMPSIM_SOURCES, TP_ACCESS_LOAD);
    copy_accesses(&step, record->stores, CHAMPSIM_DESTINATIONS, TP_ACCESS_STORE);
    return builder_add_step(builder, &step, error);
}

/* A record is added once the next is known, so the last of each read waits in `records[0]`. */
static bool import_records(struct importer *importer, struct unpacker *input,
                           struct builder *builder, struct tp_error *error)
{
    struct champsim_record *records = importer->records;
    const size_t capacity = RECORDS_PER_READ * sizeof *records;
    uint64_t number = 0;
    for (size_t size = capacity; size == capacity;) {
        if (!unpacker_read(input, (uint8_t *)&records[1], capacity, &size, error))
            return false;
        const size_t count = size / RECORD_SIZE;
        for (size_t i = 1; i <= count; i++, number++) {
            if (!is_plausible(&records[i]))
                return error_set(error,
                                 "%s: record %" PRIu64 ", at byte %" PRIu64
                                 ", is not a ChampSim record: its pc is 0 or a branch flag is "
                                 "above 1; the file is damaged or in another format",
                                 unpacker_name(input), number + 1, number * RECORD_SIZE);
            if (number > 0 &&
                !add_record(importer, &records[i - 1], le64toh(records[i].pc), builder, error))
                return false;
        }
        if (size % RECORD_SIZE != 0)
            return error_set(error,
                             "%s: record %" PRIu64 " has only %zu of its %d bytes; the file is "
                             "cut off or in another format",
                             unpacker_name(input), number + 1, size % RECORD_SIZE, RECORD_SIZE);
        records[0] = records[count];
    }
    return number == 0 || add_record(importer, &records[0], 0, builder, error);
}

bool champsim_import(struct unpacker *input, struct builder *builder, struct tp_error *error)
{
    const size_t size = champsim_record_size(unpacker_head(input));
    if (size > RECORD_SIZE)
        return error_set(error,
                         "%s: its records seem to be %zu bytes long, not ChampSim's %d; traces "
                         "of forks and of CloudSuite (96 bytes) cannot be read",
                         unpacker_name(input), size, RECORD_SIZE);
    struct importer *importer = alloc_zeroed(1, sizeof *importer);
    const bool imported = import_records(importer, input, builder, error);
    map_free(&importer->lengths);
    map_free(&importer->targets);
    free(importer->target_pcs);
    free(importer);
    return imported;
}
