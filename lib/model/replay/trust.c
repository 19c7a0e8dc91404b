/* Sorts waits into those that the program needs and those that the recording imposes. */
#include "lib/model/replay/trust.h"

#include "lib/base/arithmetic.h"

#include <inttypes.h>

enum {
    /* A thread that is this near to the awaited block is already in its critical section. */
    NEAR_BLOCKS = 64,
    /* This many blocks after a wait, a thread has left the synchronisation and is working. */
    WORK_BLOCKS = 128,
    /* Over fewer blocks than this, a few cache misses decide how long a wait is. */
    SHORT_BLOCKS = 512,
    /* With fewer instructions for each sleep, the races around the sleeps decide the time. */
    LITTLE_WORK = 2000,
    /* Percentages above which a note is given. */
    MUCH_SPINNING = 10,
    MUCH_POLLING = 5,
    MUCH_SHORT_SPINNING = 5,
    MUCH_SHARED_SPINNING = 5,
    MUCH_ORDERING = 5,
    MUCH_CONTENTION = 40,
};

static void settle(struct replay_trust *trust, struct thread_waits *waits, uint64_t blocks,
                   bool meets_others)
{
    const bool worked = blocks > waits->unsettled_until;
    if (worked)
        trust->ordering += waits->unsettled;
    if (worked || meets_others)
        waits->unsettled = 0;
}

void trust_begin_wait(struct replay_trust *trust, struct thread_waits *waits, uint64_t blocks,
                      const struct replay_step *step, const struct thread_waits *awaited,
                      uint64_t distance, uint64_t cycle)
{
    settle(trust, waits, blocks, step->kind == STEP_WAIT);
    /* Waits that follow each other closely must not put the settling off for ever. */
    if (waits->unsettled == 0)
        waits->unsettled_until = blocks + WORK_BLOCKS;
    waits->waiting = true;
    waits->spins = step->poll.size != 0 && !step->poll.once;
    waits->kind = step->kind;
    waits->since = cycle;
    waits->distance = step->kind == STEP_ACQUIRE ? 0 : distance;
    waits->awaited_before = awaited->incidental;
}

void trust_share_wait(struct replay_trust *trust, const struct thread_waits *waits, uint64_t least,
                      uint64_t cycle)
{
    if (waits->waiting && waits->spins)
        trust->shared_spins += max(least, cycle - min(cycle, waits->since));
}

void trust_end_wait(struct replay_trust *trust, struct thread_waits *waits,
                    struct thread_waits *awaited, uint64_t awaited_blocks, uint64_t cycle)
{
    if (!waits->waiting)
        return;
    waits->waiting = false;
    const uint64_t waited = cycle - min(cycle, waits->since);
    if (waits->spins && waits->distance <= SHORT_BLOCKS)
        trust->short_spins += waited;
    if (waits->kind == STEP_WAIT) {
        settle(trust, awaited, awaited_blocks, true);
        return;
    }
    /* The other thread was late because it had other work to do first, or waited in turn. */
    const uint64_t far =
        waits->distance > NEAR_BLOCKS ? waited - waited * NEAR_BLOCKS / waits->distance : 0;
    const uint64_t incidental = min(waited, max(far, awaited->incidental - waits->awaited_before));
    waits->incidental += incidental;
    waits->unsettled += incidental;
    trust->handoffs += waited - incidental;
}

void trust_add(struct replay_trust *sum, const struct replay_trust *part)
{
    sum->instructions += part->instructions;
    sum->spinning += part->spinning;
    sum->polling += part->polling;
    sum->sleeps += part->sleeps;
    sum->timed_sleeps += part->timed_sleeps;
    sum->has_threads |= part->has_threads;
    sum->has_processes |= part->has_processes && part->has_channels;
    sum->has_channels |= part->has_channels;
    sum->ordering += part->ordering;
    sum->short_spins += part->short_spins;
    sum->shared_spins += part->shared_spins;
    sum->handoffs += part->handoffs;
}

