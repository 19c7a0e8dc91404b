/* Which entries drain an out-of-order pipeline. */
#pragma once

#include "lib/core/ledger.h"

/* What the wait is charged to; STALL_BUSY, which is zero, if there is none. */
enum core_metric fence_of(const struct tp_entry *entry);
