/* Numbers, keys and machine files. */
#include "lib/base/alloc.h"
#include "lib/base/number.h"
#include "lib/model/machines/machines.h"
#include "lib/model/machines/presets.h"
#include "test/unit/check.h"

static const struct key_group box_keys = {
    (const char *const[]){"box", "unit.*", NULL},
    (const struct key[]){
        {"size", KEY_SIZE, "1k", "bytes", .least = 1, .most = 1 << 30},
        {"count", KEY_COUNT, "2", "things", .most = UINT64_MAX},
        {"lit", KEY_SWITCH, "off", .help = "a lamp"},
        {"colour", KEY_CHOICE, "red", "paint",
         .choices = (const char *const[]){"red", "blue", NULL}},
        {0},
    },
};

static const struct key_group alias_keys = {
    (const char *const[]){"alias", NULL},
    (const struct key[]){{"*", KEY_TEXT, .help = "any text"}, {0}},
};

static const struct key_group *const groups[] = {&box_keys, &alias_keys, NULL};
static struct tp_error error;

static bool read_text(struct config *config, const char *text)
{
    struct lines_memory memory = {(const uint8_t *)text, strlen(text)};
    return machine_read(config, lines_from_memory, &memory, "f", &error);
}

static void numbers_as_typed(void)
{
    static const struct {
        const char *text;
        enum number_unit unit;
        uint64_t value;
    } good[] = {
        {"010", NUMBER_COUNT, 10},
        {"0x1b", NUMBER_SIZE, 27},
        {"4k", NUMBER_COUNT, 4000},
        {"4K", NUMBER_SIZE, 4096},
        {"1.5M", NUMBER_COUNT, 1500000},
        {"0.5 MiB", NUMBER_SIZE, 1 << 19},
        {"3gb", NUMBER_SIZE, 3ULL << 30},
        {"64B", NUMBER_SIZE, 64},
        {"18446744073709551615", NUMBER_COUNT, UINT64_MAX},
    };
    static const char *const bad[] = {"",
                                      "-1",
                                      "+1",
                                      "k",
                                      "0x",
                                      "1.5",
                                      "1.000",
                                      "1,000",
                                      "1e3",
                                      "1kk",
                                      "1kB",
                                      "1.0001k",
                                      "18446744073709551616",
                                      "18446744074G"};
    uint64_t value = 0;
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        CHECK(number_parse(good[i].text, good[i].unit, 0, 0, &value, &error));
        CHECK_EQUAL(value, good[i].value);
        char text[NUMBER_TEXT_BYTES];
        CHECK(number_parse(number_format(text, value, good[i].unit), good[i].unit, 0, 0, &value,
                           &error));
        CHECK_EQUAL(value, good[i].value);
    }
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        CHECK(!number_parse(bad[i], NUMBER_COUNT, 0, 0, &value, &error));
}

static const char untidy[] = "# comment\r\n"
                             "BOX.Size=64K;comment\r\n"
                             "\t[ unit.ALU ]  # comment\r\n"
                             "\tcount\t=\t3k\r\n"
                             "    lit = Yes\r\n"
                             "box.colour = \"BLUE\"\r\n"
                             "[unit]\r\n"
                             "alu-2.count = 1\r\n"
                             "alu-2.count = 7\r\n"
                             "[alias]\r\n"
                             "none =\r\n"
                             "add = A0 | A1, x=y: [z]";

static void check_untidy(const struct config *config)
{
    CHECK_EQUAL(config_number(config, "box", "size"), 65536);
    CHECK_EQUAL(config_number(config, "box", "count"), 2);
    CHECK_EQUAL(config_choice(config, "box", "colour"), 1);
    CHECK_EQUAL(config_number(config, "unit.alu", "count"), 3000);
    CHECK_EQUAL(config_number(config, "unit.alu", "size"), 1024);
    CHECK_EQUAL(config_number(config, "unit.alu-2", "count"), 7);
    CHECK(config_switch(config, "unit.alu", "lit") && !config_switch(config, "box", "lit"));
    CHECK(!strcmp(config_text(config, "alias", "add"), "A0 | A1, x=y: [z]"));
    CHECK(!strcmp(config_text(config, "alias", "none"), ""));
    CHECK(!config_text(config, "alias", "unset"));
    CHECK(!strcmp(config_word_under(config, "unit", 0), "alu"));
    CHECK(!strcmp(config_word_under(config, "unit", 1), "alu-2"));
    CHECK(!config_word_under(config, "unit", 2));
}