static unsigned percent(uint64_t part, uint64_t whole)
{
    return whole ? (unsigned)min(100, (uint64_t)((double)part * 100 / (double)whole)) : 0;
}

static void note_doubts(const struct replay_trust *trust, uint64_t thread_cycles,
                        const char *remedy, struct stats *stats)
{
    const uint64_t timed = trust->instructions - trust->spinning;
    const unsigned polling = percent(trust->polling, timed);
    const unsigned ordering = percent(trust->ordering, thread_cycles);
    const unsigned contention = percent(trust->handoffs, thread_cycles);
    const unsigned short_spins = percent(trust->short_spins, thread_cycles);
    const unsigned shared_spins = percent(trust->shared_spins, thread_cycles);
    if (ordering >= MUCH_ORDERING)
        stats_note(stats,
                   "this replay cannot be trusted: threads spent %u%% of the run waiting only "
                   "to keep the recording's order; use feedback%s",
                   ordering, remedy);
    if (contention >= MUCH_CONTENTION)
        stats_note(stats,
                   "this replay cannot be trusted: threads spent %u%% of the run contending for "
                   "locks and atomics, whose retries depend on timing; use feedback%s",
                   contention, remedy);
    else if (short_spins >= MUCH_SHORT_SPINNING)
        stats_note(stats,
                   "this replay cannot be trusted: threads spent %u%% of the run in short spins "
                   "on locks and flags, whose cost depends on timing; use feedback%s",
                   short_spins, remedy);
    if (shared_spins >= MUCH_SHARED_SPINNING)
        stats_note(stats,
                   "this replay cannot be trusted: threads that share a node gave it up to wait, "
                   "where they would spin for about %u%% of the run; use feedback%s",
                   shared_spins, remedy);
    if (polling >= MUCH_POLLING)
        stats_note(stats,
                   "this replay cannot be trusted: %u%% of the instructions timed are in loops "
                   "that wait for another thread, and ran as often as recorded; use feedback%s",
                   polling, remedy);
    if (timed < trust->sleeps * LITTLE_WORK)
        stats_note(stats,
                   "this replay cannot be trusted: threads slept once in %" PRIu64 " instructions, "
                   "and the cost of each waking depends on timing; use feedback%s",
                   timed / trust->sleeps, remedy);
    if (trust->timed_sleeps != 0)
        stats_note(stats,
                   "%" PRIu64 " sleeps ended by a timer took no time in this replay; if they "
                   "matter, use feedback%s",
                   trust->timed_sleeps, remedy);
    if (trust->has_processes && trust->has_channels)
        stats_note(stats,
                   "this replay cannot be trusted: a process waits for another's pipe or shared "
                   "memory only where it slept in the recording; use feedback%s",
                   remedy);
}

void trust_report(const struct replay_trust *trust, uint64_t thread_cycles, const char *remedy,
                  struct stats *stats)
{
    stats_level(stats, "spinning", trust->spinning,
                "recorded instructions left out, in the whole trace");
    stats_level(stats, "replay.polling", trust->polling,
                "instructions of waiting loops that had to be timed");
    stats_level(stats, "replay.sleeps", trust->sleeps, "sleeps that were replayed as recorded");
    stats_level(stats, "replay.ordering", trust->ordering,
                "cycles of waiting only to keep the recording's order");
    stats_level(stats, "replay.contention", trust->handoffs,
                "cycles of waiting for a lock or word that was in use");
    stats_level(stats, "replay.short_spins", trust->short_spins,
                "cycles of spinning for a thread that was nearly there");
    if (!trust->has_threads)
        return;
    note_doubts(trust, thread_cycles, remedy, stats);
    const unsigned spinning = percent(trust->spinning, trust->instructions);
    if (spinning >= MUCH_SPINNING)
        stats_note(stats,
                   "%u%% of the recorded instructions were spin loops that changed nothing; they "
                   "were left out, and their threads waited instead",
                   spinning);
}
