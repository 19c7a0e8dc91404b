# shellcheck shell=bash
# CPI estimated from a sample, versus the whole trace's; and a cut from the end of a long archive.

on_grouper() {
    cache "$1" | grouper --json
}

on_ooo() {
    ooo-timer --memory --json "$1"
}

# cpi_error MODEL WHOLE SAMPLE: in percent, without its sign.
cpi_error() {
    { checked "$1" "$2" && checked "$1" "$3"; } |
        jq -s 'map(.stages[-1].stats.cpi) | (.[1] / .[0] - 1 | fabs) * 100'
}

add_rows() {
    local whole share
    whole=$(archive_of "$1")
    share=$(checked trace-sample --json -o sample.trace "$whole" |
        jq '.stages[-1].stats | 100 * .instructions / .["input.instructions"]')
    row sample "$share" "$(cpi_error on_grouper "$whole" sample.trace)" \
        "$(cpi_error on_ooo "$whole" sample.trace)"
    if is_example && [[ $NAME == heat ]]; then
        add_cut_row "$1"
    fi
}

add_cut_row() {
    local instructions cut pass
    checked sparc-emu -o long.trace "$1" 4000 >/dev/null
    instructions=$(checked trace-cut --count 1 --json long.trace |
        jq '.stages[-1].stats["input.instructions"]')
    cut=$(cpu_time trace-cut --skip $((instructions - 1000000)) -o end.trace long.trace)
    pass=$(RUNS=1 cpu_time trace-info long.trace)
    row cut "$(ratio "$instructions" 1000000000)" "$(ratio "$cut" "$(ratio "$pass" 100)")"
}

table sample 'Error of the CPI estimated from a sample' average
column timed % 'all <= 10'
column 'cache | grouper' % 'all <= 3'
column 'ooo-timer --memory' % 'all <= 3'
table cut 'CPU time of cutting the last 1M instructions from an archive'
column archive G
column cut '% of trace-info' 'all < 2'

for_each_program add_rows