static void an_untidy_file_survives_printing_and_json(void)
{
    struct config *config = config_new(groups), *printed = config_new(groups);
    struct config *inherited = config_new(groups);
    CHECK(read_text(config, untidy));
    check_untidy(config);

    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    config_print(config, out);
    fclose(out);
    CHECK_CONTAINS(text, "# paint (red or blue)\n");
    CHECK(read_text(printed, text));
    check_untidy(printed);

    json_t *object = config_json(config);
    CHECK_EQUAL(json_object_size(object), 3 * 4 + 2);
    CHECK_EQUAL(json_integer_value(json_object_get(object, "box.size")), 65536);
    CHECK(json_is_true(json_object_get(object, "unit.alu.lit")));
    json_object_set_new(object, "from.the_future", json_array());
    CHECK(config_set_json(inherited, object, "upstream", &error));
    check_untidy(inherited);

    config_refuse(config, "unit.alu", "count", &error, "too %s", "many");
    CHECK_CONTAINS(error.message, "unit.alu.count = 3k (f:4): too many");
    json_decref(object);
    free(text);
    config_free(inherited);
    config_free(printed);
    config_free(config);
}

static void mistakes_name_the_line_and_the_cure(void)
{
    static const char *const cases[][2] = {
        {"\nbox.szie = 1", "f:2: unknown key 'box.szie'; the nearest is 'box.size'"},
        {"[unit.fpu]\ncolor = red", "the nearest is 'unit.fpu.colour'"},
        {"", "the machine file f is empty"},
        {"box.size = 0", "f:1: box.size cannot be '0': expected a number from 1 to 1G"},
        {"box.size = 4 4", "expected a whole number"},
        {"box.size =", "expected a whole number"},
        {"box.count = 0xffffffffffffffff", "expected a number from 0 to 9223372036854775807"},
        {"box.lit = maybe", "expected on or off"},
        {"box.colour = \"red", "expected red or blue"},
        {"alias.a = \033", "expected printable ASCII"},
        {"alias.a b = c", "unknown key"},
        {"[box]\nsize 4\ncount = x", "f:2: expected NAME = VALUE"},
        {"[box]\n\nsize", "f:3: expected NAME = VALUE"},
        {"[box] size = 4", "f:1: expected [SECTION]"},
        {"[box", "f:1: expected [SECTION]"},
        {"box.size = 1\nbase = plain", "f:2: base must be the first"},
        {"[box]\nbase = plain", "f:2: base must be the first"},
        {"base = plian", "f:1: unknown machine 'plian'; the nearest preset is 'plain'"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct config *config = config_new(groups);
        CHECK(!read_text(config, cases[i][0]));
        CHECK_CONTAINS(error.message, cases[i][1]);
        config_free(config);
    }
}

static void the_longest_setting_fits_a_line(void)
{
    struct config *config = config_new(groups);
    for (int extra = 0; extra < 100; extra++) {
        char *text = alloc_printf("alias.%0*d = %0*d # %*s", CONFIG_LONGEST_KEY - 6, 0,
                                  CONFIG_LONGEST_VALUE + extra, 0, 1000, "long comment");
        CHECK_EQUAL(read_text(config, text), extra == 0);
        free(text);
    }
    config_free(config);
}

static void every_preset_loads(void)
{
    for (const struct preset_file *file = preset_files; file->preset; file++) {
        struct config *config = config_new(machine_key_groups);
        if (!CHECK(machine_load(config, file->preset, &error)))
            printf("# %s\n", error.message);
        /* This also parses every default. */
        json_t *object = config_json(config);
        CHECK(json_object_size(object) > 0);
        json_decref(object);
        config_free(config);
    }
}

static void no_key_is_declared_twice(void)
{
    json_t *seen = json_object();
    for (const struct key_group *const *group = machine_key_groups; *group; group++) {
        for (const char *const *section = (*group)->sections; *section; section++) {
            for (const struct key *key = (*group)->keys; key->name; key++) {
                char *name = alloc_printf("%s.%s", *section, key->name);
                if (!CHECK(!json_object_get(seen, name) && key->help))
                    printf("# %s\n", name);
                json_object_set_new(seen, name, json_true());
                free(name);
            }
        }
    }
    json_decref(seen);
}

int main(void)
{
    RUN(numbers_as_typed);
    RUN(an_untidy_file_survives_printing_and_json);
    RUN(mistakes_name_the_line_and_the_cure);
    RUN(the_longest_setting_fits_a_line);
    RUN(every_preset_loads);
    RUN(no_key_is_declared_twice);
    return check_finish();
}
