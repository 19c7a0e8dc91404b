/* The traces that courses hand out: a letter and an address. */
#include "formats/foreign/fields.h"
#include "formats/foreign/text.h"

/* Course simulators look up one cache line per access. A size of one byte makes ours do so too. */
struct parse rw_parse(const char *text, struct reference *reference)
{
    const char letter = field_lower(*text);
    if ((letter != 'r' && letter != 'w') || !field_is_blank(text[1]))
        return parse_refuse("r or w, and then an address");
    const char *at = field_hex(text + 2, &reference->address);
    if (!at || !field_has_ended(at))
        return parse_refuse("a hexadecimal address of at most 64 bits after the letter");
    if (!field_is_last(at))
        return parse_refuse("nothing after the address (a trace with sizes is --from xdin)");
    reference->access = (struct step_access){1, letter == 'r' ? TP_ACCESS_LOAD : TP_ACCESS_STORE};
    return (struct parse){.rest = at};
}
