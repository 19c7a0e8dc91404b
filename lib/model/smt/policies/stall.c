/* Tullsen and Brown's STALL: ICOUNT, but a context fetches nothing during a long miss. */
#include "lib/model/smt/misses.h"

const struct policy_kind policy_stall = {
    .init = misses_init, .choose = misses_bar_long, .miss = misses_add, .flush = misses_flush};
