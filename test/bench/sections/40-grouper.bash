# shellcheck shell=bash
# The cycle counter's CPU time, beside the emulator's and beside its own without memoisation.

annotate() {
    stage emu sparc-emu "$1" | stage grouper grouper
}

annotate_misses() {
    sparc-emu "$1" | cache | stage grouper grouper "${@:2}"
}

add_rows() {
    local emu alone memoised plain
    measure annotate "$1" >/dev/null
    emu=$(stage_cpu emu) alone=$(stage_cpu grouper)
    measure annotate_misses "$1" >/dev/null
    memoised=$(stage_cpu grouper)
    measure annotate_misses "$1" --no-memo >/dev/null
    plain=$(stage_cpu grouper)
    row cpu "$(ns_each "$1" "$emu")" "$(ns_each "$1" "$alone")" "$(ratio "$alone" "$emu")" \
        "$(ratio "$memoised" "$emu")" "$(ratio "$plain" "$memoised")"
}

table cpu 'CPU time of grouper, reading a pipe and writing the annotated stream'
column sparc-emu ns
column grouper ns
column grouper 'x sparc-emu' 'all <= 0.4'
column 'after cache' 'x sparc-emu' 'all <= 0.4'
column no-memo 'x memoised' 'fp >= 2'

for_each_program add_rows
