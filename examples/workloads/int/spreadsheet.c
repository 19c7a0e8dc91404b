/* Calls: a spreadsheet whose formulas are printed, parsed into trees on the heap and evaluated
 * through function pointers. A round edits some cells and recalculates the sheet. */
#include "../workload.h"

#include <ctype.h>

enum { DEFAULT_ROUNDS = 400, CELLS = 1000, EDITS = 60, FORMULA_DEPTH = 3, FORMULA_SIZE = 256 };

struct node {
    uint32_t (*evaluate)(const struct node *node);
    struct node *left, *right;
    uint32_t number;
};

/* A formula refers only to earlier cells, so one pass in order recalculates the sheet. */
static struct node *formulas[CELLS];
static uint32_t values[CELLS];

static uint32_t evaluate(const struct node *node)
{
    return node->evaluate(node);
}

static uint32_t evaluate_constant(const struct node *node)
{
    return node->number;
}

static uint32_t evaluate_reference(const struct node *node)
{
    return values[node->number];
}

static uint32_t evaluate_sum(const struct node *node)
{
    return evaluate(node->left) + evaluate(node->right);
}

static uint32_t evaluate_difference(const struct node *node)
{
    return evaluate(node->left) - evaluate(node->right);
}

static uint32_t evaluate_product(const struct node *node)
{
    return evaluate(node->left) * evaluate(node->right);
}

static struct node *new_node(struct node contents)
{
    struct node *node = malloc(sizeof *node);
    if (node == NULL)
        fail("there is memory for a formula");
    *node = contents;
    return node;
}

static void free_tree(struct node *node)
{
    if (node == NULL)
        return;
    free_tree(node->left);
    free_tree(node->right);
    free(node);
}

static bool accept(const char **text, char wanted)
{
    while (isspace((unsigned char)**text))
        ++*text;
    if (**text != wanted)
        return false;
    ++*text;
    return true;
}

static struct node *parse_expression(const char **text);

static struct node *parse_factor(const char **text)
{
    if (accept(text, '(')) {
        struct node *inner = parse_expression(text);
        require(accept(text, ')'), "parentheses match");
        return inner;
    }
    bool is_reference = accept(text, 'A');
    char *end = NULL;
    uint32_t number = (uint32_t)strtoul(*text, &end, 10);
    *text = end;
    return new_node(
        (struct node){is_reference ? evaluate_reference : evaluate_constant, NULL, NULL, number});
}

static struct node *parse_term(const char **text)
{
    struct node *tree = parse_factor(text);
    while (accept(text, '*'))
        tree = new_node((struct node){evaluate_product, tree, parse_factor(text), 0});
    return tree;
}

static struct node *parse_expression(const char **text)
{
    struct node *tree = parse_term(text);
    for (;;) {
        if (accept(text, '+'))
            tree = new_node((struct node){evaluate_sum, tree, parse_term(text), 0});
        else if (accept(text, '-'))
            tree = new_node((struct node){evaluate_difference, tree, parse_term(text), 0});
        else
            return tree;
    }
}

/* Writes a random formula for `cell`, and returns the value that it should have. */
static uint32_t invent_formula(char **text, uint32_t cell, int depth)
{
    if (depth == 0 || random_below(4) == 0) {
        bool is_reference = cell > 0 && random_below(3) > 0;
        uint32_t number = random_below(is_reference ? cell : 1000);
        *text += snprintf(*text, sizeof "A1000", is_reference ? "A%" PRIu32 : "%" PRIu32, number);
        return is_reference ? values[number] : number;
    }
    char sign = "+-*"[random_below(3)];
    *(*text)++ = '(';
    uint32_t left = invent_formula(text, cell, depth - 1);
    *text += snprintf(*text, sizeof " + ", " %c ", sign);
    uint32_t right = invent_formula(text, cell, depth - 1);
    *(*text)++ = ')';
    if (sign == '*')
        return left * right;
    return sign == '+' ? left + right : left - right;
}

static void edit(uint32_t cell)
{
    char text[FORMULA_SIZE];
    char *end = text;
    uint32_t expected = invent_formula(&end, cell, FORMULA_DEPTH);
    *end = '\0';

    const char *cursor = text;
    free_tree(formulas[cell]);
    formulas[cell] = parse_expression(&cursor);
    values[cell] = evaluate(formulas[cell]);
    require(cursor == end && values[cell] == expected, "a formula has its author's value");
}

int main(int argc, char **argv)
{
    long rounds = rounds_wanted(argc, argv, DEFAULT_ROUNDS);
    for (uint32_t cell = 0; cell < CELLS; cell++)
        edit(cell);

    uint32_t checksum = 0;
    for (long round = 0; round < rounds; round++) {
        for (int i = 0; i < EDITS; i++)
            edit(random_below(CELLS));
        for (int cell = 0; cell < CELLS; cell++) {
            values[cell] = evaluate(formulas[cell]);
            checksum = checksum_add(checksum, values[cell]);
        }
    }
    printf("spreadsheet: %ld recalculations, checksum %08" PRIx32 "\n", rounds, checksum);
    return 0;
}
