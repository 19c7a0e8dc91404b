# shellcheck shell=bash
# What the studies of the out-of-order cores share. Each takes SPARC programs as its operands, or
# else the examples, and times COUNT instructions of each after the first SKIP.
set -euo pipefail
shopt -s inherit_errexit

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
PATH=$root/bin:$PATH
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

programs=("$@")
if ((${#programs[@]} == 0)); then
    make --silent --no-print-directory -C "$root" examples >&2
    programs=("$root"/build/examples/workloads/*/*)
fi

# record PROGRAM [OPTION]...: makes the trace that `measure` reads.
record() {
    sparc-emu --skip "${SKIP:-100M}" --count "${COUNT:-2M}" --stop -o "$scratch/trace" "${@:2}" "$1" \
        </dev/null >/dev/null
}

# measure 'STATISTIC...' [OPTION]...: runs ooo-timer --memory and prints those statistics.
measure() {
    ooo-timer --memory --json "${@:2}" "$scratch/trace" |
        jq -r --arg names "$1" '[.stages[-1].stats[$names | splits(" ")]] | join(" ")'
}

# Reads rows of a program, a variation, and the cycles with the detailed, fast, simple-ix and simple
# cores.
tabulate_errors() {
    awk '
        BEGIN { printf "%-16s %-11s %10s %9s %9s %9s\n", "program", "variation", "detailed", "fast", "simple-ix", "simple" }
        {
            printf "%-16s %-11s %10d", $1, $2, $3
            for (i = 4; i <= 6; i++) {
                error = 100 * ($i / $3 - 1)
                printf " %+8.2f%%", error
                error = error < 0 ? -error : error
                sum[i] += error
                worst[i] = error > worst[i] ? error : worst[i]
            }
            print ""
        }
        END {
            if (NR == 0)
                exit
            printf "%-39s %8.2f%% %8.2f%% %8.2f%%\n", "mean", sum[4] / NR, sum[5] / NR, sum[6] / NR
            printf "%-39s %8.2f%% %8.2f%% %8.2f%%\n", "worst", worst[4], worst[5], worst[6]
        }'
}
