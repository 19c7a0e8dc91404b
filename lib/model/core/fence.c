/* Finds the instructions that serialise an out-of-order pipeline. */
#include "lib/model/core/fence.h"

#include "lib/isa/sparc/decode.h"

/* System calls serialise. So do accesses to the floating-point state that is not renamed. */
static bool serialises(enum sparc_op op)
{
    switch (op) {
    case SPARC_OP_TCC:
    case SPARC_OP_LDFSR:
    case SPARC_OP_LDXFSR:
    case SPARC_OP_STFSR:
    case SPARC_OP_STXFSR:
    case SPARC_OP_RDFPRS:
    case SPARC_OP_WRFPRS:
    case SPARC_OP_WRGSR:
    case SPARC_OP_SIAM:
        return true;
    default:
        return false;
    }
}

enum core_metric fence_of(const struct tp_entry *entry)
{
    if (entry->role != TP_ROLE_EXECUTED)
        return entry->role == TP_ROLE_TRAP ? STALL_TRAP : STALL_BUSY;
    if (entry->insn_class == TP_CLASS_ATOMIC || entry->insn_class == TP_CLASS_BARRIER)
        return STALL_SYNC;
    return serialises(sparc_decode(entry->word).op) ? STALL_EXECUTE : STALL_BUSY;
}
