# shellcheck shell=bash
# What a profile costs, versus the emulator, a native run and Cachegrind.

need_peer valgrind valgrind

flat_pipeline() {
    stage emu sparc-emu "$1" | stage cache cache | stage grouper grouper | stage profile profile
}

cache_pipeline() {
    sparc-emu "$1" | cache | profile
}

add_report_rows() {
    is_example || return 0
    local emu format others=()
    measure flat_pipeline "$1" >/dev/null
    emu=$(stage_cpu emu)
    others=("$(stage_cpu profile)")
    checked timed_archive "$1"
    for format in '--inclusive' '--format html' '--by data'; do
        # shellcheck disable=SC2086 # an option and its value
        others+=("$(cpu_time profile $format timed.trace)")
    done
    row reports "$(ns_each "$1" "$emu")" "$(ns_each "$1" "${others[0]}")" \
        "$(ratio "${others[0]}" "$emu")" "$(ratio "${others[1]}" "$emu")" \
        "$(ratio "${others[2]}" "$emu")" "$(ratio "${others[3]}" "$emu")"
}

timed_archive() {
    cache "$(archive_of "$1")" | grouper -o timed.trace
}

add_native_row() {
    local native ours cachegrind native_cpu ours_cpu cachegrind_cpu
    if is_example; then
        checked "${CC:-cc}" -O2 -g -static -o native "$ROOT/examples/workloads/$GROUP/$NAME.c" -lm
    else
        [[ -x ${1%/*}/native/$NAME ]] || return 0
        cp "${1%/*}/native/$NAME" native
    fi
    read -r native native_cpu < <(measure ./native)
    read -r ours ours_cpu < <(measure cache_pipeline "$1")
    read -r cachegrind cachegrind_cpu < <(measure "${PEERS[valgrind]}" --tool=cachegrind --cache-sim=yes \
        --cachegrind-out-file=cachegrind.out ./native)
    row native "$(ratio "$native" 1 1000)" "$(ratio "$ours" "$native")" \
        "$(ratio "$cachegrind" "$native")" "$(ratio "$cachegrind" "$ours")" \
        "$(ratio "$ours_cpu" "$native_cpu")" "$(ratio "$cachegrind_cpu" "$native_cpu")"
}

table reports 'CPU time of profile: flat, after cache | grouper; the others from an archive of that'
column sparc-emu ns
column flat ns
column flat 'x sparc-emu' 'all <= 0.5'
column inclusive 'x sparc-emu'
column html 'x sparc-emu'
column data 'x sparc-emu'

table native 'Time of sparc-emu | cache | profile versus the same source built for the host'
column native ms
column pipeline 'x native' 'all <= 15'
column cachegrind 'x native'
column 'pipeline speed' 'x cachegrind' 'all >= 1'
column 'pipeline CPU' 'x native'
column 'cachegrind CPU' 'x native'

for_each_program add_report_rows
for_each_program add_native_row
