/*
 * An out-of-order core's keys, and the pipeline that they describe. Every such core follows these
 * rules, in code of its own. Cycles count from 1. Within a cycle the order is: memory's events,
 * retire, send stores, issue, dispatch, fetch. So what one of these frees, a later one may take in
 * the same cycle.
 *
 * Operations. An entry is one operation, annulled slots and trap work included. An imported entry
 * with accesses that is not just one load or one store is cracked: a load for each access that
 * reads, then its own class unless that is load, store, prefetch or unknown, then a store for each
 * access that writes. Its own class waits for the loads, a store's data for all of those, and the
 * last non-store (or else the store) writes the destinations. Dependences follow physical
 * registers.
 *
 * Fetch (F), in order, `fetch_width` a cycle, while fewer than `fetch_queue` operations are fetched
 * and not dispatched. An entry that begins in another `fetch_line` than the last one fetched asks
 * memory at F, and is fetched at the answer's cycle; lines do not otherwise end a cycle's fetch. A
 * block's branch acts after the block's last entry, so after its delay slot. If it was mispredicted
 * the next F is at least the branch's C + `redirect`. If it was taken the next F is at least F + 1,
 * plus the BTB's penalty if it is direct, rightly predicted and missed the BTB. Predictors and the
 * BTB learn at once, in program order.
 *
 * Dispatch (D >= F + `frontend_depth`), in order, `width` a cycle. It takes
 *   - a reorder buffer entry, freed at R;
 *   - an issue queue entry, freed at I;
 *   - if it writes any registers, one physical register of their file, freed at R;
 *   - for a load, prefetch or atomic, a load queue entry, freed at R;
 *   - for a store, a store queue entry, freed once it and all older stores are written;
 *   - for any of those, a memory queue entry, freed at R;
 *   - for a prefetch, an entry of a prefetch queue as large as the load queue, freed once memory
 *     has answered it and all older prefetches, which it does when they have their MSHRs;
 *   - for a branch that can be mispredicted (conditional, indirect or a return), one of `branches`,
 *     freed once it and all older such branches have reached C.
 * A barrier, an atomic, and the operation after either, dispatch only when all older operations
 * have retired and all older stores are written; so does each load under sequential consistency.
 * SPARC's Tcc and siam, its loads and stores of %fsr, reads and writes of %fprs, and writes of %gsr
 * do as barriers do, but their wait is charged to execution.
 * The first of a run of trap work, and the operation after the run, dispatch no sooner than
 * `trap_penalty` cycles after all older operations have retired.
 *
 * Issue (I >= D + 1, and >= C of each source), oldest first, `issue_width` a cycle. It holds one of
 * its class's units for `interval` cycles. The result is ready at C = I + `latency`. A nop or an
 * annulled slot takes no unit and no issue slot, and has C = I = D + 1.
 *   - A store needs only its address sources, and has C = I.
 *   - A load's suppliers are, for each of its bytes, the youngest older store that writes it. The
 *     load waits for C of each supplier and of its data sources. If they supply every byte, and the
 *     oldest of them is not written by I, it forwards: C = I + `latency`, and memory is not asked.
 *     Otherwise it asks at I, and C = the answer's cycle + `latency`; so do atomics.
 *   - A prefetch asks at I, and has C = I + `latency` whatever the answer.
 *   - Under conservative disambiguation no load or store issues before an older store has; the same
 *     cycle will do. With store sets, none issues before the last store of its set has. With store
 *     sets or blind speculation, a load that issues before a supplier does is fetched again, with
 *     all that follows it, at the supplier's I + 1 + `redirect`.
 *
 * Retire (R >= C + 1 + `register_latency`), in order, `retire_width` a cycle. A store is sent to
 * memory at R, and is written at the answer's cycle. Unless consistency is release, it is sent no
 * sooner than the store before it is written. A run's cycles are its last R. accounting.h says how
 * they are charged.
 */
#pragma once

#include "lib/model/branch/btb.h"
#include "lib/model/branch/predictor.h"

enum core_unit {
    CORE_UNIT_ALU,
    CORE_UNIT_MULTIPLY,
    CORE_UNIT_BRANCH,
    CORE_UNIT_MEMORY,
    CORE_UNIT_STORE,
    CORE_UNIT_FP_ADD,
    CORE_UNIT_FP_MULTIPLY,
    CORE_UNIT_COUNT
};

enum disambiguation {
    DISAMBIGUATION_CONSERVATIVE,
    DISAMBIGUATION_PERFECT,
    DISAMBIGUATION_BLIND,
    DISAMBIGUATION_STORE_SETS,
};

enum consistency { CONSISTENCY_RELEASE, CONSISTENCY_TSO, CONSISTENCY_SEQUENTIAL };

enum register_file { REGISTERS_NONE, REGISTERS_INTEGER, REGISTERS_FLOATING, REGISTER_FILE_COUNT };

struct class_timing {
    uint32_t latency;  /* zero for nops and stores */
    uint32_t interval; /* 1 if pipelined; zero for nops, which need no unit */
    enum core_unit unit;
};

/* No size is zero: a queue without a limit of its own has that of the reorder buffer. */
struct core_spec {
    uint32_t fetch_width, width, issue_width, retire_width;
    uint32_t fetch_queue, frontend_depth;
    uint32_t rob, issue_queue, load_queue, store_queue, memory_queue, branches;
    uint32_t registers[REGISTER_FILE_COUNT]; /* for renaming, beyond the committed ones */
    uint32_t register_latency;
    /* branch.penalty, which is from issue to issue, less frontend_depth + 2, plus register_latency
     */
    uint32_t redirect;
    uint32_t trap_penalty;
    enum disambiguation disambiguation;
    enum consistency consistency;
    uint32_t units[CORE_UNIT_COUNT];
    struct class_timing classes[TP_CLASS_COUNT];
    struct predictor_settings predictor;
    struct btb_settings btb;
};

extern const struct key_group core_keys, register_keys, unit_keys, operation_keys;

/* Refuses a core that could not make progress, naming the key. */
bool core_spec_read(struct core_spec *spec, const struct config *config, struct tp_error *error);

/* The file in which an entry's results take a physical register. */
enum register_file register_file_of(const struct tp_entry *entry);

static inline bool is_software_prefetch(const struct tp_access *access)
{
    return access->kind == TP_ACCESS_PREFETCH || access->kind == TP_ACCESS_PREFETCH_FOR_STORE;
}
