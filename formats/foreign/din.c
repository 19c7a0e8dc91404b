/* Dinero's traditional and extended din formats, in and out. */
#include "formats/foreign/export.h"
#include "formats/foreign/fields.h"
#include "formats/foreign/text.h"
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

enum din_label { DIN_READ, DIN_WRITE, DIN_FETCH, DIN_MISCELLANEOUS, DIN_COPY_BACK, DIN_INVALIDATE };

enum { DIN_SIZE = 4, LONGEST_LINE = sizeof "r ffffffffffffffff ffff\n", TEXT_BYTES = 1 << 16 };

static const struct {
    char letter;
    uint8_t kind; /* of a reference */
} labels[] = {
    [DIN_READ] = {'r', TP_ACCESS_LOAD},           [DIN_WRITE] = {'w', TP_ACCESS_STORE},
    [DIN_FETCH] = {'i', REFERENCE_FETCH},         [DIN_MISCELLANEOUS] = {'m', TP_ACCESS_OTHER_LOAD},
    [DIN_COPY_BACK] = {'c', TP_ACCESS_COPY_BACK}, [DIN_INVALIDATE] = {'v', TP_ACCESS_INVALIDATE},
};

/* As in Dinero, whatever follows the last field and a blank is ignored. */
struct parse din_parse(const char *text, struct reference *reference)
{
    uint64_t label = (uint64_t)(*text - '0'), address;
    const char *at =
        label < COUNT_OF(labels) && text[1] == ' ' ? text + 1 : field_hex(text, &label);
    if (!at || label >= COUNT_OF(labels) || !field_is_blank(*at))
        return parse_refuse("a din label from 0 to 5, and then an address");
    at = field_hex(at + 1, &address);
    if (!at || !field_has_ended(at))
        return parse_refuse("a hexadecimal address of at most 64 bits after the label");
    *reference = (struct reference){address - address % DIN_SIZE, {DIN_SIZE, labels[label].kind}};
    return (struct parse){.rest = at};
}

struct parse xdin_parse(const char *text, struct reference *reference)
{
    /* Without branches, because the letters follow no pattern that a processor can learn. */
    const char letter = field_lower(*text);
    unsigned label_plus_one = 0;
#pragma GCC unroll 6
    for (unsigned i = 0; i < COUNT_OF(labels); i++)
        label_plus_one += (labels[i].letter == letter) * (i + 1);
    const unsigned label = label_plus_one - 1;
    if (!label_plus_one || !field_is_blank(text[1]))
        return parse_refuse("one of the xdin letters r, w, i, m, c and v, and then an address");
    uint64_t address, size;
    const char *at = field_hex(text + 2, &address);
    if (!at || !field_has_ended(at))
        return parse_refuse("a hexadecimal address of at most 64 bits after the letter");
    if (field_is_last(at))
        return parse_refuse("a size after the address (a trace without sizes is --from rw)");
    at = field_hex(at, &size);
    if (!at || !field_has_ended(at) || size > UINT16_MAX || (size == 0 && label < DIN_COPY_BACK))
        return parse_refuse("a hexadecimal size from 1 to ffff after the address");
    *reference = (struct reference){address, {(uint16_t)size, labels[label].kind}};
    return (struct parse){.rest = at};
}

struct printer {
    FILE *stream;
    enum din_dialect dialect;
    size_t size;
    char text[TEXT_BYTES];
};

static char *put_hex(char *out, uint64_t value)
{
    *out++ = ' ';
    char *const end = out + hex_digits(value);
    for (char *digit = end; digit > out; value >>= 4)
        *--digit = "0123456789abcdef"[value & 15];
    return end;
}

static void flush_text(struct printer *printer)
{
    fwrite(printer->text, 1, printer->size, printer->stream);
    printer->size = 0;
}

static void print_line(struct printer *printer, enum din_label label, uint64_t address,
                       uint16_t size)
{
    if (printer->size + LONGEST_LINE > sizeof printer->text)
        flush_text(printer);
    char *out = printer->text + printer->size;
    *out++ = (char)(printer->dialect == DIN_EXTENDED ? labels[label].letter : '0' + (int)label);
    out = put_hex(out, address);
    if (printer->dialect == DIN_EXTENDED)
        out = put_hex(out, size);
    *out++ = '\n';
    printer->size = (size_t)(out - printer->text);
}

static enum din_label label_of(enum tp_access_kind kind)
{
    for (unsigned label = 0; label < COUNT_OF(labels); label++)
        if (labels[label].kind == kind)
            return label;
    return kind == TP_ACCESS_MODIFY ? DIN_READ : DIN_MISCELLANEOUS;
}

static bool print_block(struct printer *printer, const struct tp_block *block,
                        const uint64_t *addresses, size_t first_slot, struct tp_error *error)
{
    for (unsigned i = 0; i < block->entry_count; i++) {
        const struct tp_entry *entry = &block->entries[i];
        if (entry->role == TP_ROLE_EXECUTED || entry->role == TP_ROLE_ANNULLED)
            print_line(printer, DIN_FETCH, entry->pc, entry->length);
        for (unsigned j = 0; j < entry->access_count; j++) {
            const struct tp_access *access = &block->accesses[entry->first_access + j];
            const enum din_label label = label_of(access->kind);
            if (label >= DIN_COPY_BACK && access->size == 0 && printer->dialect != DIN_EXTENDED)
                return error_set(error, "the trace copies back or invalidates a whole cache, "
                                        "which din cannot say; use --to xdin");
            const uint64_t address = tp_address(access, addresses + first_slot);
            print_line(printer, label, address, access->size);
            if (access->kind == TP_ACCESS_MODIFY)
                print_line(printer, DIN_WRITE, address, access->size);
        }
    }
    return true;
}

bool din_export(FILE *stream, enum din_dialect dialect, const struct tp_code *code,
                const struct tp_batch *batch, struct tp_error *error)
{
    struct printer printer;
    printer.stream = stream;
    printer.dialect = dialect;
    printer.size = 0;
    size_t first_slot = 0;
    for (uint32_t i = 0; i < batch->block_count; i++) {
        const struct tp_block *block = code->blocks[batch->blocks[i]];
        if (!print_block(&printer, block, batch->addresses, first_slot, error))
            return false;
        first_slot += block->slot_count;
    }
    flush_text(&printer);
    return true;
}
