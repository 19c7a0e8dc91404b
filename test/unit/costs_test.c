/* The builder of a batch's costs. */
#include "lib/model/core/costs.h"
#include "test/unit/check.h"

enum { BUSY, EVENT, METRICS, TALLY = METRICS };
static const struct tp_metric metrics[METRICS] = {{"busy", true}, {"event", false}};

static uint32_t timing_of(struct costs *costs, uint32_t block, uint32_t cycles)
{
    costs_charge(costs, 0, TALLY, 5);
    costs_charge(costs, 0, BUSY, cycles);
    costs_charge(costs, 1, EVENT, 1);
    return costs_close_timing(costs, block);
}

static void equal_timings_share_a_pattern_and_tallies_stay_out(void)
{
    struct costs *costs = costs_new(metrics, METRICS);
    struct tp_costs made;
    costs_start_batch(costs, 4);
    costs_use(costs, 0, timing_of(costs, 7, 99));
    costs_discard_uses(costs);
    costs_use(costs, 0, timing_of(costs, 7, 2));
    costs_use(costs, 1, timing_of(costs, 7, 3));
    costs_use(costs, 2, timing_of(costs, 7, 2));
    costs_use(costs, 3, timing_of(costs, 8, 2));
    CHECK_EQUAL(costs_finish_batch(costs, 100, &made), 9);
    CHECK(memcmp(made.pattern_at, (const uint32_t[]){0, 1, 0, 2}, 4 * sizeof(uint32_t)) == 0);
    CHECK_EQUAL(made.start_cycle, 100);
    CHECK_EQUAL(made.pattern_count, 3);
    CHECK_EQUAL(made.charge_count, 6);
    CHECK_EQUAL(made.patterns[2].block, 8);
    CHECK_EQUAL(made.charges[made.patterns[1].first_charge].amount, 3);
    CHECK_EQUAL(made.charges[made.patterns[1].first_charge + 1].entry, 1);
    CHECK_EQUAL(costs_totals(costs)[EVENT], 4);
    CHECK_EQUAL(costs_totals(costs)[TALLY], 20);
    costs_free(costs);
}

static void totals_survive_forgetting(void)
{
    enum { BATCHES = 200, BLOCKS = 1000 };
    struct costs *costs = costs_new(metrics, METRICS);
    unsigned forgettings = 0;
    for (uint32_t batch = 0; batch < BATCHES; batch++) {
        forgettings += costs_start_batch(costs, BLOCKS);
        for (uint32_t position = 0; position < BLOCKS; position++)
            costs_use(costs, position, timing_of(costs, position, batch));
        CHECK_EQUAL(costs_finish_batch(costs, 0, NULL), batch * BLOCKS);
    }
    CHECK(forgettings > 0);
    CHECK_EQUAL(costs_totals(costs)[BUSY], BLOCKS * (BATCHES * (BATCHES - 1) / 2));
    CHECK_EQUAL(costs_totals(costs)[TALLY], 5 * BLOCKS * BATCHES);
    costs_free(costs);
}

int main(void)
{
    RUN(equal_timings_share_a_pattern_and_tallies_stay_out);
    RUN(totals_survive_forgetting);
    return check_finish();
}
