# shellcheck shell=bash
# What the benchmark's sections share. A section declares tables and fills them, one row per program:
#
#     need_peer qemu qemu-sparc64
#     table speed 'Untraced speed'
#     column sparc-emu 'x qemu' 'all >= 3' 'int >= 1'
#     add_row() { row speed "$(ratio "$(qemu_time "$1")" "$(wall_time sparc-emu --no-trace "$1")")"; }
#     for_each_program add_row
#
# It runs in an empty folder of its own, under `set -euo pipefail`, with bin/ on PATH. Wherever a
# COMMAND is taken it may be a shell function, which is how to time a pipeline.

# A marker file fails the section even when the exit only ends a command substitution.
die() {
    progress ''
    echo "bench: $*" >&2
    touch "$SCRATCH/failed"
    TIMEFORMAT='' # or an exit under `time` prints its report after the message
    exit 1
}

stop_if_failed() {
    [[ ! -e $SCRATCH/failed ]] || exit 1
}

progress() {
    [[ ! -t 2 ]] || printf '\r\033[K%s' "$1" >&2
}

# --- Peers and programs

# need_peer NAME [USUAL_COMMAND]: skips the section unless PEERS[NAME] can be found.
need_peer() {
    [[ -n ${PEERS[$1]-} ]] || PEERS[$1]=$(type -P "${2-}") || {
        echo "skipped: no $1${2:+ ($2)}; name it with --peer $1=PATH"
        exit 0
    }
}

# for_each_program FUNCTION: calls FUNCTION PATH, with GROUP and NAME set for `row`. GROUP is int,
# fp, recursion or an outside folder's name and a slash.
for_each_program() {
    local program GROUP NAME
    for program in "${PROGRAMS[@]}"; do
        GROUP=${GROUP_OF[$program]} NAME=${program##*/}
        [[ -x $program ]] || die "$program is missing; run 'make examples'"
        progress "$GROUP $NAME"
        "$1" "$program"
        stop_if_failed
    done
    progress ''
}

# Whether the current program is one of ours, whose argument is a percentage of its usual work.
is_example() {
    [[ $GROUP != */ ]]
}

# --- Running and measuring

# checked COMMAND...: runs it once, discards its messages, and fails the benchmark if it fails.
checked() {
    local - status log=$SCRATCH/messages.$BASHPID
    stop_if_failed
    set +e
    (
        set -e
        "$@"
    ) </dev/null 2>"$log"
    status=$?
    ((status == 0)) || die "'$*' failed with status $status"$'\n'"$(tail -n 5 "$log")"
}

# measure COMMAND...: prints the least wall time and the least CPU time, in seconds, of RUNS runs.
measure() {
    local run times=$SCRATCH/times TIMEFORMAT='%3R %3U %3S'
    rm -f "$times" "$SCRATCH"/stage.*
    for ((run = 0; run < RUNS; run++)); do
        { time checked "$@" >/dev/null 2>&3; } 3>&2 2>>"$times"
    done
    echo "$(least_wall "$times") $(least_cpu "$times")"
}

least_wall() {
    sort -n "$1" | awk 'NR == 1 { print $1 }'
}

least_cpu() {
    awk 'NR == 1 || $2 + $3 < least { least = $2 + $3 } END { print least }' "$1"
}

wall_time() {
    measure "$@" | cut -d ' ' -f 1
}

cpu_time() {
    measure "$@" | cut -d ' ' -f 2
}

# stage LABEL EXECUTABLE [ARG]...: runs one stage of a pipeline and records what it alone used, for
# `stage_cpu LABEL` (least seconds) and `stage_mib LABEL` (peak resident memory) after `measure`.
stage() {
    local record=$SCRATCH/stage.$1 TIMEFORMAT='%3R %3U %3S'
    { time command time -f %M -a -o "$record.kib" "${@:2}" 2>&3; } 3>&2 2>>"$record.times"
}

stage_cpu() {
    least_cpu "$SCRATCH/stage.$1.times"
}

stage_mib() {
    ratio "$(sort -n "$SCRATCH/stage.$1.kib" | tail -n 1)" 1024
}

# peak_mib EXECUTABLE [ARG]...: the peak resident memory of one run.
peak_mib() {
    RUNS=1 measure stage peak "$@" >/dev/null
    stage_mib peak
}

# --- Facts about a program, found once and shared by all sections

# remembered FUNCTION PROGRAM: prints the output of that call, which is run only once.
remembered() {
    local file
    file=$(file_for "$2" "$1")
    [[ -s $file ]] || "$1" "$2" >"$file"
    cat "$file"
}

# file_for PROGRAM SUFFIX: a name for a file that lasts from one section to the next.
file_for() {
    echo "$SCRATCH/${GROUP_OF[$1]//\//+}.${1##*/}.$2"
}

# archive_of PROGRAM: the path of its trace.
archive_of() {
    local archive
    archive=$(file_for "$1" trace)
    [[ -e $archive ]] || checked sparc-emu -o "$archive" "$1" >/dev/null
    echo "$archive"
}

count_instructions() {
    checked trace-info --json "$(archive_of "$1")" | jq -e '.stages[0].stats.instructions' ||
        die "no instruction count for $1"
}

instructions_of() {
    remembered count_instructions "$1"
}

measure_qemu() {
    measure "${PEERS[qemu]}" "$1"
}

# qemu_time PROGRAM: its wall time under QEMU, untraced.
qemu_time() {
    remembered measure_qemu "$1" | cut -d ' ' -f 1
}

qemu_cpu_time() {
    remembered measure_qemu "$1" | cut -d ' ' -f 2
}

# trace_into_pipe [OPTION]... PROGRAM: the emulator with the cheapest reader that there is.
trace_into_pipe() {
    sparc-emu "$@" | cat >/dev/null
}

# --- Arithmetic

require_numbers() {
    local value
    stop_if_failed
    for value; do
        [[ $value =~ ^[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?$ ]] || die "'$value' is not a figure"
    done
}

# ratio A B [FACTOR]: A / B * FACTOR
ratio() {
    require_numbers "$@"
    awk -v a="$1" -v b="$2" -v factor="${3-1}" \
        'BEGIN { if (b == 0) exit 1; printf "%.9g\n", a / b * factor }' ||
        die "cannot divide $1 by zero: is ${NAME-the program} too short to measure?"
}

# mips PROGRAM SECONDS
mips() {
    ratio "$(instructions_of "$1")" "$2" 1e-6
}

# ns_each PROGRAM SECONDS: nanoseconds per instruction.
ns_each() {
    ratio "$2" "$(instructions_of "$1")" 1e9
}

# --- Tables

TABLES=()

add_record() {
    local IFS=$'\t'
    printf '%s\n' "${*:2}" >>"$1.table"
}

# table ID TITLE [SUMMARY]...: a SUMMARY is geomean (the default), average or maximum.
table() {
    TABLES+=("$1")
    add_record "$1" table "${@:2}"
}

# column HEADING UNIT [TARGET]...: adds to the latest table. A TARGET such as 'fp >= 1' or
# 'all < 64' is about the summary of int, of fp, or of all of a suite: ours or an outside folder.
column() {
    add_record "${TABLES[-1]}" column "$@"
}

# row ID VALUE...: the figures of the current GROUP and NAME.
row() {
    require_numbers "${@:2}"
    add_record "$1" row "${GROUP//[^[:print:]]/?}" "${NAME//[^[:print:]]/?}" "${@:2}"
}

print_tables() {
    local id
    stop_if_failed
    for id in "${TABLES[@]}"; do
        awk -f "$BENCH/table.awk" "$id.table"
    done
}
