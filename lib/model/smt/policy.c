/* The list of fetch policies. */
#include "lib/model/smt/policy.h"

#include "lib/base/alloc.h"

const char *const policy_names[] = {"round-robin", "icount", "brcount", "misscount",
                                    "stall",       "flush",  NULL};
const struct policy_kind *const policy_kinds[] = {&policy_round_robin, &policy_icount,
                                                  &policy_brcount,     &policy_misscount,
                                                  &policy_stall,       &policy_flush};
_Static_assert(COUNT_OF(policy_kinds) + 1 == COUNT_OF(policy_names), "each policy has a name");

struct policy *policy_stateless(const struct pipeline *pipeline)
{
    (void)pipeline;
    return alloc_zeroed(1, sizeof(struct policy));
}
