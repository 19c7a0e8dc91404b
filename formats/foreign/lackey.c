/* The log of valgrind --tool=lackey --trace-mem=yes. */
#include "formats/foreign/fields.h"
#include "formats/foreign/text.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

struct parse lackey_parse(const char *text, struct reference *reference)
{
    static const uint8_t kinds_plus_one[256] = {
        ['i'] = REFERENCE_FETCH + 1,
        ['l'] = TP_ACCESS_LOAD + 1,
        ['s'] = TP_ACCESS_STORE + 1,
        ['m'] = TP_ACCESS_MODIFY + 1,
    };
    const unsigned kind_plus_one = kinds_plus_one[(uint8_t)field_lower(*text)];
    if (!kind_plus_one || !field_is_blank(text[1]))
        return parse_refuse(
            "I, L, S or M (Valgrind's --log-file keeps the program's own output apart)");
    const char *at = field_hex(text + 2, &reference->address);
    if (!at || *(at = field_skip_blanks(at)) != ',')
        return parse_refuse("a hexadecimal address of at most 64 bits, a comma and a size");
    unsigned size = 0;
    for (at = field_skip_blanks(at + 1); *at >= '0' && *at <= '9' && size <= UINT16_MAX; at++)
        size = size * 10 + (unsigned)(*at - '0');
    if (size == 0 || size > UINT16_MAX || !field_is_last(at))
        return parse_refuse("a decimal size from 1 to 65535, and nothing after it");
    reference->access = (struct step_access){(uint16_t)size, (uint16_t)(kind_plus_one - 1)};
    return (struct parse){.rest = at};
}

/* What follows ==PID==, --PID-- or **PID**, with any time stamp; NULL for another line. */
static const char *own_message(const char *text)
{
    if (!*text || !strchr("=-*", *text) || text[1] != *text || !isdigit((uint8_t)text[2]))
        return NULL;
    const char *end = text + 2 + strspn(text + 2, "0123456789:. ");
    return end[0] == *text && end[1] == *text ? field_skip_blanks(end + 2) : NULL;
}

static const char *after_prefix(const char *text, const char *prefix)
{
    return strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

static bool is_superblock(const char *text)
{
    uint64_t address;
    const char *at = after_prefix(text, "SB");
    if (!at || !field_is_blank(*at))
        return false;
    at = field_hex(at, &address);
    return at && field_is_last(at);
}

bool lackey_note_line(struct lackey_log *log, const char *text, uint64_t number)
{
    const char *message = own_message(text);
    if (!message)
        return is_superblock(text);
    log->last_own_line = number;
    log->opened |= after_prefix(message, "Lackey,") != NULL;
    const char *digits = after_prefix(message, "guest instrs:");
    if (digits) {
        uint64_t count = 0;
        for (digits = field_skip_blanks(digits); isdigit((uint8_t)*digits) || *digits == ',';
             digits++)
            count = *digits == ',' ? count : count * 10 + (uint64_t)(*digits - '0');
        log->count += count;
        log->has_count = true;
    }
    return true;
}

bool lackey_check_log(const struct lackey_log *log, const char *name, uint64_t fetches,
                      uint64_t last_reference_line, struct tp_error *error)
{
    /* People often strip every I line, to keep the data alone. */
    if (log->has_count && fetches != 0 && fetches != log->count)
        return error_set(error,
                         "%s: Valgrind counted %" PRIu64 " instructions but the log holds %" PRIu64
                         "; lines are missing, or the program forked (put %%p in --log-file)",
                         name, log->count, fetches);
    if (log->opened && log->last_own_line < last_reference_line)
        warn_user("%s: the log lacks Valgrind's closing lines, so it may be only part of the run",
                  name);
    return true;
}
