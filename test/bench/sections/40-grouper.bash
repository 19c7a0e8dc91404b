# shellcheck shell=bash
# The cycle counter's CPU time, versus the interpreter's and versus its own without memoisation.

annotate() {
    stage emu sparc-emu --engine threaded "$1" | stage grouper grouper
}

annotate_misses() {
    stage emu sparc-emu "$1" | cache | stage grouper grouper "${@:2}"
}

add_rows() {
    local interpreter alone direct memoised plain
    measure annotate "$1" >/dev/null
    interpreter=$(stage_cpu emu) alone=$(stage_cpu grouper)
    measure annotate_misses "$1" >/dev/null
    direct=$(stage_cpu emu) memoised=$(stage_cpu grouper)
    RUNS=1 measure annotate_misses "$1" --no-memo >/dev/null
    plain=$(stage_cpu grouper)
    row cpu "$(ns_each "$1" "$alone")" "$(ratio "$alone" "$interpreter")" \
        "$(ratio "$memoised" "$interpreter")" "$(ratio "$memoised" "$direct")" \
        "$(ratio "$plain" "$memoised")"
}

table cpu 'CPU time of grouper, reading a pipe and writing the annotated stream'
column alone ns
column alone 'x interpreter' 'all <= 0.4'
column 'after cache' 'x interpreter' 'all <= 0.4'
column 'after cache' 'x sparc-emu'
column no-memo 'x memoised' 'fp >= 2'

for_each_program add_rows
