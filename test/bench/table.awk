# Prints a table with its summaries and targets, from the tab-separated records of library.bash:
#     table TITLE [SUMMARY]...
#     column HEADING UNIT [TARGET]...
#     row GROUP NAME VALUE...
# The group `recursion` stays out of the means, since QEMU is unusually slow at window traps.

BEGIN { FS = "\t" }

$1 == "table" {
    title = $2
    for (i = 3; i <= NF; i++)
        summary[++summaries] = $i
    if (!summaries)
        summary[++summaries] = "geomean"
}

$1 == "column" {
    heading[++columns] = $2
    unit[columns] = $3
    for (i = 4; i <= NF; i++) {
        target[++targets] = $i
        target_column[targets] = columns
    }
}

$1 == "row" {
    if (NF - 3 != columns)
        fail("the row " $3 " has " (NF - 3) " figures for " columns " columns")
    group[++rows] = $2
    name[rows] = $3
    for (c = 1; c <= columns; c++)
        value[rows, c] = $(c + 3) + 0
    if (suite_of(rows) != suite[suites])
        suite[++suites] = suite_of(rows)
}

END {
    if (failed || !rows)
        exit failed
    for (s = 1; s <= suites; s++)
        lay_out_suite(suite[s])
    print_lines()
}

function fail(message) {
    print "bench: " title ": " message >"/dev/stderr"
    failed = 1
    exit 1
}

function suite_of(r) {
    return group[r] ~ /^(int|fp|recursion)$/ ? "all" : group[r]
}

function counts_in(r, scope, kind) {
    if (group[r] == "recursion" && kind != "maximum")
        return 0
    return group[r] == scope || suite_of(r) == scope
}

function size_of(scope, kind,    r, n) {
    for (r = 1; r <= rows; r++)
        n += counts_in(r, scope, kind)
    return n
}

# The row with the highest value when sign is 1, the lowest when it is -1.
function extreme_row(scope, kind, c, sign,    r, found) {
    for (r = 1; r <= rows; r++)
        if (counts_in(r, scope, kind) && (!found || sign * value[r, c] > sign * value[found, c]))
            found = r
    return found
}

function summarise(scope, kind, c,    r, sum) {
    if (kind == "maximum")
        return value[extreme_row(scope, kind, c, 1), c]
    if (kind != "geomean" && kind != "average")
        fail("unknown summary " kind)
    for (r = 1; r <= rows; r++)
        if (counts_in(r, scope, kind))
            sum += kind == "geomean" ? log(value[r, c]) : value[r, c]
    sum /= size_of(scope, kind)
    return kind == "geomean" ? exp(sum) : sum
}

# Three significant digits, or all those before the point.
function figure(x,    decimals) {
    for (decimals = 0; x > 0 && x * 10 ^ decimals < 99.95 && decimals < 6; decimals++)
        continue
    return sprintf("%." decimals "f", x)
}

function meets(x, relation, bound) {
    if (relation == ">=")
        return x >= bound
    if (relation == "<=")
        return x <= bound
    if (relation == "<")
        return x < bound
    fail("unknown relation " relation)
}

function set_cell(c, text) {
    cell[lines, c] = text
    if (length(text) > width[c])
        width[c] = length(text)
}

function start_line(label) {
    lines++
    set_cell(0, label)
}

function lay_out_summary(scope, kind,    c) {
    if (!size_of(scope, kind))
        return
    start_line(kind " " scope " (" size_of(scope, kind) ")")
    for (c = 1; c <= columns; c++)
        set_cell(c, figure(summarise(scope, kind, c)))
}

function lay_out_target(t, this_suite, kind,    c, part, scope, x, worst) {
    c = target_column[t]
    split(target[t], part, " ")
    scope = part[1] == "all" ? this_suite : part[1]
    if ((part[1] != "all" && this_suite != "all") || !size_of(scope, kind))
        return
    x = summarise(scope, kind, c)
    worst = extreme_row(scope, kind, c, part[2] == ">=" ? -1 : 1)
    note[++lines] = sprintf("  %-6s %s, %s %s: %s %s, target %s %s; worst %s %s",
        meets(x, part[2], part[3] + 0) ? "met" : "MISSED", heading[c], kind, scope, figure(x),
        unit[c], part[2], part[3], name[worst], figure(value[worst, c]))
}

function lay_out_suite(this_suite,    r, c, k, t) {
    start_line("")
    for (c = 1; c <= columns; c++)
        set_cell(c, heading[c])
    start_line("")
    for (c = 1; c <= columns; c++)
        set_cell(c, unit[c])
    for (r = 1; r <= rows; r++) {
        if (suite_of(r) != this_suite)
            continue
        start_line(group[r] (group[r] ~ /\/$/ ? "" : "/") name[r])
        for (c = 1; c <= columns; c++)
            set_cell(c, figure(value[r, c]))
    }
    for (k = 1; k <= summaries; k++) {
        if (this_suite == "all") {
            lay_out_summary("int", summary[k])
            lay_out_summary("fp", summary[k])
        }
        lay_out_summary(this_suite, summary[k])
    }
    for (t = 1; t <= targets; t++)
        for (k = 1; k <= summaries; k++)
            lay_out_target(t, this_suite, summary[k])
}

function print_lines(    line, c) {
    print "\n" title
    for (line = 1; line <= lines; line++) {
        if (line in note) {
            print note[line]
            continue
        }
        printf "%-" width[0] "s", cell[line, 0]
        for (c = 1; c <= columns; c++)
            printf "  %" width[c] "s", cell[line, c]
        print ""
    }
}
